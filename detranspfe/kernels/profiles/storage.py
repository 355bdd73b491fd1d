"""How far back a queue reaches, and how much of it stands beyond the lane's usable storage."""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.kernels.runtime.simd import Single, fma, maximum, single, where
from detranspfe.kernels.runtime.structs import Singles
from detranspfe.kernels.stop_lines.greens import UNKNOWN

# Vehicles; less than this is rounding, not a queue.
EMPTY = 1e-4


@inline
def length_matters(net: Net, work: Work, lane: int) -> bool:
    return work.trace.wanted or net.constants.keep_profiles or net.lanes.usable_storage[lane] < UNKNOWN


@kernel
def measure_queue(
    work: Work, period: int, arrivals: Singles, served: Single, random_queue: Single, usable_storage: float
) -> tuple[Single, Single]:
    """The mean maximum queue, and the mean excess over the storage, in vehicles, when serving `served` veh/h.

    A queue clears from its front, so its back keeps growing through the green until it is gone.
    The random and oversaturation queue stands behind the uniform one all cycle.
    """
    scratch, empty, room = work.lane, EMPTY / served, (usable_storage - random_queue) / served
    back, longest, excess = single(0.0), single(0.0), single(0.0)
    for _ in range(2):
        longest, excess = single(0.0), single(0.0)
        for i in range(period):
            queue, arriving = scratch.queue[i], arrivals[i]
            back = where((scratch.discharge[i] > arriving) & (queue > empty), back + arriving, queue)
            longest = maximum(longest, back)
            excess += maximum(back - room, 0.0)
    return fma(longest, served, random_queue), excess * served / period
