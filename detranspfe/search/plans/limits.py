"""The limits on a plan's row, as the search's kernels read them.

In the search, junctions are only those free to change, and a stage is known by its column in the row.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detranspfe.kernels.runtime.compiling import entry, inline
from detranspfe.network.space import PlanSpace, Rows

Indices = NDArray[np.int64]
Reals = NDArray[np.float64]
Table = NDArray[np.void]

# numba takes one table from Python several times faster than it takes as many arrays.
_JUNCTION = np.dtype([("first", np.int32), ("end", np.int32)])
_STAGE = np.dtype([(name, np.int32) for name in ("next", "least", "most", "intergreen", "held_start")])
FREE = -1  # the `held_start` of a stage that may move


class Limits(NamedTuple):
    """A `PlanSpace` as kernels read it."""

    junctions: Table  # the columns from `first` up to `end`
    stages: Table  # by column; `least` and `most` bound the green, and in column 0 the cycle

    @classmethod
    def of(cls, space: PlanSpace) -> "Limits":
        free = space.held_cycle == 0
        junctions = np.empty(free.sum(), _JUNCTION)
        junctions["first"] = 1 + space.first_stage[:-1][free]
        junctions["end"] = 1 + space.first_stage[1:][free]
        stages = np.zeros(space.width, _STAGE)
        stages["next"][1:] = 1 + space.next_stage
        stages["least"] = [space.min_cycle, *space.min_green]
        stages["most"] = [space.max_cycle, *space.max_green]
        stages["intergreen"][1:] = space.intergreen
        stages["held_start"] = [FREE, *np.where(free[space.junction_of_stage], FREE, space.held_starts)]
        return cls(junctions, stages)


@inline
def green(stages: Table, row: Rows, stage: int) -> int:
    span = row[stages[stage]["next"]] - row[stage]
    return (span if span > 0 else span + row[0]) - stages[stage]["intergreen"]


@entry
def first_infeasible(limits: Limits, rows: Rows) -> int:
    """The index of the first row that is not a feasible plan, or -1."""
    for index in range(len(rows)):
        row = rows[index]
        feasible = limits.stages[0]["least"] <= row[0] <= limits.stages[0]["most"]
        filled = 0
        for stage in range(1, len(row)):
            own = limits.stages[stage]
            if own["held_start"] != FREE:
                feasible &= row[stage] == own["held_start"]
                continue
            seconds = green(limits.stages, row, stage)
            feasible &= (row[stage] >= 0) & (row[stage] < row[0])
            feasible &= (seconds >= own["least"]) & (seconds <= own["most"])
            filled += seconds + own["intergreen"]
        # Each junction's stages fill a whole number of cycles, and at least one.
        if not feasible or filled != row[0] * len(limits.junctions):
            return index
    return -1
