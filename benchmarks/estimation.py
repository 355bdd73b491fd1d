"""How well `estimate` recovers a demand from counts.

    python -m benchmarks.estimation paper
    python -m benchmarks.estimation city FILE.sumocfg [--seeds N] [--no-plans] [--work DIR]

A city's counts are the turns made in one SUMO run. The outdated prior is the true demand made steady, with
each pair's flow times a log-normal factor. The random prior is randomTrips.py's. SUMO's routeSampler.py
samples from the routes that were driven, or from the random ones. The work folder keeps finished steps.
"""

import json
import os
import resource
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import click
import numpy as np
import pandas as pd

import detranspfe
from benchmarks.measuring import HYBRID, ROOT, command
from benchmarks.sumo_table import python
from detranspfe.cli.output.tables import print_table
from detranspfe.estimation.fitting import fit
from detranspfe.estimation.multipliers import geh
from detranspfe.estimation.traffic import Traffic
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.config.problem_writing import write_problem
from detranspfe.formats.text.csv_text import restore
from detranspfe.formats.text.xml_stream import read_elements
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.counts.counted import Count
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.simulation.simulator import run_once
from detranspfe.sumo.simulation.testbed import study_testbed
from detranspfe.sumo.simulation.trials import Trial

CHANGES = {"0.7 to 1.3": (0.7, 1.3), "1.0 to 1.4": (1.0, 1.4)}


@click.group()
def main() -> None:
    pass


@main.command()
@click.option("--draws", default=50)
def paper(draws: int) -> None:
    """Each pair's demand is changed at random, and a random two thirds of the links are counted."""
    rows = []
    for dispersion in (0.000277778, 0.1):
        for name, factors in CHANGES.items():
            worst, before, after = np.array([recovery(seed, factors, dispersion) for seed in range(draws)]).T
            halved = f"{(after <= before / 2).sum()} of {draws}"
            errors = (f"{np.sqrt(np.mean(error**2)):.1f}" for error in (before, after))
            rows.append([dispersion, name, f"{worst.max():.2f}", *errors, halved])
    print_table(["dispersion", "factors", "worst GEH", "error before", "after", "at least halved"], rows)


def recovery(seed: int, factors: tuple[float, float], dispersion: float) -> tuple[float, float, float]:
    """The worst GEH of the counted links, and the RMS error of the others before and after."""
    settings = {"existing_plan": str(ROOT / "networks/plans/hs.yaml"), "assignment.dispersion": dispersion}
    prior = load_problem(HYBRID, [f"{key}={value}" for key, value in settings.items()])
    draw = np.random.default_rng(seed)
    demand = tuple(replace(row, flow=row.flow * draw.uniform(*factors)) for row in prior.network.demand)
    changed = replace(prior, network=replace(prior.network, demand=demand))
    before, true = (Evaluator(own).evaluate(prior.existing_plan).links for own in (prior, changed))
    counted, others = np.split(draw.permutation(len(true.ids)), [round(len(true.ids) * 2 / 3)])
    counts = [Count(true.ids[n], ((true.ids[n],),), round(true.flow[n])) for n in counted]
    problem = fit(Traffic(prior), counts).problem
    after = Evaluator(problem).evaluate(problem.existing_plan).links
    errors = (np.sqrt(np.mean((own.flow - true.flow)[others] ** 2)) for own in (before, after))
    return geh(after.flow, true.flow)[counted].max(), *errors


@main.command()
@click.argument("scenario", type=click.Path(exists=True, path_type=Path))
@click.option("--seeds", default=3)
@click.option("--plans/--no-plans", default=True, help="Optimise, and simulate the plans.")
@click.option("--work", default="runs/estimation", type=click.Path(path_type=Path))
def city(scenario: Path, seeds: int, plans: bool, work: Path) -> None:
    """Turn counts from one SUMO run, and two priors."""
    study = City(scenario, (work / scenario.name.partition(".")[0]).resolve())
    priors = {"outdated": study.outdated_prior(), "random": study.random_prior()}
    for name, (config, candidates) in priors.items():
        rows = list(study.fits(name, config, candidates))
        print_table(["", "counts", "GEH under 5", "under 1", "worst", "cost"], rows, f"From the {name} prior")
    if plans:
        rows = [study.plan_row(name, seeds) for name in ("true", *(f"{name}-estimate" for name in priors))]
        print_table(["plan from", "lost time (s)", "teleports"], rows, f"In SUMO, over {seeds} seeds")


