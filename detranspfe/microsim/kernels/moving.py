"""Moves a vehicle by its chosen speed, from segment to segment, and books the time that it loses."""

from detranspfe.kernels.runtime.compiling import inline, kernel, part
from detranspfe.microsim.kernels.arrays import ARRIVES, HALTED, NEVER, NONE, Roads, State, Vehicles
from detranspfe.microsim.kernels.chances import next_chance, share_of
from detranspfe.microsim.kernels.driving import is_on_stop_edge
from detranspfe.microsim.kernels.occupancy import is_secure, join, leave, neighbours
from detranspfe.network.roads import PRIORITY


@part
def move(cars: Vehicles, state: State, car: int) -> None:
    fleet = state.fleet
    before, speed = fleet.speed[car], fleet.next_speed[car]
    is_crawling = speed < min(cars.decel[car], before + cars.accel[car])
    # With steps shorter than ours, dawdling takes as much from speeding up but less from a steady speed.
    most = min(max(cars.dawdle[car], cars.sigma[car] * (speed - before)), cars.sigma[car] * speed)
    speed = max(speed - most * _draw(state, car), min(speed, before - cars.decel[car]))
    fleet.position[car] += speed
    fleet.driven[car] += speed
    fleet.speed[car], fleet.is_held[car] = speed, fleet.will_be_held[car] | is_crawling
    fleet.standing[car] = (fleet.standing[car] + 1.0) * (speed < HALTED)
    fleet.lost[car] += 1.0 - speed / fleet.top_speed[car]


@inline
def _draw(state: State, car: int) -> float:
    """Each vehicle has a sequence of its own, so that two plans meet much the same luck."""
    chance = state.fleet.chance[car] = next_chance(state.fleet.chance[car])
    return share_of(chance)


@kernel
def pass_on(roads: Roads, cars: Vehicles, state: State, car: int) -> bool:
    """Puts a vehicle that has passed the end of its segment on the one that it has reached, if any."""
    fleet, legs, segments = state.fleet, state.legs, roads.segments
    segment = int(fleet.segment[car])
    leave(cars, state, car)
    while fleet.position[car] > segments.length[segment]:
        is_lane, leg = segment < segments.lanes, fleet.leg[car]
        if is_lane and legs.way[leg] == ARRIVES:
            return False
        if is_lane and legs.way[leg] == NONE:
            fleet.position[car] = segments.length[segment]
            break
        fleet.position[car] -= segments.length[segment]
        state.occupancy.left_by[segment] = car
        state.occupancy.left_at[segment] = fleet.driven[car] - fleet.position[car]
        fleet.committed[car] = NEVER
        if is_lane:
            if is_on_stop_edge(roads, state, car):
                _leave_stop(roads, cars, state, car)
            segment, fleet.leg[car] = legs.way[leg], legs.onward[leg]
        else:
            book(roads, cars, state, car, roads.ways.source[segment], roads.ways.signal[segment])
            segment = legs.lane[leg]
        fleet.segment[car] = segment
    join(roads, cars, state, car, segment)
    fleet.must_change[car] = 0
    return True


@inline
def commit(roads: Roads, state: State, car: int, time: float) -> None:
    """Of those who set off across a junction in one step, those with priority are first."""
    fleet, way = state.fleet, state.fleet.segment[car]
    if fleet.committed[car] == NEVER and fleet.position[car] > roads.ways.waiting[way]:
        fleet.committed[car] = time + 0.5 * (state.occupancy.rule[way] != PRIORITY) + 1e-7 * (car % 1_000_000)


@kernel
def book(roads: Roads, cars: Vehicles, state: State, car: int, lane: int, signal: int) -> None:
    """Gives the time that it has lost to the lane's edge, and all since its last signal to this one."""
    fleet, totals = state.fleet, state.totals
    totals.lost_on[roads.segments.edge[lane]] += fleet.lost[car]
    fleet.lost_since_signal[car] += fleet.lost[car]
    fleet.lost[car] = 0.0
    if signal != NONE:
        totals.lost_before[signal] += fleet.lost_since_signal[car] * cars.weight[car]
        fleet.lost_since_signal[car], fleet.last_signal[car] = 0.0, signal


@kernel
def next_signal(roads: Roads, state: State, leg: int, otherwise: int) -> int:
    legs = state.legs
    while legs.way[leg + legs.changes[leg]] >= 0:
        leg += legs.changes[leg]
        if roads.ways.signal[legs.way[leg]] != NONE:
            return roads.ways.signal[legs.way[leg]]
        leg = legs.onward[leg]
    return otherwise


@kernel
def call_at_stop(roads: Roads, cars: Vehicles, state: State, car: int) -> None:
    """Counts its dwell, which is no lost time. In a lay-by it leaves the lane, and needs a gap to return."""
    fleet, streams, stop = state.fleet, roads.streams, state.fleet.next_stop[car]
    if fleet.dwell_left[car] == 0.0:
        if fleet.speed[car] < HALTED and fleet.position[car] >= streams.stop_begin[stop]:
            fleet.dwell_left[car], fleet.speed[car] = streams.stop_seconds[stop], 0.0
            if streams.stop_is_aside[stop]:
                leave(cars, state, car)
        return
    fleet.standing[car] = 0.0
    if fleet.dwell_left[car] > 1.0:
        fleet.dwell_left[car] -= 1.0
        return
    if streams.stop_is_aside[stop]:
        leader, before, follower, after = neighbours(
            roads, cars, state, car, fleet.segment[car], fleet.leg[car]
        )
        if not (is_secure(cars, state, car, leader, before) and is_secure(cars, state, follower, car, after)):
            return
        join(roads, cars, state, car, fleet.segment[car])
    _leave_stop(roads, cars, state, car)


@inline
def _leave_stop(roads: Roads, cars: Vehicles, state: State, car: int) -> None:
    stop = state.fleet.next_stop[car] + 1
    state.fleet.next_stop[car] = stop if stop < roads.streams.stop_start[cars.stream[car] + 1] else NONE
    state.fleet.dwell_left[car] = 0.0
