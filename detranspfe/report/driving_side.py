"""Which side traffic keeps to. No file says so, but the shapes of the streets do, or else the stages."""

import cmath
import itertools
import math
from collections import Counter, defaultdict

from detranspfe.network.elements import Network
from detranspfe.report.geometry import Geometry

# Times a direction of travel, these point to its side.
RIGHT, LEFT = -1j, 1j

_HALF_A_STREET = 0.2  # seen from the middle of the junction, in radians
_STRAIGHT_BACK = math.radians(20)
# The two ways of one street lie this far apart, in metres. Nearer, both follow its centre line.
_NEAREST, _FURTHEST = 1.0, 25.0


def driving_side(network: Network, geometry: Geometry) -> complex:
    votes = _sides_of_streets(network, geometry)
    if votes[LEFT] != votes[RIGHT]:
        return max(votes, key=votes.__getitem__)
    crossings = _crossings(network, geometry)
    return LEFT if crossings[LEFT] < crossings[RIGHT] else RIGHT


def _sides_of_streets(network: Network, geometry: Geometry) -> Counter[complex]:
    """How often a way into a junction lies on each side of the way back out, where links have shapes."""
    approaches = defaultdict(list)
    for name, junction in network.junction_of_link().items():
        if network.links[name].shape and geometry.lines[name]:
            approaches[junction].append(name)
    votes: Counter[complex] = Counter()
    for names in approaches.values():
        onward = {after for name in names for after in network.links[name].next if network.links[after].shape}
        ways_in = {(geometry.lines[name][0][-1], geometry.heading(name)) for name in names}
        ways_out = {(line[0], line[1] - line[0]) for name in onward for line in geometry.lines[name]}
        for (stop_line, heading), (start, way) in itertools.product(ways_in, ways_out):
            step = (stop_line - start) / heading  # ahead, and to the left
            leads_back = abs(cmath.phase(-way / heading)) < _STRAIGHT_BACK
            if leads_back and abs(step.imag) > _NEAREST and abs(step) < _FURTHEST:
                votes[LEFT if step.imag > 0 else RIGHT] += 1
    return votes


def _crossings(network: Network, geometry: Geometry) -> dict[complex, int]:
    """How many streams with priority in one stage would cross, if traffic kept to each side."""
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
    return crossings


def _cross(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Whether two chords of a circle cross, given the angles of their ends. Merging is not crossing."""
    if any(abs(math.remainder(a - b, math.tau)) < _HALF_A_STREET for a in first for b in second):
        return False
    low, high = sorted(first)
    return (low < second[0] < high) != (low < second[1] < high)
