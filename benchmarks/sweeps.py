"""Sweeps as whole processes, with start-up and files, on the paper's network"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks import scalar_kernel
from benchmarks.measuring import HYBRID, PAPER, Cost, command, median_costs, on_cores, two_cores_against_one
from benchmarks.rivals import Rivals
from detranspfe.cpus import allocated_cpus
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.problem import Problem
from detranspfe.network.space import Rows
from detranspfe.search.runner.run import Run, advance

SEEDS = 500
RIVAL_SEEDS = 8  # on each core; their time for SEEDS follows by proportion
ROUNDS = 5


def measure(folder: Path) -> Iterator[str]:
    numbers, cores = count(), allocated_cpus()

    def sweep(seeds: int, jobs: int, config: Path = PAPER) -> Callable[[], Cost]:
        options = ("--seeds", seeds, "--jobs", jobs)
        return lambda: command("sweep", config, *options, "--out", folder / str(next(numbers)))

    de, hybrid = median_costs(sweep(100, cores), sweep(100, cores, HYBRID), rounds=ROUNDS)
    yield f"100 seeds of DE: {de} (target under 1,000 MB)"
    yield f"100 seeds of hybrid: {hybrid}"

    rivals = _rivals(load_problem(PAPER))
    timed = (partial(on_cores, rival, cores) for rival in rivals.values())
    ours, *theirs = median_costs(sweep(SEEDS, cores), *timed, rounds=ROUNDS)
    yield f"{SEEDS} seeds of DE on {cores} cores: {ours}"
    for (name, target), cost in zip(rivals, theirs, strict=True):
        seconds = cost.seconds * SEEDS / RIVAL_SEEDS / cores
        yield f"{name}: {seconds:.1f} s, {seconds / ours.seconds:.1f} times (target {target})"

    if cores > 1:
        for seeds in (SEEDS, 4 * SEEDS):
            one, two = median_costs(sweep(seeds, 1), sweep(seeds, 2), rounds=3)
            yield f"{seeds} seeds: {two_cores_against_one(one, two)}"


def _rivals(problem: Problem) -> dict[tuple[str, int], Callable[[], object]]:
    """By name and target, what each does with RIVAL_SEEDS seeds. All are compiled and warm."""
    rivals, arrays = Rivals(problem), scalar_kernel.arrays_of(problem)
    plans, seeds = _plans_of_our_runs(problem), range(RIVAL_SEEDS)
    found: dict[tuple[str, int], Callable[[], object]] = {
        ("the scalar kernel alone, on our runs' plans", 9): lambda: scalar_kernel.score(arrays, plans),
        ("SciPy, a plan at a time", 10): lambda: [rivals.scipy(seed, vectorized=False) for seed in seeds],
        ("SciPy, a generation at a time", 10): lambda: [
            rivals.scipy(seed, vectorized=True) for seed in seeds
        ],
        ("pymoo, a generation at a time", 10): lambda: [rivals.pymoo(seed) for seed in seeds],
    }
    for rival in found.values():
        rival()
    return found


def _plans_of_our_runs(problem: Problem) -> Rows:
    """A plan's cost grows with its cycle, so the scalar kernel must be timed on the very same plans."""
    evaluator, runs = Evaluator(problem), [Run(problem, seed) for seed in range(RIVAL_SEEDS)]
    with mock.patch.object(evaluator, "score", wraps=evaluator.score) as score:
        while not all(run.done for run in runs):
            advance(runs, evaluator)
    return np.concatenate([call.args[0] for call in score.call_args_list])
