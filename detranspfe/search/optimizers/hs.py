"""Harmony search, after Ceylan and Ceylan (2012). The default parameters are ours."""

import numpy as np

from detranspfe.network.space import Rows
from detranspfe.search.optimizers.options import HsOptions
from detranspfe.search.plans.limits import Reals
from detranspfe.search.protocol import Scores, SearchTask


class HarmonySearch:
    def __init__(self, task: SearchTask, options: HsOptions) -> None:
        self._task, self._options = task, options
        self._harmonies = task.random_vectors(options.population)
        self.memory, self.scores = np.empty((0, task.dimensions)), np.empty(0)

    def ask(self) -> Rows:
        return self._task.decode(self._harmonies)

    def tell(self, scores: Scores) -> None:
        scores = np.concatenate([self.scores, scores])
        kept = scores.argsort(kind="stable")[: self._options.population]
        self.memory, self.scores = np.concatenate([self.memory, self._harmonies])[kept], scores[kept]
        self._harmonies = self._improvise()

    def _improvise(self) -> Reals:
        options, dimensions, offsets = self._options, self._task.dimensions, self._task.encoding.offsets
        recall, source, adjust, fresh = self._task.rng.random((4, options.improvisations, dimensions))
        pitches = self.memory[(source * len(self.memory)).astype(np.intp), np.arange(dimensions)]
        pitches += (adjust < options.pitch_rate) * options.bandwidth * (2 * fresh - 1)
        pitches[:, offsets] %= 1
        return np.where(recall < options.memory_rate, pitches.clip(0, 1), fresh)
