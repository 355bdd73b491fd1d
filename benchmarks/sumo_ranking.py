"""How well the vehicle model and the profile model rank plausible plans, as SUMO judges them.

    python -m benchmarks.sumo_ranking [NAME]... [--seeds 11-13] [--plans 20] [--set KEY=VALUE]...

A name is a folder in $DETRANSPFE_SCENARIOS, or a generated layout. The default is all of both. Each is
imported afresh. Its plans, and SUMO's results for them, stay in the work folder, so a changed model is scored
against them in seconds. They are the shipped programs, and the best at several cycles under several settings.
`--ours NAME` adds the plan that `run` finds today.
"""

import argparse
import os
import shutil
import statistics
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

import detranspfe
from benchmarks import sumo_generated
from benchmarks.sumo_runs import Runs, turn_delays
from detranspfe.cli.output.tables import print_table
from detranspfe.cpus import allocated_cpus
from detranspfe.experiment.seeds import listed_seeds
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.network.plan_file import read_plan
from detranspfe.model.evaluator import Evaluator
from detranspfe.sumo.importing import ImportOptions, import_scenario
from detranspfe.sumo.programs.exporting import programs_text
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.simulation.validation import predicted_lost_time, profiles_lost_time

HELD_OUT = ("cologne1", "hamburg")  # no constant of the profile model is fitted to these
SHIPPED = "shipped"
MODELS = {"vehicles": predicted_lost_time, "profiles": profiles_lost_time}
# Models that disagree with the imported one, so that it must also judge plans that it would not choose.
SETTINGS = {
    "imported": {},
    "vertical": {"profiles.spillback": False, "costs.blocking": 0, "profiles.random_delay": "transyt"},
    "priced": {"profiles.spillback": False, "periods": [], "costs.stops": 0.4},
}
_CYCLES = 7
_EVALUATIONS_FOR_EACH_JUNCTION = 800


