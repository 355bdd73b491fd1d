"""Rings of lanes that lock, since each waits for room in the next.

A ring locks in a cycle in which all its lanes overflow at once. The chances of that are taken as independent.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.congestion.spreading import from_held_lane, standing_queue
from detranspfe.kernels.runtime.compiling import kernel, part
from detranspfe.kernels.runtime.simd import Single, absolute, exp, fma, maximum, single, sqrt, where

# Both are fitted to the locks that SUMO shows.
AT_ONCE = 0.35  # the chance that a lane which overflows in a cycle does so at the moment that matters
CAUGHT = 0.15  # the share of a cycle's traffic that joins a queue while the junction ahead is barred


@kernel
def count_locks(net: Net, work: Work, period: int) -> None:
    """Adds this period's to the number of locks that each ring can expect."""
    holds, scratch = net.congestion.holds, work.congestion
    seconds = net.congestion.periods.hours[period] * 3600.0
    for ring in range(holds.rings):
        first = holds.ring_start[ring]
        locks = single(seconds / work.period[net.lanes.junction[holds.full[holds.ring_hold[first]]]])
        for entry in range(first, holds.ring_start[ring + 1]):
            locks = maximum(locks * _chance_of_holding(net, work, holds.ring_hold[entry], period), 1e-20)
        scratch.locks[ring] = locks if period == 0 else scratch.locks[ring] + locks


@part
def _chance_of_holding(net: Net, work: Work, hold: int, period: int) -> Single:
    """In one cycle: that a Poisson count about the longest queue does not fit."""
    holds, state = net.congestion.holds, work.state
    full = holds.full[hold]
    scale = net.congestion.periods.flow_scale[period * net.lanes.count + full]
    caught = single(state.flow[full]) * (work.period[net.lanes.junction[full]] * CAUGHT / 3600.0)
    longest = fma(state.max_queue[full] + caught, scale, standing_queue(net, work, full, period))
    # The square root of such a count is nearly normal, and this is Lin's formula for the normal tail.
    z = 2.0 * ((holds.storage[hold] + 0.5) ** 0.5 - sqrt(longest))
    tail = 0.5 * exp(absolute(z) * fma(absolute(z), -0.416, -0.717))
    chance = where(z > 0.0, tail, 1.0 - tail) * from_held_lane(net, work, hold, longest)
    return chance * (holds.grip[hold] * AT_ONCE)


@kernel
def charge_locks(net: Net, work: Work) -> None:
    """A ring that locks, at any moment alike, stays locked: its mean vehicle waits a sixth of the time."""
    holds, scratch = net.congestion.holds, work.congestion
    for lane in range(net.lanes.count):
        scratch.stuck[lane] = 0.0
    for ring in range(holds.rings):
        chance = scratch.locks[ring] = 1.0 - exp(-scratch.locks[ring])
        for entry in range(holds.ring_start[ring], holds.ring_start[ring + 1]):
            lane = holds.held[holds.ring_hold[entry]]
            scratch.stuck[lane] = maximum(scratch.stuck[lane], chance)
    for lane in range(net.lanes.count):
        waiting = single(work.state.flow[lane]) * (net.constants.period_hours / 6.0)
        scratch.blocking[lane] = fma(scratch.stuck[lane], waiting, scratch.blocking[lane])
