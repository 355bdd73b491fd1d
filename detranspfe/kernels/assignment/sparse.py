"""Rows of a sparse map, applied to a table."""

from detranspfe.kernels.arrays import Sparse
from detranspfe.kernels.runtime.compiling import inline
from detranspfe.kernels.runtime.simd import Double, Single, double, fma, single
from detranspfe.kernels.runtime.structs import Doubles, Singles


@inline
def apply_row(matrix: Sparse, row: int, x: Doubles) -> Double:
    total = double(matrix.constant[row])
    for entry in range(matrix.start[row], matrix.start[row + 1]):
        total = fma(x[matrix.column[entry]], matrix.value[entry], total)
    return total


@inline
def apply_row_to_change(matrix: Sparse, row: int, change: Singles) -> Single:
    """The linear part alone, in single precision."""
    total = single(0.0)
    for entry in range(matrix.start[row], matrix.start[row + 1]):
        total = fma(change[matrix.column[entry]], matrix.short_value[entry], total)
    return total
