"""Compares whole candidates on common seeds."""

import math
from collections.abc import Sequence

import numpy as np

from detranspfe.search.plans.limits import Reals
from detranspfe.search.refining.costing import OF_JAMS
from detranspfe.search.refining.trials import Bench, Candidate, Steps

_UNDERCHARGE = 8.0  # what a lock really costs, in further times the charge for a jam
# The seeds at which half of that is charged. On few, one lock says little of their rate.
_SEEDS_FOR_HALF = 8


def race(bench: Bench, plans: Sequence[Candidate], runs: int) -> Steps[list[Candidate]]:
    """The plans from the best down. The better half goes on to more seeds."""
    ranked, left = list(range(len(plans))), len(plans)
    seen: list[list[Reals]] = [[] for _ in plans]
    for rounds in range(math.ceil(math.log2(len(plans))), 0, -1):
        if (seeds := max(runs // rounds // left, int(runs >= left))) > 0:
            costs = yield from bench.compare([plans[k] for k in ranked[:left]], seeds)
            for k, own in zip(ranked, costs.sum(axis=3), strict=False):
                seen[k].extend(own)
            totals = {k: np.log(_priced(bench, np.array(seen[k]))).sum() for k in ranked[:left]}
            ranked[:left] = sorted(totals, key=totals.__getitem__)
            runs -= left * seeds
        left = (left + 1) // 2
    return [plans[k] for k in ranked]


def _priced(bench: Bench, costs: Reals) -> Reals:
    """From [seed, kind of cost]. The more seeds, the nearer its real price is a lock charged."""
    dearer = 0.0 if bench.lock_price else _UNDERCHARGE * len(costs) / (len(costs) + _SEEDS_FOR_HALF)
    return costs.sum(axis=1) + dearer * costs[:, OF_JAMS] + 1e-9
