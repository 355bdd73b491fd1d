"""Vehicles wait at their first edge, in turn, until one of its lanes has room."""

from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.microsim.kernels.arrays import ARRIVES, AT_LINE, NEVER, NONE, Roads, State, Vehicles
from detranspfe.microsim.kernels.following import braking_distance, following_speed, stopping_speed, top_speed
from detranspfe.microsim.kernels.occupancy import is_secure, join, last_on, neighbours
from detranspfe.microsim.kernels.routing import choose_itinerary
from detranspfe.network.roads import AT_MEAN_SPEED, AT_REST, IN_ANY_LANE, IN_FIRST_LANE, PRIORITY

_MOST_ASKED = 100  # of those who wait at one edge, in a step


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
    """Each lane is tried once, by the first who picks it. Those who wait for it hold up no other lane."""
    fleet, first_lane, kept = state.fleet, roads.segments.first_lane, 0
    for place in range(state.backed_up_count[0]):
        edge = state.backed_up[place]
        car, before = int(state.first_waiting[edge]), NONE
        untried = (1 << first_lane[edge + 1] - first_lane[edge]) - 1
        for _ in range(_MOST_ASKED):
            if fleet.leg[car] == NONE:
                fleet.leg[car] = choose_itinerary(roads, cars, state, car)
                fleet.entry_lanes[car] = _entry_lanes(roads, cars, state, car, edge)
            has_entered = False
            if fleet.entry_lanes[car] & untried:
                lane = _roomiest(roads, state, first_lane[edge], fleet.entry_lanes[car])
                has_entered = untried >> lane & 1 != 0 and _enter(
                    roads, cars, state, car, fleet.leg[car] + lane
                )
                untried &= ~(1 << lane)
            if has_entered:
                fleet.lost[car] = time - cars.due[car]
                _stop_waiting(state, edge, car, before)
            else:
                before = car
            car = fleet.next_waiting[car]
            if car == NONE or not untried:
                break
        if state.first_waiting[edge] != NONE:
            state.backed_up[kept], kept = edge, kept + 1
    state.backed_up_count[0] = kept


@inline
def _stop_waiting(state: State, edge: int, car: int, before: int) -> None:
    if before == NONE:
        state.first_waiting[edge] = state.fleet.next_waiting[car]
    else:
        state.fleet.next_waiting[before] = state.fleet.next_waiting[car]
    if state.last_waiting[edge] == car:
        state.last_waiting[edge] = before


@inline
def _entry_lanes(roads: Roads, cars: Vehicles, state: State, car: int, edge: int) -> int:
    """A bit for each lane that it may take, from the right."""
    legs, first, lanes = state.legs, state.fleet.leg[car], 0
    for lane in range(roads.segments.first_lane[edge + 1] - roads.segments.first_lane[edge]):
        if legs.reach[first + lane] > 0.0:
            if cars.entry_lane[car] == IN_FIRST_LANE:
                return 1 << lane
            if cars.entry_lane[car] == IN_ANY_LANE or legs.changes[first + lane] == 0:
                lanes |= 1 << lane
    return max(lanes, 1)


@inline
def _roomiest(roads: Roads, state: State, first_lane: int, lanes: int) -> int:
    """By the front of the last vehicle. So on an edge shorter than a car, all wait for the rightmost."""
    chosen, most, lane = 0, -NEVER, 0
    while lanes >> lane:
        if lanes >> lane & 1:
            last = state.occupancy.rear[first_lane + lane]
            room = roads.segments.length[first_lane + lane] if last == NONE else state.fleet.position[last]
            if room > most:
                chosen, most = lane, room
        lane += 1
    return chosen


@inline
def _enter(roads: Roads, cars: Vehicles, state: State, car: int, leg: int) -> bool:
    fleet, lane = state.fleet, state.legs.lane[leg]
    fleet.position[car] = min(cars.length[car] + AT_LINE, roads.segments.length[lane])
    leader, before, follower, after = neighbours(roads, cars, state, car, lane, leg)
    if before < 0.0:
        return False
    speed = 0.0 if cars.entry_speed[car] == AT_REST else top_speed(roads, cars, car, lane)
    insists = cars.entry_speed[car] == AT_MEAN_SPEED and last_on(roads, cars, state, lane)[0] != NONE
    if insists:
        speed = min(speed, _mean_speed(state, lane))
    elif leader != NONE:
        speed = min(speed, following_speed(cars, car, before, leader, fleet.speed[leader]) - 1e-6)
    to_stop = stopping_speed(cars, car, _to_first_halt(roads, cars, state, car, leg, speed))
    if insists and speed > to_stop:
        return False
    speed = fleet.speed[car] = fleet.usual_speed[car] = max(min(speed, to_stop), 0.0)
    if not (is_secure(cars, state, car, leader, before) and is_secure(cars, state, follower, car, after)):
        return False
    fleet.leg[car], state.driving[state.count[0]] = leg, car
    state.count[0] += 1
    join(roads, cars, state, car, lane)
    return True


@inline
def _to_first_halt(roads: Roads, cars: Vehicles, state: State, car: int, leg: int, speed: float) -> float:
    """The distance to the first line at which it has no right of way, as far as that can matter."""
    legs, lengths = state.legs, roads.segments.length
    distance, sight = (
        lengths[legs.lane[leg]] - state.fleet.position[car],
        speed + braking_distance(cars, car, speed),
    )
    while distance < sight and legs.way[leg] != ARRIVES:
        if legs.way[leg] == NONE or state.occupancy.rule[legs.way[leg]] != PRIORITY:
            return distance
        distance, leg = distance + lengths[legs.way[leg]], legs.onward[leg]
        distance += lengths[legs.lane[leg]]
    return sight + speed


@inline
def _mean_speed(state: State, lane: int) -> float:
    total, count, car = 0.0, 0, int(state.occupancy.rear[lane])
    while car != NONE:
        total, count, car = total + state.fleet.speed[car], count + 1, state.fleet.ahead[car]
    return total / count if count else NEVER
