"""A tuning's result folder: what it is of, and the simulations and searches that it has finished."""

import gzip
import hashlib
import json
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detranspfe.errors import InputError
from detranspfe.experiment.store.folder import PIECES, TUNE, Experiment, read_manifest
from detranspfe.formats.network.plan_file import plan_text, read_plan
from detranspfe.formats.text.files import write_atomically
from detranspfe.network.plan import Plan
from detranspfe.sumo.simulation.trials import LaneUse, Outcome, Shown, Trial

PROGRAMS, TRIALS, SCENARIO = "plan.add.xml", "trials.csv", "scenario"


class Answer(NamedTuple):
    """Of one simulation. With no outcome, `trouble` says why."""

    outcome: Outcome | None
    trouble: str = ""
    given_up: bool = False
    seconds: float = 0.0

    def encoded(self) -> bytes:
        record = self._asdict() | {"outcome": self.outcome and vars(self.outcome)}
        return gzip.compress(json.dumps(record).encode(), compresslevel=3, mtime=0)

    @classmethod
    def decoded(cls, data: bytes) -> "Answer":
        record = json.loads(gzip.decompress(data))
        if found := record["outcome"]:
            found["lanes"] = {lane: LaneUse(*use) for lane, use in found["lanes"].items()}
            found["states"] = {name: tuple(Shown(*s) for s in own) for name, own in found["states"].items()}
        return cls(**record | {"outcome": found and Outcome(**found)})


@dataclass(frozen=True)
class TuningFolder(Experiment):
    """`options` are those of the command that change its result, and a digest of the scenario."""

    options: Mapping[str, Any]

    @cached_property
    def identity(self) -> dict[str, Any]:
        identity = Experiment(self.config, self.folder, self.cell).identity
        return identity | {
            "config": identity["config"] | {TUNE: dict(self.options)},
            "fingerprint": digest(identity["fingerprint"], self.options),
        }

    def simulations(self) -> int:
        return len(list((self.folder / PIECES).glob("simulation-*")))

    def recall(self, trial: Trial) -> Answer | None:
        """None also if the file is damaged, since the trial can be run again."""
        with suppress(OSError, EOFError, zlib.error, ValueError, LookupError, TypeError, AttributeError):
            return Answer.decoded(self._file_of(trial).read_bytes())
        return None

    def keep(self, trial: Trial, answer: Answer) -> None:
        self._file_of(trial).parent.mkdir(exist_ok=True)
        write_atomically(self._file_of(trial), answer.encoded())

    def forget(self, trial: Trial) -> None:
        self._file_of(trial).unlink(missing_ok=True)

    def kept_plan(self, name: str, find: Callable[[], Plan]) -> Plan:
        path = self.folder / PIECES / f"plan-{name}.yaml"
        with suppress(InputError):
            return read_plan(path, self.problem.network)
        path.parent.mkdir(exist_ok=True)
        write_atomically(path, plan_text(find()))
        return read_plan(path, self.problem.network)

    def recall_costs(self, trials: object) -> NDArray[np.float64] | None:
        """Those of a round in the vehicle model."""
        with suppress(OSError, EOFError, zlib.error, ValueError):
            return np.array(json.loads(gzip.decompress(self._file_of(trials, "rehearsal").read_bytes())))
        return None

    def keep_costs(self, trials: object, costs: NDArray[np.float64]) -> None:
        path = self._file_of(trials, "rehearsal")
        path.parent.mkdir(exist_ok=True)
        write_atomically(path, gzip.compress(json.dumps(costs.tolist()).encode(), mtime=0))

    def _file_of(self, asked: object, kind: str = "simulation") -> Path:
        return (
            self.folder / PIECES / f"{kind}-{digest(self.identity['fingerprint'], repr(asked))[:24]}.json.gz"
        )


def holds_tuning(folder: Path) -> bool:
    try:
        return TUNE in read_manifest(folder)["config"]
    except InputError:
        return False


def programs_named_by(path: Path) -> Path | None:
    """A PLAN may be a file of programs, or a finished tuning, whose actuation no plan file can hold."""
    if holds_tuning(path) and (path / PROGRAMS).is_file():
        return path / PROGRAMS
    return path if path.suffix.lower() == ".xml" else None


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
