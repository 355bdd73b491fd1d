"""TRANSYT's method: hill climbs from equal-saturation greens, over a range of cycles."""

import numpy as np

from detranspfe.network.space import Rows
from detranspfe.search.optimizers.climbing import Climb
from detranspfe.search.optimizers.options import NoOptions
from detranspfe.search.protocol import Scores, SearchTask

_CYCLES = 15


def ladder_of_starts(task: SearchTask) -> Rows:
    cycles = np.unique(np.linspace(task.space.min_cycle, task.space.max_cycle, _CYCLES).round())
    return task.drafts.equal_saturation(cycles, task.rng)


class HillClimb:
    """Climbs once from each cycle's start, the most promising first, and on from any new best plan."""

    def __init__(self, task: SearchTask, options: NoOptions) -> None:
        self._task = task
        self._given = [] if task.start is None else [task.start]
        self._waiting: list[tuple[Rows, float]] = []
        self._climb: Climb | None = None
        self._best = np.inf

    def ask(self) -> Rows:
        while self._climb is not None:
            if len(rows := self._climb.ask()):
                return rows
            self._climb = self._next_climb(self._climb)
        self._starts = np.vstack([*self._given, ladder_of_starts(self._task)])
        return self._starts

    def tell(self, scores: Scores) -> None:
        if self._climb is not None:
            self._climb.tell(scores)
            return
        self._waiting = [(self._starts[i], float(scores[i])) for i in scores.argsort(kind="stable")[::-1]]
        self._given, self._climb = [], self._next_climb(None)

    def _next_climb(self, last: Climb | None) -> Climb | None:
        if last is not None and last.score < self._best:
            self._best = last.score
            return Climb(self._task, last.row, last.score, repeat=True)
        return Climb(self._task, *self._waiting.pop(), repeat=False) if self._waiting else None
