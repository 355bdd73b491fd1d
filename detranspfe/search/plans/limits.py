"""The limits on a plan's row, as the search's kernels read them.

In the search, junctions are only those free to change, and a stage is known by its column in the row.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detranspfe.kernels.runtime.compiling import entry, inline, kernel
from detranspfe.network.space import PlanSpace, Rows
from detranspfe.search.plans.bounds import Bound
from detranspfe.search.plans.controllers import Controller

Indices = NDArray[np.int64]
Reals = NDArray[np.float64]
Table = NDArray[np.void]


def table_of(*fields: str) -> np.dtype:
    """numba takes one table from Python several times faster than it takes as many arrays."""
    return np.dtype([(name, np.int32) for name in fields])


# It has the columns from `first` up to `end`, and likewise some bounds. A `cycle` of 0 is the common one.
_JUNCTION = table_of("first", "end", "first_bound", "end_bound", "cycle", "runs", "has_more_bounds")
# `least` and `most` bound the green. The stage's ring ends before column `ring_end`, and so does its group.
_STAGE = table_of("next", "least", "most", "intergreen", "held_start", "ring_end", "group_end")
BOUND = table_of(*Bound._fields, "first")  # `first` is the column from whose start its times count
FREE = -1  # the `held_start` of a stage that may move
_CHECKED_TOGETHER = 64  # rows, so that each limit is looked up once for them all


class Limits(NamedTuple):
    junctions: Table
    stages: Table  # by column. Column 0 bounds the common cycle, and its `next` is the step between cycles.
    bounds: Table

    @classmethod
    def of(cls, space: PlanSpace, controllers: Sequence[Controller], own_cycles: Sequence[int]) -> "Limits":
        """There is a controller and an own cycle for each free junction."""
        free = space.held_cycle == 0
        junctions = np.empty(free.sum(), _JUNCTION)
        junctions["first"] = 1 + space.first_stage[:-1][free]
        junctions["end"] = 1 + space.first_stage[1:][free]
        counts = np.array([len(controller.bounds) for controller in controllers], np.int64)
        junctions["end_bound"] = counts.cumsum()
        junctions["first_bound"] = junctions["end_bound"] - counts
        junctions["cycle"] = own_cycles
        junctions["runs"] = [1 + controller.halved for controller in controllers]
        junctions["has_more_bounds"] = [
            bool(controller.reds or controller.traps) for controller in controllers
        ]

        stages = np.zeros(space.width, _STAGE)
        stages["next"] = [junctions["runs"][junctions["cycle"] == 0].max(initial=1), *(1 + space.next_stage)]
        stages["least"] = [space.min_cycle, *space.min_green]
        stages["most"] = [space.max_cycle, *space.max_green]
        stages["intergreen"][1:] = space.intergreen
        stages["held_start"] = [FREE, *np.where(free[space.junction_of_stage], FREE, space.held_starts)]
        stages["group_end"][1:] = _ends(space.junction_of_stage, space.barrier_group)
        stages["ring_end"][1:] = _ends(space.junction_of_stage, space.barrier_group, space.ring)

        bounds = np.array([(*bound, 0) for controller in controllers for bound in controller.bounds], BOUND)
        for name in ("start", "end", "first"):
            bounds[name] += junctions["first"].repeat(counts)
        return cls(junctions, stages, bounds)

    def cycles(self, common: NDArray) -> NDArray:
        """The cycle of each junction, along a new last axis."""
        return np.where(self.junctions["cycle"] > 0, self.junctions["cycle"], common[..., None])


def _ends(*keys: Rows) -> Indices:
    """For each stage, the column after the last of its neighbours that have the same keys."""
    table = np.column_stack(keys)
    ends = 1 + np.flatnonzero(np.diff(table, axis=0, append=-1).any(axis=1))
    return 1 + ends.repeat(np.diff(ends, prepend=0))


@inline
def since(row: Rows, first: int, column: int, cycle: int) -> int:
    seconds = row[column] - row[first]
    return seconds if seconds >= 0 else seconds + cycle


@inline
def twice_span(bounds: Table, number: int, row: Rows, cycle: int) -> int:
    """Twice the time that a bound limits, which is whole even in an odd cycle."""
    bound = bounds[number]
    seconds = since(row, bound["first"], bound["end"], cycle) - since(
        row, bound["first"], bound["start"], cycle
    )
    return 2 * seconds + bound["halves"] * cycle


@inline
def _keeps_bound(bounds: Table, number: int, row: Rows, cycle: int) -> bool:
    span = twice_span(bounds, number, row, cycle)
    return (span >= 2 * bounds[number]["least"]) & (span <= 2 * bounds[number]["most"])


@inline
def keeps_bounds(bounds: Table, row: Rows, cycle: int) -> bool:
    kept = True
    for number in range(len(bounds)):
        kept &= _keeps_bound(bounds, number, row, cycle)
    return kept


@entry
def first_infeasible(limits: Limits, rows: Rows) -> int:
    """The index of the first row that is not a feasible plan, or -1."""
    junctions, stages, bounds = limits
    for first in range(0, len(rows), _CHECKED_TOGETHER):
        end = min(first + _CHECKED_TOGETHER, len(rows))
        if not _are_feasible(junctions, stages, bounds, rows[first:end]):
            for index in range(first, end):
                if not _are_feasible(junctions, stages, bounds, rows[index : index + 1]):
                    return index
    return -1


@kernel
def _are_feasible(junctions: Table, stages: Table, bounds: Table, rows: Rows) -> bool:
    feasible = True
    for index in range(len(rows)):
        feasible &= (stages[0]["least"] <= rows[index, 0]) & (rows[index, 0] <= stages[0]["most"])
    for column in range(1, len(stages)):
        if stages[column]["held_start"] != FREE:
            for index in range(len(rows)):
                feasible &= stages[column]["held_start"] == rows[index, column]
    for number in range(len(junctions)):
        junction = junctions[number]
        for column in range(junction["first"], junction["end"]):
            for index in range(len(rows)):
                start = rows[index, column]
                feasible &= (start >= 0) & (start < (junction["cycle"] or rows[index, 0]))
        for bound in range(junction["first_bound"], junction["end_bound"]):
            for index in range(len(rows)):
                feasible &= _keeps_bound(bounds, bound, rows[index], junction["cycle"] or rows[index, 0])
    return feasible
