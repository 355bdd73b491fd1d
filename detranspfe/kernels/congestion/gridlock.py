"""Left-over queues that outgrow their road, hold up the lanes behind, and may lock a ring of them.

A queue of mean S is taken to be exponential, so it passes a room R with chance exp(−R/S), and then by S.
Those behind wait until that excess has left. They lengthen their own lane's queue, and so it spreads.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.runtime.compiling import kernel
from detranspfe.kernels.runtime.simd import exp, fma, maximum, minimum, single
from detranspfe.kernels.stop_lines.delay import LEAST_FLOW


@kernel
def spill_back(net: Net, work: Work, period: int) -> None:
    """Sets each lane's wait behind full ones in this period, and adds to the rings' locks."""
    congestion, state, scratch = net.congestion, work.state, work.congestion
    holds, periods = congestion.holds, congestion.periods
    seconds = periods.hours[period] * 3600.0
    for lane in range(net.lanes.count):
        scratch.stuck[lane], scratch.stuck_aside[lane] = 0.0, 0.0
    for position in range(holds.count):
        hold = holds.order[position]
        full, held = holds.full[hold], holds.held[hold]
        flow = single(state.flow[full]) + LEAST_FLOW
        scale = periods.flow_scale[period * net.lanes.count + full] / 3600.0
        standing = fma(scratch.stuck[full] * flow, scale, scratch.mean_queue[full]) + 1e-6
        room = maximum(fma(state.max_queue[full], -congestion.knobs[6], holds.storage[hold]), 1.0)
        chance = exp(-room / standing)
        own = standing if holds.feed[hold] < 0 else standing * state.feed_flow[holds.feed[hold]] / flow
        chance *= own / (own + 1.0)  # that one of those left out is from the held lane
        wait = minimum(fma(chance * standing, 3600.0 / scratch.capacity[full], state.hold_wait[hold]), 3600.0)
        scratch.stuck[held] = maximum(scratch.stuck[held], wait * holds.grip[hold])
        scratch.stuck_aside[held] = maximum(scratch.stuck_aside[held], wait * holds.bystanders[hold])
        scratch.spilling[hold] = maximum(chance, state.holding[hold])
    for ring in range(holds.rings):
        first = holds.ring_start[ring]
        locks = single(
            congestion.knobs[7]
            * seconds
            / work.period[net.lanes.junction[holds.full[holds.ring_hold[first]]]]
        )
        for entry in range(first, holds.ring_start[ring + 1]):
            hold = holds.ring_hold[entry]
            locks *= scratch.spilling[hold] * holds.grip[hold]
            locks = maximum(locks, 1e-20)
        scratch.locks[ring] = locks if period == 0 else scratch.locks[ring] + locks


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
