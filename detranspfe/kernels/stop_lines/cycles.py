"""The cycle of each plan in a block.

A block's plans mostly share a cycle. Where they do not, its loops run to the longest, which is the `period`,
and the steps beyond a plan's own cycle are made to add exactly nothing. So a score is the same in any block.
"""

from detranspfe.kernels.arrays import Work
from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.kernels.runtime.simd import Single, single, where
from detranspfe.kernels.runtime.structs import Singles

ONE_CYCLE = 1 << 30  # the `shared_steps` of a block whose plans have the same cycle


@inline
def is_mixed(work: Work) -> bool:
    return work.shared_steps[0] != ONE_CYCLE


@inline
def cycles_of(work: Work, period: int) -> Single:
    return work.given_cycle[0] if is_mixed(work) else single(period)


@kernel
def fill_beyond_cycle(work: Work, profile: Singles, period: int, value: float) -> None:
    for i in range(work.shared_steps[0], period):
        profile[i] = where(work.given_cycle[0] > i, profile[i], value)
