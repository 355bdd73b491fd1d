"""Each road as a run of SUMO edges, cut where a bay opens and where drivers change their headway."""

import itertools
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from detranspfe.network.elements import Point
from detranspfe.network.streets import Road, Streets
from detranspfe.streets.geometry import Way, bearing, centre_line, leg_bearing, moved, turned, ways_by_node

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
        plain = (
            re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode())
            or "_"
        )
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
        self._feeding: dict[str, list[Way]] = defaultdict(list)
        for way in (way for ways in self.ways.values() for way in ways):
            self._feeding[way.onto.id].append(way)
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
        line, whole = self._line(road)
        before = self._reach(road, road.node)
        length = max(whole - before - self._reach(road, road.origin), _SHORTEST_EDGE)
        cuts = self._cuts(road, length)
        # Ends have a SUMO node for each road, so that nobody drives through them.
        first = f"{name}.from" if self.is_end(road.origin) else self.node_ids[road.origin]
        last = f"{name}.to" if self.is_end(road.node) else self.node_ids[road.node]
        nodes = [last, *(f"{name}.{number}" for number in range(1, len(cuts))), first]
        shares = [1.0, *(1 - (cut + before) / whole for cut in cuts[1:]), 0.0]
        places = self._from_the_kerb(road)
        pieces = []
        for number, (near, far) in enumerate(itertools.pairwise([*cuts, length])):
            begun = [
                n for n in places if (road.lanes[n].bay or math.inf) >= near + _SHORTEST_EDGE or not near
            ]
            widest = max((way.lanes for way in self._feeding[road.id]), default=0)
            ending = (
                [None] * (widest - len(begun)) if far == length and (number or not road.movements) else []
            )
            median = len(places) - 1 - places.index(begun[-1]) if road.movements else self._median(road)
            shape = self._shifted(_part(line, shares[number + 1], shares[number]), median * road.lane_width)
            own = nodes[number] if number else name
            pieces.append(Piece(own, nodes[number + 1], nodes[number], (*ending, *begun), far - near, shape))
        return pieces[::-1]

    def _cuts(self, road: Road, length: float) -> list[float]:
        """Back from the stop line."""
        wanted = sorted({lane.bay for lane in road.lanes if lane.bay})
        if not (self.is_end(road.origin) or self.is_end(road.node)):
            wanted.append(length - min(_RUN_OUT, length / 2))
        cuts = [0.0]
        for cut in wanted:
            if cuts[-1] + _SHORTEST_EDGE <= cut <= length - _SHORTEST_EDGE:
                cuts.append(cut)
        return cuts

    def _from_the_kerb(self, road: Road) -> list[int]:
        return list(range(len(road.lanes)))[:: -1 if self.streets.drive_on == "right" else 1]

    def _median(self, exit: Road) -> int:
        """The lanes by which a way out lies off the centre line, to line up with the through lanes."""
        for way in (way for way in self._feeding[exit.id] if way.kind == "through"):
            return ["T" in way.road.lanes[n].turns for n in self._from_the_kerb(way.road)][::-1].index(True)
        return 0

    def _shifted(self, line: Sequence[Point], metres: float) -> tuple[Point, ...]:
        """Towards the kerb."""
        side = 90 if self.streets.drive_on == "right" else -90
        around = zip([line[0], *line], line, [*line[1:], line[-1]], strict=False)
        return tuple(moved(point, bearing(back, ahead) + side, metres) for back, point, ahead in around)

    def _reach(self, road: Road, node: str) -> float:
        """How much of the road lies inside the junction."""
        if self.is_end(node) or self.is_roundabout(node):
            return 0.0 if self.is_end(node) else ROUNDABOUT_RADIUS + _CORNER
        own = leg_bearing(self.streets, road, node)
        roads = (other for way in self.ways.get(node, ()) for other in (way.road, way.onto))
        across = (r for r in roads if 30 < abs(turned(own, leg_bearing(self.streets, r, node))) < 150)
        return _CORNER + max((len(other.lanes) * other.lane_width for other in across), default=0.0)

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
