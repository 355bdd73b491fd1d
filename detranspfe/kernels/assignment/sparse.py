"""Sparse maps, applied to tables."""

from detranspfe.kernels.arrays import Sparse, Sums, Ways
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
def sum_to_paths(ways: Ways, table: Singles | Doubles) -> None:
    """From lanes' delays to each path's total, less what all paths of its pair share."""
    for k in range(ways.shares):
        table[ways.lanes + k] = table[ways.shared_lane[k]] * ways.share[k]
    _add_up(ways.to_paths, table)


@kernel
def sum_to_lanes(ways: Ways, table: Singles | Doubles) -> None:
    """From paths' flows to lanes' flows."""
    _add_up(ways.to_lanes, table)
    for k in range(ways.shares):
        lane = ways.shared_lane[k]
        table[lane] = fma(table[ways.lanes + k], ways.share[k], table[lane])


@inline
def _add_up(sums: Sums, table: Singles | Doubles) -> None:
    term, place, step, steps = sums.term, sums.place[0], 0, sums.steps
    while step < steps:  # a `range` would add a third to its instructions
        following = sums.place[step + 1]  # read early, or the next step's loads wait to learn of this store
        table[place] = table[term[2 * step]] + table[term[2 * step + 1]]
        place, step = following, step + 1
