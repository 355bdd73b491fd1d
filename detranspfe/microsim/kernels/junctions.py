"""How vehicles whose ways meet inside a junction hold each other up."""

import math

from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.microsim.kernels.arrays import AT_LINE, HALTED, NEVER, NONE, Roads, State, Vehicles
from detranspfe.microsim.kernels.following import following_speed, stopping_speed
from detranspfe.microsim.kernels.occupancy import overhanging
from detranspfe.microsim.kernels.walkers import is_barred
from detranspfe.network.roads import CROSSING, DIVERGING, RED, WAITING, YELLOW

_BLOCKING = 5.0  # s that one has stood inside a junction, after which it is not expected to move
_OUT_OF_TURN = NEVER / 2  # in place of the time at which such a vehicle set off
_LONGEST_STANDOFF = 10.0  # s that are counted, so that a lock does not drown the near misses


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


@inline
def note_standoff(roads: Roads, state: State, car: int) -> None:
    """It stands inside a junction on red, and so does one who has green across its way. Locks begin so."""
    fleet, way = state.fleet, state.fleet.segment[car]
    if fleet.standing[car] == 0.0:
        fleet.stood_off[car] = 0.0
    elif state.occupancy.rule[way] == RED and fleet.stood_off[car] < _LONGEST_STANDOFF:
        is_met = _green_foe_stands(roads, state, way) and not is_barred(roads, state, way)
        fleet.stood_off[car] += is_met
        state.totals.standoffs[roads.ways.signal[way]] += is_met


@kernel
def _green_foe_stands(roads: Roads, state: State, way: int) -> bool:
    """Not for walkers, who soon pass."""
    ways, occupancy = roads.ways, state.occupancy
    for conflict in range(ways.conflict_start[way], ways.conflict_start[way + 1]):
        foe, has_green = occupancy.front[ways.foe[conflict]], occupancy.rule[ways.foe[conflict]] < YELLOW
        stands = has_green and foe != NONE and state.fleet.standing[foe] > 0.0
        if stands and ways.kind[conflict] != DIVERGING and not is_barred(roads, state, ways.foe[conflict]):
            return True
    return False
