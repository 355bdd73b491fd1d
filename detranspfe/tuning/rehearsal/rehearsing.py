"""Finds the designs that the vehicle model favours, with many times the runs that refine a plan."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.search.budget import simulations
from detranspfe.search.refining.agenda import refine
from detranspfe.search.refining.candidates import may_be_refined, other_problems
from detranspfe.search.refining.trials import Bench
from detranspfe.search.runner.sharing import first_task
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Design
from detranspfe.tuning.rehearsal.agenda import actuate
from detranspfe.tuning.rehearsal.stand_in import StandIn

FindPlan = Callable[[str, Problem], Plan]  # the profile model's best, kept under a name

_TIMES_A_REFINEMENT, _MOST_RUNS = 8, 4000
# About what a lock costs in SUMO. With actuation their rate is smooth in the settings, and so can be learnt.
_LOCK_SECONDS = 50_000.0
_SEED = 1  # not that of the refinement which it goes on from


class Rehearsal(NamedTuple):
    designs: Sequence[Design]  # the best first
    stand_in: StandIn


def rehearsal_runs(problem: Problem) -> int:
    """0 wherever `run` would not refine its plan."""
    return min(_TIMES_A_REFINEMENT * simulations(problem), max(_MOST_RUNS, simulations(problem)))


def rehearse(scope: Scope, stand_in: StandIn, start: Plan, find_plan: FindPlan) -> Rehearsal:
    problem = scope.problem
    ground = first_task(problem).arrangement.ground
    bench = Bench(ground, stand_in.signals, rehearsal_runs(problem), _SEED)
    if not may_be_refined(ground.freedom, start):
        return Rehearsal([], stand_in)
    if any("gap" in scope.modes(name) and not problem.network.junctions[name].phases for name in scope.free):
        bench.lock_price = _LOCK_SECONDS
        steps = actuate(bench, scope, scope.adopted(start))
        return Rehearsal(stand_in.follow(steps, bench.lock_price), stand_in)
    others = (
        find_plan(f"view-{n}", own) for n, own in enumerate(other_problems(ground.freedom, problem, start))
    )
    plans = [start, *(plan for plan in others if plan != start and may_be_refined(ground.freedom, plan))]
    return Rehearsal([scope.adopted(stand_in.follow(refine(bench, plans, [start])))], stand_in)
