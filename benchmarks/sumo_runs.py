"""SUMO's results for a scenario, kept on disk. They depend only on the programs and the seed."""

import gzip
import hashlib
import itertools
import json
import re
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from detranspfe.formats.text.xml_stream import read_elements
from detranspfe.network.problem import Problem
from detranspfe.sumo.reading.streets import Streets
from detranspfe.sumo.simulation.simulator import run_once
from detranspfe.sumo.simulation.testbed import study_testbed
from detranspfe.sumo.simulation.trials import Outcome, Trial
from detranspfe.sumo.simulation.verdicts import Verdict

_OUTPUTS = {
    "vehroute-output": "driven.xml",
    "vehroute-output.exit-times": "true",
    "vehroute-output.last-route": "true",
    "vehroute-output.intended-depart": "true",
    "vehroute-output.write-unfinished": "true",
}


class Journey(NamedTuple):
    due: float
    edges: list[str]
    exit_times: list[float]


class Runs:
    """`programs` is the text of an additional file, or empty for the scenario's own."""

    def __init__(self, problem: Problem, folder: Path) -> None:
        self._folder = folder / "runs"
        self._folder.mkdir(parents=True, exist_ok=True)
        self.testbed = study_testbed(problem, folder)

    def simulate(self, programs: Sequence[str], seeds: Sequence[int], jobs: int) -> None:
        """Runs what is not yet kept."""
        wanted = dict.fromkeys(itertools.product(programs, seeds))
        missing = [trial for trial in wanted if not self._file(*trial).exists()]
        with ThreadPoolExecutor(jobs) as pool:
            list(pool.map(lambda trial: self._run(*trial), missing))

    def kept_seeds(self, programs: str) -> list[int]:
        files = self._folder.glob(self._file(programs, "*").name)
        return sorted(int(file.stem.partition("-")[2]) for file in files)

    def verdict(self, programs: str, seeds: Sequence[int]) -> Verdict:
        outcomes = (Outcome(**json.loads(self._file(programs, seed).read_text())) for seed in seeds)
        return Verdict(tuple(seeds), tuple(outcomes))

    def journeys(self, programs: str, seed: int) -> list[Journey]:
        """Of the scored vehicles that make no stops."""
        text = gzip.decompress(self._file(programs, seed).with_suffix(".gz").read_bytes())
        return [Journey(*row) for row in json.loads(text)]

    def _file(self, programs: str, seed: int | str) -> Path:
        text = re.sub(r"(?s)<!--.*?-->", "", programs)  # SUMO's tools put the time of day in a comment
        return self._folder / f"{hashlib.sha256(text.encode()).hexdigest()[:12]}-{seed}.json"

    def _run(self, programs: str, seed: int) -> None:
        journeys, (begin, end) = [], self.testbed.window
        with tempfile.TemporaryDirectory() as scratch:
            trial = Trial(seed, programs, options=_OUTPUTS, keep_outputs_in=Path(scratch))
            outcome = run_once(self.testbed, trial)
            for vehicle in read_elements(Path(scratch, "driven.xml")):
                if vehicle.tag == "vehicle" and not vehicle.all("stop"):
                    [route], due = vehicle.all("route"), vehicle.number("depart")
                    times = [float(time) for time in route.get("exitTimes").split()]
                    journeys += [Journey(due, route.get("edges").split(), times)] * (begin <= due < end)
        file = self._file(programs, seed)
        file.with_suffix(".gz").write_bytes(gzip.compress(json.dumps(journeys).encode()))
        file.write_text(json.dumps(outcome.figures()))


def turn_delays(problem: Problem, streets: Streets, journeys: Sequence[Journey]) -> dict[str, list[float]]:
    """Each vehicle's delay at each link, by its `from>to`.

    It is the time since the model's previous stop line, less the free-flow time. So it includes waits further
    up the street, and for a first link the wait to be inserted.
    """
    links, delays = problem.network.links, defaultdict(list)
    for since, edges, exit_times in journeys:
        before, free = None, 0.0
        for (source, target), time in zip(itertools.pairwise(edges), exit_times, strict=False):
            free += streets.edges[source].length / streets.edges[source].speed
            if time >= 0 and (link := links.get(f"{source}>{target}")):
                if before and link.id in before.next:
                    free = link.free_flow_time + before.turn_times.get(link.id, 0.0)
                delays[link.id].append(time - since - free)
                before, since, free = link, time, 0.0
    return delays
