"""Streets as an engineer describes them. The model's network and a SUMO scenario are both built from this.

Whatever units the user typed, lengths here are in metres, speeds in m/s, times in s and flows in veh/h.
x points east and y north.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from detranspfe.network.elements import Junction, Point

# The way that arriving traffic heads, in degrees clockwise from north.
HEADINGS = {"NB": 0, "NE": 45, "EB": 90, "SE": 135, "SB": 180, "SW": 225, "WB": 270, "NW": 315}
_SIDES = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
SIDES = dict(zip(_SIDES, HEADINGS.values(), strict=True))
# From left to right where traffic keeps right. L2 and R2 are the sharper of two turns to one side.
TURNS = ("U", "L2", "L", "T", "R", "R2")

FOOT = 0.3048
MILE_AN_HOUR = 0.44704
KILOMETRE_AN_HOUR = 1 / 3.6

NodeKind = Literal["signal", "priority", "roundabout", "end"]
Sign = Literal["yield", "stop"]
Side = Literal["right", "left"]
Units = Literal["metric", "us"]


def road_id(node: str, heading: str) -> str:
    """`A.EB` is the road on which eastbound traffic arrives at A."""
    return f"{node}.{heading}"


def link_id(node: str, heading: str, turn: str) -> str:
    """`A.EBL` is the eastbound left turn at A. Each movement is one link of the model."""
    return road_id(node, heading) + turn


def movement_named(link: str) -> tuple[str, str, str] | None:
    """The node, heading and turn that a link's id spells, if it does."""
    node, _, movement = link.rpartition(".")
    heading, turn = movement[:2], movement[2:]
    return (node, heading, turn) if node and heading in HEADINGS and turn in TURNS else None


@dataclass(frozen=True)
class Lane:
    """A lane at the stop line. A road that leads to an end has lanes with no turns."""

    turns: tuple[str, ...] = ()
    bay: float | None = None  # its length, if it does not run the whole road


@dataclass(frozen=True)
class Movement:
    """One turn from a road. Its saturation flows are for each lane, and None leaves them to be derived."""

    onto: str  # the road that it takes
    volume: float | None = None  # None: not counted
    saturation_flow: float | None = None
    permitted_flow: float | None = None  # in a permitted green, in place of gap acceptance
    on_red: bool = False  # may turn on red, after a stop
    on_red_flow: float | None = None
    sign: Sign | None = None  # None: it obeys the phases that list it, or has priority if none does
    start_lag: float | None = None  # as in `Link`. Lost time is start_lag + yellow + all-red − end_lag.
    end_lag: float | None = None
    shared_lane_share: float | None = None  # of a turn that has both its own lane and a shared one


@dataclass(frozen=True)
class Road:
    """One direction of a street, from node to node. At a junction it is an approach."""

    node: str  # where it arrives
    heading: str
    origin: str  # the node that it comes from
    length: float
    speed: float
    lanes: tuple[Lane, ...]  # from the driver's left to right, on either driving side
    movements: Mapping[str, Movement] = field(default_factory=dict)  # by turn; each is in some lane
    street: str = ""
    bends: tuple[Point, ...] = ()  # in driving order
    lane_width: float = 3.6
    grade: float = 0.0  # per cent uphill
    heavy_vehicles: float = 0.0  # per cent

    @property
    def id(self) -> str:
        return road_id(self.node, self.heading)

    def link(self, turn: str) -> str:
        return link_id(self.node, self.heading, turn)


@dataclass(frozen=True)
class Crossing:
    """A signalled crosswalk over one leg. It is a link too, which the phases that show it walk list."""

    node: str
    side: str  # of the node, among SIDES
    road: str  # a road of that leg, which arrives at the node or leaves it
    length: float
    volume: float = 0.0  # people an hour

    @property
    def link(self) -> str:
        return f"{self.node}.{self.side}"


@dataclass(frozen=True)
class Node:
    """A junction, or an end: there traffic enters and leaves, and its id is a zone's."""

    id: str
    position: Point
    kind: NodeKind = "signal"
    name: str = ""
    crossings: tuple[Crossing, ...] = ()


@dataclass(frozen=True)
class Streets:
    """Mappings are keyed by id, in the order of the file."""

    name: str
    nodes: Mapping[str, Node]
    roads: Mapping[str, Road]
    # Their phases list movements by link id, of one node or of several.
    controllers: Mapping[str, Junction]
    drive_on: Side = "right"
    units: Units = "metric"  # in which lengths and speeds are typed and shown
    base_saturation_flow: float = 1900.0  # cars in a level through lane of 3.6 m
    vehicle_spacing: float = 7.5  # front to front, in a queue

    def movements(self) -> Iterator[tuple[str, Road, str, Movement]]:
        """The link id, road, turn and details of every movement."""
        for road in self.roads.values():
            for turn, movement in road.movements.items():
                yield road.link(turn), road, turn, movement

    def volumes(self) -> dict[str, float]:
        """By link, for the movements that were counted."""
        return {link: move.volume for link, _, _, move in self.movements() if move.volume is not None}

    def with_volumes(self, volumes: Mapping[str, float]) -> "Streets":
        """The same streets, with these volumes by link and no others."""

        def counted(road: Road) -> Road:
            moves = {t: replace(m, volume=volumes.get(road.link(t))) for t, m in road.movements.items()}
            return replace(road, movements=moves)

        return replace(self, roads={name: counted(road) for name, road in self.roads.items()})

    @property
    def length_unit(self) -> tuple[str, float]:
        """Its symbol, and its size in metres."""
        return ("ft", FOOT) if self.units == "us" else ("m", 1.0)

    @property
    def speed_unit(self) -> tuple[str, float]:
        """Its symbol, and its size in m/s."""
        return ("mph", MILE_AN_HOUR) if self.units == "us" else ("km/h", KILOMETRE_AN_HOUR)
