"""Where the ways across a junction meet each other and its crossings, from their shapes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.roads import CROSSING, DIVERGING, MERGING, WAITING
from detranspfe.sumo.reading.footways import Crossing
from detranspfe.sumo.reading.streets import Connection

# Metres between centre lines, within which one vehicle is in another's way where two join or part.
_ALONGSIDE = 2.5
_ACROSS = 3.2  # m; the width of a lane that is crossed
_SPACING = 0.5  # m between the points that are compared
_MOST_POINTS = 200
_SHALLOWEST = 0.2  # the sine of an angle

Points = tuple[NDArray[np.float64], NDArray[np.complex128]]
Place = tuple[float, float]  # a position on a way, and its heading there


class _Zone(NamedTuple):
    """The stretch of a way on which it meets another."""

    begin: float
    end: float
    is_before_waiting: bool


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


def cut_rows(numbers: Mapping[Connection, int], crossings: Sequence[Crossing]) -> Iterator[tuple[float, ...]]:
    """Rows of the `cuts` table, for these ways and crossings."""
    of_signal = defaultdict(list)
    for number, crossing in enumerate(crossings):
        if crossing.shape:
            of_signal[crossing.signal].append((number, crossing, _points(crossing)))
    for way in (way for way in numbers if way.shape and way.signal in of_signal):
        along, own = _points(way)
        for number, crossing, (across, others) in of_signal[way.signal]:
            apart = np.abs(own[:, None] - others)
            if apart.min() < 2 * _SPACING:
                place, walked = np.unravel_index(apart.argmin(), apart.shape)
                begin = max(along[place] - crossing.width / 2, 0.0)
                metres = begin, across[walked], crossing.length - across[walked]
                yield numbers[way], number, *(round(float(own), 2) for own in metres)


def _meetings(
    way: Connection, foe: Connection, is_sibling: bool, points: Callable[[Connection], Points]
) -> Iterator[tuple[int, float, float, float]]:
    """The kind, where it begins on the way, and where it begins and ends on the foe's."""
    gives_way = foe in way.yields_to
    joins = (foe.turn.target, foe.to_lane) == (way.turn.target, way.to_lane)
    kind = DIVERGING if is_sibling else MERGING if joins else CROSSING
    zones = _crossings(way, foe) if kind == CROSSING else _alongside(way, foe, points)
    if is_sibling:
        parted = min(max(_parting(way, points(foe)), _parting(foe, points(way))), way.length, foe.length)
        zones = [(own, foes._replace(end=parted)) for own, foes in zones]
    is_barred = joins or any(foes.is_before_waiting for _, foes in zones)
    if gives_way and is_barred and foe.waiting_length and not (way.waiting_length or is_sibling):
        yield WAITING, 0.0, 0.0, foe.waiting_length
    for own, (foe_begin, foe_end, _) in zones:
        # A turner that has set off from its waiting place stops no more.
        begin = own.begin if kind != CROSSING or own.is_before_waiting else way.waiting_length or own.begin
        if not (is_sibling or gives_way):
            foe_begin = max(foe_begin, foe.waiting_length)  # it gets round those who wait for a gap
        if kind == MERGING or foe_begin < foe_end:
            yield kind, begin, foe_begin, foe.length if kind == MERGING else foe_end


def _crossings(way: Connection, foe: Connection) -> list[tuple[_Zone, _Zone]]:
    """A way has a part on each side of its waiting place. Two parts that cross twice meet at the later."""
    (along, own), (foe_along, others) = _corners(way), _corners(foe)
    sides, foe_sides, apart = np.diff(own)[:, None], np.diff(others), others[:-1] - own[:-1, None]
    areas = (sides.conj() * foe_sides).imag
    with np.errstate(all="ignore"):
        share, foe_share = (apart.conj() * foe_sides).imag / areas, (apart.conj() * sides).imag / areas
    places: dict[tuple[bool, bool], list[tuple[Place, Place]]] = {}
    for side, foe_side in np.argwhere((np.abs(share - 0.5) <= 0.5) & (np.abs(foe_share - 0.5) <= 0.5)):
        middle = along[side] + share[side, foe_side] * np.diff(along)[side]
        foe_middle = foe_along[foe_side] + foe_share[side, foe_side] * np.diff(foe_along)[foe_side]
        places.setdefault((middle < way.waiting_length, foe_middle < foe.waiting_length), []).append(
            ((middle, np.angle(sides[side, 0])), (foe_middle, np.angle(foe_sides[foe_side])))
        )
    zones = []
    for found in places.values():
        (middle, heading), (foe_middle, foe_heading) = map(max, zip(*found, strict=True))
        # At a shallow angle, the corners of two vehicles meet well before their centre lines do.
        length = _ACROSS * (2 / max(abs(np.sin(heading - foe_heading)), _SHALLOWEST) - 1)
        zones.append((_zone(way, middle, length), _zone(foe, foe_middle, length)))
    return zones


def _zone(way: Connection, middle: float, length: float) -> _Zone:
    is_before = middle < way.waiting_length
    first, last = (0.0, way.waiting_length) if is_before else (way.waiting_length, way.length)
    length = min(length, last - first)
    begin = max(first, middle - length / 2)
    return _Zone(begin, min(begin + length, last), is_before)


def _alongside(
    way: Connection, foe: Connection, points: Callable[[Connection], Points]
) -> list[tuple[_Zone, _Zone]]:
    (along, own), (foe_along, others) = points(way), points(foe)
    if not (near := np.abs(own[:, None] - others) < _ALONGSIDE).any():
        return []
    stretches = along[near.any(axis=1)], foe_along[near.any(axis=0)]
    zone, foe_zone = (_Zone(stretch[0], stretch[-1], is_before_waiting=False) for stretch in stretches)
    return [(zone, foe_zone)]


def _parting(way: Connection, other: Points) -> float:
    """Where it has left the other's side, judged at its corners alone, as SUMO does."""
    along, corners = _corners(way)
    apart = np.abs(corners[:, None] - other[1]).min(axis=1)
    last = np.flatnonzero(apart < _ALONGSIDE).max(initial=0)
    return float(np.interp(_ALONGSIDE, apart[last : last + 2], along[last : last + 2]))


def _corners(way: Connection | Crossing) -> Points:
    """Their positions along the way, and where they lie. Its stated length need not be that of its shape."""
    corners = np.array([complex(*point[:2]) for point in way.shape])
    corners = corners[np.diff(corners, prepend=np.inf) != 0]
    drawn = np.concatenate([[0.0], np.abs(np.diff(corners)).cumsum()])
    return drawn * way.length / max(drawn[-1], 1e-9), corners


def _points(way: Connection | Crossing) -> Points:
    along = np.linspace(0, way.length, min(_MOST_POINTS, 2 + int(way.length / _SPACING)))
    return along, np.interp(along, *_corners(way))
