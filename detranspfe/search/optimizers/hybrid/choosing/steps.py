"""The steps of a search for a layout. Each works on one layout, from a plan that may have another."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from detranspfe.model.evaluator import BLOCK
from detranspfe.network.plan import Plan
from detranspfe.network.space import Rows
from detranspfe.search.layouts.layout import Layout
from detranspfe.search.optimizers.hybrid.timing.annealing import Cooling, Population
from detranspfe.search.optimizers.hybrid.timing.merging import Merging
from detranspfe.search.optimizers.hybrid.timing.rounds import COLD, bearable_heat
from detranspfe.search.optimizers.hybrid.timing.search import TimingSearch
from detranspfe.search.plans.limits import Reals
from detranspfe.search.protocol import Estimates, Request, Scores, SearchTask, Shares


class Found(NamedTuple):
    plan: Plan
    pi: float
    spent: int
    costs: Reals | None = None  # as each kind of step defines them


class Step:
    """Making one must cost nothing, since a run that resumes makes all its earlier steps again."""

    def __init__(self, layout: Layout, plan: Plan | None) -> None:
        self.layout, self._plan = layout, plan
        self._spent, self._lowest = 0, math.inf

    def begin(self, task: SearchTask) -> None:
        """The task has the step's layout."""
        self._task = replace(task, start=task.arrangement.row_near(self._plan)) if self._plan else task

    def ask(self) -> Request | None:
        self._asked = self._request()
        return self._asked

    def tell(self, scores: Scores) -> None:
        self._spent += len(scores)
        if (asked := self._asked) is not None and not isinstance(asked, Estimates):
            rows, indices = (asked.rows, scores[:, 0]) if isinstance(asked, Shares) else (asked, scores)
            if indices.min() < self._lowest:
                self._lowest, self._best = float(indices.min()), rows[indices.argmin()].copy()
        self._learn(scores)

    def found(self) -> Found:
        """The best plan that was scored in full."""
        return Found(self._task.arrangement.plan(self._best), self._lowest, self._spent)

    def _request(self) -> Request | None:
        raise NotImplementedError

    def _learn(self, scores: Scores) -> None:
        raise NotImplementedError

    @property
    def _start(self) -> Rows:
        assert self._task.start is not None
        return self._task.start


class Retime(Step):
    """The whole search for timings, over the range of common cycles."""

    def __init__(self, layout: Layout, plan: Plan | None, evaluations: int) -> None:
        super().__init__(layout, plan)
        self._evaluations = max(1, evaluations)

    def begin(self, task: SearchTask) -> None:
        super().begin(replace(task, budget=self._evaluations))
        self._search = TimingSearch(self._task)

    def _request(self) -> Request | None:
        request = self._search.ask()
        return request if isinstance(request, Estimates) or len(request) else None

    def _learn(self, scores: Scores) -> None:
        self._search.tell(scores)


class Anneal(Step):
    """Greens and offsets at the layout's own cycles. With `redraft`, it may start from a draft instead."""

    def __init__(
        self, layout: Layout, plan: Plan, evaluations: int, heat: float, redraft: bool = False
    ) -> None:
        super().__init__(layout, plan)
        self._evaluations, self._heat, self._redraft = evaluations, heat, redraft
        self._merging: Merging | None = None

    def _request(self) -> Request | None:
        if self._merging:
            return self._merging.ask()
        rows, drafts, rng = self._start[None], self._task.drafts if self._redraft else None, self._task.rng
        if drafts is None:
            return rows
        twins = rows.repeat(BLOCK - 1, axis=0)
        return np.vstack(
            [rows, drafts.recoordinated(twins, rng), drafts.coordinated(rows[:, 0].repeat(BLOCK), rng)]
        )

    def _learn(self, scores: Scores) -> None:
        if self._merging:
            return self._merging.tell(scores)
        left = self._evaluations - self._spent
        cooling = Cooling(left, bearable_heat(self._task, self._heat, left), COLD)
        self._merging = Merging(self._task, Population(self._best[None], np.array([self._lowest])), cooling)


class Measure(Step):
    """Its `costs` are each junction's share of the index: as it is, and on average if the offsets drift.

    Signals on different cycles do drift. The model's flat arrivals miss what that costs on a short street.
    """

    def _request(self) -> Request | None:
        if self._spent:
            return None
        task, rows = self._task, self._start[None].repeat(BLOCK, axis=0)
        timings = task.encoding.timings(rows)
        turns = np.tile(np.arange(1, BLOCK)[:, None] / (BLOCK - 1), len(task.limits.junctions))
        timings[1:, task.encoding.offsets] += task.rng.permuted(turns, axis=0) * task.limits.cycles(
            rows[0, 0]
        )
        return Shares(task.encoding.rows(timings))

    def _learn(self, scores: Scores) -> None:
        self._costs = np.array([scores[0, 1:-1], scores[1:, 1:-1].mean(axis=0)])

    def found(self) -> Found:
        return super().found()._replace(costs=self._costs)
