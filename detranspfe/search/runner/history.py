"""A run's log of convergence."""

import math
from array import array

import numpy as np
from numpy.typing import NDArray

_COLUMNS = {"generation": np.int64, "evaluations": np.int64, "best_pi": np.float64, "mean_pi": np.float64}
_EVEN_ROWS = 200


class History:
    """A row for each generation, or for several where they are small beside the budget.

    `mean_pi` is the mean index of the plans scored exactly since the row before.
    """

    def __init__(self, budget: int) -> None:
        self._cells = array("d")  # row after row; far quicker to pickle than tuples
        self._spacing = budget // _EVEN_ROWS
        self._due = 0
        self._total, self._count = 0.0, 0

    def add(self, generation: int, evaluations: int, best_pi: float, total: float, count: int) -> None:
        """Notes a generation in which `count` exact scores summed to `total`."""
        self._total += total
        self._count += count
        if self._count and evaluations >= self._due:
            self.close(generation, evaluations, best_pi)

    def close(self, generation: int, evaluations: int, best_pi: float) -> None:
        """Writes a row now, unless no plan has been scored since the last."""
        _, last_evaluations, _, last_mean = self._cells[-len(_COLUMNS) :] or [math.nan] * len(_COLUMNS)
        if last_evaluations == evaluations:
            return
        mean = self._total / self._count if self._count else last_mean
        # Rounding in the sum must not put the mean of equal scores below them.
        self._cells.extend((generation, evaluations, best_pi, max(mean, best_pi)))
        # Early rows are closer together, since the index falls fastest there.
        self._due = evaluations + min(self._spacing, evaluations // 8)
        self._total, self._count = 0.0, 0

    def columns(self) -> dict[str, NDArray]:
        table = np.array(self._cells).reshape(-1, len(_COLUMNS)).T
        return {
            name: column.astype(kind) for (name, kind), column in zip(_COLUMNS.items(), table, strict=True)
        }
