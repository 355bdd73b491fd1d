"""What may keep a vehicle out of a junction: no gap, no room beyond it, or another inside it."""

import math

from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.microsim.kernels.arrays import AT_LINE, HALTED, NEVER, NONE, Roads, State, Vehicles
from detranspfe.microsim.kernels.following import following_speed, stopping_speed, top_speed
from detranspfe.microsim.kernels.occupancy import last_on, overhanging, spacing
from detranspfe.network.roads import CROSSING, DIVERGING, EQUAL, PRIORITY, WAITING, YELLOW

# These two are SUMO's defaults, in s.
_TIME_GAP = 1.0  # left between a vehicle that gives way and the next that has priority
_TIME_TO_IMPATIENCE = 180.0

_LENGTHS_IN_SIGHT = 5.0  # of its own: the lanes that a driver looks along, however slow it is
_BLOCKING = 5.0  # s that one has stood inside a junction, after which it is not expected to move
_OUT_OF_TURN = NEVER / 2  # in place of the time at which such a vehicle set off
_HELD_UP = 30.0  # s that a wholly impatient driver will make a foe wait, if the foe can stop


@inline
def announce(state: State, car: int, way: int, distance: float, step: int) -> None:
    approaches, occupancy = state.approaches, state.occupancy
    entry = approaches.used[0]
    if entry < approaches.room[0]:
        approaches.used[0] = entry + 1
        approaches.vehicle[entry], approaches.distance[entry] = car, distance
        approaches.earlier[entry] = (
            occupancy.last_approach[way] if occupancy.approached_at[way] == step else NONE
        )
        occupancy.last_approach[way], occupancy.approached_at[way] = entry, step


@kernel
def _passage(
    roads: Roads, cars: Vehicles, state: State, car: int, way: int, distance: float
) -> tuple[float, float, float, float]:
    """When it would reach the way's line and clear its end, behind those ahead of it, and its speeds then."""
    speed, accel, top = state.fleet.next_speed[car], cars.accel[car], top_speed(roads, cars, car, way)
    distance, length = max(distance, 0.0), roads.segments.length[way] - roads.ways.waiting[way]
    entering = min(math.sqrt(speed * speed + 2.0 * accel * distance), top, state.fleet.safe_speed[car])
    leaving = min(math.sqrt(entering * entering + 2.0 * accel * length), top)
    if state.fleet.seeking[car] == way:
        leaving = min(leaving, state.fleet.safe_across[car])
    changing = (entering - speed) / (accel if entering >= speed else -cars.decel[car])
    arrives = changing + (distance - 0.5 * changing * (speed + entering)) / max(speed, entering, HALTED)
    return (
        arrives,
        arrives + 2.0 * (length + cars.length[car]) / (entering + leaving + 1e-3),
        entering,
        leaving,
    )


@inline
def _closes_on(cars: Vehicles, follower: int, speed_squared: float, leader: int, leader_speed: float) -> bool:
    """Whether it would need more room to stop than the leader."""
    return speed_squared * cars.per_decel[follower] >= leader_speed * leader_speed * cars.per_decel[leader]


@kernel
def has_gap(
    roads: Roads, cars: Vehicles, state: State, car: int, way: int, to_line: float, step: int
) -> bool:
    """Whether the vehicle would be clear of all to whom it gives way."""
    ways, fleet, approaches, occupancy = roads.ways, state.fleet, state.approaches, state.occupancy
    arrives, leaves, entering, leaving = _passage(roads, cars, state, car, way, to_line)
    impatience = min(fleet.standing[car] / _TIME_TO_IMPATIENCE, 1.0)
    for index in range(ways.yield_start[way], ways.yield_start[way + 1]):
        foe_way = ways.yields_to[index]
        entry = occupancy.last_approach[foe_way] if occupancy.approached_at[foe_way] == step else NONE
        while entry != NONE:
            foe, distance, entry = (
                approaches.vehicle[entry],
                approaches.distance[entry],
                approaches.earlier[entry],
            )
            speed = fleet.next_speed[foe]
            # Where all give way to the right, whoever has stood longest goes first.
            in_turn = (
                occupancy.rule[way] == EQUAL and fleet.standing[car] + (car < foe) > fleet.standing[foe] > 1.0
            )
            if foe == car or speed < HALTED or in_turn:
                continue
            comes, clears, _, foe_leaving = _passage(roads, cars, state, foe, foe_way, distance)
            merges = ways.target[foe_way] == ways.target[way]
            if clears < arrives:
                if merges and (
                    arrives - clears < _TIME_GAP or _closes_on(cars, car, entering**2, foe, foe_leaving)
                ):
                    return False
                continue
            if impatience > 0.0 and comes > arrives + 1.0:
                # It reckons that the foe will brake for it, the harder the longer it has stood.
                pace = distance / (comes + 1.0)
                squared = pace * pace - 2.0 * impatience * cars.decel[foe] * (distance - pace * arrives)
                if merges and _closes_on(cars, foe, squared, car, leaving):
                    return False
                comes += impatience * _HELD_UP * (squared < 0.0)
            if comes <= leaves + _TIME_GAP:
                return False
    return True


