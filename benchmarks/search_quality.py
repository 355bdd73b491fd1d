"""The figures of docs/optimizers.md: `python -m benchmarks.search_quality [SECTION]...`."""

import dataclasses
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from benchmarks.measuring import ROOT
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.problem import Problem
from detranspfe.network.settings import OptimizerSettings
from detranspfe.search.registry import OPTIONS
from detranspfe.search.runner.run import Run, advance, load_kernels
from tests.generated import grid, problem

PAPERS_ALPHA = 0.000277778
LOWEST_KNOWN = {PAPERS_ALPHA: 677.81, 0.1: 549.42}
# α and demand. The schedule of `hybrid` was chosen on cases of the first two kinds, with other seeds.
AT_THE_ENDS = [(alpha, scale) for alpha in LOWEST_KNOWN for scale in (0.6, 0.8, 1.0, 1.2)]
BETWEEN = [(alpha, scale) for alpha in (PAPERS_ALPHA, 0.01, 0.02, 0.04, 0.1) for scale in (0.7, 0.9, 1.1)]
LEFT_OUT = [(alpha, scale) for alpha in (0.003, 0.03, 0.06) for scale in (0.65, 0.85, 1.05, 1.15)]
GRIDS = ((1, 6), (2, 3), (3, 3), (1, 12), (4, 4))  # rows and columns of signals
FRESH_SEED = 10_000  # no choice was made on the seeds from here on
LONG = 3  # a long search of a city has this many default budgets


class Trace(NamedTuple):
    """A finished run, and its best index after each generation."""

    run: Run
    cpu_seconds: list[float]
    evaluations: list[int]
    best: list[float]


def with_optimizer(given: Problem, **keys: object) -> Problem:
    settings = given.settings.model_copy(update={"optimizer": OptimizerSettings.model_validate(keys)})
    return dataclasses.replace(given, settings=settings)


def paper(alpha: float, demand_scale: float = 1.0) -> Problem:
    overrides = [f"assignment.dispersion={alpha}", f"demand_scale={demand_scale}"]
    return load_problem(ROOT / "configs/allsop-charlesworth.yaml", overrides)


def indices(given: Problem, seeds: range) -> np.ndarray:
    evaluator, runs = Evaluator(given), [Run(given, seed) for seed in seeds]
    while not all(run.done for run in runs):
        advance(runs, evaluator)
    return np.array([run.best_pi for run in runs])


def trace(given: Problem, seed: int) -> Trace:
    evaluator = Evaluator(given)
    evaluator.load()
    load_kernels(given)
    found, began = Trace(Run(given, seed), [], [], []), time.process_time()
    while not found.run.done:
        advance([found.run], evaluator)
        found.cpu_seconds.append(time.process_time() - began)
        found.evaluations.append(found.run.evaluations)
        found.best.append(found.run.best_pi)
    return found


def gaps(found: np.ndarray, lowest: float) -> str:
    """The mean and the worst, above the lowest."""
    return f"{np.mean(found / lowest - 1):.2%} | {found.max() / lowest - 1:.2%}"


def rivals(seeds: int) -> Iterator[str]:
    yield "| Optimiser | Mean | Worst | Mean, α = 0.1 | Worst, α = 0.1 |"
    variants: list[dict[str, object]] = [{"name": name} for name in OPTIONS]
    variants += [{"name": "de", "constraints": "penalty"}, {"name": "de", "polish": True}]
    for keys in variants:
        cells = [
            gaps(indices(with_optimizer(paper(alpha), **keys), range(seeds)), lowest)
            for alpha, lowest in LOWEST_KNOWN.items()
        ]
        yield f"| {keys} | {' | '.join(cells)} |"


def against_long_searches(label: str, given: Problem, seeds: int) -> str:
    """The long searches are two of `hybrid`, on other seeds, with ten times the budget or more."""
    found = indices(with_optimizer(given, evaluations=4400), range(FRESH_SEED, FRESH_SEED + seeds))
    long = indices(with_optimizer(given, evaluations=60_000), range(2))
    lowest = min(found.min(), long.min())
    shares = (np.mean(found <= (1 + gap) * lowest) for gap in (0.005, 1e-6))
    return f"| {label} | {lowest:.2f} | {gaps(found, lowest)} | {' | '.join(f'{s:.0%}' for s in shares)} |"


def others(seeds: int) -> Iterator[str]:
    yield "| Problem | Lowest found | Mean | Worst | Within 0.5% | At the lowest |"
    for cases, count in ((AT_THE_ENDS, seeds), (BETWEEN + LEFT_OUT, -(-seeds // 2))):
        for alpha, scale in cases:
            yield against_long_searches(f"α = {alpha}, demand × {scale}", paper(alpha, scale), count)
    for rows, columns in GRIDS:
        network = grid(rows, columns, seed=11, entering=600)
        yield against_long_searches(network.name, problem(network), -(-seeds // 5))


def cities(configs: Sequence[Path], seeds: int) -> Iterator[str]:
    yield "| Network | Long-run index | Seed | Within 1% after | Whole run | Above the long run |"
    problems = {config.parent.name: load_problem(config) for config in configs}
    for name, given in (problems or {"10 by 10 grid": problem(grid(10, 10))}).items():
        traces = [trace(given, seed) for seed in range(seeds)]
        long = trace(with_optimizer(given, evaluations=LONG * traces[0].run.budget), 1000).run.best_pi
        lowest = min(long, *(found.run.best_pi for found in traces))
        for run, seconds, evaluations, best in traces:
            close = np.flatnonzero(np.array(best) <= 1.01 * lowest)
            reached = f"{seconds[close[0]]:.1f} s, {evaluations[close[0]]:,}" if close.size else "never"
            whole = f"{seconds[-1]:.1f} s, {run.evaluations:,}"
            gap = run.best_pi / lowest - 1
            yield f"| {name} | {lowest:.2f} | {run.seed} | {reached} | {whole} | {gap:.2%} |"


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(["rivals", "others", "cities"]))
@click.option("--seeds", type=click.IntRange(1), help="Default: 100 for rivals and others, 2 for cities.")
@click.option(
    "--city",
    "configs",
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    help="A config for `cities`, in place of the 100-signal grid.",
)
def main(sections: tuple[str, ...], seeds: int | None, configs: tuple[Path, ...]) -> None:
    """Runs these sections, or all, on one core. Times are CPU seconds, followed by evaluations."""
    tables = {
        "rivals": rivals(seeds or 100),
        "others": others(seeds or 100),
        "cities": cities(configs, seeds or 2),
    }
    for section in sections or tables:
        for line in tables[section]:
            click.echo(line)
        click.echo()


if __name__ == "__main__":
    main()
