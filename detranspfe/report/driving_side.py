"""Which side traffic keeps to. No file says so, but the stages do: they keep crossing streams apart."""

import cmath
import itertools
import math

from detranspfe.network.elements import Network
from detranspfe.report.geometry import Geometry

# Times a direction of travel, these point to its side.
RIGHT, LEFT = -1j, 1j

_HALF_A_STREET = 0.2  # seen from the middle of the junction, in radians


def driving_side(network: Network, geometry: Geometry) -> complex:
    """LEFT if fewer streams with priority would then cross, else RIGHT."""
    crossings = {RIGHT: 0, LEFT: 0}
    for stage in (stage for junction in network.junctions.values() for stage in junction.stages):
        streams = [
            (geometry.heading(link), way)
            for link in stage.links
            if link in stage.protected or not network.links[link].gives_way
            for way in geometry.turns(link)
        ]
        for side in crossings:
            aside = _HALF_A_STREET * side
            # A stream is a chord of a circle round the junction, from behind its heading to its way out.
            chords = [(cmath.phase(a * (aside - 1)), cmath.phase(b * (aside + 1))) for a, b in streams]
            crossings[side] += sum(itertools.starmap(_cross, itertools.combinations(chords, 2)))
    return LEFT if crossings[LEFT] < crossings[RIGHT] else RIGHT


def _cross(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Whether two chords of a circle cross, given the angles of their ends. Merging is not crossing."""
    if any(abs(math.remainder(a - b, math.tau)) < _HALF_A_STREET for a in first for b in second):
        return False
    low, high = sorted(first)
    return (low < second[0] < high) != (low < second[1] < high)
