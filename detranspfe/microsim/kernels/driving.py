"""The speed at which a vehicle may drive in this step, from all that lies within its braking distance."""

from detranspfe.kernels.runtime.compiling import inline, kernel, part
from detranspfe.microsim.kernels.arrays import ARRIVES, AT_LINE, HALTED, NEVER, NONE, Roads, State, Vehicles
from detranspfe.microsim.kernels.following import (
    braking_distance,
    following_speed,
    slowing_speed,
    stopping_speed,
    top_speed,
)
from detranspfe.microsim.kernels.gaps import announce
from detranspfe.microsim.kernels.junctions import speed_among_foes
from detranspfe.microsim.kernels.keeping_clear import lacks_room
from detranspfe.microsim.kernels.occupancy import last_on, overhanging, spacing
from detranspfe.microsim.kernels.walkers import is_barred
from detranspfe.network.roads import ALL_WAY_STOP, PRIORITY, RED, STOP, YELLOW

_AT_SIGNAL = 1.0  # m short of a stop line
_NEAR, _SEEN_BEYOND = 100.0, 25.0  # m to a junction, and of lanes past the first that it comes to
_FAST = 100.0  # m/s, for no limit
_CREEPING = 0.05  # m/s; one who is slower only closes up, and looks no further


@part
def choose_speed(roads: Roads, cars: Vehicles, state: State, car: int, step: int) -> float:
    """As if it will find any gap that it is `seeking`."""
    fleet = state.fleet
    segment, position, now = fleet.segment[car], fleet.position[car], fleet.speed[car]
    speed = min(now + cars.accel[car], max(fleet.top_speed[car], now - cars.decel[car]), fleet.advice[car])
    fleet.seeking[car], fleet.advice[car], fleet.will_be_held[car] = NONE, NEVER, False
    fleet.gap_beyond[car] = NONE
    leader = int(fleet.ahead[car])
    if leader == NONE:
        leader, back = overhanging(roads, cars, state, segment)
    else:
        back = fleet.position[leader] - cars.length[leader]
    safe = NEVER
    if leader != NONE:
        gap = back - position - cars.min_gap[car]
        if gap + fleet.speed[leader] < _CREEPING:
            return min(speed, max(gap, 0.0))
        safe = following_speed(cars, car, gap, leader, fleet.speed[leader])
    fleet.safe_speed[car], speed = safe, min(speed, safe)
    if fleet.next_stop[car] != NONE:
        speed = min(speed, _speed_for_stop(roads, cars, state, car))
    if speed < _CREEPING:
        return speed
    horizon = speed * (1.0 + cars.tau[car] + 0.5 * speed * cars.per_decel[car]) + cars.min_gap[car]
    distance = roads.segments.length[segment] - position
    if segment >= roads.segments.lanes or distance <= horizon:
        return _speed_for_junctions(roads, cars, state, car, speed, horizon, step)
    _approach(roads, state, car, fleet.leg[car], distance, step)
    return speed


@inline
def _behind(cars: Vehicles, state: State, car: int, leader: int, distance: float, speed: float) -> float:
    """`distance` is to the leader's back, and NEVER for none."""
    gap = distance - cars.min_gap[car]
    if gap >= speed * (cars.tau[car] + 0.5 * speed * cars.per_decel[car]):
        return speed
    return min(speed, following_speed(cars, car, gap, leader, state.fleet.speed[leader]))


@inline
def _approach(roads: Roads, state: State, car: int, leg: int, distance: float, step: int) -> None:
    """It is seen coming from the junction at the end of `leg`, and from the next ones if they are near."""
    legs, lengths, way, beyond = state.legs, roads.segments.length, int(state.legs.way[leg]), 0.0
    while way >= 0 and state.occupancy.rule[way] < YELLOW:
        if roads.ways.is_watched[way]:
            announce(state, car, way, distance + roads.ways.waiting[way], step)
        if distance > _NEAR or beyond > _SEEN_BEYOND or state.occupancy.rule[way] != PRIORITY:
            break
        leg = legs.onward[leg]
        beyond, distance = beyond + lengths[legs.lane[leg]], distance + lengths[way] + lengths[legs.lane[leg]]
        way = legs.way[leg]


