"""Where the junctions of a corridor file lie, and which neighbour each approach comes from."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from detranspfe.formats.text.grammar import Entry
from detranspfe.formats.text.source import Node
from detranspfe.network.elements import Point
from detranspfe.network.streets import HEADINGS, SIDES
from detranspfe.streets.geometry import bearing, moved, turned

LONGEST_ROAD = 100_000  # in the file's unit

_USUAL_APPROACH_LENGTH = 200.0  # m
_WIDEST_SKEW = 45.5  # degrees between a street and the heading of an approach that is taken to be on it


@dataclass
class Approach:
    """A road as typed. Lengths are in metres."""

    node: str
    heading: str
    entry: Entry
    origin: str = ""
    bends: tuple[Point, ...] = ()
    length: float = 0.0


def side_at(direction: float) -> str:
    """The nearest of the eight points of the compass."""
    return min(SIDES, key=lambda side: abs(turned(direction, SIDES[side])))


class Layout:
    """The position of every node, ends included, and every typed approach with its origin."""

    def __init__(self, top: Entry, metres: float) -> None:
        self._metres = metres
        self.junctions: Mapping[str, Entry] = top["junctions"]
        self.places: Mapping[str, Entry] = {**self.junctions, **top.get("ends", {})}
        self.usual_length = top.get("approach_length", _USUAL_APPROACH_LENGTH / metres) * metres
        self.positions: dict[str, Point] = {}
        self.approaches = {
            (name, heading): Approach(name, heading, entry, entry.get("from", ""), self._bends(entry))
            for name, place in self.places.items()
            for heading, entry in place.items()
            if heading in HEADINGS
        }
        self._streets: dict[tuple[str, str], Node] = {}  # pairs of junctions, and where each was joined
        self._distances: dict[frozenset[str], float] = {}
        faults = top.node.source.faults
        self._place()
        faults.raise_any()
        self._join()
        faults.raise_any()
        self._measure()

    def _point(self, typed: Any) -> Point:
        return round(typed[0] * self._metres, 2), round(typed[1] * self._metres, 2)

    def _bends(self, entry: Entry) -> tuple[Point, ...]:
        return tuple(map(self._point, entry.get("via", ())))

    def _place(self) -> None:
        self.positions = {n: self._point(e["position"]) for n, e in self.places.items() if "position" in e}
        direction, before = SIDES["east"], None
        for name, entry in self.junctions.items():
            says_origins = any("from" in entry[key] for key in entry if key in HEADINGS)
            usual = (before,) if before and ("distance" in entry or not says_origins) else ()
            neighbours = entry.get("from", usual)
            self._streets |= {(other, name): entry.node.at("from", other).label for other in neighbours}
            direction = entry.get("direction", direction)
            if name in neighbours:
                entry.node.at("from").fault(f"junction {name} cannot be its own neighbour")
            elif "distance" in entry and not neighbours:
                entry.node.at("distance").fault(f"no junction comes before {name}, so leave out its distance")
            elif "distance" in entry:
                self._distances[frozenset((neighbours[0], name))] = entry["distance"] * self._metres
            if name not in self.positions:
                self.positions[name] = self._position(name, neighbours, direction) if before else (0.0, 0.0)
            before = name

    def _position(self, name: str, neighbours: tuple[str, ...], direction: float) -> Point:
        entry = self.junctions[name]
        if "distance" not in entry:
            hint = "add `distance: 300`, from the junction before it, or `position: [x, y]`"
            entry.node.label.fault(f"junction {name} has no place; {hint}")
        elif neighbours and neighbours[0] not in self.positions:
            entry.node.at("from").fault(
                f"{name} is measured from {neighbours[0]}, so list {neighbours[0]} first"
            )
        elif neighbours:
            return moved(self.positions[neighbours[0]], direction, entry["distance"] * self._metres)
        return 0.0, 0.0

    def _join(self) -> None:
        """Gives each direction of a street the free approach that heads most nearly its way."""
        stated = {(road.origin, road.node): road for road in self.approaches.values() if road.origin}
        for pair, road in stated.items():
            self._streets.setdefault(pair, road.entry.node.at("from"))
        for start, end in dict.fromkeys(way for pair in self._streets for way in (pair, pair[::-1])):
            back = stated.get((end, start))
            line = (self.positions[start], *(back.bends[::-1] if back else ()), self.positions[end])
            if (start, end) not in stated and line[-2] != line[-1]:
                self._take_approach(start, end, line)
        joined = {frozenset((road.origin, road.node)) for road in self.approaches.values()}
        for (start, end), node in self._streets.items():
            if frozenset((start, end)) in joined:
                continue
            if self.positions[start] == self.positions[end]:
                node.fault(f"junctions {start} and {end} have the same position")
            else:
                side = side_at(bearing(self.positions[start], self.positions[end]))
                node.fault(
                    f"{end} lies {side} of {start}, but neither has an approach from the other; give {end} "
                    "the right `direction`, or name its neighbours with `from: [...]`"
                )

    def _take_approach(self, start: str, end: str, line: tuple[Point, ...]) -> None:
        direction = bearing(line[-2], line[-1])
        roads = (self.approaches.get((end, heading)) for heading in HEADINGS)
        skews = sorted(
            (round(abs(turned(direction, HEADINGS[road.heading])), 1), road.heading)
            for road in roads
            if road and "from" not in road.entry and "zone" not in road.entry
        )
        if not skews or skews[0][0] > _WIDEST_SKEW:
            return
        road = self.approaches[end, skews[0][1]]
        if len(skews) > 1 and skews[1][0] - skews[0][0] < 1:
            doubt = f"traffic from {start} could reach {end} as {road.heading} or as {skews[1][1]}"
            road.entry.node.label.fault(f"{doubt}; write the right one as {{lanes: ..., from: {start}}}")
        elif road.origin:
            doubt = f"{road.heading} at {end} could come from {road.origin} or from {start}"
            hint = (
                "a junction is joined to the one before it, unless it names its neighbours with `from: [...]`"
            )
            road.entry.node.label.fault(f"{doubt}; {hint}")
        road.origin, road.bends = start, road.bends or line[1:-1]

    def _measure(self) -> None:
        typed = {
            (r.origin, r.node): r.entry["length"] for r in self.approaches.values() if "length" in r.entry
        }
        for road in self.approaches.values():
            length = road.entry.get("length", typed.get((road.node, road.origin), 0.0)) * self._metres
            if not road.origin:
                side = side_at(HEADINGS[road.heading] + 180)
                road.origin = self.new_end(road.node, side, length, road.entry)
            line = (self.positions[road.origin], *road.bends, self.positions[road.node])
            drawn = sum(itertools.starmap(math.dist, itertools.pairwise(line)))
            road.length = round(length or self._distances.get(frozenset((road.origin, road.node)), drawn), 2)
            if not self._metres <= road.length <= LONGEST_ROAD * self._metres:
                road.entry.node.label.fault(
                    f"{road.heading} at {road.node} would be {road.length / self._metres:,g} long; positions "
                    "are in metres or feet, not degrees, so mend them or add `length`"
                )

    def new_end(self, junction: str, side: str, length: float, named_at: Entry) -> str:
        """Places an end beside a junction, and returns its id."""
        name: str = named_at.get("zone", f"{junction}-{side}")
        if name in self.positions:
            hint = "give this one another with `zone: NAME`"
            named_at.node.label.fault(
                f"the end {side} of {junction} needs the name {name}, which is taken; {hint}"
            )
        self.positions[name] = moved(self.positions[junction], SIDES[side], length or self.usual_length)
        return name