class City:
    def __init__(self, scenario: Path, folder: Path) -> None:
        import sumo

        self.folder, self.tools = folder, Path(sumo.SUMO_HOME) / "tools"
        os.environ.setdefault("SUMO_HOME", sumo.SUMO_HOME)
        folder.mkdir(parents=True, exist_ok=True)
        self.true = load_problem(self.once("true", partial(detranspfe.import_sumo, scenario)) / "config.yaml")
        self.testbed = study_testbed(self.true, folder)
        self.window = self.testbed.window
        self.driven = self.once("driven.xml", self._drive)
        self.turns = self.once("turns.xml", self._count_turns)

    def once(self, name: str, make: Callable[[Path], object]) -> Path:
        if not (self.folder / name).exists():
            make(self.folder / name)
        return self.folder / name

    def kept(self, name: str, measure: Callable[[], Any]) -> Any:
        path = self.once(f"{name}.json", lambda path: path.write_text(json.dumps(measure())))
        return json.loads(path.read_text())

    def _drive(self, path: Path) -> None:
        flags = {
            f"vehroute-output.{name}": "true" for name in ("exit-times", "last-route", "write-unfinished")
        }
        with tempfile.TemporaryDirectory() as scratch:
            trial = Trial(0, options={"vehroute-output": path.name, **flags}, keep_outputs_in=Path(scratch))
            run_once(replace(self.testbed, stop=self.window.end), trial)
            shutil.move(Path(scratch) / path.name, path)

    def _count_turns(self, path: Path) -> None:
        """Every turn of the net, by the quarter of an hour."""
        made = [turn for vehicle in read_elements(self.driven) for turn in turns_made(vehicle)]
        nobody = {turn.name: 0 for turn in read_streets(self.testbed.scenario).turns()}
        quarters = pairwise([*np.arange(self.window.begin, self.window.end, 900), self.window.end])
        write_relations(
            path,
            [(a, b, nobody | Counter(turn for turn, time in made if a <= time < b)) for a, b in quarters],
        )

    def outdated_prior(self) -> tuple[Path, Path]:
        """Its config, and routes to sample."""
        steady, draw = Traffic(self.true).with_period_scales(None), np.random.default_rng(0)
        traffic = Traffic(steady)
        problem = traffic.revised(traffic.demands * draw.lognormal(-0.7, 0.8, len(traffic.pairs)))
        return self.once("outdated", partial(write_problem, problem)) / "config.yaml", self.driven

    def random_prior(self) -> tuple[Path, Path]:
        [net], begin, end = self.testbed.scenario.files("net-file"), self.window.begin, self.window.end
        trips = ("-n", net, "-b", begin, "-e", end, "-p", 0.75, "--fringe-factor", 5, "--seed", 1)
        tool = (self.tools / "randomTrips.py", *trips, "-o", self.folder / "random.trips.xml")
        routes = self.once("random.rou.xml", partial(python, *tool, "-r"))
        scenario = self.folder / "random.sumocfg"
        scenario.write_text(
            f'<configuration><net-file value={quoteattr(str(net))}/><route-files value="random.trips.xml"/>'
            f'<begin value="{begin}"/><end value="{end}"/></configuration>'
        )
        return self.once("random", partial(detranspfe.import_sumo, scenario)) / "config.yaml", routes

    def fits(self, name: str, config: Path, candidates: Path) -> Iterator[list[str]]:
        """routeSampler.py gets the counts that `estimate` used, as one interval."""
        out, hours = self.folder / f"{name}-estimate", self.window.hours
        run = partial(command, "estimate", config, "--counts", self.turns, "--out", out)
        seconds, (_, megabytes) = self.kept(out.name, partial(timed, run))
        table = pd.read_csv(out / "fit.csv")
        yield fit_row("prior", table["prior"], table["count"], "")
        yield fit_row("estimate", table["flow"], table["count"], f"{seconds:.0f} CPU s, {megabytes:.0f} MB")
        counts = dict(
            zip(table["link"].map(restore).str.partition(" ")[0], table["count"] * hours, strict=True)
        )
        same = self.once(
            f"{name}-turns.xml",
            lambda path: write_relations(path, [(self.window.begin, self.window.end, counts)]),
        )
        for options in ((), ("--optimize", "full")):
            sampled = self.folder / f"{name}-sampled{len(options)}.xml"
            tool = (self.tools / "routeSampler.py", "-r", candidates, "-t", same, "-o", sampled, *options)
            seconds, _ = self.kept(sampled.stem, partial(timed, partial(python, *tool)))
            made = Counter(turn for vehicle in read_elements(sampled) for turn, _ in turns_made(vehicle))
            flows = np.array([made[turn] / hours for turn in counts])
            yield fit_row(
                " ".join(("routeSampler.py", *options)), flows, table["count"], f"{seconds:.0f} CPU s"
            )

    def plan_row(self, name: str, seeds: int) -> list[str]:
        """The plan for that study, under the true demand."""
        config = self.folder / name / "config.yaml"
        run = self.once(f"{name}-run", lambda path: detranspfe.run(config, out=path, jobs=1))
        programs = detranspfe.export_sumo(config, run, self.folder / f"{name}.add.xml").read_text()

        def simulated(seed: int) -> dict[str, float | None]:
            return run_once(self.testbed, Trial(seed, programs)).figures()

        runs = [self.kept(f"{name}-{seed}", partial(simulated, seed)) for seed in range(seeds)]
        return [name, *(f"{np.mean([own[key] for own in runs]):.1f}" for key in ("lost_time", "teleports"))]


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    """The CPU seconds of the processes that it runs, and its result."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    result = job()
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, result


def fit_row(name: str, flows: Any, counts: Any, cost: str) -> list[str]:
    misfits = geh(flows, counts)
    return [
        name,
        str(len(counts)),
        f"{np.mean(misfits < 5):.1%}",
        f"{np.mean(misfits < 1):.1%}",
        f"{misfits.max():.1f}",
        cost,
    ]


def turns_made(vehicle: Any) -> list[tuple[str, float]]:
    """Each with the time at which the vehicle left its first edge, or 0 if that is not known."""
    routes = [part for part in vehicle.walk() if part.tag == "route"]
    edges = routes[-1].get("edges").split() if routes else []
    times = [*map(float, routes[-1].get("exitTimes").split())] if routes else []
    return [
        (f"{a}>{b}", time) for (a, b), time in zip(pairwise(edges), times or [0.0] * len(edges), strict=False)
    ]


def write_relations(path: Path, intervals: list[tuple[float, float, dict[str, float]]]) -> None:
    lines = ["<data>"]
    for begin, end, counts in intervals:
        lines.append(f'<interval id="{begin:g}" begin="{begin:g}" end="{end:g}">')
        for turn, count in counts.items():
            source, target = map(quoteattr, turn.split(">"))
            lines.append(f'<edgeRelation from={source} to={target} count="{count:.0f}"/>')
        lines.append("</interval>")
    path.write_text("\n".join([*lines, "</data>"]))


if __name__ == "__main__":
    main()
