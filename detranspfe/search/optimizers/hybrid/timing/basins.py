"""The basins that a search has found. Each is a pattern of offsets, within which plans descend to one."""

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.space import Rows
from detranspfe.search.optimizers.hybrid.timing.annealing import Population
from detranspfe.search.plans.drafts import phasor
from detranspfe.search.plans.limits import Reals
from detranspfe.search.protocol import Scores, SearchTask

WIDTH = 0.25  # the `unlikeness` within which two plans lie in one basin
_STILL_TO_COME, _MOST_TO_COME = 0.5, 0.03  # of a plan's last gain; of its score


class Basins:
    """The best plan of each, from the best down. None is dropped, since a deep basin may be a slow one."""

    def __init__(self, task: SearchTask) -> None:
        self._task = task
        self.best = Population(np.empty((0, task.space.width), np.int32), np.empty(0))
        self._gains = np.empty(0)

    def add(self, annealed: Population, gains: Scores) -> None:
        plans, gains = annealed.joined(self.best), np.append(gains, self._gains)
        starts, left, kept = phases(self._task, plans.rows), plans.scores.argsort(kind="stable"), []
        while left.size:
            kept.append(left[0])
            left = left[1:][unlikeness(starts[left[1:]], starts[left[0]]) > WIDTH]
        self.best, self._gains = plans.take(np.array(kept)), gains[kept]

    def most_hopeful(self, count: int) -> Population:
        """A plan that has stopped falling gives its place to a worse one that has not."""
        to_come = np.minimum(_STILL_TO_COME * self._gains, _MOST_TO_COME * self.best.scores)
        chosen = (self.best.scores - to_come).argsort(kind="stable")[:count]
        self._gains[chosen] = 0.0
        return self.best.take(chosen)


def phases(task: SearchTask, rows: Rows) -> NDArray[np.complex128]:
    cycles = task.encoding.cycle_of_each(rows[:, 0])[:, task.encoding.greens]
    return phasor(rows[:, task.encoding.columns] / cycles)


def unlikeness(starts: NDArray[np.complex128], other: NDArray[np.complex128]) -> Reals:
    """Of `phases`: from 0, for plans that differ only in when time starts, to 1."""
    return np.sqrt(np.maximum(1 - np.abs((starts * other.conj()).mean(axis=1)), 0))
