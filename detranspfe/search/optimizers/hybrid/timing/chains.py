"""Annealing for a small network: every member of a population makes one move at a time, scored exactly.

A member remembers a step for each part of its plan. One that helped grows; one that did not shrinks and turns
round, and one that helped much is made again at once. That takes under half the evaluations of random steps.
"""

import itertools
import math

import numpy as np

from detranspfe.kernels.runtime.compiling import entry
from detranspfe.model.evaluator import BLOCK
from detranspfe.network.space import Rows
from detranspfe.search.optimizers.hybrid.timing.annealing import Cooling, Population, leaps
from detranspfe.search.plans.limits import Indices, Reals, Table
from detranspfe.search.protocol import Scores, SearchTask

# Shares of the moves, for one junction's offset and for groups'. The rest change splits.
_OFFSETS, _GROUPS_FOR_EACH_JUNCTION, _MOST_FOR_GROUPS = 0.33, 0.012, 0.17
_CYCLE_EVERY = 10  # generations
_AT_ONCE = BLOCK // 2  # moves, of few members. More fill a block, but each takes only the best of its own.
_FIRST_OFFSET, _FIRST_SPLIT, _FIRST_CYCLE = 0.065, 0.043, 0.075  # steps, as shares of the cycle
_LONGEST_STEP, _GROWTH, _SHRINKAGE, _JITTER = 8.0, 1.5, 0.8, 0.4
_WORTH_REPEATING = 0.002  # of the index
_GOLDEN_SECTION = 0.381966  # a stride that visits all parts evenly
_DRAWN_AHEAD = 60  # generations, since a call of NumPy costs more than its arithmetic here
# For each generation, the next that moves parts. For the last, and for one of the cycle, itself.
_MOVING = np.flatnonzero((np.arange(_DRAWN_AHEAD) + 1) % _CYCLE_EVERY).tolist()
_REPEATED_IN = {own: own for own in range(_DRAWN_AHEAD)} | dict(itertools.pairwise(_MOVING))
# What is drawn for each trial. `step` is a place in the table of steps, and a `leap` of 0 is none.
_TRIAL = np.dtype(
    [
        ("member", np.int32),
        ("step", np.int32),
        ("leap", np.int64),
        ("jitter", np.float64),
        ("slack", np.float64),
    ]
)


