"""Generated grids at α = 0.1, on one core; size is links plus the links of all paths"""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import best_seconds
from detranspfe.model.evaluator import BLOCK, Evaluator
from detranspfe.network.problem import Problem
from detranspfe.network.space import Rows
from tests.generated import grid, problem

SIDES = (2, 5, 10, 20)
BLOCKS = 16
CYCLE = 80


def measure(_: Path) -> Iterator[str]:
    for demand_scale in (0.5, 1.0):
        yield f"demand × {demand_scale}"
        grids = {side: problem(grid(side, side), demand_scale=demand_scale) for side in SIDES}
        for given in grids.values():
            yield from (f"  {line}" for line in _measure_grid(given))
        small, large = best_seconds(*(_scorer(grids[side]) for side in (5, 20)))
        ratio = large / _size(grids[20]) / (small / _size(grids[5]))
        yield f"  a unit of size, 400 signals against 25: {ratio:.2f} times (target 1.3)"


def _size(given: Problem) -> int:
    return len(given.network.links) + sum(len(path.links) for pair in given.path_sets for path in pair.paths)


def _scorer(given: Problem) -> Callable[[], object]:
    return partial(Evaluator(given).score, _moves(given, _even_plan(given), whole_junction=False))


def _measure_grid(given: Problem) -> Iterator[str]:
    signals, size = len(given.network.junctions), _size(given)
    plan = _even_plan(given)
    offsets, splits = (_moves(given, plan, whole_junction) for whole_junction in (True, False))
    Evaluator(problem(grid(1, 1))).load()
    tracemalloc.start()
    evaluator = Evaluator(given)
    evaluator.score(plan[None])
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    full, offset, split = (
        seconds / len(splits) * 1e6
        for seconds in best_seconds(
            lambda: evaluator.score(splits),
            lambda: evaluator.score(offsets, near=plan),
            lambda: evaluator.score(splits, near=plan),
            rounds=5,
        )
    )
    yield (
        f"{signals} signals, size {size:,}: {full:,.0f} µs a plan ({full * 1000 / size:.0f} ns a unit), "
        f"{held / 1e6:.1f} MB ({held / size:,.0f} bytes a unit), "
        f"busiest lane at {evaluator.evaluate(given.space.plan(plan)).max_saturation:.0%} of capacity"
    )
    if signals == 100:
        for name, rows, near in (("offset", offsets, offset), ("stage boundary", splits, split)):
            exact = evaluator.score(rows)
            error = np.abs(evaluator.score(rows, near=plan) / exact - 1).max()
            yield (
                f"  one junction's {name}: {near:.0f} µs, {full / near:.1f} times cheaper (target 5), "
                f"within {error:.3%} of the full score"
            )


def _even_plan(given: Problem) -> Rows:
    """Equal greens and random offsets."""
    offsets = np.random.default_rng(0).integers(CYCLE, size=(len(given.network.junctions), 1))
    return np.array([CYCLE, *((offsets + np.array([0, CYCLE // 2])) % CYCLE).ravel()], np.int32)


def _moves(given: Problem, plan: Rows, whole_junction: bool) -> Rows:
    """Each block tries BLOCK moves of one junction: any offset, or a stage boundary by up to 4 s."""
    rng, rows = np.random.default_rng(1), np.tile(plan, (BLOCKS, BLOCK, 1))
    for block in rows:
        first = 1 + given.space.first_stage[rng.integers(len(given.network.junctions))]
        if whole_junction:
            block[:, first : first + 2] += rng.integers(1, CYCLE, (BLOCK, 1), np.int32)
        else:
            block[range(BLOCK), first + np.arange(BLOCK) % 2] += np.repeat([-4, -3, -2, -1, 1, 2, 3, 4], 2)
        block[:, 1:] %= CYCLE
    return rows.reshape(-1, len(plan))
