"""The vehicle model's lost time against SUMO's, on small layouts that are drawn by lot.

    python -m benchmarks.sumo_layouts [--layouts 0-69] [--seeds 11-13]

Each has one to four junctions, and runs netgenerate's programs. SUMO's results stay in the work folder, so
a changed model is scored in a minute or two. It lists the layouts on which the model is furthest out.
"""

import argparse
import itertools
import re
import shutil
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import sumolib

import detranspfe
from benchmarks.sumo_generated import write_grid
from benchmarks.sumo_runs import Runs
from detranspfe.cli.output.tables import print_table
from detranspfe.cpus import allocated_cpus
from detranspfe.experiment.seeds import listed_seeds
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.microsim.simulator import Simulator

Option = TypeVar("Option")

_SECONDS, _MODEL_SEEDS, _FAR_OUT = 1200, 9, 0.15
_SIZES = ((1, 1), (1, 1), (2, 1), (2, 1), (3, 1), (2, 2))
_CHOICES = (
    ("-L 1", "-L 1", "-L 2", "-L 2", "-L 3"),
    ("--grid.length 60", "--grid.length 90", "--grid.length 160"),
    ("--default.speed 8.3", "", "", "--default.speed 19"),
    ("", "", "--default.junctions.radius 8", "--default.junctions.radius 12"),
    ("", "", "--turn-lanes 1 --turn-lanes.length 35", "--turn-lanes 1 --turn-lanes.length 55"),
    ("", "--no-turnarounds", "--no-turnarounds"),
    ("", "", "--random-lanenumber"),
    ("", "", "--perturb-x 14 --perturb-y 14"),
    ("", "", "", "--sidewalks.guess --crossings.guess"),
    ("", "", "", "--default-junction-type right_before_left", "--default-junction-type priority_stop"),
    ("--tls.cycle.time 45", "--tls.cycle.time 60", ""),
    ("", "--tls.left-green.time 0", "--tls.left-green.time 0", "--tls.layout incoming"),
    ("", "--tls.allred.time 2"),
)
_FLOWS = (120, 170, 220, 280)  # veh/h that enter on one lane
_FRINGE = re.compile(r"[a-z]+\d+")  # netgenerate's names of those nodes
_TURNING = 0.3  # as likely as going straight on


def _pick(rng: np.random.Generator, options: Sequence[Option]) -> Option:
    return options[rng.integers(len(options))]


def _options(rng: np.random.Generator) -> list[str]:
    columns, rows = _pick(rng, _SIZES)
    junctions = [f"{chr(65 + x)}{y}" for x in range(columns) for y in range(rows)]
    signals = ",".join(name for name in junctions if name == "A0" or rng.random() < 0.6)
    grid = f"--grid.x-number {columns} --grid.y-number {rows} --tls.set {signals}"
    return " ".join([grid, *(_pick(rng, own) for own in _CHOICES)]).split()


def _vehicles(net: sumolib.net.Net, rng: np.random.Generator) -> Iterator[tuple[int, str]]:
    """Departures and routes."""
    flow = _pick(rng, _FLOWS)
    exits = [edge for edge in net.getEdges() if _FRINGE.fullmatch(edge.getToNode().getID())]
    for entry in (edge for edge in net.getEdges() if _FRINGE.fullmatch(edge.getFromNode().getID())):
        ends = (end for end in exits if end.getToNode() != entry.getFromNode())
        routes = [route for end in ends if (route := net.getShortestPath(entry, end, vClass="passenger")[0])]
        turns = [
            sum(a.getConnections(b)[0].getDirection() != "s" for a, b in itertools.pairwise(route))
            for route in routes
        ]
        shares = _TURNING ** np.array(turns)
        lanes = sum(lane.allows("passenger") for lane in entry.getLanes())
        for time in rng.uniform(
            0, _SECONDS, int(flow * rng.uniform(0.6, 1.3) * lanes**0.7 * _SECONDS / 3600)
        ):
            route = routes[rng.choice(len(routes), p=shares / shares.sum())]
            yield int(time), " ".join(edge.getID() for edge in route)


def write_layout(number: int, folder: Path) -> tuple[Path, str]:
    """Its scenario, and the options that it was generated with."""
    rng = np.random.default_rng(number)
    options = " ".join(_options(rng))

    def traffic(net: sumolib.net.Net) -> Iterator[str]:
        for n, (time, edges) in enumerate(sorted(_vehicles(net, rng))):
            yield f'<vehicle id="{n}" depart="{time}" departLane="best"><route edges="{edges}"/></vehicle>'

    return write_grid(folder / "layout.sumocfg", f"--seed {number} {options}", traffic, _SECONDS), options


def lost_times(scenario: Path, seeds: Sequence[int], jobs: int) -> tuple[float, float]:
    """The model's and SUMO's. They are medians, since one lock would swamp a mean."""
    project = scenario.parent / "project"
    shutil.rmtree(project, ignore_errors=True)
    detranspfe.import_sumo(scenario, project)
    problem = load_problem(project / "config.yaml")
    assert problem.existing_plan
    ours = Simulator(problem, jobs).run([(problem.existing_plan, seed) for seed in range(_MODEL_SEEDS)])
    runs = Runs(problem, scenario.parent)
    runs.simulate([""], seeds, jobs)
    in_sumo = runs.verdict("", seeds).outcomes
    return statistics.median(run.lost_time for run in ours), statistics.median(
        run.lost_time for run in in_sumo
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--layouts", default="0-69")
    parser.add_argument("--seeds", default="11-13", help="SUMO's")
    parser.add_argument("--jobs", type=int, default=allocated_cpus())
    parser.add_argument("--work", type=Path, default=Path("runs/layouts"))
    arguments = parser.parse_args()
    errors, rows = [], []
    for number in listed_seeds(arguments.layouts):
        scenario, options = write_layout(number, arguments.work.resolve() / str(number))
        ours, in_sumo = lost_times(scenario, list(listed_seeds(arguments.seeds)), arguments.jobs)
        errors.append(ours / in_sumo - 1)
        if abs(errors[-1]) > _FAR_OUT:
            rows.append([str(number), f"{ours:.0f}", f"{in_sumo:.0f}", options])
    print_table(["layout", "model, s", "SUMO, s", "options"], rows, f"Over {_FAR_OUT:.0%} out")
    print(
        f"{len(errors) - len(rows)} of {len(errors)} are within {_FAR_OUT:.0%}. The median error is "
        f"{statistics.median(map(abs, errors)):.1%}, and the median bias {statistics.median(errors):+.1%}."
    )


if __name__ == "__main__":
    main()
