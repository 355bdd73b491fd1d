"""Times several junctions at once, each against the cost of its own neighbourhood.

One block of plans tries 15 moves at each of them. So comparing ways to run a junction takes a few blocks,
however large the network is.
"""

from collections.abc import Sequence

import numpy as np

from detranspfe.model.evaluator import BLOCK
from detranspfe.network.plan import Plan
from detranspfe.search.layouts.layout import Layout
from detranspfe.search.optimizers.hybrid.choosing.neighbours import Team
from detranspfe.search.optimizers.hybrid.choosing.steps import Found, Step
from detranspfe.search.plans.limits import Indices
from detranspfe.search.protocol import Request, Scores, SearchTask, Shares

ANY_OFFSET = 0.0  # in place of a step: offsets all round the cycle
_OFFSET_CHANCE = 0.2
_MERGED = 3  # moves of one block that the next tries together


class Probe(Step):
    """Its `costs` are those of the members' neighbourhoods, under the timings that it finds."""

    def __init__(self, layout: Layout, plan: Plan, team: Team, steps: Sequence[float]) -> None:
        """A step, for each block, is the usual size of its moves as a share of the cycle."""
        super().__init__(layout, plan)
        self._team, self._steps = team, list(steps)

    def begin(self, task: SearchTask) -> None:
        super().begin(task)
        self._row, self._members = self._start, np.array(self._team.members)
        self._columns = [
            slice(*ends) for ends in task.limits.junctions[["first", "end"]][self._members].tolist()
        ]
        self._runners_up: tuple[Indices, Indices] | None = None

    def _request(self) -> Request | None:
        if not self._steps:
            return None
        self._parts, self._seconds = self._draw(self._steps.pop(0))
        self._rows = self._row[None].repeat(BLOCK, axis=0)
        self._shift(np.arange(BLOCK), self._parts, self._seconds)
        if self._runners_up:
            # What helped last time may help on top of the move that was taken: one by one, and all together.
            parts, seconds = self._runners_up
            self._rows[1 : 2 + _MERGED] = self._row
            self._parts[1 : 1 + _MERGED], self._seconds[1 : 2 + _MERGED] = parts, [*seconds, 0 * seconds[0]]
            self._shift(np.arange(1, 1 + _MERGED), parts, seconds)
            self._shift(np.full(_MERGED - 1, 1 + _MERGED), parts[1:], seconds[1:])
        return Shares(self._rows)

    def _draw(self, step: float) -> tuple[Indices, Indices]:
        """A part and its seconds for each plan and member. The first plan stays as it is."""
        rng, members, shape = self._task.rng, self._members, (BLOCK, len(self._members))
        junctions, first_split = (
            self._task.limits.junctions,
            self._task.arrangement.junction_moves.first_split,
        )
        cycles = (self._task.limits.cycles(self._row[0]) / junctions["runs"])[members]
        parts = np.tile(members, (BLOCK, 1))
        if step == ANY_OFFSET:
            turns = rng.permuted(np.tile(np.arange(BLOCK)[:, None] / BLOCK, len(members))[1:], axis=0)
            return parts, np.vstack([0 * cycles, turns * cycles]).astype(np.int64)
        counts = np.diff(first_split)[members]
        splitting = (rng.random(shape) >= _OFFSET_CHANCE) & (counts > 0)
        parts[splitting] = (first_split[members] + (rng.random(shape) * counts).astype(np.int64))[splitting]
        seconds = np.ceil(step * cycles * rng.uniform(0.2, 1.8, shape)) * rng.choice([-1, 1], shape)
        seconds[0] = 0
        return parts, seconds.astype(np.int64)

    def _shift(self, slots: Indices, parts: Indices, seconds: Indices) -> None:
        targets = slots.repeat(len(self._members))
        self._task.arrangement.junction_moves.apply(self._rows, targets, parts.ravel(), seconds.ravel())

    def _learn(self, scores: Scores) -> None:
        costs = self._team.costs(scores[:, 1:])
        ranks, each = costs.argsort(axis=0, kind="stable")[:_MERGED], np.arange(len(self._members))
        self._row, self._costs = self._row.copy(), costs[ranks[0], each]
        for columns, slot in zip(self._columns, ranks[0].tolist(), strict=True):
            self._row[columns] = self._rows[slot, columns]
        helped = costs[ranks, each] < costs[0]
        self._runners_up = self._parts[ranks, each], self._seconds[ranks, each] * helped

    def found(self) -> Found:
        """`pi` is that of the best plan scored, which the members' best timings together may not equal."""
        return Found(self._task.arrangement.plan(self._row), self._lowest, self._spent, self._costs)
