"""The few points of a street or a place that a map needs."""

import math
from collections.abc import Sequence

from detranspfe.network.elements import Point

_TOLERANCE = 3.0  # m


def simplified(points: Sequence[Point]) -> tuple[Point, ...]:
    """By Douglas and Peucker's method, rounded to a tenth of a metre."""
    kept = {0, len(points) - 1}
    pending = [(0, len(points) - 1)]
    while pending:
        first, last = pending.pop()
        offsets = {n: _offset(points[n], points[first], points[last]) for n in range(first + 1, last)}
        if offsets and offsets[farthest := max(offsets, key=offsets.__getitem__)] > _TOLERANCE:
            kept.add(farthest)
            pending += [(first, farthest), (farthest, last)]
    return tuple((round(points[n][0], 1), round(points[n][1], 1)) for n in sorted(kept))


def centre(points: Sequence[Point]) -> Point:
    x, y = (round(sum(values) / len(points), 1) for values in zip(*points, strict=True))
    return x, y


def _offset(point: Point, start: Point, end: Point) -> float:
    (x, y), (x0, y0), (x1, y1) = point, start, end
    length = math.dist(start, end)
    return abs((x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)) / length if length else math.dist(point, start)
