"""What a reader should know before trusting a plan, or the search that found it."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from detranspfe.analysis.compare import Comparison
from detranspfe.experiment.store.results import Results
from detranspfe.model.breakdown import gridlock_warnings
from detranspfe.model.evaluation import Column
from detranspfe.network.baseline import baseline_caveat
from detranspfe.report.study import PRACTICAL_CAPACITY, Study
from detranspfe.search.layouts.freedom import cycle_bounds
from detranspfe.spelling import counted, listed

_MOST_NAMED = 5


def plan_warnings(study: Study) -> Iterator[str]:
    if not study.evaluation.converged:
        yield (
            "The equilibrium did not converge for this plan, so every figure here is approximate. Raise "
            "assignment.max_iterations, assignment.max_feedback_rounds or profiles.max_sweeps."
        )
    if study.existing and (caveat := baseline_caveat(study.problem.network)):
        yield f"{caveat[0].upper()}{caveat[1:]}."
    if study.existing and not study.existing.converged:
        yield "The equilibrium did not converge for the existing plan, so the comparison is approximate."
    if study.existing and study.evaluation.pi > study.existing.pi:
        yield "This plan is worse than the existing plan."
    if turns := study.permitted_turns:
        yield f"This plan takes a protected green from {counted(len(turns), 'turn')}: see Turns to approve."
    yield from gridlock_warnings(study.evaluation)
    yield from _link_warnings(study)
    yield from _cycle_warnings(study)


def _link_warnings(study: Study) -> Iterator[str]:
    results = study.evaluation.links
    saturation, excess = results.saturation, results.max_queue - results.storage

    def how_saturated(row: int) -> str:
        return f"at {saturation[row]:.0%}"

    def how_full(row: int) -> str:
        return f"with {results.max_queue[row]:,.1f} vehicles in room for {results.storage[row]:,.1f}"

    def worst_first(values: Column, chosen: np.ndarray, detail: Callable[[int], str]) -> tuple[str, str]:
        rows = sorted(np.flatnonzero(chosen).tolist(), key=lambda row: -values[row])
        names = (f"{study.links.label(results.ids[row], 32)} {detail(row)}" for row in rows)
        return counted(len(rows), "link"), listed((f"link {name}" for name in names), _MOST_NAMED + 1)

    if (over := saturation > 1).any():
        count, names = worst_first(saturation, over, how_saturated)
        yield f"Demand exceeds capacity on {count}: {names}. An overloaded link's queue keeps growing."
    elif (lanes := study.evaluation.lanes).saturation.max(initial=0) > 1:
        worst = lanes.saturation.argmax()
        yield f"Lane {lanes.ids[worst]} is overloaded, at {lanes.saturation[worst]:.0%} of its capacity."
    if (near := (saturation > PRACTICAL_CAPACITY) & ~over).any():
        count, names = worst_first(saturation, near, how_saturated)
        yield f"Little capacity is in reserve on {count}, above {PRACTICAL_CAPACITY:.0%} saturated: {names}."
    if (beyond := excess > 0).any():
        count, names = worst_first(excess, beyond, how_full)
        yield f"The queue goes beyond its storage, and may block the junction behind, on {count}: {names}."


def _cycle_warnings(study: Study) -> Iterator[str]:
    if not study.problem.retimed:
        return
    cycle, bounds = study.plan.cycle, cycle_bounds(study.problem)
    low, high = bounds[0], bounds[-1]
    # Unless the search varies them, the lower bound is that of the stages as listed.
    if study.plan.orders and cycle < low:
        return
    if not low <= cycle <= high:
        yield f"The cycle of {cycle} s is outside its bounds of {low} to {high} s."
    elif low < cycle == high:
        cause = "cycle.max" if cycle == study.problem.space.max_cycle else "longest_red"
        yield f"The cycle is at its upper bound of {cycle} s. A longer one may do better: see {cause}."
    elif high > cycle == low:
        yield (
            f"The cycle is at its lower bound of {cycle} s. A shorter one may do better: see cycle.min "
            "and the minimum greens."
        )


def search_warnings(comparisons: Sequence[Comparison], best: Results, study: Study) -> Iterator[str]:
    stored = best.summary["best"]
    if not math.isclose(study.evaluation.pi, stored, rel_tol=1e-4):
        yield (
            f"The folder records an index of {stored:,.2f} for this plan, from detranspfe "
            f"{best.manifest['version']}. This version scores it at {study.evaluation.pi:,.2f}."
        )
    if "lost_time" in best.summary:
        yield (
            "This plan was refined in the vehicle model, which gives the time lost. Other figures are the "
            "profile model's, which may overstate the queues of a plan that it did not choose."
        )
    if len(comparisons) > 1:
        yield (
            f"The folders hold {len(comparisons)} different problems. Search covers them all, and the other "
            f"sections only {comparisons[0].problem}. For another, run the report on its own folder."
        )
    for comparison in comparisons:
        yield from comparison.warnings
        for results in comparison.results:
            if missing := results.summary["missing_seeds"]:
                yield f"{results.label} is incomplete. It lacks these seeds: {missing}."
            if unsettled := int((~results.runs["converged"]).sum()):
                yield f"The equilibrium did not converge in {counted(unsettled, 'run')} of {results.label}."
