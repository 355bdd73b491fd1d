"""Each road as a run of SUMO edges, cut where a bay opens and where drivers change their headway."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from detranspfe.network.elements import Point
from detranspfe.network.streets import Road, Streets
from detranspfe.streets.geometry import bearing, centre_line, moved, through_lanes, ways_by_node

ROUNDABOUT_RADIUS = 18.0  # m

_CORNER = 4.0  # m from the edge of the cross street to the stop line
_SHORTEST_EDGE = 8.0  # m; it holds one vehicle
_SHORTEST_ENTRY = 200.0  # m, on which drivers from outside find their lanes and queue
_RUN_OUT = 120.0  # m past a junction for which drivers keep the headway at which they left its stop line


@dataclass(frozen=True)
class Piece:
    """One edge. `lanes` are places in `Road.lanes`, from the kerb; None is a lane that ends with the edge."""

    id: str
    start: str
    end: str
    lanes: tuple[int | None, ...]
    length: float
    shape: tuple[Point, ...]


def sumo_ids(names: Iterable[str]) -> dict[str, str]:
    """Distinct ids, as like the names as SUMO allows."""
    ids: dict[str, str] = {}
    taken = set()
    for name in names:
        plain = re.sub(r"[^\w-]+", "_", name, flags=re.ASCII)
        tries = itertools.chain([plain], (f"{plain}-{number}" for number in itertools.count(2)))
        ids[name] = next(own for own in tries if own not in taken)
        taken.add(ids[name])
    return ids


class Roadway:
    """`pieces` holds each road's edges in driving order. The last has the road's id, if SUMO allows it."""

    def __init__(self, streets: Streets) -> None:
        self.streets = streets
        self.ways = ways_by_node(streets)
        self.node_ids = sumo_ids(streets.nodes)
        # With sidewalks, lane 0 of every edge is one.
        self.first_lane = int(any(node.crossings for node in streets.nodes.values()))
        self._radii: dict[str, float] = defaultdict(float)
        self._widest_feed: dict[str, int] = defaultdict(int)
        for node, ways in self.ways.items():
            widths = (len(way.road.lanes) * way.road.lane_width + _CORNER for way in ways)
            self._radii[node] = ROUNDABOUT_RADIUS + _CORNER if self.is_roundabout(node) else max(widths)
            for way in ways:
                self._widest_feed[way.onto.id] = max(self._widest_feed[way.onto.id], way.lanes)
        self.pieces = {name: self._cut(road) for name, road in streets.roads.items()}

    def is_roundabout(self, node: str) -> bool:
        return self.streets.nodes[node].kind == "roundabout"

    def is_end(self, node: str) -> bool:
        return self.streets.nodes[node].kind == "end"

    def lane_id(self, piece: Piece, place: int) -> str:
        return f"{piece.id}_{self.lane_index(piece, place)}"

    def lane_index(self, piece: Piece, place: int) -> int:
        return self.first_lane + piece.lanes.index(place)

    def _cut(self, road: Road) -> list[Piece]:
        name = f"{self.node_ids[road.node]}.{road.heading}"
        line, length = self._line(road)
        after, before = self._radii[road.origin], self._radii[road.node]
        length = max(length - after - before, _SHORTEST_EDGE)
        cuts = [0.0]
        bays = sorted({lane.bay for lane in road.lanes if lane.bay})
        inner = not (self.is_end(road.origin) or self.is_end(road.node))
        for cut in (*bays, *[length - min(_RUN_OUT, length / 2)] * inner):
            if cuts[-1] + _SHORTEST_EDGE <= cut <= length - _SHORTEST_EDGE:
                cuts.append(cut)
        places = range(len(road.lanes))[:: -1 if self.streets.drive_on == "right" else 1]
        # Ends have a SUMO node for each road, so that nobody drives through them.
        first = f"{name}.from" if self.is_end(road.origin) else self.node_ids[road.origin]
        last = f"{name}.to" if self.is_end(road.node) else self.node_ids[road.node]
        pieces = []
        for number, (near, far) in enumerate(itertools.pairwise([*cuts, length])):
            lanes: list[int | None] = [
                n for n in places if (road.lanes[n].bay or math.inf) > near or not near
            ]
            is_first = number == len(cuts) - 1
            if is_first and (number or self.is_end(road.node)):
                lanes[:0] = [None] * (self._widest_feed[road.id] - max(len(lanes), through_lanes(road)))
            whole = after + length + before
            shares = (
                0.0 if is_first else 1 - (far + before) / whole,
                1 - (near + before * bool(number)) / whole,
            )
            start = first if is_first else f"{name}.{number + 1}"
            own = f"{name}.{number}" if number else name
            pieces.append(
                Piece(own, start, own if number else last, tuple(lanes), far - near, _part(line, *shares))
            )
        return pieces[::-1]

    def _line(self, road: Road) -> tuple[Sequence[Point], float]:
        """Its centre line and length, with an end moved out to leave room."""
        line = [point for point, _ in itertools.groupby(centre_line(self.streets, road))]
        if len(line) == 1:
            line.insert(0, moved(line[0], 180, 1.0))
        lacking = _SHORTEST_ENTRY - road.length
        if lacking <= 0 or not (self.is_end(road.origin) or self.is_end(road.node)):
            return line, road.length
        outer, inner = (0, 1) if self.is_end(road.origin) else (-1, -2)
        line[outer] = moved(line[outer], bearing(line[inner], line[outer]), lacking)
        return line, _SHORTEST_ENTRY


def _part(line: Sequence[Point], start: float, end: float) -> tuple[Point, ...]:
    """The line between two shares of its length."""
    reached = list(itertools.accumulate(itertools.starmap(math.dist, itertools.pairwise(line)), initial=0.0))

    def point(share: float) -> Point:
        at = share * reached[-1]
        n = max(0, min(len(line) - 2, sum(distance <= at for distance in reached) - 1))
        along = (at - reached[n]) / (reached[n + 1] - reached[n])
        (x0, y0), (x1, y1) = line[n], line[n + 1]
        return x0 + along * (x1 - x0), y0 + along * (y1 - y0)

    inner = (own for own, at in zip(line, reached, strict=True) if start < at / reached[-1] < end)
    return point(start), *inner, point(end)
