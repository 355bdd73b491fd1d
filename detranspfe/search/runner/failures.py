"""Why an optimiser failed, in words for its author."""

import traceback
from dataclasses import replace
from pathlib import Path

from detranspfe.network.plan import plan_faults
from detranspfe.network.space import Rows
from detranspfe.search.layouts.arrangement import Arrangement
from detranspfe.search.runner.proposals import ProposalError


def infeasibility(arrangement: Arrangement, row: Rows) -> str:
    return f"asked for an infeasible plan: {_cause(arrangement, row)}"


def _cause(arrangement: Arrangement, row: Rows) -> str:
    space, freedom = arrangement.space, arrangement.ground.freedom
    if not space.min_cycle <= row[0] <= space.max_cycle:
        return f"its cycle of {row[0]} s is not between {space.min_cycle} and {space.max_cycle} s"
    plan = arrangement.plan(row)
    for _, message in plan_faults(
        arrangement.problem.network, replace(plan, orders={}, twice=(), existing=False)
    ):
        return message
    for name, variant in arrangement.layout.variants.items():
        if fault := freedom.controller(name, variant).fault(plan.cycle_of(name), plan.stage_starts[name]):
            return f"junction {name} {fault}"
    return "it changes a junction that is held, or shows a green beyond its limits"


def describe(error: BaseException) -> str:
    """The error, at the line of the optimiser's own code that led to it."""
    if isinstance(error, ProposalError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)[1:]
    theirs = [frame for frame in frames if Path(__file__).parents[1] not in Path(frame.filename).parents]
    place = f" at {theirs[0].filename}:{theirs[0].lineno}" if theirs else ""
    return f"raised {type(error).__name__}{place}: {error}"