@kernel
def lacks_room(
    roads: Roads, cars: Vehicles, state: State, car: int, leg: int, distance: float, horizon: float
) -> bool:
    """Whether a queue, or a wait for a gap, would leave it in the junction at the end of `leg`.

    That junction is `distance` away. A gap is judged once all have been seen coming, for the next step.
    """
    fleet, legs, occupancy, lengths = state.fleet, state.legs, state.occupancy, roads.segments.length
    needed, in_sight = spacing(cars, car), _LENGTHS_IN_SIGHT * cars.length[car]
    if leg == fleet.leg[car] and fleet.segment[car] < roads.segments.lanes:
        other = int(fleet.ahead[car])
        while other != NONE:
            needed, other = needed + spacing(cars, other), fleet.ahead[other]
    way = int(legs.way[leg])
    needed += occupancy.filled[way]
    while True:
        leg = legs.onward[leg]
        lane, other = legs.lane[leg], int(occupancy.rear[legs.lane[leg]])
        while other != NONE:
            if fleet.speed[other] < HALTED:
                return fleet.position[other] - cars.length[other] < needed
            needed, other = needed + spacing(cars, other), fleet.ahead[other]
        needed, in_sight = needed - lengths[lane], in_sight - lengths[lane]
        last, _ = last_on(roads, cars, state, lane)
        if last != NONE and fleet.is_held[last]:
            return needed > 0.0  # a tail that overhangs the lane's end is overlooked
        distance, way = distance + lengths[way] + lengths[lane], legs.way[leg]
        if way < 0 or occupancy.rule[way] >= YELLOW or (distance > horizon and in_sight < 0.0):
            return False
        needed += occupancy.filled[way] - lengths[way] * (1 - roads.ways.keeps_clear[way])
        if needed <= 0.0:
            return False
        if occupancy.rule[way] != PRIORITY and roads.ways.waiting[way] == 0.0:
            if fleet.gap_beyond[car] == NONE:
                fleet.gap_beyond[car], fleet.to_gap_beyond[car] = way, distance
            return fleet.no_gap_beyond[car] == way


@kernel
def speed_among_foes(
    roads: Roads, cars: Vehicles, state: State, car: int, way: int, distance: float
) -> tuple[float, bool]:
    """The most that those on other ways of the junction allow, and whether one has yet to cross its own.

    `distance` is to the way's start.
    """
    ways, fleet, occupancy, speed, is_crossed = roads.ways, state.fleet, state.occupancy, NEVER, False
    for conflict in range(ways.conflict_start[way], ways.conflict_start[way + 1]):
        foe_way, limit = ways.foe[conflict], NEVER
        foe = int(occupancy.rear[foe_way])
        while foe != NONE:
            back = fleet.position[foe] - cars.length[foe]
            own = _speed_for_foe(
                roads, cars, state, car, way, distance, conflict, foe, back, fleet.committed[foe]
            )
            _lose_turn_if_halted(roads, state, car, way, conflict, foe, own)
            limit, foe = min(limit, own), fleet.ahead[foe]
        if occupancy.left_by[foe_way] != NONE:
            foe, back = overhanging(roads, cars, state, foe_way)
            if foe != NONE and foe != car:
                own = _speed_for_foe(roads, cars, state, car, way, distance, conflict, foe, back, -NEVER)
                _lose_turn_if_halted(roads, state, car, way, conflict, foe, own)
                limit = min(limit, own)
        if limit < NEVER:
            speed, is_crossed = min(speed, limit), is_crossed or ways.kind[conflict] == CROSSING
    return speed, is_crossed


