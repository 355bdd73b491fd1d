"""Allsop and Charlesworth's mutually consistent method: time the signals at fixed flows, assign, repeat."""

import numpy as np

from detranspfe.network.space import Rows
from detranspfe.search.optimizers.climbing import Climb
from detranspfe.search.optimizers.hill_climb import ladder_of_starts
from detranspfe.search.optimizers.options import NoOptions
from detranspfe.search.protocol import Estimates, Scores, SearchTask


class MutuallyConsistent:
    """Ends when timing gives a plan already assigned: the fixed point, or a loop of plans."""

    def __init__(self, task: SearchTask, options: NoOptions) -> None:
        self._task, self._left = task, task.budget
        self._to_assign = ladder_of_starts(task) if task.start is None else task.start[None]
        self._assigned: list[Rows] = []
        self._climb: Climb | None = None

    def ask(self) -> Rows | Estimates:
        if self._climb is not None:
            # The last evaluation is kept for assigning the plan that the climb has reached.
            if len(rows := self._climb.ask()) and len(rows) < self._left:
                return Estimates(rows, flows_of=self._assigned[-1])
            reached, self._climb = self._climb.row, None
            seen = any(np.array_equal(reached, row) for row in self._assigned)
            self._to_assign = rows[:0] if seen else reached[None]
        return self._to_assign

    def tell(self, scores: Scores) -> None:
        self._left -= len(scores)
        if self._climb is not None:
            self._climb.tell(scores)
        else:
            self._assigned.append(self._to_assign[scores.argmin()])
            self._climb = Climb(self._task, self._assigned[-1], float(scores.min()), repeat=True)
