"""Changes of lane, for the reasons that SUMO's drivers have: the route, then speed, then keeping right."""

from detranspfe.kernels.runtime.compiling import inline, kernel, part
from detranspfe.microsim.kernels.arrays import HALTED, NONE, Roads, State, Vehicles
from detranspfe.microsim.kernels.driving import is_on_stop_edge
from detranspfe.microsim.kernels.following import (
    braking_distance,
    following_speed,
    secure_gap,
    stopping_speed,
)
from detranspfe.microsim.kernels.itineraries import ALL_THE_WAY, EDGES_IN_SIGHT
from detranspfe.microsim.kernels.occupancy import (
    is_secure,
    join,
    leader_in_lane,
    leave,
    neighbours,
    spacing,
)

RIGHT, LEFT = -1, 1
_LOOK_AHEAD = 10.0  # s of driving that a change to the right is given; one to the left has twice that
_URGE_LEFT, _URGE_RIGHT = 0.2, 2.0  # the relative gains in speed that must add up before a change
_LEAST_STAY = 20.0  # s in a faster lane
_KEEP_RIGHT_AFTER, _FREE_FOR = 5.0, 7.0  # s, if the lane is free for this many seconds for each m/s
_HARDLY_SLOWER = 1.4  # m/s
_FALLING_BEHIND = 2.0  # m/s², at the least
_TIME_TO_FALL_BEHIND = 0.5  # of that until its lane ends
_WEIGHED_EVERY, _WEIGHED_STANDING = 2, 4  # steps, for changes that are not yet urgent
_SQUEEZE_AFTER = 90.0  # s that it has stood at an angle before another, which may be waiting for it
_SHORT_REACH = 50.0  # m; with less lane ahead, a change is made inside a signalled junction too
_SWAP_AFTER = 3.0  # s that two stand side by side, each needing the other's lane


@part
def consider_changing(roads: Roads, cars: Vehicles, state: State, car: int, step: int) -> None:
    fleet, legs = state.fleet, state.legs
    leg, segment, speed = fleet.leg[car], fleet.segment[car], fleet.speed[car]
    usual = fleet.usual_speed[car] = max(speed, 0.9 * fleet.usual_speed[car] + 0.1 * speed)
    if (
        fleet.standing[car] > _WEIGHED_EVERY
        and not fleet.must_change[car]
        and (step + car) % _WEIGHED_STANDING
    ):
        return
    fleet.must_change[car] = 0
    changes, side = int(legs.changes[leg]), 0
    is_inside = segment >= roads.segments.lanes
    if fleet.next_stop[car] != NONE and is_on_stop_edge(roads, state, car):
        changes = roads.streams.stop_lane[fleet.next_stop[car]] - segment
        if changes == 0 or fleet.dwell_left[car] > 0.0:
            return
        side = LEFT if changes > 0 else RIGHT
    elif changes:
        side, position = LEFT if changes > 0 else RIGHT, 0.0 if is_inside else fleet.position[car]
        spare = legs.reach[leg] - position - abs(changes) * _room_to_change(cars, car, usual, side)
        can_wait = is_inside and roads.ways.signal[segment] != NONE and legs.reach[leg] > _SHORT_REACH
        if can_wait or _has_room(cars, state, leg + changes, position, spare):
            side = 0
    if side:
        if _beside(roads, segment, side) != NONE and (
            not is_inside or _may_use(roads, cars, car, segment, side)
        ):
            fleet.must_change[car] = side
            _change_urgently(roads, cars, state, car, side)
    elif (step + car) % _WEIGHED_EVERY == 0 and not is_inside and fleet.dwell_left[car] == 0.0:
        for side in (RIGHT, LEFT):
            if _may_use(roads, cars, car, segment, side) and _change_by_choice(roads, cars, state, car, side):
                break


@inline
def _beside(roads: Roads, segment: int, side: int) -> int:
    return roads.segments.beside[2 * segment + (side == LEFT)]


