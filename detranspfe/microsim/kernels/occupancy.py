"""Who is where: each segment's vehicles as a linked list, and the neighbours of a place in a lane."""

from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.microsim.kernels.arrays import NEVER, NONE, Roads, State, Vehicles
from detranspfe.microsim.kernels.following import secure_gap, top_speed

_SIGHT = 60.0  # m; vehicles further off than this, beyond a lane's ends, are no neighbours


@inline
def spacing(cars: Vehicles, car: int) -> float:
    return cars.length[car] + cars.min_gap[car]


@inline
def first_beyond(state: State, segment: int, position: float) -> int:
    other = int(state.occupancy.rear[segment])
    while other != NONE and state.fleet.position[other] < position:
        other = state.fleet.ahead[other]
    return other


@inline
def vehicle_behind(state: State, segment: int, leader: int) -> int:
    """The front one, if there is no leader."""
    return state.occupancy.front[segment] if leader == NONE else state.fleet.behind[leader]


@kernel
def join(roads: Roads, cars: Vehicles, state: State, car: int, segment: int) -> None:
    fleet, occupancy = state.fleet, state.occupancy
    ahead = first_beyond(state, segment, fleet.position[car])
    behind = vehicle_behind(state, segment, ahead)
    fleet.segment[car], fleet.ahead[car], fleet.behind[car] = segment, ahead, behind
    fleet.top_speed[car] = top_speed(roads, cars, car, segment)
    _link(state, segment, ahead, car)
    _link(state, segment, car, behind)
    occupancy.filled[segment] += spacing(cars, car)


@kernel
def leave(cars: Vehicles, state: State, car: int) -> None:
    segment = state.fleet.segment[car]
    _link(state, segment, state.fleet.ahead[car], state.fleet.behind[car])
    state.occupancy.filled[segment] -= spacing(cars, car)


@inline
def _link(state: State, segment: int, ahead: int, behind: int) -> None:
    if ahead == NONE:
        state.occupancy.front[segment] = behind
    else:
        state.fleet.behind[ahead] = behind
    if behind == NONE:
        state.occupancy.rear[segment] = ahead
    else:
        state.fleet.ahead[behind] = ahead


@inline
def overhanging(roads: Roads, cars: Vehicles, state: State, segment: int) -> tuple[int, float]:
    """The vehicle whose front has left the segment and whose back has not, and the position of that back."""
    other = int(state.occupancy.left_by[segment])
    if other != NONE:
        overhang = cars.length[other] - (state.fleet.driven[other] - state.occupancy.left_at[segment])
        if overhang > 0.0:
            return other, roads.segments.length[segment] - overhang
        state.occupancy.left_by[segment] = NONE
    return NONE, NEVER


@inline
def last_on(roads: Roads, cars: Vehicles, state: State, segment: int) -> tuple[int, float]:
    """The rearmost vehicle with any part on the segment, and the position of its back."""
    other = int(state.occupancy.rear[segment])
    if other == NONE:
        return overhanging(roads, cars, state, segment)
    return other, state.fleet.position[other] - cars.length[other]


@kernel
def leader_in_lane(
    roads: Roads, cars: Vehicles, state: State, segment: int, leg: int, position: float, ahead: int
) -> tuple[int, float]:
    """The vehicle `ahead`, or else the next beyond the segment's end, and the metres to its back."""
    if ahead != NONE:
        return ahead, state.fleet.position[ahead] - cars.length[ahead] - position
    legs, distance = state.legs, -position
    other, back = overhanging(roads, cars, state, segment)
    while other == NONE:
        distance += roads.segments.length[segment]
        if segment >= roads.segments.lanes:
            segment = legs.lane[leg]
        else:
            segment, leg = legs.way[leg], legs.onward[leg]
        if segment < 0 or distance > _SIGHT:
            break
        other, back = last_on(roads, cars, state, segment)
    return other, distance + back


@kernel
def follower_in_lane(roads: Roads, state: State, segment: int, back: float, behind: int) -> tuple[int, float]:
    """The vehicle `behind`, or else the nearest that is coming to the segment, and its metres to `back`."""
    segments = roads.segments
    if behind != NONE:
        return behind, back - state.fleet.position[behind]
    if segment >= segments.lanes:
        return _coming_to(roads, state, segment, back)
    nearest, least = NONE, NEVER
    if back < _SIGHT:
        for entry in range(segments.in_start[segment], segments.in_start[segment + 1]):
            way = segments.in_way[entry]
            other, distance = int(state.occupancy.front[way]), back + segments.length[way]
            if other == NONE:
                other, distance = _coming_to(roads, state, way, distance)
            else:
                distance -= state.fleet.position[other]
            if distance < least:
                nearest, least = other, distance
    return nearest, least


@inline
def _coming_to(roads: Roads, state: State, way: int, position: float) -> tuple[int, float]:
    source = roads.ways.source[way]
    other = int(state.occupancy.front[source])
    if other == NONE or state.legs.way[state.fleet.leg[other]] != way:
        return NONE, NEVER
    return other, position + roads.segments.length[source] - state.fleet.position[other]


@kernel
def neighbours(
    roads: Roads, cars: Vehicles, state: State, car: int, segment: int, leg: int
) -> tuple[int, float, int, float]:
    """The leader and the follower that it would have on that segment, each with the gap to spare."""
    position = state.fleet.position[car]
    ahead = first_beyond(state, segment, position)
    leader, before = leader_in_lane(roads, cars, state, segment, leg, position, ahead)
    behind = vehicle_behind(state, segment, ahead)
    follower, after = follower_in_lane(roads, state, segment, position - cars.length[car], behind)
    return leader, before - cars.min_gap[car], follower, after - cars.min_gap[max(follower, 0)]


@inline
def is_secure(cars: Vehicles, state: State, follower: int, leader: int, gap: float) -> bool:
    if follower == NONE or leader == NONE or follower == leader:
        return True
    return gap >= secure_gap(cars, follower, state.fleet.speed[follower], leader, state.fleet.speed[leader])
