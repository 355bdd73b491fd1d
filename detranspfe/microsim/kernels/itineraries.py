"""For each lane along a route, the best way on, and how far it leads with no change of lane."""

from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.kernels.runtime.structs import Ints
from detranspfe.microsim.kernels.arrays import ARRIVES, NEVER, NONE, Legs, Roads

ALL_THE_WAY = NEVER / 100
# Drivers know of a lane's end from this many edges before it, or this many metres.
EDGES_IN_SIGHT, _METRES_IN_SIGHT = 8, 200.0


@kernel
def plan_legs(roads: Roads, legs: Legs, route: Ints, edges: int, classes: int) -> int:
    """Returns the first of the new legs, or NONE if there is no room for them."""
    segments, first_lane = roads.segments, roads.segments.first_lane
    first = end = int(legs.used[0])
    for place in range(edges):
        end += first_lane[route[place] + 1] - first_lane[route[place]]
    if end > legs.room[0]:
        return NONE
    legs.used[0] = end
    for place in range(edges - 1, -1, -1):
        edge = route[place]
        start = end - (first_lane[edge + 1] - first_lane[edge])
        for leg in range(start, end):
            lane = legs.lane[leg] = first_lane[edge] + leg - start
            legs.way[leg], legs.reach[leg], legs.edges[leg] = NONE, segments.length[lane], 1
            if not segments.classes[lane] & classes:
                legs.reach[leg] = 0.0
            elif place == edges - 1:
                legs.way[leg], legs.reach[leg] = ARRIVES, ALL_THE_WAY
            else:
                _choose_way(roads, legs, leg, route[place + 1], end, classes)
        _count_changes(legs, start, end)
        end = start
    return first


@inline
def _choose_way(roads: Roads, legs: Legs, leg: int, next_edge: int, next_legs: int, classes: int) -> None:
    segments, lane, best = roads.segments, legs.lane[leg], -NEVER
    for way in range(segments.out_start[lane], segments.out_start[lane + 1]):
        target = roads.ways.target[way]
        if segments.edge[target] == next_edge and segments.classes[way] & classes:
            onward = next_legs + target - segments.first_lane[next_edge]
            worth = _worth(legs, onward)
            if worth > best:
                best, legs.way[leg], legs.onward[leg] = worth, way, onward
                reach, edges = legs.reach[onward] + segments.length[lane], legs.edges[onward] + 1
                is_unseen = reach >= ALL_THE_WAY or (edges > EDGES_IN_SIGHT and reach > _METRES_IN_SIGHT)
                # The inner lane of a roundabout serves until its exit is near.
                is_unseen |= segments.is_roundabout[next_edge] and edges > 2
                legs.reach[leg], legs.edges[leg] = ALL_THE_WAY if is_unseen else reach, edges


@inline
def _worth(legs: Legs, leg: int) -> float:
    return legs.reach[leg] - 0.01 * abs(legs.changes[leg])


@inline
def _count_changes(legs: Legs, start: int, end: int) -> None:
    """Of lanes that reach as far, the best leave the fewest changes for the next edge."""
    for leg in range(start, end):
        best, legs.changes[leg] = -NEVER, 0
        if legs.reach[leg] >= ALL_THE_WAY:
            continue  # an end that is out of sight draws nobody to another lane
        for other in range(start, end):
            worth = _worth(legs, legs.onward[other]) + 1.0 if legs.way[other] >= 0 else -1.0
            worth = (0.0 if legs.way[other] == ARRIVES else worth) - 1e-4 * abs(other - leg)
            if worth > best and legs.reach[other] > 0.0:
                best, legs.changes[leg] = worth, other - leg


@kernel
def follows_route(roads: Roads, legs: Legs, leg: int, route: Ints, edges: int) -> bool:
    """Whether the itinerary that starts at `leg` is for this route, which has the same ends."""
    first_lane = roads.segments.first_lane
    for place in range(edges):
        if legs.lane[leg] != first_lane[route[place]]:
            return False
        leg += first_lane[route[place] + 1] - first_lane[route[place]]
    return True
