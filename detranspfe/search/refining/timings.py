"""The timings of one layout as a point that can be shaken and moved by fractions of a second."""

import numpy as np

from detranspfe.network.plan import Plan
from detranspfe.network.space import Rows
from detranspfe.search.layouts.arrangement import Arrangement
from detranspfe.search.plans.limits import Reals


class Timings:
    """A point is the logarithm of the common cycle, then each junction's shift, then each stage's split.

    Shifts and splits are shares of their cycles, so that a plan stretches with its cycle. A shift places the
    mean of a junction's stage starts, so that a change of splits leaves it much as it was.
    """

    def __init__(self, arrangement: Arrangement, plan: Plan) -> None:
        self._arrangement, encoding = arrangement, arrangement.encoding
        self._encoding, self._limits = encoding, arrangement.limits
        self.shifts, self.splits = encoding.offsets, encoding.greens
        self.junction_of_split = encoding.junction_of_green
        self._next = np.searchsorted(encoding.columns, self._limits.stages["next"][encoding.columns])
        self._intergreens = self._limits.stages["intergreen"][encoding.columns]
        self._counts = np.bincount(self.junction_of_split)
        self._first = self._counts.cumsum() - self._counts
        self.start = self._points(arrangement.row_near(plan)[None])[0]

    def cycles(self, point: Reals) -> Reals:
        return self._limits.cycles(np.exp(point[0]))

    def change(self, cycle: Reals, shifts: Reals, starts: Reals) -> Reals:
        """What it does to a point to move these, each with a row for each case."""
        return np.column_stack([cycle, shifts, starts[:, self._next] - starts])

    def plans(self, points: Reals) -> tuple[list[Plan], Reals]:
        """The nearest feasible plans, and their own points."""
        encoding = self._encoding
        common = encoding.in_range(np.exp(points[:, 0]))
        cycles = self._limits.cycles(common)
        greens = points[:, self.splits] * cycles[:, self.junction_of_split] - self._intergreens
        timings = np.column_stack([common, 0 * cycles, greens.clip(encoding.low[self.splits], None)])
        timings[:, self.shifts] = (points - self._points(encoding.rows(timings)))[:, self.shifts] % 1 * cycles
        rows = encoding.rows(timings)
        reached = self._points(rows)
        reached[:, self.shifts] += np.rint((points - reached)[:, self.shifts])
        return [self._arrangement.plan(row) for row in rows], reached

    def feasible(self, point: Reals) -> Reals:
        """With its cycle and its greens within their limits, and those filling the cycle."""
        encoding, point = self._encoding, point.copy()
        point[0] = point[0].clip(*np.log([encoding.low[0], encoding.high[0]]))
        cycles = self.cycles(point)
        greens = (point[self.splits] * cycles[self.junction_of_split] - self._intergreens)[:, None]
        least, most = encoding.low[self.splits, None], encoding.high[self.splits, None]
        for _ in range(4):
            greens = encoding.barriers.filling(greens.clip(least, most), cycles[:, None])
        point[self.splits] = (greens[:, 0] + self._intergreens) / cycles[self.junction_of_split]
        return point

    def _points(self, rows: Rows) -> Reals:
        timings, cycles = self._encoding.timings(rows), self._limits.cycles(rows[:, 0])
        of_stage, starts = cycles[:, self.junction_of_split], rows[:, self._encoding.columns]
        since_first = (starts - starts[:, self._first[self.junction_of_split]]) % of_stage
        middles = timings[:, self.shifts] + np.add.reduceat(since_first, self._first, axis=1) / self._counts
        splits = (timings[:, self.splits] + self._intergreens) / of_stage
        return np.column_stack([np.log(rows[:, 0]), middles / cycles, splits])
