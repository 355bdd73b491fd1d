"""Scoring on one core, on the paper's network"""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import llvmlite.binding
import numpy as np

from benchmarks import scalar_kernel
from benchmarks.measuring import PAPER, ROOT, best_seconds, has_avx512
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.model.evaluator import Evaluator
from tests.generated import random_rows

PLANS = 10_000  # random ones, of all cycles from 36 to 120 s that the stages allow


def measure(_: Path) -> Iterator[str]:
    yield from _ratios()
    if has_avx512():
        features = llvmlite.binding.get_host_cpu_features().flatten()
        for family in ("avx512", "avx10", "evex512", "amx"):
            features = features.replace(f"+{family}", f"-{family}")
        environment = {**os.environ, "NUMBA_CPU_FEATURES": features}
        lines = subprocess.check_output(
            [sys.executable, "-m", __name__], env=environment, cwd=ROOT, text=True
        )
        yield from (f"AVX-512 off, {line}" for line in lines.splitlines())


def _ratios() -> Iterator[str]:
    problem = load_problem(PAPER)
    rows, arrays = random_rows(problem.space, PLANS), scalar_kernel.arrays_of(problem)
    mild = Evaluator(problem)
    sharp, sharpest = (Evaluator(load_problem(PAPER, [f"assignment.dispersion={a}"])) for a in (0.1, 1))
    np.testing.assert_allclose(mild.score(rows), scalar_kernel.score(arrays, rows), rtol=1e-4)
    scalar, ours, at_tenth, at_one, in_forties = (
        seconds / PLANS * 1e6
        for seconds in best_seconds(
            lambda: scalar_kernel.score(arrays, rows),
            lambda: mild.score(rows),
            lambda: sharp.score(rows),
            lambda: sharpest.score(rows),
            lambda: [mild.score(batch) for batch in np.split(rows, PLANS // 40)],
        )
    )
    yield f"scalar kernel {scalar:.1f} µs a plan, ours {ours:.2f} µs: {scalar / ours:.1f} times (target 16)"
    yield f"α = 0.1: {at_tenth:.2f} µs, {at_tenth / ours:.2f} times that at the paper's α (target under 2)"
    yield f"α = 1: {at_one:.2f} µs; {sharp.unconverged + sharpest.unconverged} solves missed their tolerance"
    yield f"40 plans of mixed cycles: {in_forties:.1f} µs, {scalar / in_forties:.1f} times (target 4)"


if __name__ == "__main__":
    print(*_ratios(), sep="\n")
