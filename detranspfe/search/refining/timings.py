"""The timings of one layout as a point that can be shaken and moved by fractions of a second."""

from dataclasses import replace
from typing import Generic, Protocol

import numpy as np

from detranspfe.network.plan import Plan
from detranspfe.network.space import Rows
from detranspfe.search.layouts.arrangement import Arrangement
from detranspfe.search.plans.limits import Indices, Reals
from detranspfe.search.refining.trials import Candidate, Units

_LEAST_SHAKE, _AT_LIMIT = 0.7, 0.05  # s
_OFFSET_SHAKE, _CYCLE_SHAKE = 1.5, 1.5  # times that of a stage start
_WITHIN_A_UNIT = 0.35  # of each shake, since a few seconds between its junctions jam it


class Space(Protocol, Generic[Candidate]):
    """What a descent moves through. A point is the logarithm of each group's cycle, each junction's shift,
    and then numbers that each belong to one junction. A hundredth of any of them is a small change.
    """

    start: Reals
    group_of: Indices  # by junction
    is_timed: Indices  # by junction: whether its shift means anything
    junction_of: Indices  # for each of the last numbers

    def shakes(self, centre: Reals, size: float, with_cycles: bool) -> Reals:
        """A row for each thing that is shaken, with what one standard deviation of it does to a point."""

    def heading(self, point: Reals, slope: Reals) -> Reals:
        """A way down that keeps within the limits, with no entry beyond ±1."""

    def feasible(self, point: Reals) -> Reals: ...

    def candidates(self, points: Reals) -> tuple[list[Candidate], Reals]:
        """The nearest feasible ones, and their own points."""


