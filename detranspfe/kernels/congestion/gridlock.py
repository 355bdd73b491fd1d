"""Rings of lanes that lock, since each waits for room in the next.

One lane overflows, and leaves a vehicle standing in the way. The ring locks if a cycle's traffic then fills
all its other lanes. Queues are Poisson counts, and those of different lanes are taken as independent.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.congestion.spreading import from_held_lane, standing_queue
from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.kernels.runtime.simd import Single, absolute, anywhere, exp, fma, maximum, single, sqrt, where
from detranspfe.kernels.runtime.structs import Reals

_NO_CHANCE = 1e-10  # in a cycle; the chance of a lock would be lost in rounding


@kernel
def find_tight_rings(net: Net, work: Work) -> None:
    """By the queues as they stand, at each lane's busiest."""
    for ring in range(net.congestion.holds.rings):
        jams = _jams_a_second(net, work, ring, net.congestion.periods.busiest_scale)
        work.congestion.may_lock[ring], work.congestion.locks[ring] = anywhere(jams > 0.0), 0.0


@kernel
def count_locks(net: Net, work: Work, scales: Reals, hours: float) -> None:
    """Adds one period's to the number of locks that each ring can expect."""
    holds, scratch = net.congestion.holds, work.congestion
    for ring in range(holds.rings):
        may_lock = scratch.may_lock[ring]
        for entry in range(holds.ring_start[ring], holds.ring_start[ring + 1]):
            may_lock |= scratch.is_busy[holds.full[holds.ring_hold[entry]]]
        if may_lock:
            scratch.locks[ring] += _jams_a_second(net, work, ring, scales) * (
                holds.sticking[ring] * hours * 3600.0
            )


@kernel
def _jams_a_second(net: Net, work: Work, ring: int, scales: Reals) -> Single:
    holds, all_fill, one_starts, cycle = net.congestion.holds, single(1.0), single(0.0), 1
    for entry in range(holds.ring_start[ring], holds.ring_start[ring + 1]):
        hold = holds.ring_hold[entry]
        full = holds.full[hold]
        cycle, flow = work.period[net.lanes.junction[full]], single(work.state.flow[full]) * scales[full]
        queue = fma(work.congestion.uniform_wait[full], flow, standing_queue(work, full, scales))
        starts = _chance_of_holding(net, work, hold, queue)
        fills = _chance_of_holding(net, work, hold, fma(flow, cycle / 3600.0, queue))
        one_starts, all_fill = fma(one_starts, fills, all_fill * starts), all_fill * fills
        possible = one_starts + all_fill > _NO_CHANCE
        one_starts, all_fill = where(possible, one_starts, 0.0), where(possible, all_fill, 0.0)
        if not anywhere(possible):
            break
    return one_starts * (1.0 / cycle)


@inline
def _chance_of_holding(net: Net, work: Work, hold: int, vehicles: Single) -> Single:
    """That a Poisson count of this mean does not fit in the full lane, and so stops the held one."""
    holds = net.congestion.holds
    # The square root of such a count is nearly normal, and this is Lin's formula for the normal tail.
    z = 2.0 * ((holds.storage[hold] + 0.5) ** 0.5 - sqrt(vehicles))
    tail = 0.5 * exp(absolute(z) * fma(absolute(z), -0.416, -0.717))
    return where(z > 0.0, tail, 1.0 - tail) * from_held_lane(net, work, hold, vehicles) * holds.grip[hold]


@kernel
def charge_locks(net: Net, work: Work) -> None:
    """A ring that locks, at any moment alike, stays locked: its mean vehicle waits a sixth of the time."""
    holds, scratch = net.congestion.holds, work.congestion
    for ring in range(holds.rings):
        chance = scratch.locks[ring] = 1.0 - exp(-scratch.locks[ring])
        for entry in range(holds.ring_start[ring], holds.ring_start[ring + 1]):
            lane = holds.held[holds.ring_hold[entry]]
            scratch.stuck[lane] = maximum(scratch.stuck[lane], chance)
    for lane in range(net.lanes.count):
        waiting = single(work.state.flow[lane]) * (net.constants.period_hours / 6.0)
        scratch.blocking[lane] = fma(scratch.stuck[lane], waiting, scratch.blocking[lane])