class Study:
    def __init__(self, name: str, work: Path, overrides: Sequence[str], jobs: int) -> None:
        self.name, self.folder = name, work.resolve() / name
        scenario = sumo_generated.find_scenario(name, self.folder / "scenario")
        self.config = self.folder / "project" / "config.yaml"
        shutil.rmtree(self.config.parent, ignore_errors=True)
        import_scenario(scenario, self.config.parent, ImportOptions())
        self.problem = load_problem(self.config, overrides)
        self.evaluator, self.runs = Evaluator(self.problem, jobs), Runs(self.problem, self.folder)
        self.plans = {SHIPPED: self.problem.existing_plan}
        for file in sorted(self.folder.glob("plans/*.yaml")):
            self.plans[file.stem] = read_plan(file, self.problem.network)

    def programs(self, plan: str) -> str:
        return "" if plan == SHIPPED else programs_text(self.problem.network, self.plans[plan])

    def search(self, name: str, seed: int, overrides: dict[str, object], jobs: int) -> None:
        if name not in self.plans:
            with tempfile.TemporaryDirectory() as scratch:
                detranspfe.run(self.config, seed, scratch, overrides=overrides, jobs=jobs)
                (self.folder / "plans").mkdir(exist_ok=True)
                file = shutil.copy(Path(scratch, "best-plan.yaml"), self.folder / "plans" / f"{name}.yaml")
            self.plans[name] = read_plan(file, self.problem.network)

    def fill(self, count: int, jobs: int) -> None:
        """Adds plans until there are `count`, at cycles from near the shortest up to twice that or more."""
        space = self.problem.space
        shortest = min(space.min_cycle + 8, space.max_cycle)
        cycles = np.geomspace(shortest, min(space.max_cycle, max(110, 2 * shortest)), _CYCLES).round()
        budget = {"optimizer.evaluations": _EVALUATIONS_FOR_EACH_JUNCTION * (1 + len(space.junction_ids))}
        for seed in range(count):
            label, cycle = list(SETTINGS)[seed % len(SETTINGS)], int(cycles[seed % _CYCLES])
            if len(self.plans) < count:
                fixed = {"cycle.min": cycle, "cycle.max": cycle, "microsim.runs": 0}
                self.search(f"{label}-{cycle}-{seed}", seed, SETTINGS[label] | budget | fixed, jobs)

    def score(self, each_plan: bool) -> list[list[object]]:
        """A row of the summary for each model. Every kept seed counts."""
        names = [name for name in self.plans if self.runs.kept_seeds(self.programs(name))]
        plans, texts = [self.plans[name] for name in names], map(self.programs, names)
        verdicts = [self.runs.verdict(text, self.runs.kept_seeds(text)) for text in texts]
        lost = np.array([verdict.lost_time for verdict in verdicts])
        predicted = {
            model: np.array([predict(self.evaluator, plan) for plan in plans])
            for model, predict in MODELS.items()
        }
        if each_plan:
            rows = [
                [names[n], plans[n].cycle, len(verdicts[n].seeds)]
                + [f"{figures[n]:.1f}" for figures in (*predicted.values(), lost)]
                + [f"{verdicts[n].teleports:.1f}"]
                for n in np.argsort(lost)
            ]
            print_table(
                ["plan", "cycle", "seeds", *MODELS, "SUMO", "teleports"], rows, f"{self.name}: seconds lost"
            )
        return [
            [
                self.name + " (held out)" * (self.name in HELD_OUT and model == "profiles"),
                model,
                len(names),
                f"{spearmanr(own, lost).statistic:.2f}",
                f"{np.mean(own / lost - 1):+.0%}",
                f"{np.abs(own / lost - 1).mean():.0%}",
                f"{lost[own.argmin()]:.1f}",
                f"{lost[own.argmin()] / lost.min() - 1:.1%}",
                f"{verdicts[own.argmin()].teleports:.1f}",
            ]
            for model, own in predicted.items()
        ]

    def print_worst_lanes(self, names: Sequence[str], rows: int) -> None:
        """Means over these plans, of the links whose delay in the profiles is furthest from SUMO's."""
        streets, hours = read_streets(self.runs.testbed.scenario), self.runs.testbed.window.hours
        figures = defaultdict(list)
        for name in names:
            links, text = self.evaluator.evaluate(self.plans[name]).links, self.programs(name)
            for seed in self.runs.kept_seeds(text)[:1]:
                seen = turn_delays(self.problem, streets, self.runs.journeys(text, seed))
                for n, link in enumerate(links.ids):
                    model = links.uniform_delay[n] + links.random_delay[n]
                    sumo = sum(seen[link]) / 3600 / hours
                    own = [links.flow[n], len(seen[link]) / hours, model, sumo, links.blocking[n]]
                    figures[link].append([*own, links.saturation[n], abs(model - sumo)])
        means = {link: np.mean(own, axis=0) for link, own in figures.items()}
        table = []
        for link in sorted(means, key=lambda link: -means[link][-1])[:rows]:
            flow, counted, model, sumo, blocking, saturation, _ = means[link]
            seconds = 3600 * np.array([model, sumo, blocking]) / np.maximum([flow, counted, flow], 1)
            lanes = " ".join(lane.rpartition("_")[2] for lane in self.problem.network.links[link].lanes)
            table.append([link, lanes, *map(round, (flow, counted, *seconds)), f"{saturation:.2f}"])
        header = ["link", "lanes", "veh/h", "in SUMO", "delay, s", "in SUMO", "blocked, s", "saturation"]
        error = statistics.fmean(own[-1] for own in means.values()) / np.mean(
            [own[3] for own in means.values()]
        )
        print_table(header, table, f"{self.name}: the mean link's delay is {error:.0%} off")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seeds", default="11", help="to simulate; `none` only scores what is kept")
    parser.add_argument("--plans", type=int, default=20)
    parser.add_argument("--ours", help="the name under which to add today's plan")
    parser.add_argument("--only", action="append", help="a plan to simulate and list lanes for; default all")
    parser.add_argument("--lanes", type=int, default=5, help="how many of the worst to list")
    parser.add_argument("--each", action="store_true", help="list every plan")
    parser.add_argument("--set", action="append", default=[], dest="overrides")
    parser.add_argument("--jobs", type=int, default=allocated_cpus())
    parser.add_argument("--work", type=Path, default=Path("runs/sumo"))
    arguments = parser.parse_args()
    cities = Path(os.environ.get("DETRANSPFE_SCENARIOS", os.devnull)).glob("*/*.sumocfg")
    rows = []
    for name in arguments.names or [*sorted(city.parent.name for city in cities), *sumo_generated.LAYOUTS]:
        study = Study(name, arguments.work, arguments.overrides, arguments.jobs)
        if arguments.ours:
            study.search(arguments.ours, 0, {}, arguments.jobs)
        study.fill(arguments.plans, arguments.jobs)
        chosen = arguments.only or list(study.plans)
        if arguments.seeds != "none":
            seeds = list(listed_seeds(arguments.seeds))
            study.runs.simulate([study.programs(plan) for plan in chosen], seeds, arguments.jobs)
        rows += study.score(arguments.each)
        if arguments.lanes:
            study.print_worst_lanes(chosen, arguments.lanes)
    header = ["scenario", "model", "plans", "ρ", "bias", "error", "favourite, s", "regret", "teleports"]
    print_table(header, rows, "The models beside SUMO")


if __name__ == "__main__":
    main()
