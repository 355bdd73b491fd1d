"""A binary-coded genetic algorithm, after Ceylan and Bell (2004). The default parameters are ours."""

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.space import Rows
from detranspfe.search.optimizers.options import GaOptions
from detranspfe.search.protocol import Scores, SearchTask

Genes = NDArray[np.int64]  # one row a chromosome; each entry holds the bits of one variable


class GeneticAlgorithm:
    def __init__(self, task: SearchTask, options: GaOptions) -> None:
        self._task, self._options = task, options
        self._top = 2**options.bits - 1
        self._children = np.rint(task.random_vectors(options.population) * self._top).astype(np.int64)
        self.population = self._children
        self.scores = np.full(options.population, np.inf)

    def ask(self) -> Rows:
        return self._task.decode(self._children / self._top)

    def tell(self, scores: Scores) -> None:
        elite, worst = self.scores.argmin(), scores.argmax()
        if self.scores[elite] < scores.min():
            self._children[worst], scores[worst] = self.population[elite], self.scores[elite]
        self.population, self.scores = self._children, scores
        self._children = self._breed()

    def _breed(self) -> Genes:
        options, rng = self._options, self._task.rng
        mothers, fathers = self._tournament_winners(), self._tournament_winners()
        children = mothers ^ ((mothers ^ fathers) & self._random_bits(options.crossover))
        children ^= self._random_bits(options.mutation)
        draws = rng.random(children.shape)
        creep = (draws < options.creep) * np.where(draws < options.creep / 2, -1, 1)
        return (children + creep).clip(0, self._top)

    def _tournament_winners(self) -> Genes:
        size = len(self.population)
        rivals = self._task.rng.integers(size, size=(size, self._options.tournament))
        return self.population[rivals[np.arange(size), self.scores[rivals].argmin(axis=1)]]

    def _random_bits(self, chance: float) -> Genes:
        bits = self._task.rng.random((self._options.bits, *self.population.shape), np.float32) < chance
        return (bits << np.arange(self._options.bits)[:, None, None]).sum(axis=0)
