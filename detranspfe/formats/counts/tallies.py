"""Counts as a file states them, before they are matched to a network."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from detranspfe.errors import Finding

CAR, HEAVY, BUS, MOTORCYCLE = "car", "heavy", "bus", "motorcycle"
EVERY_KIND = frozenset((CAR, HEAVY, BUS, MOTORCYCLE))
ENTERED, LEFT = "entered", "left"
# Turns that are counted apart, but have no links of their own.
BEAR_LEFT, BEAR_RIGHT, RIGHT_ON_RED = "L0", "R0", "RTOR"


class Naming(NamedTuple):
    """What may tell which junction a table is of."""

    names: tuple[str, ...]  # each may be its id or name; the first is shown
    notes: str = ""  # may mention its streets
    is_stated: bool = False  # in a column of junctions


class Place(NamedTuple):
    """A movement or an approach of a junction, or else consecutive links or SUMO edges."""

    junction: Naming | None = None
    heading: str = ""
    turn: str = ""
    links: tuple[str, ...] = ()
    in_sumo: bool = False
    end: str = ""  # ENTERED or LEFT, of an edge that was counted at both ends


class Vehicles(NamedTuple):
    """The part of the traffic that a count covers. Parts add up, and totals do not."""

    kinds: frozenset[str] = frozenset()  # empty if unknown
    name: str = ""


class Interval(NamedTuple):
    seconds: float
    begin: float | None = None  # since midnight
    day: date | None = None
    name: str = ""  # such as AM, where there is no time


@dataclass(slots=True)
class Tally:
    place: Place
    vehicles: Vehicles
    interval: Interval
    count: float  # NaN if missing
    file: str
    line: int

    def finding(self, message: str) -> Finding:
        return Finding(message, self.file, self.line)
