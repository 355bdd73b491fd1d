"""The sidewalks, walking areas and crossings of a net."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from detranspfe.formats.text.xml_stream import Element
from detranspfe.network.elements import Point

_USUAL_WIDTH = 4.0  # m


@dataclass(frozen=True)
class Crossing:
    """A crossing under one signal head. One with a head for each direction counts as two."""

    name: str
    edge: str
    length: float
    signal: str
    signal_index: int
    shape: tuple[Point, ...]
    width: float


@dataclass(frozen=True)
class Footways:
    """All by edge id. A junction with no walking area stands for one, under its own id in brackets."""

    lengths: Mapping[str, float] = field(default_factory=dict)
    neighbours: Mapping[str, list[str]] = field(default_factory=dict)
    crossings: tuple[Crossing, ...] = ()


class FootwayCollector:
    """Takes a net's elements in the order of its file, where edges come before connections."""

    def __init__(self) -> None:
        self._lengths: dict[str, float] = {}
        self._functions: dict[str, str] = {}
        self._drawn: dict[str, tuple[tuple[Point, ...], float]] = {}  # the crossings' shapes and widths
        self._ends: dict[str, tuple[str, str]] = {}
        self._neighbours: dict[str, list[str]] = defaultdict(list)
        self._heads: dict[str, dict[tuple[str, int], None]] = defaultdict(dict)

    def add(self, element: Element) -> None:
        if element.tag == "edge" and element.get("function") != "internal":
            if lane := next(filter(_is_walkable, element.all("lane")), None):
                name = element.get("id")
                self._lengths[name], self._functions[name] = lane.number("length"), element.get("function")
                if element.get("function") == "crossing":
                    self._drawn[name] = _shape(lane), lane.number("width", _USUAL_WIDTH)
                if "from" in element.attributes:
                    self._ends[name] = element.get("from"), element.get("to")
        elif element.tag == "connection":
            pair = element.get("from"), element.get("to")
            functions = [self._functions.get(name) for name in pair]
            if "walkingarea" in functions and None not in functions:
                self._join(*pair)
                index = int(element.number("linkIndex", -1, signed=True))
                if "crossing" in functions and element.get("tl") and index >= 0:
                    self._heads[pair[functions.index("crossing")]][element.get("tl"), index] = None

    def footways(self) -> Footways:
        if not self._heads:
            return Footways()  # no walker waits at a signal
        areas = (name for name, function in self._functions.items() if function == "walkingarea")
        paved = {name[1:].rpartition("_")[0] for name in areas}
        for name, nodes in self._ends.items():
            for node in (node for node in nodes if node not in paved):
                self._lengths[f"({node})"] = 0.0
                self._join(name, f"({node})")
        crossings = (
            Crossing(f"{edge} back" if back else edge, edge, self._lengths[edge], *head, *self._drawn[edge])
            for edge, heads in self._heads.items()
            for back, head in enumerate(heads)
        )
        return Footways(self._lengths, self._neighbours, tuple(crossings))

    def _join(self, one: str, other: str) -> None:
        self._neighbours[one].append(other)
        self._neighbours[other].append(one)


def _shape(lane: Element) -> tuple[Point, ...]:
    """sumolib has read it already, so it is well formed."""
    return tuple(
        (float(x), float(y)) for x, y, *_ in (point.split(",") for point in lane.get("shape").split())
    )


def _is_walkable(lane: Element) -> bool:
    names = {"pedestrian", "all"}
    if lane.get("allow"):
        return bool(names.intersection(lane.get("allow").split()))
    return not names.intersection(lane.get("disallow").split())