class Chains:
    def __init__(self, task: SearchTask, population: Population, cooling: Cooling) -> None:
        self._task, self._cooling = task, cooling
        members = np.arange(len(population.rows))
        self._current, self.best = population.take(members), population.take(members)
        self._tries = max(1, _AT_ONCE // len(members))
        self._owners = members.repeat(self._tries)
        self._trial_numbers = np.arange(len(self._owners))
        # For each member, a step for each part, and then for each of its tries at the cycle.
        self._steps_of_member = len(task.moves.parts) + self._tries
        shares = np.where(task.moves.is_split(np.arange(len(task.moves.parts))), _FIRST_SPLIT, _FIRST_OFFSET)
        sizes = np.outer(population.rows[:, 0], np.append(shares, [_FIRST_CYCLE] * self._tries)).ravel()
        self._steps = sizes * task.rng.choice([-1.0, 1.0], len(sizes))
        self._spent, self._generation = 0, 0

    def ask(self) -> Rows | None:
        if self._spent >= self._cooling.evaluations:
            return None
        if not self._generation:
            self._draw_ahead()
        now = self._generation
        self._seconds = np.empty(len(self._owners), np.int64)
        _choose_seconds(self._steps, self._drawn[now], self._seconds)
        self._trials = self._current.rows.take(self._owners, axis=0)
        if now % _CYCLE_EVERY == _CYCLE_EVERY - 1:
            self._trials = self._task.encoding.rescaled(
                self._trials, self._trials[:, 0] + self._seconds * self._task.encoding.cycle_step
            )
        else:
            self._task.moves.apply(self._trials, self._trial_numbers, self._parts[now], self._seconds)
        return self._trials

    def tell(self, scores: Scores) -> None:
        now, later = self._generation, _REPEATED_IN[self._generation]
        drawn = self._drawn[now]
        _repeat(drawn, self._parts[now], scores, self._current.scores, self._drawn[later], self._parts[later])
        self._generation, self._spent = (now + 1) % _DRAWN_AHEAD, self._spent + len(scores)
        _adapt_steps(self._steps, drawn, self._seconds, scores, self._current.scores)
        _accept(drawn, self._trials, scores, *self._current, *self.best)

    def _draw_ahead(self) -> None:
        moves, rng = self._task.moves, self._task.rng
        counts = np.array([len(moves.junctions), len(moves.splits), len(moves.groups)])
        groups = min(_GROUPS_FOR_EACH_JUNCTION * len(moves.junctions), _MOST_FOR_GROUPS)
        chances = ((_OFFSETS, 1 - _OFFSETS - groups, groups) / np.maximum(counts, 1)).repeat(counts).cumsum()
        spots = (rng.random() + _GOLDEN_SECTION * np.arange(_DRAWN_AHEAD * self._tries)) % 1
        parts = chances.searchsorted(spots * chances[-1]).reshape(_DRAWN_AHEAD, self._tries)
        parts[_CYCLE_EVERY - 1 :: _CYCLE_EVERY] = len(moves.parts) + np.arange(self._tries)
        self._parts = np.tile(parts, len(self.best.rows))
        drawn = self._drawn = np.empty(self._parts.shape, _TRIAL)
        drawn["member"], drawn["step"] = self._owners, self._parts + self._owners * self._steps_of_member
        offsets = ~moves.is_split(self._parts) & (self._parts < len(moves.parts))
        drawn["leap"] = leaps(offsets, self._current.rows[self._owners, 0], rng)
        drawn["jitter"] = np.exp(_JITTER * rng.standard_normal(self._parts.shape))
        heat = self._cooling.heat(
            self._spent + len(self._owners) * np.arange(_DRAWN_AHEAD, dtype=float)[:, None]
        )
        scale = self.best.scores.min() / len(moves.junctions)
        drawn["slack"] = heat * scale * rng.standard_exponential(self._parts.shape)


@entry
def _choose_seconds(steps: Reals, drawn: Table, seconds: Indices) -> None:
    for index, trial in enumerate(drawn):
        step = steps[trial["step"]]
        size = max(int(abs(step) * trial["jitter"] + 0.5), 1)
        seconds[index] = trial["leap"] if trial["leap"] else size if step > 0 else -size


@entry
def _repeat(
    drawn: Table, parts: Indices, scores: Scores, current: Scores, later: Table, later_parts: Indices
) -> None:
    for index, trial in enumerate(drawn):
        if not trial["leap"] and scores[index] < (1 - _WORTH_REPEATING) * current[trial["member"]]:
            later[index]["step"], later[index]["leap"], later_parts[index] = trial["step"], 0, parts[index]


@entry
def _adapt_steps(steps: Reals, drawn: Table, seconds: Indices, scores: Scores, current: Scores) -> None:
    for index, trial in enumerate(drawn):
        if not trial["leap"]:
            factor = _GROWTH if scores[index] < current[trial["member"]] else -_SHRINKAGE
            size = min(max(abs(steps[trial["step"]] * factor), 1.0), _LONGEST_STEP)
            steps[trial["step"]] = math.copysign(size, factor * seconds[index])


@entry
def _accept(
    drawn: Table, trials: Rows, scores: Scores, rows: Rows, current: Scores, best_rows: Rows, best: Scores
) -> None:
    """Each member takes the best of its trials, if that is better once its slack is forgiven."""
    tries = len(trials) // len(rows)
    for member in range(len(rows)):
        pick, lowest = -1, current[member]
        for index in range(member * tries, (member + 1) * tries):
            if scores[index] - drawn[index]["slack"] < lowest:
                pick, lowest = index, scores[index] - drawn[index]["slack"]
        if pick >= 0:
            is_best = scores[pick] < best[member]
            current[member], best[member] = scores[pick], min(scores[pick], best[member])
            for column in range(rows.shape[1]):
                rows[member, column] = trials[pick, column]
                if is_best:
                    best_rows[member, column] = trials[pick, column]
