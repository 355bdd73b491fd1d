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
    column, value, row = sums.rows.column, sums.rows.value, 0
    while row < sums.rows.rows:  # a `range` would add a third to its instructions
        total = fma(table[column[2 * row]], value[2 * row], sums.rows.constant[row])
        table[sums.place[row]] = fma(table[column[2 * row + 1]], value[2 * row + 1], total)
        row += 1


@kernel
def add_up_changes(sums: Sums, table: Singles) -> None:
    """The linear part alone, in single precision."""
    column, value, row = sums.rows.column, sums.rows.short_value, 0
    while row < sums.rows.rows:
        total = table[column[2 * row]] * value[2 * row]
        table[sums.place[row]] = fma(table[column[2 * row + 1]], value[2 * row + 1], total)
        row += 1