@inline
def _may_use(roads: Roads, cars: Vehicles, car: int, segment: int, side: int) -> bool:
    other = _beside(roads, segment, side)
    return other != NONE and roads.segments.classes[other] & roads.streams.classes[cars.stream[car]] != 0


@inline
def _room_to_change(cars: Vehicles, car: int, usual_speed: float, side: int) -> float:
    return usual_speed * (_LOOK_AHEAD if side == RIGHT else 2.0 * _LOOK_AHEAD) + 2.0 * spacing(cars, car)


@kernel
def _has_room(cars: Vehicles, state: State, leg: int, position: float, spare: float) -> bool:
    """Whether those beyond this position in the lane of `leg`, and in the next lanes, fit in `spare` m."""
    legs, lane = state.legs, state.legs.lane[leg]
    for _ in range(EDGES_IN_SIGHT):
        if legs.way[leg] < 0 or spare < 0.0:
            break
        leg = legs.onward[leg]
        spare -= state.occupancy.filled[legs.lane[leg]]
    if spare >= state.occupancy.filled[lane]:
        return True
    other = int(state.occupancy.front[lane])
    while other != NONE and spare >= 0.0 and state.fleet.position[other] > position:
        spare, other = spare - spacing(cars, other), state.fleet.behind[other]
    return spare >= 0.0


@kernel
def _change(roads: Roads, cars: Vehicles, state: State, car: int, side: int) -> None:
    fleet = state.fleet
    leave(cars, state, car)
    fleet.leg[car] += side
    fleet.urge_left[car], fleet.urge_to_keep_right[car], fleet.must_change[car] = 0.0, 0.0, 0
    join(roads, cars, state, car, _beside(roads, fleet.segment[car], side))


@inline
def is_cramped(roads: Roads, cars: Vehicles, state: State, car: int) -> bool:
    """It must change on a lane too short to leave room for another, who may need its own. Then both lock."""
    segment = state.fleet.segment[car]
    is_short = segment < roads.segments.lanes and roads.segments.length[segment] < 2.0 * spacing(cars, car)
    return is_short and state.fleet.must_change[car] != 0


@kernel
def _change_urgently(roads: Roads, cars: Vehicles, state: State, car: int, side: int) -> None:
    """If there is no gap, it drops behind the leader there, and the follower makes room."""
    fleet = state.fleet
    other, speed = _beside(roads, fleet.segment[car], side), fleet.speed[car]
    leader, before, follower, after = neighbours(roads, cars, state, car, other, fleet.leg[car] + side)
    fits_before = is_secure(cars, state, car, leader, before)
    blocker = follower if fits_before else leader
    in_deadlock = blocker != NONE and fleet.segment[blocker] == other and fleet.must_change[blocker] == -side
    is_locked = in_deadlock and is_cramped(roads, cars, state, car)
    stuck = follower != NONE and min(fleet.standing[car], fleet.standing[follower]) >= _SQUEEZE_AFTER
    if fits_before and ((stuck and not is_locked) or is_secure(cars, state, follower, car, after)):
        _change(roads, cars, state, car, side)
        return
    if in_deadlock and not is_locked and min(fleet.standing[car], fleet.standing[blocker]) >= _SWAP_AFTER:
        fleet.position[car], fleet.position[blocker] = fleet.position[blocker], fleet.position[car]
        _change(roads, cars, state, blocker, -side)
        _change(roads, cars, state, car, side)
        return
    if leader != NONE:
        gain, left = speed - fleet.speed[leader], state.legs.reach[fleet.leg[car]] - fleet.position[car]
        to_pass = before + spacing(cars, car) + spacing(cars, leader)
        room = left - braking_distance(cars, car, speed)
        if fits_before or gain <= 0.0 or to_pass * speed > gain * room:
            behind_it = following_speed(cars, car, before, leader, fleet.speed[leader])
            seconds = max(_TIME_TO_FALL_BEHIND * left / max(fleet.usual_speed[car], HALTED), 1.0)
            slowing = min(max(_FALLING_BEHIND, (speed - behind_it) / seconds), cars.decel[car])
            fleet.advice[car] = min(fleet.advice[car], max(behind_it, speed - slowing))
    gets_ahead = follower != NONE and speed > fleet.speed[follower] + 1.0
    if follower != NONE and after < 0.0 and not gets_ahead and fleet.segment[follower] == other:
        follower = fleet.behind[follower]  # one that is alongside drives on
        if follower != NONE:
            after = fleet.position[car] - cars.length[car] - fleet.position[follower] - cars.min_gap[follower]
    if follower != NONE and follower != car:
        behind_us = following_speed(cars, follower, after - 0.1, car, speed)
        now, decel = fleet.speed[follower], cars.decel[follower]
        if (after >= 0.0 and behind_us >= now - decel) or gets_ahead:
            fleet.advice[follower] = min(fleet.advice[follower], max(behind_us, now - decel))


