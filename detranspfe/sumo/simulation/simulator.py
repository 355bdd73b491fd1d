"""Runs SUMO on a scenario, and reads back the time that its vehicles lost."""

import os
import re
import subprocess
import tempfile
import time
from collections import deque
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from detranspfe.errors import DetranspfeError
from detranspfe.sumo.installation import find_program
from detranspfe.sumo.reading.scenario import Scenario
from detranspfe.sumo.reading.xml_stream import read_elements

_INPUT_FILES = (
    "net-file",
    "route-files",
    "additional-files",
    "weight-files",
    "load-state",
    "astar.all-distances",
    "astar.landmark-distances",
    "device.fcd-replay.files",
)
# Options that write files, wait for a client, or belong to the GUI. None of them changes the traffic.
_LEFT_OUT = re.compile(
    r".*(output|dump|log|validation).*|save-.*|(tripinfo|vehroutes|statistics|summary|netstate)(\..*)?|gui-.*"
    r"|remote-port|num-clients|edgedata-files|alternative-net-file|selection-file|verbose|v|human-readable-time|H"
)
_STATISTICS = "detranspfe-statistics.xml"
_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Trial:
    """One run of the simulator. `extra_files` are loaded after the scenario's additional files."""

    seed: int
    extra_files: tuple[Path, ...] = ()
    options: Mapping[str, str] = field(default_factory=dict)
    keep_outputs_in: Path | None = None


@dataclass(frozen=True)
class Outcome:
    lost_time: float  # s for each vehicle: timeLoss + departDelay
    teleports: int
    not_inserted: int


def simulate(
    scenario: Scenario, end: float, trials: Sequence[Trial], jobs: int
) -> Generator[tuple[int, Outcome]]:
    """(position in `trials`, outcome) as each run finishes. No simulator outlives the iteration."""
    waiting = deque(enumerate(trials))
    running: dict[int, _Run] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                position, trial = waiting.popleft()
                running[position] = _Run(scenario, end, trial)
            time.sleep(_POLL_SECONDS)
            for position in [position for position, run in running.items() if run.finished]:
                outcome = running[position].outcome()
                running.pop(position).close()
                yield position, outcome
    finally:
        for run in running.values():
            run.close()


class _Run:
    def __init__(self, scenario: Scenario, end: float, trial: Trial) -> None:
        self._scenario = scenario
        with ExitStack() as stack:
            scratch = trial.keep_outputs_in or stack.enter_context(tempfile.TemporaryDirectory(prefix="sumo"))
            self._folder = Path(scratch).resolve()
            self._messages = stack.enter_context(tempfile.TemporaryFile())
            command = [find_program("sumo"), *_arguments(scenario, end, trial, self._folder)]
            self._process = subprocess.Popen(
                command,
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=self._messages,
                stderr=self._messages,
            )
            stack.callback(self._process.wait)
            stack.callback(self._process.kill)
            self.close = stack.pop_all().close

    @property
    def finished(self) -> bool:
        return self._process.poll() is not None

    def outcome(self) -> Outcome:
        self._messages.seek(0)
        messages = self._messages.read().decode(errors="replace").strip()
        # SUMO answers a signal by writing its statistics so far and exiting with status 0.
        if self._process.returncode or "Interrupt signal" in messages:
            last_lines = "\n".join(messages.splitlines()[-8:])
            raise DetranspfeError(f"SUMO did not finish {self._scenario.path}:\n{last_lines}")
        totals = {element.tag: element for element in read_elements(self._folder / _STATISTICS)}
        trips, vehicles = totals["vehicleTripStatistics"], totals["vehicles"]
        not_inserted = vehicles.number("waiting")
        if self._scenario.number("max-depart-delay", -1) >= 0:
            # Those that gave up no longer count as waiting.
            not_inserted = vehicles.number("loaded") - vehicles.number("inserted")
        lost_time = sum(max(0.0, trips.number(name, signed=True)) for name in ("timeLoss", "departDelay"))
        return Outcome(lost_time, int(totals["teleports"].number("total")), int(not_inserted))


def _arguments(scenario: Scenario, end: float, trial: Trial, folder: Path) -> list[str]:
    options = {name: scenario.text(name) for name in scenario.options if not _LEFT_OUT.fullmatch(name)}
    for name in _INPUT_FILES:
        files = scenario.files(name) + (list(trial.extra_files) if name == "additional-files" else [])
        options[name] = ",".join(os.path.abspath(path) for path in files)
    options |= {
        "end": str(end),
        "seed": str(trial.seed),
        "random": "false",
        "statistic-output": _STATISTICS,
        "tripinfo-output": "NUL",
        "tripinfo-output.write-unfinished": "true",
        "output-prefix": _redirection(folder),
        "xml-validation": "never",
        "xml-validation.routes": "never",
        "no-step-log": "true",
        "no-warnings": "true",
        **trial.options,
    }
    return [f"--{name}={value}" for name, value in options.items() if value]


def _redirection(folder: Path) -> str:
    """A prefix that sends any output into `folder`, that of detectors and devices too.

    SUMO puts the prefix between an output's folder and its name. Climbing from there stops at the root.
    """
    return "../" * 64 + f"{folder.relative_to(folder.anchor).as_posix()}/"
