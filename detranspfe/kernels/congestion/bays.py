"""The mouth of a bay, where one file of traffic divides in two.

A vehicle that finds its own side full stops all behind it. So neither the bay nor the lane beside it can use
more of its green than the mouth lets through.
"""

from detranspfe.kernels.anchors import fetch_profiles
from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.congestion.filling import (
    TINY,
    clear_hold,
    first_stage,
    may_fill,
    served_flow,
    time_to_empty,
)
from detranspfe.kernels.runtime.compiling import inline, kernel, part
from detranspfe.kernels.runtime.simd import Single, anywhere, fma, maximum, minimum, single, where
from detranspfe.kernels.stop_lines.delay import LEAST_FLOW

OVERHANG = 0.4  # of a vehicle, by which a queue may pass the mouth and leave it open. Fitted to SUMO.


@kernel
def hold_at_bays(net: Net, work: Work) -> None:
    """Sets both holds of each bay, wherever the profiles of its lanes are new."""
    holds, state = net.congestion.holds, work.state
    for hold in range(holds.link_start[net.lanes.count], holds.count, 2):
        bay, lane = holds.full[hold], holds.held[hold]
        new, period = state.revised[bay] + state.revised[lane] > 0.0, work.period[net.lanes.junction[bay]]
        clear_hold(work, hold, new)
        clear_hold(work, hold + 1, new)
        new &= may_fill(net, work, hold) | may_fill(net, work, hold + 1)
        if anywhere(new) and period == work.period[net.lanes.junction[lane]]:
            for own in range(hold, hold + 2):
                fetch_profiles(net, work, holds.full[own], period)
            for own in range(hold, hold + 2):
                state.hold_wait[own] = where(new, _wait_behind(net, work, own), state.hold_wait[own])
            lost = _unused_green(net, work, hold)
            state.green_lost[hold] = where(new, lost, state.green_lost[hold])
            # Only one of a link's lanes lies beside the bay.
            shared = lost * net.congestion.pooling[lane]
            state.green_lost[hold + 1] = where(new, shared, state.green_lost[hold + 1])


@part
def _wait_behind(net: Net, work: Work, hold: int) -> Single:
    """The time for which a vehicle of the full lane stands behind the mouth, while the other has green."""
    holds = net.congestion.holds
    full, held, period = holds.full[hold], holds.held[hold], work.period[net.lanes.junction[holds.full[hold]]]
    size, served = served_flow(work, full) * (1.0 + holds.spread[hold]), served_flow(work, held)
    beyond = single(0.0)
    for i in range(period):
        excess = maximum(fma(work.queues[full * work.stride + i], size, -holds.storage[hold]), 0.0)
        moving = work.discharges[held * work.stride + i] * served > TINY
        beyond += where(moving, excess * minimum(excess, 1.0), 0.0)
    return beyond * 3600.0 / (period * (single(work.state.flow[full]) + TINY))


@inline
def _has_room(room: Single) -> Single:
    return minimum(maximum(room + OVERHANG, 0.0), 1.0)


@part
def _unused_green(net: Net, work: Work, hold: int) -> Single:
    """Feeds the mouth from an endless queue for two cycles. The side that uses more of the second counts."""
    congestion, holds, state, scratch = net.congestion, net.congestion.holds, work.state, work.congestion
    bay, lane, storage = holds.full[hold], holds.held[hold], holds.storage[hold]
    period, width = work.period[net.lanes.junction[bay]], congestion.pooling[lane] / congestion.pooling[bay]
    wave = max(1, time_to_empty(net, lane, storage, period))
    supply = max(congestion.saturation_flow[lane], congestion.saturation_flow[bay]) / 3600.0
    turning = single(state.flow[bay]) * width
    turning = turning / (turning + single(state.flow[lane]) + LEAST_FLOW)
    bay_scale, lane_scale = served_flow(work, bay) * width, served_flow(work, lane)
    start, earliest, latest = first_stage(net, work, bay)
    head, zero = turning, single(0.0)  # the chance that the vehicle at the mouth is bound for the bay
    into_bay, into_lane, left_bay, left_lane = zero, zero, zero, zero
    used_bay, used_lane, could_bay, could_lane = zero, zero, single(TINY), single(TINY)
    i = earliest - 1
    for t in range(latest - earliest + 2 * period):
        i, age = i + 1 if i + 1 < period else 0, (t + earliest) - start
        rate = where(age >= 0.0, single(supply), 0.0)
        counted = where((age >= period) & (age < 2 * period), single(1.0), 0.0)
        freed_bay = scratch.left_bay[t - wave] if t >= wave else zero
        freed_lane = scratch.left[t - wave] if t >= wave else zero
        turns = head * rate * _has_room(freed_bay + storage * width - into_bay)
        stays = (1.0 - head) * rate * _has_room(freed_lane + storage - into_lane)
        head = fma(turning, turns + stays, head - turns)
        into_bay, into_lane = into_bay + turns, into_lane + stays
        go_bay = work.discharges[bay * work.stride + i] * bay_scale
        go_lane = work.discharges[lane * work.stride + i] * lane_scale
        out_bay, out_lane = minimum(into_bay - left_bay, go_bay), minimum(into_lane - left_lane, go_lane)
        left_bay, left_lane = left_bay + out_bay, left_lane + out_lane
        scratch.left_bay[t], scratch.left[t] = left_bay, left_lane
        used_bay, used_lane = fma(out_bay, counted, used_bay), fma(out_lane, counted, used_lane)
        could_bay, could_lane = fma(go_bay, counted, could_bay), fma(go_lane, counted, could_lane)
    return maximum(1.0 - maximum(used_bay / could_bay, used_lane / could_lane), 0.0)
