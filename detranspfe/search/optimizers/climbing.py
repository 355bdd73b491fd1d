"""TRANSYT's hill climb: offsets, then splits, one at a time, in a fixed sequence of step sizes."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.space import Rows
from detranspfe.search.protocol import Scores, SearchTask

_OFFSET, _SPLIT, _CYCLE = range(3)
# What each pass changes, and its step as a share of the cycle; 0 stands for one second.
_FINE = ((_OFFSET, 0.0), (_SPLIT, 0.0), (_OFFSET, 0.0))
_COARSE = ((_OFFSET, 0.15), (_OFFSET, 0.4), (_SPLIT, 0.0), (_OFFSET, 0.15), (_OFFSET, 0.4), *_FINE)
_CYCLE_PASSES = ((_CYCLE, 0.05), (_CYCLE, 0.0))

Step = tuple[int, int]  # the part of the plan that moves, and by how many seconds


class Climb:
    """Runs through the passes once, or until they gain nothing. A step that helps is taken again."""

    def __init__(
        self, task: SearchTask, row: Rows, score: float, *, repeat: bool, fine_first: bool = False
    ) -> None:
        self.row, self.score = row, score
        self._task, self._repeat = task, repeat
        self._passes = deque(_FINE if fine_first else ())
        self._steps: deque[Step] = deque()
        self._trying: list[Step] = []
        self._rounds, self._gained = 0, False
        # On a large network many steps are tried side by side, since a block costs as much as one plan.
        self._width = min(max(2, len(task.limits.junctions) // 2 * 2 - 4), 32)

    def ask(self) -> Rows:
        """No rows once the climb is over."""
        while self._steps or self._next_pass():
            steps = [self._steps.popleft() for _ in range(min(self._width, len(self._steps)))]
            rows, moved = self._take(steps)
            self._trying = [step for step, possible in zip(steps, moved.tolist(), strict=True) if possible]
            if self._trying:
                self._rows = rows[moved]
                return self._rows
        return self.row[None][:0]

    def tell(self, scores: Scores) -> None:
        helped = sorted((score, i) for i, score in enumerate(scores.tolist()) if score < self.score)
        if helped:
            self._steps.extendleft(self._trying[i] for _, i in reversed(helped))
            self.score, self.row, self._gained = helped[0][0], self._rows[helped[0][1]], True

    def _next_pass(self) -> bool:
        while not self._steps:
            if not self._passes:
                if self._rounds and not (self._repeat and self._gained):
                    return False
                self._passes.extend((*_COARSE, *(_CYCLE_PASSES if self._repeat else ())))
                self._rounds, self._gained = self._rounds + 1, False
            self._kind, share = self._passes.popleft()
            seconds = max(1, round(share * int(self.row[0])))
            self._steps.extend((part, sign * seconds) for part in self._parts() for sign in (1, -1))
        return True

    def _parts(self) -> Sequence[int]:
        if self._kind == _SPLIT:
            return self._task.moves.single_starts
        return range(len(self._task.limits.junctions) if self._kind == _OFFSET else 1)

    def _take(self, steps: list[Step]) -> tuple[Rows, NDArray[np.bool_]]:
        """The plan after each step, and whether a limit left room for it."""
        rows, (parts, wanted) = self.row[None].repeat(len(steps), axis=0), np.array(steps).T.copy()
        if self._kind == _CYCLE:
            rows = self._task.encoding.rescaled(rows, self.row[0] + wanted * self._task.encoding.cycle_step)
            return rows, rows[:, 0] != self.row[0]
        seconds = wanted.copy()
        self._task.moves.apply(rows, np.arange(len(rows)), parts, seconds)
        return rows, seconds * wanted > 0
