"""Where the ways across a junction meet, from their shapes."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.roads import CROSSING, DIVERGING, MERGING, WAITING
from detranspfe.sumo.reading.streets import Connection

# Metres between centre lines, within which one vehicle is in another's way: half a lane, and where ways
# join or part, the width of a vehicle with some room.
_ACROSS, _ALONGSIDE = 1.6, 2.5
_SPACING = 0.5  # m between the points that are compared
_MOST_POINTS = 200
_SHALLOWEST = 0.2  # the sine of an angle

Points = tuple[NDArray[np.float64], NDArray[np.complex128]]


class _Zones(NamedTuple):
    """Positions at which two ways meet."""

    begin: float
    middle: float
    foe_begin: float
    foe_end: float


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
    zones = _crossing(way, foe) if kind == CROSSING else _alongside(points(way), points(foe))
    if zones is None:
        return
    begin, middle, foe_begin, foe_end = zones
    is_before_waiting = middle < way.waiting_length
    if kind == CROSSING and way.waiting_length and not is_before_waiting:
        begin = way.waiting_length  # a turner that has set off from there stops no more
    if not (is_sibling or gives_way or is_before_waiting):
        foe_begin = max(foe_begin, foe.waiting_length)  # it gets round those who wait for a gap
    if kind == MERGING or foe_begin < foe_end:
        yield kind, begin, foe_begin, foe.length if kind == MERGING else foe_end


def bend(way: Connection) -> float:
    """Its mean curvature, in radians a metre."""
    sides = np.diff(_corners(way)[1]) if way.shape else np.zeros(0)
    return float(abs(np.angle(sides[-1] / sides[0]))) / way.length if len(sides) else 0.0


def _crossing(way: Connection, foe: Connection) -> _Zones | None:
    """At a shallow angle, the corners of two vehicles meet well before their centre lines do."""
    (along, own), (foe_along, others) = _corners(way), _corners(foe)
    sides, foe_sides, apart = np.diff(own)[:, None], np.diff(others), others[:-1] - own[:-1, None]
    areas = (sides.conj() * foe_sides).imag
    with np.errstate(all="ignore"):
        share, foe_share = (apart.conj() * foe_sides).imag / areas, (apart.conj() * sides).imag / areas
    for side, foe_side in np.argwhere((np.abs(share - 0.5) <= 0.5) & (np.abs(foe_share - 0.5) <= 0.5))[:1]:
        sine = abs(areas[side, foe_side] / (sides[side, 0] * foe_sides[foe_side]))
        half = _ACROSS * (2 / max(sine, _SHALLOWEST) - 1)
        middle = along[side] + share[side, foe_side] * np.diff(along)[side]
        foe_middle = foe_along[foe_side] + foe_share[side, foe_side] * np.diff(foe_along)[foe_side]
        return _Zones(max(0.0, middle - half), middle, max(0.0, foe_middle - half), foe_middle + half)
    return None


def _alongside(points: Points, foe_points: Points) -> _Zones | None:
    (along, own), (foe_along, others) = points, foe_points
    distances = np.abs(own[:, None] - others)
    if not (near := distances < _ALONGSIDE).any():
        return None
    nearest = along[distances.min(axis=1).argmin()]
    return _Zones(along[near.any(axis=1)][0], nearest, *foe_along[near.any(axis=0)][[0, -1]])


def _corners(way: Connection) -> Points:
    """Their positions along the way, and where they lie. Its stated length need not be that of its shape."""
    corners = np.array([complex(*point[:2]) for point in way.shape])
    corners = corners[np.diff(corners, prepend=np.inf) != 0]
    drawn = np.concatenate([[0.0], np.abs(np.diff(corners)).cumsum()])
    return drawn * way.length / max(drawn[-1], 1e-9), corners


def _points(way: Connection) -> Points:
    along = np.linspace(0, way.length, min(_MOST_POINTS, 2 + int(way.length / _SPACING)))
    return along, np.interp(along, *_corners(way))
