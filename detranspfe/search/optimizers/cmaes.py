"""CMA-ES from the `cmaes` package, restarted from a random point whenever it has converged."""

from typing import Any

import cmaes
import numpy as np

from detranspfe.network.space import Rows
from detranspfe.search.optimizers.options import CmaesOptions
from detranspfe.search.plans.limits import Reals
from detranspfe.search.protocol import Scores, SearchTask

# Beyond this, decomposing a full covariance matrix takes longer than scoring the plans.
_MOST_FULL_DIMENSIONS = 200


class CovarianceAdaptation:
    def __init__(self, task: SearchTask, options: CmaesOptions) -> None:
        self._task, self._options = task, options
        self._restart(task.random_vectors(1)[0])

    def ask(self) -> Rows:
        self._samples = np.array([self._strategy.ask() for _ in range(self._strategy.population_size)])
        # Mirrors at the faces of the cube leave the strategy unbounded. Offsets wrap by themselves.
        vectors = 1 - np.abs(self._samples % 2 - 1)
        vectors[:, self._task.encoding.offsets] = self._samples[:, self._task.encoding.offsets]
        return self._task.decode(vectors[:, : self._task.dimensions])

    def tell(self, scores: Scores) -> None:
        self._strategy.tell(list(zip(self._samples, scores.tolist(), strict=True)))
        if self._strategy.should_stop():
            self._restart(self._task.rng.random(self._task.dimensions))

    def _restart(self, mean: Reals) -> None:
        strategy = cmaes.CMA if len(mean) <= _MOST_FULL_DIMENSIONS else cmaes.SepCMA
        mean = np.resize(mean, max(2, len(mean)))  # the package needs two variables
        seed = int(self._task.rng.integers(2**32))
        self._strategy = strategy(
            mean, self._options.sigma, seed=seed, population_size=self._options.population
        )

    # The package's own pickles drop its generator and round its matrix, so a checkpoint would not resume.
    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_strategy": (type(self._strategy), vars(self._strategy))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        strategy, attributes = state["_strategy"]
        vars(self).update(state, _strategy=object.__new__(strategy))
        vars(self._strategy).update(attributes)
