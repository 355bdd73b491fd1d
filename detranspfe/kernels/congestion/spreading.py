"""Left-over queues that outgrow their road, and hold up the lanes behind.

A queue of mean S is taken to be exponential, so it passes a room R with chance exp(−R/S), and then by S.
Those behind wait while that excess leaves. They lengthen their own lane's queue, and so it spreads.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.congestion.filling import may_fill
from detranspfe.kernels.runtime.compiling import inline, kernel, part
from detranspfe.kernels.runtime.simd import Mask, Single, anywhere, exp, fma, maximum, minimum, single, where
from detranspfe.kernels.stop_lines.delay import LEAST_FLOW

# The shares of a wait's first cycle that count, since the lost green has the rest. They are fitted to SUMO.
BEYOND_CYCLE, AT_BAY = 0.5, 0.25
_LONGEST_WAIT = 3600.0
_AMPLE_ROOM = 20.0  # R/S beyond which the wait would be lost in rounding


@kernel
def spread_queues(net: Net, work: Work, period: int) -> None:
    """Sets each lane's wait behind full ones in this period."""
    holds, state, scratch = net.congestion.holds, work.state, work.congestion
    for lane in range(net.lanes.count):
        scratch.stuck[lane], scratch.stuck_aside[lane] = 0.0, 0.0
    position = 0
    while position < holds.count:
        # The holds through one link come together, and have the same queue and room.
        first = holds.order[position]
        full, is_bay = holds.full[first], holds.feed[first] < 0
        end = first + 1 if is_bay else holds.link_start[full + 1]
        position += end - first
        standing = standing_queue(net, work, full, period)
        room = maximum(fma(state.max_queue[full], -0.5, holds.storage[first]), 1.0)
        holding = room < _AMPLE_ROOM * standing
        if is_bay:
            holding |= state.hold_wait[first] > 0.0
        else:
            holding |= may_fill(net, work, first)
        if anywhere(holding):
            passing = standing * exp(-room / standing)
            for hold in range(first, end):
                _hold_up(net, work, hold, passing * from_held_lane(net, work, hold, standing), holding)


@part
def _hold_up(net: Net, work: Work, hold: int, excess: Single, plans: Mask) -> None:
    holds, scratch = net.congestion.holds, work.congestion
    full, held = holds.full[hold], holds.held[hold]
    beyond, within = (BEYOND_CYCLE, 1.0) if holds.feed[hold] >= 0 else (AT_BAY, AT_BAY)
    leaving = excess * 3600.0 / scratch.capacity[full]
    jam = maximum(leaving - 1.0 * work.period[net.lanes.junction[full]], 0.0)
    wait = fma(leaving - jam, beyond, fma(work.state.hold_wait[hold], within, jam))
    wait = where(plans, minimum(wait, _LONGEST_WAIT), 0.0)
    scratch.stuck[held] = maximum(scratch.stuck[held], wait * holds.grip[hold])
    scratch.stuck_aside[held] = maximum(scratch.stuck_aside[held], wait * holds.bystanders[hold])


@inline
def standing_queue(net: Net, work: Work, lane: int, period: int) -> Single:
    """The vehicles in a lane that its profile does not show."""
    scratch, scale = work.congestion, net.congestion.periods.flow_scale[period * net.lanes.count + lane]
    hours = fma(scratch.stuck[lane], 1.0 / 3600.0, scratch.gap_wait[lane])
    return fma(hours * single(work.state.flow[lane]), scale, scratch.mean_queue[lane]) + 1e-6


@inline
def from_held_lane(net: Net, work: Work, hold: int, vehicles: Single) -> Single:
    """The chance that, of these vehicles bound for the full lane, one is at the head of the held one."""
    holds, state = net.congestion.holds, work.state
    if holds.feed[hold] < 0:
        return vehicles / (vehicles + 1.0)
    own = vehicles * state.feed_flow[holds.feed[hold]]
    return own / (own + single(state.flow[holds.full[hold]]) + LEAST_FLOW)
