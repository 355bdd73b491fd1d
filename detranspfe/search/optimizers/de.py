"""The paper's Differential Evolution, DE/rand/1/bin. Equation numbers are those of Ceylan (2013)."""

import numpy as np

from detranspfe.kernels.runtime.compiling import entry, inline
from detranspfe.network.space import Rows
from detranspfe.search.optimizers.options import DeOptions
from detranspfe.search.plans.limits import Reals
from detranspfe.search.protocol import Scores, SearchTask

_CHOICES = 4  # random numbers that pick r0, r1, r2 and j_rand


class DifferentialEvolution:
    def __init__(self, task: SearchTask, options: DeOptions) -> None:
        self._task, self._mutation, self._crossover = task, options.mutation, options.crossover
        self._penalty = options.penalty if options.constraints == "penalty" else 0.0
        self._trials = task.encoding.from_unit(task.random_vectors(options.population))
        self.population = self._trials.copy()
        self.values = np.full(options.population, np.inf)  # what selection sees: equation 1a

    def ask(self) -> Rows:
        rows, self._misfit = self._task.encoding.rows_and_misfit(self._trials)
        return rows

    def tell(self, scores: Scores) -> None:
        encoding, (size, dimensions) = self._task.encoding, self.population.shape
        _select(self.population, self.values, self._trials, scores, self._misfit, self._penalty)
        draws = self._task.rng.random((size, dimensions + _CHOICES))
        breed(self.population, self._mutation, self._crossover, draws, self._trials)
        _confine(self._trials, self.population, encoding.low, encoding.high, encoding.offsets.stop)


@entry
def breed(population: Reals, mutation: float, crossover: float, draws: Reals, trials: Reals) -> None:
    """A trial vector for each member."""
    size, dimensions = population.shape
    for i in range(size):
        draw = draws[i]
        r0 = _other(draw[dimensions], size, i, size, size)
        r1 = _other(draw[dimensions + 1], size, i, r0, size)
        r2 = _other(draw[dimensions + 2], size, i, r0, r1)
        j_rand = int(draw[dimensions + 3] * dimensions)
        for j in range(dimensions):
            mutant = population[r0, j] + mutation * (population[r1, j] - population[r2, j])  # equation 9
            crosses = (draw[j] <= crossover) | (j == j_rand)  # equation 10
            trials[i, j] = mutant if crosses else population[i, j]


@inline
def _other(draw: float, size: int, a: int, b: int, c: int) -> int:
    """A member other than a, b and c, each as likely. `size` in their place excludes none."""
    low, high = min(a, min(b, c)), max(a, max(b, c))
    member = int(draw * (size - 1 - (b < size) - (c < size)))
    for excluded in (low, a + b + c - low - high, high):
        member += member >= excluded
    return member


@entry
def _confine(trials: Reals, targets: Reals, low: Reals, high: Reals, first_green: int) -> None:
    """The paper gives bounds but no rule: we go half-way from the target to the bound, and offsets wrap."""
    for i in range(len(trials)):
        cycle = trials[i, 0] = _within(trials[i, 0], targets[i, 0], low[0], high[0])
        for j in range(1, first_green):
            trials[i, j] -= np.floor(trials[i, j] / cycle) * cycle  # equation 7
        for j in range(first_green, len(low)):
            trials[i, j] = _within(trials[i, j], targets[i, j], low[j], high[j])


@inline
def _within(value: float, target: float, low: float, high: float) -> float:
    bound = max(low, min(value, high))
    return (bound + (value if bound == value else target)) / 2


@entry
def _select(population: Reals, values: Reals, trials: Reals, pi: Reals, misfit: Reals, weight: float) -> None:
    for i in range(len(population)):
        value = pi[i] + weight * misfit[i]
        if value <= values[i]:  # equation 11
            values[i] = value
            for j in range(population.shape[1]):
                population[i, j] = trials[i, j]
