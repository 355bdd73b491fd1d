"""Rows of a sparse map, applied to a table."""

from detranspfe.kernels.arrays import Sparse, Sums
from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.kernels.runtime.simd import Double, double, fma
from detranspfe.kernels.runtime.structs import Doubles, Singles


@inline
def apply_row(matrix: Sparse, row: int, x: Doubles) -> Double:
    total = double(matrix.constant[row])
    for entry in range(matrix.start[row], matrix.start[row + 1]):
        total = fma(x[matrix.column[entry]], matrix.value[entry], total)
    return total


@kernel
def add_up(sums: Sums, table: Doubles) -> None:
    column, value, step = sums.column, sums.value, 0
    while step < sums.steps:  # a `range` would add a third to its instructions
        total = fma(table[column[2 * step]], value[2 * step], sums.constant[step])
        table[sums.place[step]] = fma(table[column[2 * step + 1]], value[2 * step + 1], total)
        step += 1


@kernel
def add_up_changes(sums: Sums, table: Singles) -> None:
    """The linear part alone, in single precision."""
    column, value, step = sums.column, sums.short_value, 0
    while step < sums.steps:
        total = table[column[2 * step]] * value[2 * step]
        table[sums.place[step]] = fma(table[column[2 * step + 1]], value[2 * step + 1], total)
        step += 1
