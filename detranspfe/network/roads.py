"""A scenario lane by lane and trip by trip, as the vehicle model needs it. Units are metres and seconds."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.elements import Network

Table = NDArray[Any]  # of records

# The rule of a way across a junction. Under EQUAL all give way to the right.
PRIORITY, GIVE_WAY, EQUAL, STOP, ALL_WAY_STOP, YELLOW, RED = range(7)
RULE_OF_LETTER = {
    **dict.fromkeys("GOMZ", PRIORITY),
    **dict.fromkeys("gom", GIVE_WAY),
    **dict.fromkeys("yY", YELLOW),
    **dict.fromkeys("ru", RED),
    **{"=": EQUAL, "s": STOP, "w": ALL_WAY_STOP},
}
# How two ways meet. Under WAITING a vehicle stays out while a foe stands in the junction for a gap.
CROSSING, MERGING, DIVERGING, WAITING = range(4)
# How a vehicle enters the network.
IN_BEST_LANE, IN_FIRST_LANE, IN_ANY_LANE = range(3)
AT_MEAN_SPEED, AT_REST, AT_FULL_SPEED = range(3)

MOST_CLASSES = 30  # each is a bit
MOST_LANES = 30  # on one edge


class Number(NamedTuple):
    least: float
    most: float
    is_whole: bool = False


class Row(NamedTuple):
    """The number of a row in another table, or −1 for none if it is optional."""

    table: str
    is_optional: bool = False


Column = Number | Row | type[str]

_FLAG, _CLASSES = Number(0, 1, True), Number(0, 2**MOST_CLASSES - 1, True)
_LENGTH, _POSITION, _SPEED = Number(0.01, 1e6), Number(0, 1e6), Number(0.01, 1e4)
_TIME, _DURATION = Number(-1e9, 1e9), Number(0.001, 1e9)
_INDEX = Number(-1, 100_000, True)  # of a letter in a signal's state

# A table whose first column is a `Row` is sorted by it.
TABLES: dict[str, dict[str, Column]] = {
    "classes": {"name": str},
    "signals": {"id": str, "offset": _TIME},
    "phases": {"signal": Row("signals"), "duration": _DURATION, "state": str},
    "crossings": {"signal": Row("signals"), "index": _INDEX, "walkers": Number(0, 1e7)},
    "edges": {"id": str, "length": _LENGTH, "is_roundabout": _FLAG},
    "lanes": {"edge": Row("edges"), "speed": _SPEED, "classes": _CLASSES},
    "ways": {
        "source": Row("lanes"),
        "target": Row("lanes"),
        "length": _LENGTH,
        "speed": _SPEED,
        "classes": _CLASSES,
        "signal": Row("signals", is_optional=True),
        "index": _INDEX,
        "rule": Number(PRIORITY, ALL_WAY_STOP, True),
        "waiting": _POSITION,
        "visibility": _POSITION,
        "looks_at_end": _FLAG,  # it gives way once more as it leaves the junction, to walkers
        "keeps_clear": _FLAG,
        "penalty": Number(0, 1e6),
        "bend": Number(0, 1),  # radians a metre
    },
    "yields": {"way": Row("ways"), "to": Row("ways")},
    "conflicts": {
        "way": Row("ways"),
        "foe": Row("ways"),
        "kind": Number(CROSSING, WAITING, True),
        "begin": _POSITION,
        "foe_begin": _POSITION,
        "foe_end": _POSITION,
    },
    # Where a way cuts a crossing: the position at which it gets there, and the metres from each kerb.
    "cuts": {
        "way": Row("ways"),
        "crossing": Row("crossings"),
        "begin": _POSITION,
        "from_start": _POSITION,
        "from_end": _POSITION,
    },
    "types": {
        "length": _LENGTH,
        "min_gap": _POSITION,
        "accel": _SPEED,
        "decel": _SPEED,
        "max_speed": _SPEED,
        "speed_factor": _SPEED,
        "speed_spread": Number(0, 1e4),
        "sigma": Number(0, 1),
        "tau": Number(0.1, 1e4),
        "entry_lane": Number(IN_BEST_LANE, IN_ANY_LANE, True),
        "entry_speed": Number(AT_MEAN_SPEED, AT_FULL_SPEED, True),
    },
    "streams": {"is_routed": _FLAG, "is_random": _FLAG, "class": Row("classes")},
    "routes": {"stream": Row("streams"), "edge": Row("edges")},
    "fleets": {"stream": Row("streams"), "type": Row("types"), "share": Number(1e-9, 1)},
    "stops": {
        "stream": Row("streams"),
        "lane": Row("lanes"),
        "begin": _POSITION,
        "end": _POSITION,
        "seconds": _DURATION,
        "is_aside": _FLAG,
    },
    "departures": {"stream": Row("streams"), "begin": _TIME, "end": _TIME, "vehicles": Number(0, 1e7)},
}


def table(name: str, rows: Iterable[Sequence[Any]]) -> Table:
    def kind(column: Column) -> type:
        if isinstance(column, Number):
            return np.int32 if column.is_whole else np.float64
        return np.int32 if isinstance(column, Row) else object

    return np.array(list(map(tuple, rows)), [(key, kind(column)) for key, column in TABLES[name].items()])


@dataclass(frozen=True, eq=False, repr=False)
class Roads:
    traffic_digest: str  # of the network that was imported with it
    begin: float
    end: float
    step: float  # of the scenario's own simulation
    tables: Mapping[str, Table]

    def __getitem__(self, name: str) -> Table:
        return self.tables[name]

    def starts(self, name: str) -> NDArray[np.int64]:
        """Where a sorted table's rows begin for each row of the one that it refers to, and then its end."""
        key, column = next(iter(TABLES[name].items()))
        assert isinstance(column, Row)
        return np.searchsorted(self[name][key], np.arange(len(self[column.table]) + 1))

    @cached_property
    def way_classes(self) -> NDArray[np.int32]:
        """Those that may use each way, and the lanes at both its ends."""
        ways, lanes = self["ways"], self["lanes"]["classes"]
        return ways["classes"] & lanes[ways["source"]] & lanes[ways["target"]]

    @cached_property
    def digest(self) -> str:
        parts = self.traffic_digest, self.begin, self.end, self.step, [self[n].tolist() for n in TABLES]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def __repr__(self) -> str:
        return f"roads {self.digest[:12]}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Roads) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


def traffic_digest(network: Network) -> str:
    """Changes with an edit of the links or the demand, which the roads would not follow."""
    links = [
        (link.id, *map(_figure, (link.saturation_flow, link.storage, link.delay_weight, link.stop_weight)))
        for link in network.links.values()
    ]
    routes = [(route.links, _figure(route.flow), route.keep) for route in network.routes]
    demand = [(row.origin, row.destination) for row in network.demand]  # import writes none
    return hashlib.sha256(repr((links, routes, demand)).encode()).hexdigest()[:16]


def _figure(value: float | None) -> str:
    return f"{value or 0:.3f}"
