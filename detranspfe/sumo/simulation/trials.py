"""What is asked of one run of the simulator, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from detranspfe.errors import DetranspfeError


@dataclass(frozen=True)
class Trial:
    seed: int
    programs: str = ""  # the text of an additional file, which is loaded last
    lanes: bool = False  # measure every lane
    states: bool = False  # record what every signal shows
    most_halted: float | None = None  # give up once the window's vehicles have stood for this many seconds
    options: Mapping[str, str] = field(default_factory=dict)  # for SUMO
    keep_outputs_in: Path | None = None  # the run then goes on to the testbed's `stop`


class LaneUse(NamedTuple):
    """Totals over the window and the few minutes after it, in vehicles and vehicle-seconds."""

    vehicles: float  # that left it at its end
    lost: float  # with the wait to be inserted on it, and that of pedestrians
    halted: float
    teleports: float


class Shown(NamedTuple):
    """What a signal shows from `time` on."""

    time: float
    program: str
    state: str


@dataclass(frozen=True)
class Outcome:
    """Figures for those due to leave in the window. Times are means in seconds, or None for nobody."""

    lost_time: float  # timeLoss + departDelay, of all vehicles
    teleports: int
    not_inserted: int
    vehicles: int = 0
    unfinished: int = 0  # inserted, but still on their way at the end
    pedestrian_time: float | None = None
    bus_time: float | None = None
    pedestrians: int = 0
    halted: float = 0.0  # vehicle-seconds of standing or waiting to enter, sampled during the window
    warnings: Mapping[str, int] = field(default_factory=dict)  # the first of each kind, and how many
    lanes: Mapping[str, LaneUse] = field(default_factory=dict)
    states: Mapping[str, tuple[Shown, ...]] = field(default_factory=dict)

    def figures(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in FIGURES}


FIGURES = ("lost_time", "teleports", "not_inserted", "vehicles", "unfinished", "pedestrian_time", "bus_time")


class SimulationError(DetranspfeError):
    """SUMO crashed, hung or refused its input."""


class GivenUpError(SimulationError):
    """The traffic stood for longer than the trial's `most_halted`."""
