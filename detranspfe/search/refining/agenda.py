"""The steps of a refinement, and each one's share of the runs."""

from collections.abc import Sequence

from detranspfe.network.plan import Plan, shifted
from detranspfe.search.refining.candidates import may_be_refined
from detranspfe.search.refining.descent import CYCLE_MOVES_UNTIL, descend, gauge, trail
from detranspfe.search.refining.options import with_best_districts, with_best_options, with_best_order
from detranspfe.search.refining.racing import race
from detranspfe.search.refining.timings import Timings
from detranspfe.search.refining.trials import Bench, Steps

# Shares of the runs. The descent has the rest.
_RACE, _ORDERS, _MIXING, _CLOCK, _LAST_COMPARISON = 0.08, 0.08, 0.06, 0.06, 0.1
_CHOICES, _CHOICES_WITH_ORDERS = 0.15, 0.25
_RUNS_FOR_A_FURTHER_START, _AND_FOR_EACH_JUNCTION = 400, 25  # a large network gains more from one long one
_RUNS_FOR_GAUGING, _RUNS_FOR_A_FINALIST = 100, 18
_MOST_STARTS, _MOST_DONORS = 3, 3
_APART_UNTIL = 0.55  # of the descent; then the best of the starts' districts go on as one plan
_CYCLES_AROUND = 0.04  # of the cycle


def refine(bench: Bench, candidates: Sequence[Plan], given: Sequence[Plan]) -> Steps[Plan]:
    """The result is compared in the end with earlier stages of itself, and with the `given` plans."""
    runs, freedom = bench.left, bench.ground.freedom
    today = list(filter(None, [freedom.problem.existing_plan]))
    candidates = [*candidates, *(own for own in today if may_be_refined(freedom, own))]
    ranked = yield from race(bench, candidates, int(_RACE * runs))
    ranked[0] = yield from with_best_order(bench, ranked[0], int(_ORDERS * runs))
    if runs >= _RUNS_FOR_GAUGING:
        yield from gauge(bench, _timings(bench, ranked[0]))
    further = runs // (_RUNS_FOR_A_FURTHER_START + _AND_FOR_EACH_JUNCTION * len(freedom.names))
    starts, rivals = ranked[: min(1 + further, _MOST_STARTS)], [ranked[0], *given]
    choices = int(runs * (_CHOICES_WITH_ORDERS if freedom.vary.order or freedom.vary.skip else _CHOICES))
    clock, last = int(_CLOCK * runs), max(int(_LAST_COMPARISON * runs), 2 + len(rivals))
    mixing = int(_MIXING * runs) if len(starts) > 1 and len(bench.districts) > 1 else 0
    apart_until = _APART_UNTIL if mixing else CYCLE_MOVES_UNTIL
    descent = bench.left - choices - mixing - clock - last
    coarse = int(apart_until * descent) // len(starts)
    found = []
    for start in starts:
        donors = [plan for plan in ranked if plan is not start][:_MOST_DONORS] + today
        plan = yield from with_best_options(bench, start, donors, choices // len(starts))
        # A jam or a very short green can lead these steps astray, so the start stays in the running.
        found += [(yield from _descend(bench, plan, coarse, 0.0, apart_until)), start]
    plan, *others = yield from race(bench, found, clock // 3)
    if mixing:
        plan = yield from with_best_districts(bench, plan, others[: len(starts) - 1], mixing)
        together = int((CYCLE_MOVES_UNTIL - apart_until) * descent)
        plan = yield from _descend(bench, plan, together, apart_until, CYCLE_MOVES_UNTIL)
    plan, *_ = yield from race(bench, _against_the_clock(bench, plan, clock // 3), clock)
    space = _timings(bench, plan)
    polished, _ = space.candidates(
        (yield from trail(bench, space, bench.left - last, CYCLE_MOVES_UNTIL, 1.0))
    )
    # Plans a few seconds apart differ by luck with rounding and in how often they lock, which no slope shows.
    latest = [own for place, own in enumerate(polished) if own not in polished[place + 1 :]][::-1]
    finalists = [*latest[: max(1, last // _RUNS_FOR_A_FINALIST - 2)], plan, *rivals]
    return (yield from race(bench, finalists, bench.left))[0]


def _descend(bench: Bench, plan: Plan, runs: int, since: float, until: float) -> Steps[Plan]:
    return descend(bench, _timings(bench, plan), runs, since, until)


def _timings(bench: Bench, plan: Plan) -> Timings:
    return Timings(bench.arrangement(plan), plan, bench.units)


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
