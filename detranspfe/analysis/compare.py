"""Statistics across sweeps. Sweeps of different problems are never ranked against each other."""

import itertools
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from detranspfe.analysis.compare_problems import group_by_problem, problem_differences, problem_titles
from detranspfe.analysis.statistics import a12, evaluations_to_target, holm, mann_whitney
from detranspfe.errors import InputError
from detranspfe.experiment.store.results import Results, open_all
from detranspfe.spelling import listed

TARGET_MARGIN = 0.01
SIGNIFICANCE = 0.05
FEW_RUNS = 5
PAIR_COLUMNS = ["a", "b", "u", "p", "p_holm", "a12"]


@dataclass(frozen=True)
class Comparison:
    """Sweeps of one problem. `sweeps` and `results` are in step, lowest mean first, as is each pair."""

    results: tuple[Results, ...]
    sweeps: pd.DataFrame
    pairs: pd.DataFrame
    target: float
    warnings: tuple[str, ...]
    problem: str = ""  # what sets this problem apart, where there are several


def compare(results: Sequence[Results], target: float | None = None) -> Comparison:
    """The default target is 1% above the best run of all. Raises InputError if the problems differ."""
    if not results:
        raise InputError("there are no sweeps to compare")
    for other in results[1:]:
        _refuse_another_problem(results[0], other)
    return compare_each_problem(results, target)[0]


def compare_folders(folders: Sequence[Path], target: float | None = None) -> list[Comparison]:
    """One comparison for each problem. There may be several only if one grid holds them all."""
    opened = [open_all([folder]) for folder in folders]
    # Every sweep must solve one of the problems of the folder that has most.
    peers = [group[0] for group in max(map(group_by_problem, opened), key=len)]
    results = list(itertools.chain(*opened))
    for item in results:
        nearest = min(peers, key=lambda peer: len(problem_differences(peer, item)))
        _refuse_another_problem(nearest, item)
    return compare_each_problem(results, target)


def compare_each_problem(results: Sequence[Results], target: float | None = None) -> list[Comparison]:
    """Sorts the sweeps by problem and ranks within each. A folder given twice counts once."""
    if target is not None and not math.isfinite(target):
        raise InputError(f"the target must be a finite index, not {target}")
    groups = group_by_problem(list({item.folder.resolve(): item for item in results}.values()))
    return [_rank(group, target, title) for group, title in zip(groups, problem_titles(groups), strict=True)]


def _refuse_another_problem(a: Results, b: Results) -> None:
    if differences := problem_differences(a, b):
        raise InputError(
            f"{a.folder} and {b.folder} solve different problems, so they cannot be ranked. They differ in",
            *(f"  {difference}" for difference in differences),
        )


def _rank(group: Sequence[Results], target: float | None, problem: str) -> Comparison:
    ranked = sorted(group, key=lambda item: item.runs["pi"].mean())
    if target is None:
        target = float(min(item.runs["pi"].min() for item in ranked)) * (1 + TARGET_MARGIN)
    named = dict(zip(_distinct_labels(ranked), ranked, strict=True))
    sweeps = pd.DataFrame([_sweep_row(label, item, target) for label, item in named.items()])
    return Comparison(tuple(ranked), sweeps, _pairs(named), target, tuple(_warnings(named)), problem)


def _distinct_labels(results: Sequence[Results]) -> list[str]:
    labels = [item.label for item in results]
    if len(set(labels)) == len(labels):
        return labels
    paths = [item.folder.resolve() for item in results]
    return [path.relative_to(os.path.commonpath(paths)).as_posix() for path in paths]


def _sweep_row(label: str, results: Results, target: float) -> dict[str, Any]:
    runs = results.runs
    needed = evaluations_to_target(results.convergence, target)
    return {
        "sweep": label,
        "optimizer": results.problem.settings.optimizer.name,
        "runs": len(runs),
        "budget": _budget(results),
        "best": runs["pi"].min(),
        "mean": runs["pi"].mean(),
        "median": runs["pi"].median(),
        "worst": runs["pi"].max(),
        "sd": runs["pi"].std(),
        "target": target,
        "reached": len(needed),
        "evaluations_to_target": needed.median() if len(needed) else np.nan,
        "seconds": runs["seconds"].mean(),
    }


def _budget(results: Results) -> int:
    return results.manifest["config"]["optimizer"]["evaluations"]


def _pairs(named: dict[str, Results]) -> pd.DataFrame:
    samples = {label: item.runs["pi"].to_numpy() for label, item in named.items()}
    rows = [
        (a, b, *mann_whitney(samples[a], samples[b]), np.nan, a12(samples[a], samples[b]))
        for a, b in itertools.combinations(samples, 2)
    ]
    pairs = pd.DataFrame(rows, columns=PAIR_COLUMNS)
    return pairs.assign(p_holm=holm(pairs["p"]))


def _warnings(named: dict[str, Results]) -> Iterator[str]:
    if len(named) < 2:
        return
    if len({_budget(item) for item in named.values()}) > 1:
        budgets = listed(f"{_budget(item):,} for {label}" for label, item in named.items())
        yield f"The budgets are unequal, which favours the larger. Evaluations allowed: {budgets}."
    if few := [label for label, item in named.items() if len(item.runs) < FEW_RUNS]:
        yield f"With fewer than {FEW_RUNS} runs of {listed(few)}, the tests can show very little."
    started = [label for label, item in named.items() if item.problem.start_plan]
    starts = [item.problem.start_plan for item in named.values()]
    if any(start != starts[0] for start in starts):
        yield f"The sweeps did not start alike: a start plan was given to {listed(started)}."
    if len(versions := sorted({item.manifest["version"] for item in named.values()})) > 1:
        yield f"The sweeps were run by different versions of detranspfe: {listed(versions)}."
