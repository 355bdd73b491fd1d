"""Where the ways across a junction meet, from their shapes."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.roads import CROSSING, DIVERGING, MERGING, WAITING
from detranspfe.sumo.reading.streets import Connection

# Metres between centre lines, within which one vehicle is in another's way: half a lane, and where ways
# join or part, the width of a vehicle with some room.
_ACROSS, _ALONGSIDE = 1.6, 2.5
_SPACING = 0.5  # m between the points that are compared
_MOST_POINTS = 200

Points = tuple[NDArray[np.float64], NDArray[np.complex128]]


def conflict_rows(numbers: Mapping[Connection, int]) -> Iterator[tuple[float, ...]]:
    """Rows of the `conflicts` table, for these ways."""
    points = cache(_points)
    for way, number in numbers.items():
        siblings = [
            other
            for turn in way.turn.source.turns.values()
            for other in turn.connections
            if other.from_lane == way.from_lane
        ]
        for foe in dict.fromkeys([*siblings, *way.foes]):
            if foe is not way and foe in numbers and way.shape and foe.shape:  # else no internal lanes
                for kind, *positions in _meetings(way, foe, foe in siblings, points):
                    yield number, numbers[foe], kind, *(round(float(position), 2) for position in positions)


def _meetings(
    way: Connection, foe: Connection, is_sibling: bool, points: Callable[[Connection], Points]
) -> Iterator[tuple[int, float, float, float]]:
    """The kind, where it begins on the way, and where it begins and ends on the foe's."""
    gives_way = foe in way.yields_to
    if gives_way and foe.waiting_length and not (way.waiting_length or is_sibling):
        yield WAITING, 0.0, 0.0, foe.waiting_length
    joins = (foe.turn.target, foe.to_lane) == (way.turn.target, way.to_lane)
    kind = DIVERGING if is_sibling else MERGING if joins else CROSSING
    (along, own), (foe_along, others) = points(way), points(foe)
    distances = np.abs(own[:, None] - others)
    near = distances < (_ACROSS if kind == CROSSING else _ALONGSIDE)
    if not near.any() or (kind == CROSSING and distances.min() > _SPACING):
        return
    own_zone, foe_zone = along[near.any(axis=1)][[0, -1]], foe_along[near.any(axis=0)][[0, -1]]
    (begin, _), (foe_begin, foe_end) = (
        map(_widened, (own_zone, foe_zone)) if kind == CROSSING else (own_zone, foe_zone)
    )
    is_before_waiting = along[distances.min(axis=1).argmin()] < way.waiting_length
    if kind == CROSSING and way.waiting_length and not is_before_waiting:
        begin = way.waiting_length  # a turner that has set off from there stops no more
    if not (is_sibling or gives_way or is_before_waiting):
        foe_begin = max(foe_begin, foe.waiting_length)  # it gets round those who wait for a gap
    if kind == MERGING or foe_begin < foe_end:
        yield kind, begin, foe_begin, foe.length if kind == MERGING else foe_end


def _widened(zone: NDArray[np.float64]) -> tuple[float, float]:
    """At a shallow angle, the corners of two vehicles meet well before their centre lines are close."""
    more = _SPACING / 2 + max(0.0, zone[1] - zone[0] + _SPACING - 2 * _ACROSS) / 2
    return max(0.0, zone[0] - more), zone[1] + more


def _points(way: Connection) -> Points:
    """Positions along the way, and where they lie. Its stated length need not be that of its shape."""
    corners = np.array([complex(*point[:2]) for point in way.shape])
    drawn = np.concatenate([[0.0], np.abs(np.diff(corners)).cumsum()])
    shares = np.linspace(0, 1, min(_MOST_POINTS, 2 + int(drawn[-1] / _SPACING)))
    return shares * way.length, np.interp(shares * drawn[-1], drawn, corners)
