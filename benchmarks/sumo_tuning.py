"""Lost time in SUMO after `tune sumo`, beside its rivals, on seeds that no search has used.

    python -m benchmarks.sumo_tuning [NAME]... [--rows ROW,...] [--runs 150] [--seeds 11-13] [--jobs N]
        [--search-seed 0]

A name is a generated layout, or a folder in $DETRANSPFE_SCENARIOS; the default is all those folders. Every
simulation stays in the work folder, so the table can be filled a row or a city at a time. Remove a city's
folder after changing the code.
"""

import argparse
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

import detranspfe
from benchmarks.sumo_generated import find_scenario
from benchmarks.sumo_runs import Runs
from detranspfe.cli.output.tables import print_table
from detranspfe.cpus import allocated_cpus
from detranspfe.experiment.seeds import parse_seeds
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import Plan
from detranspfe.network.programs import GREEN
from detranspfe.search.optimizers.cmaes import CovarianceAdaptation
from detranspfe.search.optimizers.options import CmaesOptions
from detranspfe.search.protocol import SearchTask
from detranspfe.sumo.programs.exporting import additional_text, programs_text
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.reading.programs import CHANGING, read_programs
from detranspfe.tuning.laboratory import score

ALL_OF_VARY = {"vary.cycles": True, "vary.order": True, "vary.skip": True}
_STOCK_GREENS = {"minDur": "5", "maxDur": "50"}  # as netconvert gives them
_FIRST_SEARCH_SEED = 1000
_CMAES_STEP = 0.1


class City:
    """Each row's method returns its programs."""

    def __init__(self, name: str, work: Path, runs: int, jobs: int, seed: int) -> None:
        self.seed = seed
        self.folder, self.budget, self.jobs = work.resolve() / name, runs, jobs
        self.config = self.folder / "project" / "config.yaml"
        if not self.config.exists():
            detranspfe.import_sumo(find_scenario(name, self.folder / "scenario"), self.config.parent)
        self.problem = load_problem(self.config)
        self.runs = Runs(self.problem, self.folder)

    def stock(self, kind: str) -> str:
        """The shipped phases under one of SUMO's own controllers."""
        scenario, logics = self.runs.testbed.scenario, []
        for signal, program in read_programs(
            scenario, read_streets(scenario), self.runs.testbed.window
        ).items():
            logic = ElementTree.Element("tlLogic", id=signal, type=kind, programID="stock")
            for phase in program.phases:
                is_green = set(phase.state) & set(GREEN) and not set(phase.state) & set(CHANGING)
                limits = _STOCK_GREENS if is_green else {}
                ElementTree.SubElement(
                    logic, "phase", limits, duration=str(phase.duration), state=phase.state
                )
            logics += [logic] * bool(program.phases)
        return additional_text(logics)

    def plan(self, name: str, overrides: dict[str, object]) -> Plan:
        out = self.folder / f"{name}-{self.seed}"
        return detranspfe.run(self.config, self.seed, out, overrides=overrides, jobs=self.jobs).best_plan

    def model(self, name: str, overrides: dict[str, object]) -> str:
        return programs_text(self.problem.network, self.plan(name, overrides))

    def tuned(self, actuated: bool) -> str:
        out = self.folder / f"{'actuated' if actuated else 'fixed'}-{self.budget}-{self.seed}"
        if not (out / "summary.json").exists():
            overrides = ALL_OF_VARY if actuated else {}
            start = self.plan("run-vary" if actuated else "run", overrides)  # as it would find it again
            detranspfe.tune_sumo(
                self.config,
                out,
                self.budget,
                actuated=actuated,
                start=start,
                overrides=overrides,
                jobs=self.jobs,
            )
        return (out / "plan.add.xml").read_text()

    def without_model(self) -> str:
        """CMA-ES on fixed-time plans, from the shipped ones, with SUMO as its only judge."""
        problem = replace(self.problem, start_plan=self.problem.existing_plan)
        task = SearchTask.of(problem, Evaluator(problem).free_flow_path_flows())
        optimizer = CovarianceAdaptation(task, CmaesOptions(sigma=_CMAES_STEP))
        scores: list[tuple[float, str]] = []
        while left := self.budget - len(scores):
            rows, seed = optimizer.ask(), _FIRST_SEARCH_SEED + len(scores)
            programs = [programs_text(problem.network, task.space.plan(row)) for row in rows[:left]]
            self.runs.simulate(programs, [seed], self.jobs)
            found = [score(self.runs.verdict(own, [seed]).outcomes[0]) for own in programs]
            scores += zip(found, programs, strict=True)
            if len(found) == len(rows):
                optimizer.tell(np.array(found))
        return min(scores)[1]


ROWS: dict[str, Callable[[City], str]] = {
    "shipped": lambda city: "",
    "actuated": lambda city: city.stock("actuated"),
    "delay_based": lambda city: city.stock("delay_based"),
    "cmaes": City.without_model,
    "unrefined": lambda city: city.model("unrefined", {"microsim.runs": 0}),
    "run": lambda city: city.model("run", {}),
    "run-vary": lambda city: city.model("run-vary", ALL_OF_VARY),
    "tune": lambda city: city.tuned(actuated=False),
    "tune-actuated": lambda city: city.tuned(actuated=True),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--rows", default=",".join(ROWS), help="default: %(default)s")
    parser.add_argument("--runs", type=int, default=150)
    parser.add_argument("--seeds", default="11-13")
    parser.add_argument("--search-seed", type=int, default=0, help="that of `run`, from which `tune` starts")
    parser.add_argument("--jobs", type=int, default=allocated_cpus())
    parser.add_argument("--work", type=Path, default=Path("runs/sumo-tuning"))
    arguments = parser.parse_args()
    found = Path(os.environ["DETRANSPFE_SCENARIOS"]).glob("*/*.sumocfg")
    names, seeds = arguments.names or sorted(path.parent.name for path in found), parse_seeds(arguments.seeds)
    table = {row: [row] for row in arguments.rows.split(",")}
    for name in names:
        city = City(name, arguments.work, arguments.runs, arguments.jobs, arguments.search_seed)
        for row, cells in table.items():
            programs = ROWS[row](city)
            city.runs.simulate([programs], seeds, arguments.jobs)
            verdict = city.runs.verdict(programs, seeds)
            cells.append(f"{verdict.lost_time:.1f}" + f" ({verdict.teleports:.1f})" * bool(verdict.teleports))
    print_table(["programs", *names], list(table.values()), "Seconds lost, and any teleports a run")


if __name__ == "__main__":
    main()
