"""The steps of a refinement, and each one's share of the runs."""

import math
from collections.abc import Sequence

import numpy as np

from detranspfe.network.plan import Plan, shifted
from detranspfe.search.refining.descent import CYCLE_MOVES_UNTIL, descend
from detranspfe.search.refining.options import with_best_options
from detranspfe.search.refining.timings import Timings
from detranspfe.search.refining.trials import Bench, Candidate, Steps

# Shares of the runs. The descent has the rest.
_RACE, _CLOCK, _LAST_COMPARISON = 0.08, 0.06, 0.04
_CHOICES, _CHOICES_WITH_ORDERS = 0.15, 0.25
_RUNS_FOR_A_FURTHER_START = 600
_MOST_STARTS, _MOST_DONORS = 3, 3
_CYCLES_AROUND = 0.04  # of the cycle


def refine(bench: Bench, candidates: Sequence[Plan], given: Sequence[Plan]) -> Steps[Plan]:
    """The result is compared in the end with the best candidate, and with the `given` plans."""
    runs, freedom = bench.left, bench.ground.freedom
    ranked = yield from race(bench, candidates, int(_RACE * runs))
    starts, rivals = ranked[: min(1 + runs // _RUNS_FOR_A_FURTHER_START, _MOST_STARTS)], [ranked[0], *given]
    choices = int(runs * (_CHOICES_WITH_ORDERS if freedom.vary.order or freedom.vary.skip else _CHOICES))
    clock, last = int(_CLOCK * runs), max(int(_LAST_COMPARISON * runs), 1 + len(rivals))
    coarse = int(CYCLE_MOVES_UNTIL * (bench.left - choices - clock - last))
    today, found = list(filter(None, [freedom.problem.existing_plan])), []
    for start in starts:
        donors = [plan for plan in ranked if plan is not start][:_MOST_DONORS] + today
        plan = yield from with_best_options(bench, start, donors, choices // len(starts))
        # A jam or a very short green can lead these steps astray, so the start stays in the running.
        found += [(yield from _descend(bench, plan, coarse // len(starts), 0.0, CYCLE_MOVES_UNTIL)), start]
    plan, *_ = yield from race(bench, found, clock // 3)
    plan, *_ = yield from race(bench, _against_the_clock(bench, plan, clock // 3), clock)
    plan = yield from _descend(bench, plan, bench.left - last, CYCLE_MOVES_UNTIL, 1.0)
    plans = [plan, *rivals]
    costs = yield from bench.compare(plans, max(1, bench.left // len(plans)))
    return plans[int(costs.mean(axis=1).argmin())]


def _descend(bench: Bench, plan: Plan, runs: int, since: float, until: float) -> Steps[Plan]:
    return descend(bench, Timings(bench.arrangement(plan), plan, bench.units), runs, since, until)


def race(bench: Bench, plans: Sequence[Candidate], runs: int) -> Steps[list[Candidate]]:
    """The plans from the best down. On common seeds, the better half goes on to more of them."""
    ranked, totals, left = list(range(len(plans))), np.zeros(len(plans)), len(plans)
    for rounds in range(math.ceil(math.log2(len(plans))), 0, -1):
        if (seeds := max(runs // rounds // left, int(runs >= left))) > 0:
            costs = yield from bench.compare([plans[k] for k in ranked[:left]], seeds)
            totals[ranked[:left]] += np.log(costs + 1e-9).sum(axis=1)
            ranked[:left], runs = sorted(ranked[:left], key=totals.__getitem__), runs - costs.size
        left = (left + 1) // 2
    return [plans[k] for k in ranked]


def _against_the_clock(bench: Bench, plan: Plan, count: int) -> list[Plan]:
    """The plan on cycles near its own, and started at other times. The departures may suit one better."""
    names = bench.ground.freedom.names
    if len(names) < len(plan.stage_starts) and plan.cycle in map(
        plan.cycle_of, plan.stage_starts.keys() - names
    ):
        return [plan]  # it keeps in step with junctions that are not retimed
    arrangement = bench.arrangement(plan)
    rows = arrangement.row_near(plan)[None].repeat(count, axis=0)
    cycles = rows[:, 0] * (1 + bench.rng.uniform(-_CYCLES_AROUND, _CYCLES_AROUND, count))
    others = map(arrangement.plan, arrangement.encoding.rescaled(rows, cycles))
    return [plan, *(shifted(own, dict.fromkeys(names, int(bench.rng.integers(own.cycle)))) for own in others)]
