"""Where the roads of a node lie, and which of its movements meet. Bearings are clockwise from north."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from detranspfe.network.elements import Point
from detranspfe.network.streets import HEADINGS, Movement, Road, Streets

# Degrees between a leg's middle and each of its two roads. It only has to order them.
_HALF_LEG = 0.01

TurnKind = Literal["through", "kerb", "across"]  # a turn stays by the kerb, or goes across oncoming traffic


def bearing(start: Point, end: Point) -> float:
    return math.degrees(math.atan2(end[0] - start[0], end[1] - start[1])) % 360


def turned(start: float, end: float) -> float:
    """From one bearing to another, in degrees to the right: −180 up to 180."""
    return (end - start + 180) % 360 - 180


def moved(point: Point, direction: float, distance: float) -> Point:
    angle = math.radians(direction)
    return round(point[0] + distance * math.sin(angle), 2), round(point[1] + distance * math.cos(angle), 2)


def centre_line(streets: Streets, road: Road) -> tuple[Point, ...]:
    return streets.nodes[road.origin].position, *road.bends, streets.nodes[road.node].position


def leg_bearing(streets: Streets, road: Road, node: str) -> float:
    """The direction in which a road lies, seen from the node at either of its ends."""
    line = centre_line(streets, road)
    here, *others = line[::-1] if road.node == node else line
    away = next((point for point in others if point != here), None)
    return bearing(here, away) if away else (HEADINGS[road.heading] + 180 * (road.node == node)) % 360


def turn_kind(turn: str, drive_on: str) -> TurnKind:
    if turn == "T":
        return "through"
    return "kerb" if turn[0] == drive_on[0].upper() else "across"


def through_lanes(road: Road) -> int:
    """The lanes at the start of a road, before any bay opens."""
    return max(1, sum(lane.bay is None for lane in road.lanes))


@dataclass(frozen=True)
class Way:
    """A movement's way through its node, as a chord of a circle round it.

    `entry` and `exit` are in degrees, counted in the direction in which a roundabout there would turn.
    """

    link: str
    road: Road
    turn: str
    kind: TurnKind
    movement: Movement
    onto: Road
    entry: float
    exit: float

    @property
    def lanes(self) -> int:
        return sum(self.turn in lane.turns for lane in self.road.lanes)

    def passes(self, angle: float) -> bool:
        """Whether it would pass that point on a roundabout."""
        return 0 < (angle - self.entry) % 360 < (self.exit - self.entry) % 360

    def crosses(self, other: "Way") -> bool:
        apart = self.road is not other.road and self.onto is not other.onto
        return apart and self.passes(other.entry) != self.passes(other.exit)

    def merges(self, other: "Way") -> bool:
        return self.road is not other.road and self.onto is other.onto

    def meets(self, other: "Way") -> bool:
        """Two that join one road do not meet if it has lanes for both."""
        narrow = self.lanes + other.lanes > through_lanes(self.onto)
        return self.crosses(other) or (self.merges(other) and narrow)


def ways_by_node(streets: Streets) -> dict[str, list[Way]]:
    sense = -1 if streets.drive_on == "right" else 1
    ways = defaultdict(list)
    for link, road, turn, movement in streets.movements():
        onto = streets.roads[movement.onto]
        entry = sense * leg_bearing(streets, road, road.node) + _HALF_LEG
        exit = sense * leg_bearing(streets, onto, road.node) - _HALF_LEG
        ways[road.node].append(
            Way(link, road, turn, turn_kind(turn, streets.drive_on), movement, onto, entry % 360, exit % 360)
        )
    return ways


def leg_of(streets: Streets, node: str, road: Road) -> list[Road]:
    """That road of a node, and the one that runs the other way beside it, if there is one."""
    line = centre_line(streets, road)[::-1]
    back = (
        other for other in streets.roads.values() if (other.node, other.origin) == (road.origin, road.node)
    )
    angle = leg_bearing(streets, road, node)
    beside = [
        other
        for other in back
        if centre_line(streets, other) == line or abs(turned(angle, leg_bearing(streets, other, node))) < 20
    ]
    return [road, *beside[:1]]