@kernel
def _speed_for_junctions(
    roads: Roads, cars: Vehicles, state: State, car: int, speed: float, horizon: float, step: int
) -> float:
    fleet, legs, ways, lengths = state.fleet, state.legs, roads.ways, roads.segments.length
    way, leg, distance = int(fleet.segment[car]), int(fleet.leg[car]), -fleet.position[car]
    inside, braking = way >= roads.segments.lanes, braking_distance(cars, car, fleet.speed[car])
    is_crowded = False
    while True:
        if not inside:
            way, distance = legs.way[leg], distance + lengths[legs.lane[leg]]
            if way == ARRIVES:
                return speed
            if way == NONE:
                return _held(cars, state, car, distance - AT_LINE, speed)
            if distance > horizon:
                _approach(roads, state, car, leg, distance, step)
                return speed
            rule, can_stop = state.occupancy.rule[way], distance >= braking
            stays_out = rule == RED or (can_stop and rule == YELLOW)
            if can_stop and ways.keeps_clear[way] and not stays_out:
                stays_out = is_crowded or lacks_room(roads, cars, state, car, leg, distance, horizon)
            if stays_out:
                short = max(distance - _AT_SIGNAL, min(braking, distance - AT_LINE))
                if stopping_speed(cars, car, short) >= speed:  # nobody can tell yet that it will stop
                    _approach(roads, state, car, leg, distance, step)
                return _held(cars, state, car, short, speed)
            leader, back = last_on(roads, cars, state, way)
            across = _behind(cars, state, car, leader, distance + back, _FAST)
            speed = _slowed_for(roads, cars, car, way, distance, speed)
            leg = legs.onward[leg]
        else:
            across = fleet.safe_speed[car]
        among, is_crossed = speed_among_foes(roads, cars, state, car, way, distance)
        speed = min(speed, across, among)
        if not inside or fleet.committed[car] == NEVER:
            line = distance + ways.waiting[way]
            if ways.is_watched[way]:
                announce(state, car, way, line, step)
            if _must_halt(roads, state, car, way, line, braking):
                fleet.will_be_held[car] = True
                return min(speed, stopping_speed(cars, car, line - AT_LINE))
            if fleet.seeking[car] == way:
                fleet.safe_across[car] = 0.0 if is_crossed else min(across, among)
        inside, distance = False, distance + lengths[way]
        is_blind = ways.looks_at_end[way] and distance > max(ways.visibility[way], braking)
        if is_blind and state.occupancy.rule[way] != PRIORITY:
            speed = min(speed, stopping_speed(cars, car, distance - AT_LINE))
        if distance > horizon:
            _approach(roads, state, car, leg, distance + lengths[legs.lane[leg]], step)
            return speed
        leader, back = last_on(roads, cars, state, legs.lane[leg])
        speed = _behind(cars, state, car, leader, distance + back, speed)
        speed = _slowed_for(roads, cars, car, legs.lane[leg], distance, speed)
        if leader != NONE and fleet.is_held[leader]:
            # With no room on the lane before it, it makes no claim to the next junction.
            is_crowded |= lengths[legs.lane[leg]] - state.occupancy.filled[legs.lane[leg]] < spacing(
                cars, car
            )


@inline
def _held(cars: Vehicles, state: State, car: int, distance: float, speed: float) -> float:
    speed = min(speed, stopping_speed(cars, car, distance))
    state.fleet.will_be_held[car] = speed < state.fleet.speed[car]
    return speed


@inline
def _must_halt(roads: Roads, state: State, car: int, way: int, line: float, braking: float) -> bool:
    """A driver who gives way is ready to stop until the foes are in sight, and then seeks a gap."""
    fleet, rule, waits_inside = state.fleet, state.occupancy.rule[way], roads.ways.waiting[way] > 0.0
    if line >= braking and is_barred(roads, state, way):
        return True
    if not waits_inside and (rule == PRIORITY or rule == YELLOW):
        return False
    if (rule == STOP or rule == ALL_WAY_STOP) and (fleet.speed[car] >= HALTED or line > 2.0 * _AT_SIGNAL):
        return line >= braking
    is_blind = rule != PRIORITY and line > max(roads.ways.visibility[way], braking)
    if is_blind or fleet.seeking[car] != NONE:
        return True
    if rule != ALL_WAY_STOP:
        fleet.seeking[car], fleet.to_line[car] = way, line
    return False


@inline
def _slowed_for(roads: Roads, cars: Vehicles, car: int, segment: int, distance: float, speed: float) -> float:
    limit = top_speed(roads, cars, car, segment)
    return speed if limit >= speed else min(speed, slowing_speed(cars, car, distance, limit))


@inline
def is_on_stop_edge(roads: Roads, state: State, car: int) -> bool:
    stop, segment, segments = state.fleet.next_stop[car], state.fleet.segment[car], roads.segments
    if stop == NONE or segment >= segments.lanes:
        return False
    return segments.edge[segment] == segments.edge[roads.streams.stop_lane[stop]]


@kernel
def _speed_for_stop(roads: Roads, cars: Vehicles, state: State, car: int) -> float:
    if not is_on_stop_edge(roads, state, car):
        return NEVER
    fleet = state.fleet
    return stopping_speed(
        cars, car, roads.streams.stop_end[fleet.next_stop[car]] - fleet.position[car] - AT_LINE
    )
