"""Cities from SUMO as whole processes, with the default optimiser"""

import os
import subprocess
import sys
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import sumo

from benchmarks.measuring import Cost, command, median_costs, two_cores_against_one
from detranspfe.cpus import allocated_cpus

TRIPS_FOR_EACH_SIDE = 600  # in an hour, for each signal along a side of a generated city
LARGEST_BUDGET = 80_000  # for 400 signals, whose default budget takes minutes


def measure(folder: Path) -> Iterator[str]:
    if scenarios := os.environ.get("DETRANSPFE_SCENARIOS"):
        yield "ingolstadt21 (targets: import and run in about a minute and 2,000 MB; report in 30 s)"
        yield from _city(
            Path(scenarios) / "ingolstadt21/ingolstadt21.sumocfg", folder / "ingolstadt21", rounds=5
        )
    else:
        yield "ingolstadt21 is left out: DETRANSPFE_SCENARIOS is not set"
    yield "49 signals"
    yield from _city(_grid_scenario(folder, 7), folder / "49", rounds=1)
    yield f"400 signals, {LARGEST_BUDGET:,} evaluations (target: under 4,000 MB)"
    budget = ("--set", f"optimizer.evaluations={LARGEST_BUDGET}")
    yield from _city(_grid_scenario(folder, 20), folder / "400", *budget, rounds=1)


def _city(scenario: Path, city: Path, *options: str, rounds: int) -> Iterator[str]:
    numbers = count()

    def run(jobs: int) -> Cost:
        return command(
            "run", city / "config.yaml", *options, "--jobs", jobs, "--out", city / str(next(numbers))
        )

    yield f"  import: {command('import', 'sumo', scenario, '--out', city)}"
    two, one = median_costs(lambda: run(2), lambda: run(1), rounds=rounds)
    yield f"  run: {two}"
    if allocated_cpus() > 1:
        yield f"  {two_cores_against_one(one, two)}"
    yield f"  report: {command('report', city / '0')}"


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
