"""Vehicles wait at their first edge, in turn, until one of its lanes has room."""

from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.microsim.kernels.arrays import AT_LINE, NEVER, NONE, Roads, State, Vehicles
from detranspfe.microsim.kernels.following import following_speed, top_speed
from detranspfe.microsim.kernels.occupancy import is_secure, join, last_on, neighbours
from detranspfe.microsim.kernels.routing import choose_itinerary
from detranspfe.network.roads import AT_MEAN_SPEED, AT_REST, IN_ANY_LANE, IN_FIRST_LANE

_MOST_TRIED = 12  # of those who wait at one edge, in a step


@inline
def first_edge(roads: Roads, cars: Vehicles, car: int) -> int:
    return roads.streams.route[roads.streams.route_start[cars.stream[car]]]


@kernel
def queue_up(roads: Roads, cars: Vehicles, state: State, car: int) -> None:
    fleet, edge, stream = state.fleet, first_edge(roads, cars, car), cars.stream[car]
    fleet.next_waiting[car], fleet.leg[car], fleet.chance[car] = NONE, NONE, cars.chance[car]
    fleet.last_signal[car], fleet.must_change[car], fleet.is_held[car] = roads.signals, 0, False
    fleet.advice[car], fleet.committed[car], fleet.no_gap_beyond[car] = NEVER, NEVER, NONE
    fleet.driven[car] = fleet.standing[car] = fleet.dwell_left[car] = fleet.lost_since_signal[car] = 0.0
    fleet.urge_left[car] = fleet.urge_to_keep_right[car] = fleet.stood_off[car] = 0.0
    stops = roads.streams.stop_start
    fleet.next_stop[car] = stops[stream] if stops[stream] < stops[stream + 1] else NONE
    if state.first_waiting[edge] == NONE:
        state.first_waiting[edge], state.backed_up[state.backed_up_count[0]] = car, edge
        state.backed_up_count[0] += 1
    else:
        fleet.next_waiting[state.last_waiting[edge]] = car
    state.last_waiting[edge] = car


@kernel
def let_in(roads: Roads, cars: Vehicles, state: State, time: float) -> None:
    fleet, kept = state.fleet, 0
    for place in range(state.backed_up_count[0]):
        edge = state.backed_up[place]
        car, before, tried_lanes = int(state.first_waiting[edge]), NONE, 0
        for _ in range(_MOST_TRIED):
            if fleet.leg[car] == NONE:
                fleet.leg[car] = choose_itinerary(roads, cars, state, car)
            lane = _entry_lane(roads, cars, state, car, edge)
            if not tried_lanes >> lane & 1 and _enter(roads, cars, state, car, fleet.leg[car] + lane):
                fleet.lost[car] = time - cars.due[car]
                if before == NONE:
                    state.first_waiting[edge] = fleet.next_waiting[car]
                else:
                    fleet.next_waiting[before] = fleet.next_waiting[car]
                if state.last_waiting[edge] == car:
                    state.last_waiting[edge] = before
            else:
                before = car
            car, tried_lanes = fleet.next_waiting[car], tried_lanes | 1 << lane
            if car == NONE:
                break
        if state.first_waiting[edge] != NONE:
            state.backed_up[kept], kept = edge, kept + 1
    state.backed_up_count[0] = kept


@inline
def _entry_lane(roads: Roads, cars: Vehicles, state: State, car: int, edge: int) -> int:
    """From the right: the one with most room, among those that it may take."""
    legs, first, chosen, most = state.legs, state.fleet.leg[car], 0, -NEVER
    for lane in range(roads.segments.first_lane[edge + 1] - roads.segments.first_lane[edge]):
        if legs.reach[first + lane] > 0.0:
            if cars.entry_lane[car] == IN_FIRST_LANE:
                return lane
            if cars.entry_lane[car] == IN_ANY_LANE or legs.changes[first + lane] == 0:
                _, room = last_on(roads, cars, state, legs.lane[first + lane])
                if room > most:
                    chosen, most = lane, room
    return chosen


@inline
def _enter(roads: Roads, cars: Vehicles, state: State, car: int, leg: int) -> bool:
    fleet, lane = state.fleet, state.legs.lane[leg]
    fleet.position[car] = min(cars.length[car] + AT_LINE, roads.segments.length[lane])
    leader, before, follower, after = neighbours(roads, cars, state, car, lane, leg)
    if before < 0.0:
        return False
    speed = 0.0 if cars.entry_speed[car] == AT_REST else top_speed(roads, cars, car, lane)
    if cars.entry_speed[car] == AT_MEAN_SPEED and state.occupancy.rear[lane] != NONE:
        speed = min(speed, _mean_speed(state, lane))
    elif leader != NONE:
        speed = min(speed, following_speed(cars, car, before, leader, fleet.speed[leader]) - 1e-6)
    fleet.speed[car] = fleet.usual_speed[car] = max(speed, 0.0)
    if not (is_secure(cars, state, car, leader, before) and is_secure(cars, state, follower, car, after)):
        return False
    fleet.leg[car], state.driving[state.count[0]] = leg, car
    state.count[0] += 1
    join(roads, cars, state, car, lane)
    return True


@inline
def _mean_speed(state: State, lane: int) -> float:
    total, count, car = 0.0, 0, int(state.occupancy.rear[lane])
    while car != NONE:
        total, count, car = total + state.fleet.speed[car], count + 1, state.fleet.ahead[car]
    return total / count