class Timings:
    """The `Space` of a plan, whose last numbers are the stages' splits.

    Shifts and splits are shares of their cycles, so that a plan stretches with its cycle. A shift places the
    mean of a junction's stage starts, so that a change of splits leaves it much as it was.
    """

    def __init__(self, arrangement: Arrangement, plan: Plan, units: Units = ()) -> None:
        """The junctions of each of the `units` shift together, and move little against each other."""
        self._arrangement, encoding = arrangement, arrangement.encoding
        self._encoding, freedom, layout = encoding, arrangement.ground.freedom, arrangement.layout
        groups = dict(sorted(layout.groups().items(), key=lambda item: item[0] != layout.cycle))
        self.group_of = np.array([list(groups).index(own.cycle) for own in layout.variants.values()])
        self.is_timed, self.junction_of = np.ones(len(self.group_of), int), encoding.junction_of_green
        ranges = [freedom.cycles((name, layout.variants[name]) for name in own) for own in groups.values()]
        # A group on the cycle of signals that are not retimed keeps in step with them.
        held = {own.held.cycle for own in freedom.problem.network.junctions.values() if own.held} - {
            layout.cycle
        }
        ranges = [
            range(cycle, cycle + 1) if cycle in held else own
            for cycle, own in zip(groups, ranges, strict=True)
        ]
        self._shortest, self._longest, self._step = np.array([(r[0], r[-1], r.step) for r in ranges]).T
        self._groups, junctions = len(groups), len(self.group_of)
        self._shifts = slice(self._groups, self._groups + junctions)
        self._splits = slice(self._groups + junctions, None)
        stages = arrangement.limits.stages[encoding.columns]
        self._next, self._intergreens = (
            np.searchsorted(encoding.columns, stages["next"]),
            stages["intergreen"],
        )
        self._least, self._most = stages["least"][:, None], stages["most"][:, None]
        self._counts = np.bincount(self.junction_of)
        self._first = self._counts.cumsum() - self._counts
        joined = [np.isin(freedom.names, unit) for unit in units if len(unit) > 1]
        self._units = np.array(joined, float).reshape(-1, junctions)
        self._alone = np.where(self._units.any(axis=0), _WITHIN_A_UNIT, 1.0)
        cycles = np.array([list(groups)]).clip(self._shortest, self._longest)
        self.start = self._points(arrangement.row_near(plan)[None], cycles)[0]

    def shakes(self, centre: Reals, size: float, with_cycles: bool) -> Reals:
        runs = self._arrangement.limits.junctions["runs"]
        sizes = np.maximum(size * self._alone / runs, _LEAST_SHAKE / np.exp(centre[self.group_of]))
        cycles = np.full(self._groups, _CYCLE_SHAKE * size * with_cycles)
        each = np.diag([*cycles, *(_OFFSET_SHAKE * sizes), *sizes[self.junction_of]])
        together = np.zeros((len(self._units), len(centre)))
        together[:, self._shifts] = _OFFSET_SHAKE * size * self._units
        each = np.vstack([each, together])
        starts = each[:, self._splits]
        return np.column_stack([each[:, : self._splits.start], starts[:, self._next] - starts])

    def heading(self, point: Reals, slope: Reals) -> Reals:
        junction, own = self.junction_of, slope[self._splits]
        greens = point[self._splits] * np.exp(point[self.group_of])[junction] - self._intergreens
        is_free = np.ones(len(own), bool)
        for _ in range(3):  # what a green at its limit cannot give or take, the others share
            means = np.bincount(junction, own * is_free) / np.maximum(np.bincount(junction, is_free), 1)
            gains = (means[junction] - own) * is_free
            is_free &= np.where(gains < 0, greens - self._least[:, 0], self._most[:, 0] - greens) > _AT_LIMIT
        largest = np.maximum.reduceat(np.abs(gains), self._first)[junction]
        rises = slope[self._shifts]
        shifts = self._alone * np.sign(rises) + np.sign(self._units @ rises) @ self._units
        shifts /= self._alone + self._units.sum(axis=0)
        return np.concatenate([-np.sign(slope[: self._groups]), -shifts, gains / (largest + 1e-12)])

    def feasible(self, point: Reals) -> Reals:
        """With its cycles and its greens within their limits, and those filling the cycle."""
        point = point.copy()
        point[: self._groups] = point[: self._groups].clip(*np.log([self._shortest, self._longest]))
        cycles = np.exp(point[self.group_of])
        greens = (point[self._splits] * cycles[self.junction_of] - self._intergreens)[:, None]
        for _ in range(4):
            greens = self._encoding.barriers.filling(greens.clip(self._least, self._most), cycles[:, None])
        point[self._splits] = (greens[:, 0] + self._intergreens) / cycles[self.junction_of]
        return point

    def candidates(self, points: Reals) -> tuple[list[Plan], Reals]:
        encoding, steps = self._encoding, np.rint(np.exp(points[:, : self._groups]) / self._step).astype(int)
        groups = (steps * self._step).clip(self._shortest, self._longest)
        cycles = groups[:, self.group_of]
        greens = points[:, self._splits] * cycles[:, self.junction_of] - self._intergreens
        timings = np.column_stack([groups[:, 0], 0 * cycles, np.maximum(greens, self._least.T)])
        unshifted = self._points(encoding.rows_on(timings, cycles), groups)
        timings[:, encoding.offsets] = (points - unshifted)[:, self._shifts] % 1 * cycles
        rows = encoding.rows_on(timings, cycles)
        reached = self._points(rows, groups)
        reached[:, self._shifts] += np.rint((points - reached)[:, self._shifts])
        return list(map(self._plan, rows, cycles)), reached

    def _plan(self, row: Rows, cycles: Indices) -> Plan:
        plan = self._arrangement.plan(row)
        own = dict(plan.cycles) | dict(zip(self._arrangement.layout.variants, cycles.tolist(), strict=True))
        return replace(plan, cycles={name: cycle for name, cycle in own.items() if cycle != plan.cycle})

    def _points(self, rows: Rows, groups: Indices) -> Reals:
        cycles, starts = groups[:, self.group_of], rows[:, self._encoding.columns]
        of_stage, firsts = cycles[:, self.junction_of], starts[:, self._first]
        since_first = (starts - firsts[:, self.junction_of]) % of_stage
        middles = firsts + np.add.reduceat(since_first, self._first, axis=1) / self._counts
        splits = (starts[:, self._next] - starts - 1) % of_stage + 1
        return np.column_stack([np.log(groups), middles / cycles, splits / of_stage])
