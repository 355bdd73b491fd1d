"""A driver stays out of a junction that it could not leave."""

from detranspfe.kernels.runtime.compiling import kernel
from detranspfe.microsim.kernels.arrays import HALTED, NONE, Roads, State, Vehicles
from detranspfe.microsim.kernels.occupancy import last_on, spacing
from detranspfe.network.roads import PRIORITY, YELLOW

_LENGTHS_IN_SIGHT = 5.0  # of its own: the lanes that a driver looks along, however slow it is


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
