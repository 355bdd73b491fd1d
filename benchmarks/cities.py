"""Cities from SUMO as whole processes, with the default optimiser"""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import sumo

from benchmarks.measuring import Cost, best_seconds, command, median_costs, two_cores_against_one
from detranspfe.cpus import allocated_cpus
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.model.evaluator import BLOCK, Evaluator
from detranspfe.search.runner.run import load_kernels
from tests.generated import random_rows

CYCLE = 80
TRIPS_FOR_EACH_SIDE = 600  # in an hour, for each signal along a side of a generated city


def measure(folder: Path) -> Iterator[str]:
    if scenarios := os.environ.get("DETRANSPFE_SCENARIOS"):
        yield "ingolstadt21 (target: a run in under a minute)"
        yield from _city(
            Path(scenarios) / "ingolstadt21/ingolstadt21.sumocfg", folder / "ingolstadt21", rounds=3
        )
    else:
        yield "ingolstadt21 is left out: DETRANSPFE_SCENARIOS is not set"
    yield "49 signals"
    yield from _city(_grid_scenario(folder, 7), folder / "49", rounds=1)
    yield "400 signals (target: a run in 3 minutes)"
    yield from _city(_grid_scenario(folder, 20), folder / "400", rounds=0)


def _city(scenario: Path, city: Path, rounds: int) -> Iterator[str]:
    """`rounds` of two cores against one. With none, there is a single run on two."""
    numbers = count()

    def run(jobs: int) -> Cost:
        return command("run", city / "config.yaml", "--jobs", jobs, "--out", city / str(next(numbers)))

    yield f"  import: {command('import', 'sumo', scenario, '--out', city)}"
    yield f"  {_cost_of_spillback(city / 'config.yaml')}"
    if rounds and allocated_cpus() > 1:
        two, one = median_costs(lambda: run(2), lambda: run(1), rounds=rounds)
        yield f"  run: {two}; {two_cores_against_one(one, two)}"
    else:
        yield f"  run: {run(2)}"
    yield f"  report: {command('report', city / '0')}"


def _cost_of_spillback(config: Path) -> str:
    """On random plans, whose queues are long. This also compiles the kernels, so that no run has to."""
    problems = [load_problem(config, [f"profiles.spillback={on}"]) for on in ("true", "false")]
    one_cycle = load_problem(config, [f"cycle={CYCLE}"]).space
    load_kernels(problems[0])
    rows = random_rows(one_cycle, 4 * BLOCK)
    with_it, without = best_seconds(*(partial(Evaluator(given).score, rows) for given in problems))
    return f"scoring with spillback: {with_it / without:.2f} times the cost without (target under 3)"


def _grid_scenario(folder: Path, side: int) -> Path:
    home = Path(sumo.SUMO_HOME)
    signals = ",".join(f"{chr(ord('A') + x)}{y}" for x in range(side) for y in range(side))
    streets = (
        f"--grid --grid.number {side} --grid.length 200 --grid.attach-length 200 -L 2 --tls.set {signals}"
    )
    headway = 3600 / TRIPS_FOR_EACH_SIDE / side
    trips = f"-n grid.net.xml -o grid.trips.xml -e 3600 -p {headway} --seed 1 --no-validate"
    for words in (
        [home / "bin/netgenerate", *streets.split(), "-o", "grid.net.xml"],
        [sys.executable, home / "tools/randomTrips.py", *trips.split()],
    ):
        subprocess.run(
            words, cwd=folder, env={**os.environ, "SUMO_HOME": str(home)}, check=True, capture_output=True
        )
    scenario = folder / "grid.sumocfg"
    scenario.write_text(
        '<configuration><net-file value="grid.net.xml"/><route-files value="grid.trips.xml"/></configuration>'
    )
    return scenario
