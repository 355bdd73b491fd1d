"""Ways to look for other basins from the known ones. Each draws up plans, and picks those to anneal."""

import numpy as np

from detranspfe.network.space import Rows
from detranspfe.search.optimizers.hybrid.timing.annealing import Population
from detranspfe.search.optimizers.hybrid.timing.basins import WIDTH, phases, unlikeness
from detranspfe.search.protocol import SearchTask

_REACH = 1.5  # of a ladder, as a factor on the cycle
_TURNS = np.array([0.07, 0.14, 0.25, 0.37, 0.5, 0.63, 0.75, 0.86, 0.93])  # of the cycle
_AGAIN = 1.5  # times as stiff that a junction seems, each time that it has been picked


class Ladder:
    """The best plan's greens at rising cycles around its own, with fresh offsets.

    Platoons take fixed times to travel, so each pattern of offsets is at its best in a narrow band of cycles.
    """

    def rows(self, task: SearchTask, known: Population, count: int) -> Rows:
        best, space = known.rows[:1], task.space
        low, high = np.clip(best[0, 0] * _REACH ** np.array([-1, 1]), space.min_cycle, space.max_cycle)
        rows = task.encoding.rescaled(best.repeat(count, axis=0), np.geomspace(low, high, count))
        return task.drafts.recoordinated(rows, task.rng)

    def members(self, task: SearchTask, known: Population, new: Population, count: int) -> Population:
        return strangers(task, known, new, count, in_bands=True)


class Scan:
    """The best plans with each junction's offset in turn moved round the cycle.

    Drafts favour some patterns of offsets. A deeper one that they miss often differs at a single junction.
    """

    def rows(self, task: SearchTask, known: Population, count: int) -> Rows:
        parts = np.repeat(task.moves.junctions, len(_TURNS))
        rows = known.rows[: round(count / len(parts) / 2)].repeat(len(parts), axis=0)
        seconds = np.rint(np.resize(_TURNS, len(rows)) * rows[:, 0]).astype(np.int64)
        task.moves.apply(rows, np.arange(len(rows)), np.resize(parts, len(rows)), seconds)
        return rows

    def members(self, task: SearchTask, known: Population, new: Population, count: int) -> Population:
        """Those that cost least for how far they moved. In a single basin, the cost would be a sinusoid."""
        scores = new.scores.reshape(-1, len(_TURNS))
        bases = known.scores.repeat(len(task.moves.junctions))[: len(scores), None]
        stiffness = (scores - bases) / (1 - np.cos(2 * np.pi * _TURNS)) + 2 * (bases - bases[0])
        chosen: list[int] = []
        while len(chosen) < count and np.isfinite(stiffness).any():
            chosen.append(int(stiffness.argmin()))
            junction, turn = divmod(chosen[-1], len(_TURNS))
            stiffness[junction] *= _AGAIN
            stiffness[junction, max(turn - 1, 0) : turn + 2] = np.inf
        return new.take(np.array(chosen, np.int64))


def strangers(task: SearchTask, known: Population, new: Population, count: int, in_bands: bool) -> Population:
    """The best new plans that lie in other basins than the known ones, and than each other.

    `in_bands`, each comes from its own run of the new plans. Or else one cycle would win every place.
    """
    starts, numbers = phases(task, new.rows), np.arange(len(new.rows))
    chosen: list[int] = []
    distance = np.min([unlikeness(starts, own) for own in phases(task, known.rows)], axis=0)
    for band in np.array_split(numbers, count) if in_bands else [numbers] * count:
        if (far := band[distance[band] > WIDTH]).size:
            chosen.append(far[new.scores[far].argmin()])
            distance = np.minimum(distance, unlikeness(starts, starts[chosen[-1]]))
    return new.take(np.array(chosen, np.int64))