@inline
def _lose_turn_if_halted(
    roads: Roads, state: State, car: int, way: int, conflict: int, foe: int, speed: float
) -> None:
    """By one from its own lane, or by one that stays where it is."""
    fleet = state.fleet
    if speed < HALTED and fleet.segment[car] == way and fleet.committed[car] != NEVER:
        stays = fleet.standing[foe] > _BLOCKING or fleet.dwell_left[foe] > 0.0
        if stays or roads.ways.kind[conflict] == DIVERGING:
            fleet.committed[car] = _OUT_OF_TURN


@kernel
def _speed_for_foe(
    roads: Roads,
    cars: Vehicles,
    state: State,
    car: int,
    way: int,
    distance: float,
    conflict: int,
    foe: int,
    back: float,
    committed: float,
) -> float:
    """Of two whose ways meet, the one that is there already goes first, or else the first to have set off."""
    ways, fleet, min_gap = roads.ways, state.fleet, cars.min_gap[car]
    front, kind, foe_speed = back + cars.length[foe], ways.kind[conflict], fleet.speed[foe]
    beyond = back - ways.foe_end[conflict]
    if beyond >= 0.0 and (kind != CROSSING or beyond >= _corner_cut(ways.bend[way], cars.length[car])):
        return NEVER
    rule, foe_rule = state.occupancy.rule[way], state.occupancy.rule[ways.foe[conflict]]
    both_green = ways.signal[way] != NONE and max(rule, foe_rule) < YELLOW
    if kind == WAITING:
        if both_green or committed != NEVER:
            return NEVER
        if distance < 0.0:
            # One that has lost its turn waits for a later turner, who may be waiting for it.
            has_come = fleet.standing[foe] > 1.0 and ways.target[ways.foe[conflict]] == ways.target[way]
            return 0.0 if fleet.committed[car] == _OUT_OF_TURN and has_come and car < foe else NEVER
        return stopping_speed(cars, car, distance - AT_LINE)
    if kind == DIVERGING:
        if front + distance <= 0.0:
            return NEVER
        return following_speed(cars, car, distance + back - min_gap, foe, foe_speed)
    to_conflict, to_clear = distance + ways.begin[conflict], -beyond
    own = fleet.committed[car] if fleet.segment[car] == way else NEVER
    is_there, is_first = front > ways.foe_begin[conflict], committed < own and foe_speed >= HALTED
    if committed == _OUT_OF_TURN and own >= _OUT_OF_TURN:
        is_first = foe_speed > max(fleet.speed[car], HALTED)
    line = distance + ways.waiting[way]
    if kind == CROSSING:
        if own == committed == NEVER and ways.foe_begin[conflict] < ways.waiting[ways.foe[conflict]]:
            # The foe crosses on its way to wait for a gap. Once a light has changed, the faster goes first.
            is_first = foe_speed >= HALTED and (both_green or foe_speed > fleet.speed[car])
        if to_conflict < 0.0 or not (is_there or is_first):
            return NEVER
        gap = to_conflict - min_gap - to_clear
        short = stopping_speed(cars, car, (distance if to_conflict < line else line) - AT_LINE)
        short = max(short, _timed_speed(cars, state, car, to_conflict, to_clear, foe_speed))
    else:
        gap = distance + roads.segments.length[way] - min_gap - to_clear
        leads = is_there and gap + min_gap + cars.length[foe] > 0.0
        if not (leads or (is_first and to_conflict >= 0.0)):
            return NEVER
        short = stopping_speed(cars, car, line - AT_LINE)
    return max(short, following_speed(cars, car, gap, foe, foe_speed)) if gap >= 0.0 else short


@inline
def _corner_cut(bend: float, length: float) -> float:
    """The height of the arc over a turner's length and a metre at each end."""
    half = 0.5 * length + 1.0
    return bend * half * half / (1.0 + math.sqrt(max(1.0 - (bend * half) ** 2, 0.0)))


@inline
def _timed_speed(
    cars: Vehicles, state: State, car: int, distance: float, to_clear: float, foe_speed: float
) -> float:
    """It gathers no more speed than brings it to a crossing as the foe clears it, so it may crawl there."""
    now, room = state.fleet.speed[car], distance - cars.min_gap[car]
    seconds = (cars.min_gap[car] + max(to_clear, AT_LINE)) / max(foe_speed, HALTED)
    return min(now + 2.0 * max(room / seconds - now, 0.0) / seconds, stopping_speed(cars, car, room))
