"""Where the names of streets can go on a map."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from detranspfe.network.streets import Road, Streets
from detranspfe.report.figures.shapes import part_way
from detranspfe.report.names import elided
from detranspfe.streets.geometry import centre_line

_LONGEST_NAME = 22
_ROADS_TRIED = 12


class StreetName(NamedTuple):
    text: str
    extent: float  # from end to end, in metres
    places: list[tuple[complex, complex]]  # a point and the street's direction there, on long roads first
    nodes: set[str]


def street_names(streets: Streets) -> list[StreetName]:
    """The longest street first."""
    by_name: dict[str, list[Road]] = defaultdict(list)
    for road in sorted(streets.roads.values(), key=lambda road: -road.length):
        if road.street:
            by_name[road.street.casefold()].append(road)
    names = []
    for roads in by_name.values():
        lines = [np.array([complex(*point) for point in centre_line(streets, road)]) for road in roads]
        points = np.concatenate(lines)
        places = [part_way(line, 0.5) for line in lines[:_ROADS_TRIED] if np.diff(line).all()]
        extent = float(np.hypot(np.ptp(points.real), np.ptp(points.imag)))
        text = elided(roads[0].street, _LONGEST_NAME)
        names.append(StreetName(text, extent, places, {road.node for road in roads}))
    return sorted(names, key=lambda name: -name.extent)
