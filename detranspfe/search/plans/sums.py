"""Sparse weighted sums over many vectors at once. Unlike BLAS, they add up in one order on every CPU."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from detranspfe.kernels.runtime.compiling import entry
from detranspfe.search.plans.limits import Reals, Table

_TERM = np.dtype([("target", np.int32), ("source", np.int32), ("weight", np.float64)])


class Sums:
    def __init__(self, terms: Iterable[tuple[int, int, float]], size: int) -> None:
        """Sum number `target` of `size` takes `weight` times value number `source`, for each such term."""
        self._terms, self._size = np.fromiter(terms, _TERM), size

    @classmethod
    def by_group(cls, groups: NDArray[np.int64], size: int) -> "Sums":
        """Plain sums, given the one to which each value belongs."""
        return cls(((group, source, 1.0) for source, group in enumerate(groups.tolist())), size)

    def __len__(self) -> int:
        """The number of terms."""
        return len(self._terms)

    def __call__(self, values: NDArray, largest: bool = False) -> NDArray:
        """`values`, real or complex, has a column for each vector, and so has the result.

        With `largest`, the largest term stands in for the sum.
        """
        sums = np.zeros((self._size, values.shape[1]), values.dtype)
        _add_terms(self._terms, np.ascontiguousarray(values).view(np.float64), largest, sums.view(np.float64))
        return sums


@entry
def _add_terms(terms: Table, values: Reals, largest: bool, sums: Reals) -> None:
    for term in terms:
        total, value, weight = sums[term["target"]], values[term["source"]], term["weight"]
        for column in range(len(total)):
            part = value[column] * weight
            total[column] = max(total[column], part) if largest else total[column] + part
