"""The quickest route as a vehicle sets out, by the edges' mean speeds over the last three minutes."""

from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.kernels.runtime.structs import rows_from
from detranspfe.microsim.kernels.arrays import HALTED, NONE, Roads, Routing, State, Vehicles
from detranspfe.microsim.kernels.itineraries import follows_route, plan_legs

SAMPLE_EVERY, SAMPLES = 9, 20  # steps


@kernel
def forget_speeds(roads: Roads, routing: Routing) -> None:
    edges = roads.turns.edges
    for edge in range(edges):
        routing.mean_speed[edge], routing.seen_by[edge] = _limit(roads, edge), NONE
        for sample in range(SAMPLES):
            routing.samples[sample * edges + edge] = routing.mean_speed[edge]


@inline
def _limit(roads: Roads, edge: int) -> float:
    return roads.segments.speed[roads.segments.first_lane[edge + 1] - 1]


@kernel
def sample_speeds(roads: Roads, state: State, step: int) -> None:
    """An empty lane counts as one vehicle at the limit."""
    segments, routing, edges = roads.segments, state.routing, roads.turns.edges
    samples = rows_from(routing.samples, step // SAMPLE_EVERY % SAMPLES * edges)
    for edge in range(edges):
        total, count = 0.0, 0
        for lane in range(segments.first_lane[edge], segments.first_lane[edge + 1]):
            car = int(state.occupancy.rear[lane])
            if car == NONE:
                total, count = total + _limit(roads, edge), count + 1
            while car != NONE:
                total, count, car = total + state.fleet.speed[car], count + 1, state.fleet.ahead[car]
        old, samples[edge] = samples[edge], total / count
        routing.mean_speed[edge] += (samples[edge] - old) / SAMPLES


@kernel
def choose_itinerary(roads: Roads, cars: Vehicles, state: State, car: int) -> int:
    """Its first leg."""
    streams, legs, routing, stream = roads.streams, state.legs, state.routing, cars.stream[car]
    if streams.goal[stream] == NONE or not roads.turns.adapts:
        return legs.given[stream]
    origin, last = (
        streams.route[streams.route_start[stream]],
        streams.route[streams.route_start[stream + 1] - 1],
    )
    if not _search(roads, cars, routing, car, origin, last):
        return legs.given[stream]
    place = roads.turns.edges
    while last != NONE:
        place -= 1
        routing.route[place], last = last, routing.previous[last]
    route, edges = rows_from(routing.route, place), roads.turns.edges - place
    if follows_route(roads, legs, legs.given[stream], route, edges):
        return legs.given[stream]
    if not follows_route(roads, legs, legs.of_stream[stream], route, edges):
        first = plan_legs(roads, legs, route, edges, streams.classes[stream])
        if first != NONE:
            legs.of_stream[stream] = first
    return legs.of_stream[stream]


@inline
def _search(roads: Roads, cars: Vehicles, routing: Routing, car: int, origin: int, last: int) -> bool:
    """A*, which leaves the route in `previous`."""
    turns, stream = roads.turns, cars.stream[car]
    remaining = rows_from(turns.remaining, roads.streams.goal[stream] * turns.edges)
    routing.cost[origin], routing.previous[origin], routing.seen_by[origin] = 0.0, NONE, car
    routing.heap_edge[0], routing.heap_key[0], size = origin, 0.0, 1
    while size:
        edge, key, size = routing.heap_edge[0], routing.heap_key[0], size - 1
        _sift_down(routing, size)
        if edge == last:
            return True
        if key > routing.cost[edge] + remaining[edge] + 1e-3:
            continue
        for turn in range(turns.start[edge], turns.start[edge + 1]):
            onto = turns.target[turn]
            if not turns.classes[turn] & roads.streams.classes[stream]:
                continue
            top = min(_limit(roads, onto) * min(cars.speed_factor[car], 1.0), cars.max_speed[car])
            speed = max(min(routing.mean_speed[onto], top), HALTED)
            cost = routing.cost[edge] + turns.seconds[turn]
            cost += roads.segments.length[roads.segments.first_lane[onto]] / speed
            if (routing.seen_by[onto] != car or cost < routing.cost[onto] - 1e-2) and size < turns.start[
                turns.edges
            ]:
                routing.cost[onto], routing.previous[onto], routing.seen_by[onto] = cost, edge, car
                _sift_up(routing, size, onto, cost + remaining[onto])
                size += 1
    return False


@inline
def _sift_up(routing: Routing, place: int, edge: int, key: float) -> None:
    edges, keys = routing.heap_edge, routing.heap_key
    while place and keys[(place - 1) // 2] > key:
        parent = (place - 1) // 2
        edges[place], keys[place], place = edges[parent], keys[parent], parent
    edges[place], keys[place] = edge, key


@inline
def _sift_down(routing: Routing, size: int) -> None:
    """Puts the entry at `size` in the place of the root."""
    edges, keys, place = routing.heap_edge, routing.heap_key, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        edges[place], keys[place], place = edges[child], keys[child], child
    edges[place], keys[place] = edges[size], keys[size]
