"""A roundabout as a ring of edges, with a node at each leg."""

import math
from collections.abc import Sequence

from detranspfe.network.elements import Point
from detranspfe.streets.geometry import Way, moved, through_lanes, turned
from detranspfe.sumo.scenario.roadway import ROUNDABOUT_RADIUS, Piece, Roadway

RING_SPEED = 7.5  # m/s

_ONE_LEG = 20.0  # degrees within which roads meet the ring at one node
_ARC_STEP = 10.0  # degrees


class Ring:
    """`arcs[n]` runs from the n-th leg to the next. Angles are counted as in `Way`."""

    def __init__(self, roadway: Roadway, node: str) -> None:
        ways = roadway.ways[node]
        self._centre = roadway.streets.nodes[node].position
        self._sense = -1 if roadway.streets.drive_on == "right" else 1
        self._angles: list[float] = []
        for angle in sorted({round(angle) % 360 for way in ways for angle in (way.entry, way.exit)}):
            if all(abs(turned(angle, other)) > _ONE_LEG for other in self._angles):
                self._angles.append(angle)
        # SUMO needs three nodes to see a ring.
        self._angles = sorted(
            self._angles
            + [(self._angles[0] + turn) % 360 for turn in (100, 260)][: max(0, 3 - len(self._angles))]
        )
        names = [f"{roadway.node_ids[node]}.ring{number}" for number in range(len(self._angles))]
        lanes = tuple(range(max(through_lanes(way.road) for way in ways)))
        self.arcs = []
        for number, name in enumerate(names):
            following = (number + 1) % len(names)
            start, span = self._angles[number], (self._angles[following] - self._angles[number]) % 360
            steps = math.ceil(span / _ARC_STEP)
            shape = tuple(self._point(start + span * step / steps) for step in range(steps + 1))
            self.arcs.append(Piece(name, name, names[following], lanes, 0.0, shape))

    def _point(self, angle: float) -> Point:
        return moved(self._centre, self._sense * angle, ROUNDABOUT_RADIUS)

    def leg(self, angle: float) -> int:
        return min(range(len(self._angles)), key=lambda n: abs(turned(angle, self._angles[n])))

    def arcs_of(self, way: Way) -> Sequence[Piece]:
        first, count = self.leg(way.entry), len(self.arcs)
        return [
            self.arcs[(first + step) % count] for step in range((self.leg(way.exit) - first - 1) % count + 1)
        ]
