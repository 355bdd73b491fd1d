"""Who is seen coming to a junction, and whether a driver who gives way there has a gap."""

import math

from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.microsim.kernels.arrays import HALTED, NONE, Roads, State, Vehicles
from detranspfe.microsim.kernels.following import top_speed
from detranspfe.network.roads import EQUAL

# These two are SUMO's defaults, in s.
_TIME_GAP = 1.0  # left between a vehicle that gives way and the next that has priority
_TIME_TO_IMPATIENCE = 180.0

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
                occupancy.rule[way] == EQUAL and fleet.standing[car] + (car < foe) > fleet.standing[foe] > 0.0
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
