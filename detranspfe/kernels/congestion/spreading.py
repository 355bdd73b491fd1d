"""Left-over queues that outgrow their road, and hold up the lanes behind.

A queue of mean S is taken to be exponential, so it passes a room R with chance exp(−R/S), and then by S.
Those behind wait while that excess leaves. They lengthen their own lane's queue, and so it spreads.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.congestion.filling import may_fill
from detranspfe.kernels.runtime.compiling import inline, kernel, part
from detranspfe.kernels.runtime.simd import Mask, Single, anywhere, exp, fma, maximum, minimum, single, where
from detranspfe.kernels.runtime.structs import Reals
from detranspfe.kernels.stop_lines.delay import LEAST_FLOW

# The shares of a wait's first cycle that count, since the lost green has the rest. They are fitted to SUMO.
BEYOND_CYCLE, AT_BAY = 0.5, 0.25
_LONGEST_WAIT = 3600.0
_AMPLE_ROOM = 20.0  # R/S beyond which the wait would be lost in rounding


@kernel
def find_tight_holds(net: Net, work: Work) -> None:
    """By the queues as they stand, at each lane's busiest."""
    holds = net.congestion.holds
    for hold in range(holds.count):
        if holds.feed[hold] < 0 or hold == holds.link_start[holds.full[hold]]:
            standing = standing_queue(work, holds.full[hold], net.congestion.periods.busiest_scale)
            work.congestion.is_tight[hold] = anywhere(_is_holding(net, work, hold, standing))


@kernel
def spread_queues(net: Net, work: Work, scales: Reals) -> None:
    """Sets each lane's wait behind full ones, in the period with these `scales` of flow."""
    holds, scratch = net.congestion.holds, work.congestion
    position = 0
    while position < holds.count:
        # The holds through one link come together, and have the same queue and room.
        first = holds.order[position]
        full = holds.full[first]
        end = first + 1 if holds.feed[first] < 0 else holds.link_start[full + 1]
        position += end - first
        if scratch.is_tight[first] | scratch.is_busy[full]:
            standing = standing_queue(work, full, scales)
            holding = _is_holding(net, work, first, standing)
            if anywhere(holding):
                passing = standing * exp(-_room(net, work, first) / standing)
                for hold in range(first, end):
                    _hold_up(net, work, hold, passing * from_held_lane(net, work, hold, standing), holding)


@inline
def _room(net: Net, work: Work, hold: int) -> Single:
    holds = net.congestion.holds
    return maximum(fma(work.state.max_queue[holds.full[hold]], -0.5, holds.storage[hold]), 1.0)


@inline
def _is_holding(net: Net, work: Work, hold: int, standing: Single) -> Mask:
    is_bay = net.congestion.holds.feed[hold] < 0
    within_cycle = work.state.hold_wait[hold] > 0.0 if is_bay else may_fill(net, work, hold)
    return within_cycle | (_room(net, work, hold) < _AMPLE_ROOM * standing)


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
    scratch.is_busy[held] = scratch.is_held[held] = True


@inline
def standing_queue(work: Work, lane: int, scales: Reals) -> Single:
    """The vehicles in a lane that its profile does not show."""
    scratch = work.congestion
    hours = fma(scratch.stuck[lane], 1.0 / 3600.0, scratch.gap_wait[lane])
    return fma(hours * single(work.state.flow[lane]), scales[lane], scratch.mean_queue[lane]) + 1e-6


@inline
def from_held_lane(net: Net, work: Work, hold: int, vehicles: Single) -> Single:
    """The chance that, of these vehicles bound for the full lane, one is at the head of the held one."""
    holds, state = net.congestion.holds, work.state
    if holds.feed[hold] < 0:
        return vehicles / (vehicles + 1.0)
    own = vehicles * state.feed_flow[holds.feed[hold]]
    return own / (own + single(state.flow[holds.full[hold]]) + LEAST_FLOW)