@kernel
def _change_by_choice(roads: Roads, cars: Vehicles, state: State, car: int, side: int) -> bool:
    fleet, legs = state.fleet, state.legs
    leg, position, speed = fleet.leg[car], fleet.position[car], fleet.speed[car]
    changes, reach = legs.changes[leg], legs.reach[leg + side] - position
    ahead = int(fleet.ahead[car])
    passing = ahead != NONE and fleet.dwell_left[ahead] > 0.0
    towards_route = changes * side > 0
    if not towards_route:
        needed = (abs(changes) + 2) * _room_to_change(cars, car, fleet.usual_speed[car], side)
        if passing:
            needed = fleet.position[ahead] - position + 2.0 * spacing(cars, car)
        if legs.reach[leg + side] < ALL_THE_WAY and not _has_room(cars, state, leg, position, reach - needed):
            return False
    lane = fleet.segment[car]
    top = fleet.top_speed[car]
    leader, before, follower, after = neighbours(roads, cars, state, car, lane + side, leg + side)
    own_leader, distance = leader_in_lane(roads, cars, state, lane, leg, position, ahead)
    here = _speed_in_lane(
        cars, state, car, own_leader, distance - cars.min_gap[car], legs.reach[leg] - position, top
    )
    there = _speed_in_lane(cars, state, car, leader, before, reach, top)
    gain, urge = (there - here) / max(there, 10.0), side * fleet.urge_left[car]
    if gain > 0.0 or (side == RIGHT and here - there < _HARDLY_SLOWER):
        urge += _WEIGHED_EVERY * gain
    elif urge > 0.0:
        urge *= 0.25 if gain < 0.0 else 0.64
    fleet.urge_left[car] = side * urge
    wanted = towards_route and gain >= 0.0 and urge > 0.0
    wanted |= (
        urge > (_URGE_LEFT if side == LEFT else _URGE_RIGHT) and gain > 0.0 and reach > _LEAST_STAY * speed
    )
    wanted |= passing and gain > 0.0
    if side == RIGHT and here - there < _HARDLY_SLOWER:
        enough = _FREE_FOR * max(speed, 1.0)
        free = min(enough, max(0.0, reach - braking_distance(cars, car, top)) / top)
        if leader != NONE and fleet.speed[leader] < top - HALTED:
            spare = before - secure_gap(cars, car, top, leader, fleet.speed[leader])
            free = min(free, max(0.0, spare) / (top - fleet.speed[leader]))
        fleet.urge_to_keep_right[car] += _WEIGHED_EVERY * free / enough
        wanted |= fleet.urge_to_keep_right[car] > _KEEP_RIGHT_AFTER
    if (
        wanted
        and is_secure(cars, state, car, leader, before)
        and is_secure(cars, state, follower, car, after)
    ):
        _change(roads, cars, state, car, side)
        return True
    return False


@inline
def _speed_in_lane(
    cars: Vehicles, state: State, car: int, leader: int, gap: float, reach: float, top: float
) -> float:
    if leader != NONE:
        return min(top, following_speed(cars, car, gap, leader, state.fleet.speed[leader]))
    return min(top, stopping_speed(cars, car, reach))
