"""Lanes that fill within a cycle: link transmission, second by second.

A lane of storage N takes in no more than has left it a backward wave's time ω ago, plus N:

    OUT[t] = min(IN[t − τ], OUT[t − 1] + GO[t])        IN[t] ≤ OUT[t − ω] + N − spread·(its queue)

Here IN and OUT count from the start. Its feeders share what room there is. Green in which a feeder has a
vehicle for it and finds no room is lost capacity, and the wait for room is passed to all who stand behind.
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
from detranspfe.kernels.profiles.platoons import FLAT, passing_share
from detranspfe.kernels.runtime.compiling import kernel, part
from detranspfe.kernels.runtime.simd import Mask, Single, anywhere, fma, maximum, minimum, single, where
from detranspfe.kernels.stop_lines.delay import LEAST_FLOW


@kernel
def hold_on_links(net: Net, work: Work) -> None:
    """Sets what each hold through a link does in a busy cycle, wherever the profiles of its lanes are new."""
    holds, state = net.congestion.holds, work.state
    for lane in range(net.lanes.count):
        first, end = holds.link_start[lane], holds.link_start[lane + 1]
        new = state.revised[lane] > 0.0
        for hold in range(first, end):
            new |= state.revised[holds.held[hold]] > 0.0
        if first < end and anywhere(new):
            state.missed_green[lane] = where(new, 0.0, state.missed_green[lane])
            for hold in range(first, end):
                clear_hold(work, hold, new)
            new &= may_fill(net, work, first)
            if anywhere(new):
                _transmit(net, work, lane, new)


@part
def _draw_feeder(net: Net, work: Work, hold: int, row: int, period: int, shift: int, scale: Single) -> None:
    """What a feeder sends towards the full lane in each second, and what it could, `shift` seconds later."""
    holds, scratch, lane = net.congestion.holds, work.congestion, net.congestion.holds.held[hold]
    flow = work.state.feed_flow[holds.feed[hold]] * passing_share(work, lane)
    if work.period[net.lanes.junction[lane]] != period:
        could = flow * single(work.state.capacity[lane]) / served_flow(work, lane) * FLAT
        for i in range(row, row + period):
            scratch.wanted[i], scratch.could[i] = flow * scale * FLAT, could
        return
    fetch_profiles(net, work, lane, period)
    at = shift % period
    for i in range(lane * work.stride, lane * work.stride + period):
        scratch.wanted[row + at] = work.departures[i] * (flow * scale)
        scratch.could[row + at] = work.discharges[i] * flow
        at = at + 1 if at + 1 < period else 0


@part
def _transmit(net: Net, work: Work, lane: int, plans: Mask) -> None:
    """Runs two cycles from an empty lane, and measures the second."""
    holds, state, scratch, stride = net.congestion.holds, work.state, work.congestion, work.stride
    first, feeders = holds.link_start[lane], holds.link_start[lane + 1] - holds.link_start[lane]
    period, storage = work.period[net.lanes.junction[lane]], max(holds.storage[first], 1.0)
    # A platoon at the saturation flow just fits, so τ + ω is the time in which a full lane discharges.
    both = time_to_empty(net, lane, storage, period)
    running = max(1, int(0.3 * both))
    for hold in range(first, first + feeders):
        running = max(1, min(running, holds.lag[hold]))
    wave, spread, served = max(both - running - 1, 0), holds.spread[first], served_flow(work, lane)
    # An overload is left to the periods.
    scale = minimum(served / (single(state.flow[lane]) * state.reaching[lane] + LEAST_FLOW), 1.0)
    for feeder in range(feeders):
        shift = max(holds.lag[first + feeder] - running, 0)
        _draw_feeder(net, work, first + feeder, feeder * stride, period, shift, scale)
        scratch.waiting[feeder] = 0.0
    fetch_profiles(net, work, lane, period)
    joining = state.entering[lane] * scale * FLAT
    zero, (start, earliest, latest) = single(0.0), first_stage(net, work, lane)
    entered, offered, left, left_if_free, missed = zero, zero, zero, zero, zero
    i = earliest - 1
    for t in range(latest - earliest + 2 * period):
        i, age = i + 1 if i + 1 < period else 0, (t + earliest) - start
        begun = where(age >= 0.0, single(1.0), 0.0)
        counted = where(plans & (age >= period) & (age < 2 * period), single(1.0), 0.0)
        go = work.discharges[lane * stride + i] * served
        arrived = scratch.entered[t - running] if t >= running else zero
        left = minimum(arrived, left + go)
        left_if_free = minimum(scratch.offered[t - running] if t >= running else zero, left_if_free + go)
        scratch.left[t] = left
        freed = scratch.left[t - wave] if t >= wave else zero
        room = maximum(fma(left - arrived, spread, freed + storage) - entered, 0.0)
        ready = zero
        for feeder in range(feeders):
            wanted = scratch.wanted[feeder * stride + i] * begun
            offered += wanted
            scratch.waiting[feeder] += wanted
            ready += minimum(scratch.waiting[feeder], scratch.could[feeder * stride + i])
        admitted, spare = minimum(room / (ready + TINY), 1.0), maximum(room - ready, 0.0)
        entered, offered = fma(ready, admitted, fma(joining, begun, entered)), fma(joining, begun, offered)
        scratch.entered[t], scratch.offered[t] = entered, offered
        for feeder in range(feeders):
            could = scratch.could[feeder * stride + i]
            sent = minimum(scratch.waiting[feeder], could) * admitted
            waiting = scratch.waiting[feeder] = scratch.waiting[feeder] - sent
            if t >= period:
                # A fraction of a vehicle is the chance that there is one.
                present, hold = minimum(waiting, 1.0) * counted, first + feeder
                lost = maximum(could - sent - spare, 0.0)
                state.green_lost[hold] = fma(lost, present, state.green_lost[hold])
                state.hold_wait[hold] = fma(waiting, present, state.hold_wait[hold])
                state.holding[hold] = fma(present, 1.0 / period, state.holding[hold])
        missed = fma(left_if_free - left, counted, missed)
    state.missed_green[lane] = where(plans, maximum(missed, 0.0) / period, state.missed_green[lane])
    for feeder in range(feeders):
        could, hold = single(TINY), first + feeder
        for i in range(period):
            could += scratch.could[feeder * stride + i]
        per_vehicle = 3600.0 / (period * (state.feed_flow[holds.feed[hold]] + TINY))
        state.green_lost[hold] *= where(plans, 1.0 / could, 1.0)
        state.hold_wait[hold] *= where(plans, per_vehicle, 1.0)
