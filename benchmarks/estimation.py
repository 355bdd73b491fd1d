"""How well `estimate` recovers a demand from counts.

    python -m benchmarks.estimation paper
    python -m benchmarks.estimation city FILE.sumocfg [--seeds N] [--no-plans] [--work DIR]

A city's counts are the turns made in one SUMO run. Its prior is random trips, which know nothing of the true
demand, and which are also the candidates for SUMO's routeSampler.py. The work folder keeps finished steps.
"""

import json
import os
import resource
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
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
from detranspfe.formats.text.xml_stream import read_elements
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.counts.counted import Count
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.simulation.simulator import run_once
from detranspfe.sumo.simulation.testbed import Testbed, study_testbed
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
    """Turn counts from one SUMO run, and random trips for a prior."""
    import sumo

    folder, tools = (work / scenario.name.partition(".")[0]).resolve(), Path(sumo.SUMO_HOME) / "tools"
    os.environ.setdefault("SUMO_HOME", sumo.SUMO_HOME)
    folder.mkdir(parents=True, exist_ok=True)

    def once(name: str, make: Callable[[Path], object]) -> Path:
        if not (folder / name).exists():
            make(folder / name)
        return folder / name

    def kept(name: str, measure: Callable[[], Any]) -> Any:
        return json.loads(
            once(f"{name}.json", lambda path: path.write_text(json.dumps(measure()))).read_text()
        )

    true = once("true", lambda path: detranspfe.import_sumo(scenario, path)) / "config.yaml"
    testbed = study_testbed(load_problem(true), folder)
    [net], window = testbed.scenario.files("net-file"), testbed.window
    turns = once("turns.xml", lambda path: write_turn_counts(testbed, path))
    trips = ("-n", net, "-b", window.begin, "-e", window.end, "-p", 0.75, "--fringe-factor", 5, "--seed", 1)
    routes = once(
        "random.rou.xml",
        lambda path: python(tools / "randomTrips.py", *trips, "-o", folder / "random.trips.xml", "-r", path),
    )
    (folder / "random.sumocfg").write_text(
        f'<configuration><net-file value={quoteattr(str(net))}/><route-files value="random.trips.xml"/>'
        f'<begin value="{window.begin}"/><end value="{window.end}"/></configuration>'
    )
    prior = (
        once("random", lambda path: detranspfe.import_sumo(folder / "random.sumocfg", path)) / "config.yaml"
    )

    def estimated() -> list[float]:
        cost = timed(lambda: command("estimate", prior, "--counts", turns, "--out", folder / "estimate"))
        return [cost[0], cost[1].megabytes]

    seconds, megabytes = kept("estimate", estimated)
    table = pd.read_csv(folder / "estimate/fit.csv")
    counts = dict(zip(table["link"].str.partition(" ")[0], table["count"], strict=True))
    rows = [fit_row("random trips", table["prior"], table["count"], "")]
    rows.append(fit_row("estimate", table["flow"], table["count"], f"{seconds:.0f} s, {megabytes:.0f} MB"))
    same = once(
        "same-turns.xml",
        lambda path: write_relations(path, [(window.begin, window.end, counts)], window.hours),
    )
    for name, options in {
        "routeSampler.py": (),
        "routeSampler.py --optimize full": ("--optimize", "full"),
    }.items():
        sampled = folder / f"sampled{len(options)}.xml"
        arguments = (tools / "routeSampler.py", "-r", routes, "-t", same, "-o", sampled, *options)
        seconds = kept(sampled.stem, lambda arguments=arguments: timed(lambda: python(*arguments))[0])
        made = Counter(turn for vehicle in read_elements(sampled) for turn, _ in turns_made(vehicle))
        flows = np.array([made[name] / window.hours for name in counts])
        rows.append(fit_row(name, flows, np.array([*counts.values()]), f"{seconds:.0f} s"))
    print_table(["", "GEH under 5", "under 1", "worst", "CPU"], rows, f"{len(counts)} turn counts")

    rows = []
    for config in (true, folder / "estimate/config.yaml") if plans else ():
        name = config.parent.name
        run = once(f"{name}-run", lambda path, config=config: detranspfe.run(config, out=path, jobs=1))
        programs = detranspfe.export_sumo(config, run, folder / f"{name}.add.xml").read_text()
        lost = [
            kept(f"{name}-{seed}", lambda trial=Trial(seed, programs): run_once(testbed, trial).figures())  # noqa: B008
            for seed in range(seeds)
        ]
        rows.append(
            [name, *(f"{np.mean([own[key] for own in lost]):.1f}" for key in ("lost_time", "teleports"))]
        )
    print_table(
        ["plan from", "lost time (s)", "teleports"], rows, f"Under the true demand, over {seeds} seeds"
    )


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    """The CPU seconds of the processes that it runs, and its result."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    result = job()
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, result


def fit_row(name: str, flows: Any, counts: Any, cost: str) -> list[str]:
    misfits = geh(flows, counts)
    return [name, f"{np.mean(misfits < 5):.1%}", f"{np.mean(misfits < 1):.1%}", f"{misfits.max():.1f}", cost]


def turns_made(vehicle: Any) -> list[tuple[str, float]]:
    """Each with the time at which the vehicle left its first edge, or 0 if that is not known."""
    routes = [part for part in vehicle.walk() if part.tag == "route"]
    edges = routes[-1].get("edges").split() if routes else []
    times = [*map(float, routes[-1].get("exitTimes").split())] if routes else []
    return [
        (f"{a}>{b}", time) for (a, b), time in zip(pairwise(edges), times or [0.0] * len(edges), strict=False)
    ]


def write_turn_counts(testbed: Testbed, path: Path) -> None:
    """Every turn that a vehicle made during the window, by the quarter of an hour."""
    window = testbed.window
    flags = dict.fromkeys(
        (f"vehroute-output.{name}" for name in ("exit-times", "last-route", "write-unfinished")), "true"
    )
    with tempfile.TemporaryDirectory() as scratch:
        options = {"vehroute-output": "driven.xml", **flags}
        run_once(replace(testbed, stop=window.end), Trial(0, options=options, keep_outputs_in=Path(scratch)))
        made = [
            turn for vehicle in read_elements(Path(scratch) / "driven.xml") for turn in turns_made(vehicle)
        ]
    nobody = {turn.name: 0 for turn in read_streets(testbed.scenario).turns()}
    edges = [*np.arange(window.begin, window.end, 900), window.end]
    quarters = [
        (a, b, nobody | Counter(turn for turn, time in made if a <= time < b)) for a, b in pairwise(edges)
    ]
    write_relations(path, quarters)


def write_relations(
    path: Path, intervals: list[tuple[float, float, dict[str, float]]], factor: float = 1
) -> None:
    lines = ["<data>"]
    for begin, end, counts in intervals:
        lines.append(f'<interval id="{begin:g}" begin="{begin:g}" end="{end:g}">')
        for turn, count in counts.items():
            source, target = map(quoteattr, turn.split(">"))
            lines.append(f'<edgeRelation from={source} to={target} count="{count * factor:.0f}"/>')
        lines.append("</interval>")
    path.write_text("\n".join([*lines, "</data>"]))


if __name__ == "__main__":
    main()
