"""A SUMO net, reduced to edges and the turns between them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from detranspfe.formats.text.xml_stream import Element
from detranspfe.network.elements import Point
from detranspfe.sumo.reading.coverage.decisions import Decision
from detranspfe.sumo.reading.footways import Footways

ANY_LANE_CLASS = "ignoring"  # the vehicle class that SUMO lets onto every lane


@dataclass(eq=False)
class Connection:
    """From one lane to one lane across a junction."""

    turn: "Turn"
    from_lane: int
    to_lane: int
    classes: frozenset[str]
    signal: str  # empty if it has none
    signal_index: int
    minor: bool  # it gives way when no signal is in force
    length: float  # of the way across the junction
    speed: float  # the lowest limit on that way
    waiting_length: float  # how far vehicles may pass the stop line to wait for a gap
    state: str = "M"  # SUMO's letter for the rule that holds with no signal
    shape: tuple[Point, ...] = ()  # of the way across the junction
    turning: float = 0.0  # radians; 0 straight on or at the kerb, where cutting the corner hinders nobody
    looks_at_end: bool = False  # it gives way as it leaves the junction, as it does before a crossing
    keeps_clear: bool = True
    is_among_rivals: bool = False  # someone in its junction gives way, if only to walkers
    visibility: float | None = None
    yields_to: list["Connection"] = field(default_factory=list, repr=False)
    watched_lanes: frozenset[str] | None = None  # if it waits inside, those whose traffic it looks out for
    foes: list["Connection"] = field(default_factory=list, repr=False)  # whose ways meet its own


@dataclass(eq=False)
class Turn:
    """From one edge to the next, by any lane."""

    source: "Edge"
    target: "Edge"
    reverses: bool
    connections: list[Connection] = field(default_factory=list, repr=False)

    @property
    def name(self) -> str:
        return f"{self.source.id}>{self.target.id}"

    def open_to(self, vehicle_class: str) -> tuple[Connection, ...]:
        return tuple(c for c in self.connections if admits(c.classes, vehicle_class))


@dataclass(eq=False)
class Edge:
    id: str
    number: int
    length: float
    speed: float
    lane_classes: tuple[frozenset[str], ...]
    shape: tuple[Point, ...]
    start_node: str
    end_node: str
    lane_speeds: tuple[float, ...] = ()
    # A repr that followed these would walk every path through the streets.
    turns: dict["Edge", Turn] = field(default_factory=dict, repr=False)
    feeders: list[Turn] = field(default_factory=list, repr=False)

    def is_open_to(self, vehicle_class: str) -> bool:
        return any(admits(classes, vehicle_class) for classes in self.lane_classes)


Edges = tuple[Edge, ...]


def admits(classes: frozenset[str], vehicle_class: str) -> bool:
    return vehicle_class in classes or vehicle_class == ANY_LANE_CLASS


@dataclass(frozen=True)
class Streets:
    edges: Mapping[str, Edge]
    programs: tuple[Element, ...]  # the net's own tlLogic elements
    footways: Footways = field(default_factory=Footways)
    zones: tuple[Element, ...] = ()  # the net's own taz elements
    doubts: Mapping[tuple[Decision, str], set[str]] = field(default_factory=dict)  # the edges that have each
    roundabouts: frozenset[str] = frozenset()  # their edges

    def turns(self) -> Iterator[Turn]:
        for edge in self.edges.values():
            yield from edge.turns.values()

    def connections(self) -> Iterator[Connection]:
        for turn in self.turns():
            yield from turn.connections
