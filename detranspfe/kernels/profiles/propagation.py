"""Passes over the lanes, upstream first, until every flow profile agrees with those that feed it.

`state.stale` bounds how far a lane's arrivals have moved since its profile was found, and only lanes
beyond the tolerance are redone. That one rule makes a single pass exact where turns form no loop,
iterates the loops, and confines the work after a small change of plan to the lanes that feel it.

Profiles count vehicles for each veh/h that their lane serves, so they keep their precision at any flow.
"""

from detranspfe.kernels.anchors import THIS_BLOCKS, fetch_profiles
from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.profiles.discharge import find_discharge
from detranspfe.kernels.profiles.platoons import FLAT, departures_matter, find_arrivals, passing_share
from detranspfe.kernels.profiles.queues import run_queue
from detranspfe.kernels.profiles.storage import length_matters, measure_queue
from detranspfe.kernels.runtime.compiling import kernel, part
from detranspfe.kernels.runtime.simd import (
    Mask,
    Single,
    absolute,
    anywhere,
    double,
    everywhere,
    fma,
    minimum,
    single,
    slot,
    where,
)
from detranspfe.kernels.runtime.structs import Singles, rows_from
from detranspfe.kernels.stop_lines.burstiness import bursty_random_delay
from detranspfe.kernels.stop_lines.cycles import cycles_of, fill_beyond_cycle
from detranspfe.kernels.stop_lines.delay import LEAST_FLOW
from detranspfe.kernels.stop_lines.greens import UNKNOWN

# Streams that give way to each other can swap back and forth, so later passes move only part of the way.
UNDAMPED_PASSES = 16


@kernel
def forget_profiles(net: Net, work: Work) -> None:
    """Outdates every lane. Those that a loop reads before they are found start flat and unconstrained."""
    for lane in range(net.lanes.count):
        work.state.stale[lane] = UNKNOWN
        work.state.reaching[lane] = 1.0
        work.holder[lane] = THIS_BLOCKS
        if net.feeds.read_early[lane]:
            work.state.capacity[lane] = UNKNOWN
            for i in range(work.period[net.lanes.junction[lane]]):
                work.departures[lane * work.stride + i] = FLAT


@kernel
def settle_profiles(net: Net, work: Work, wanted: Mask, tolerance: float) -> Mask:
    """Brings the wanted plans' profiles up to date. Returns those whose loops did not settle."""
    state = work.state
    for passes in range(net.constants.max_passes):
        for position in range(net.lanes.count):
            lane = net.feeds.order[position]
            active = wanted & (state.stale[lane] > tolerance)
            if anywhere(active):
                state.stale[lane] = where(active, 0.0, state.stale[lane])
                _revise_lane(net, work, lane, active, passes >= UNDAMPED_PASSES)
        unsettled = everywhere(False)
        for lane in range(net.lanes.count):
            unsettled |= state.stale[lane] > tolerance
        wanted &= unsettled
        if not anywhere(wanted):
            break
    return wanted


@part
def _revise_lane(net: Net, work: Work, lane: int, active: Mask, damped: bool) -> None:
    """Finds one lane's profile again, and marks those that it feeds by how far its departures moved."""
    feeds, state, period = net.feeds, work.state, work.period[net.lanes.junction[lane]]
    first, end = feeds.outgoing_start[lane], feeds.outgoing_start[lane + 1]
    out, passed = rows_from(work.departures, lane * work.stride), passing_share(work, lane)
    # In a first pass the old departures mostly matter to no one.
    old_ones_matter = ~active | everywhere(damped)
    for entry in range(first, end):
        old_ones_matter |= state.stale[feeds.target[feeds.outgoing[entry]]] < UNKNOWN
    compare = anywhere(old_ones_matter) and departures_matter(net, work, lane)
    if compare:
        fetch_profiles(net, work, lane, period)
    _find_profile(net, work, lane, period, active, work.lane.departures if compare else out)
    work.holder[lane] = THIS_BLOCKS
    if not compare:
        return
    fill_beyond_cycle(work, out, period, 0.0)
    fill_beyond_cycle(work, work.lane.departures, period, 0.0)
    change = _replace(out, work.lane.departures, period, active, damped)
    if damped:
        state.stale[lane] += where(
            active, change * single(minimum(state.flow[lane], state.capacity[lane])), 0.0
        )
    if net.constants.follow_overloads:
        change += absolute(passing_share(work, lane) - passed) * single(
            double(cycles_of(work, period)) * FLAT
        )
    change = where(active, change, 0.0)
    for entry in range(first, end):
        feed = feeds.outgoing[entry]
        state.stale[feeds.target[feed]] = fma(change, state.feed_flow[feed], state.stale[feeds.target[feed]])


@kernel
def _replace(old: Singles, new: Singles, period: int, active: Mask, halfway: bool) -> Single:
    """Moves the active plans' profile to the new one. Returns the sum of the change."""
    if halfway:
        for i in range(period):
            new[i] = (new[i] + old[i]) * 0.5
    change = single(0.0)
    for i in range(period):
        change += absolute(new[i] - old[i])
        old[i] = where(active, new[i], old[i])
    return change


@part
def _find_profile(net: Net, work: Work, lane: int, period: int, active: Mask, out: Singles) -> None:
    """Sets the lane's results, and writes to `out` its departures for each veh/h that it serves."""
    state = work.state
    if net.lanes.is_free[lane] and not departures_matter(net, work, lane):
        return
    arrivals, flow = find_arrivals(net, work, lane, period)
    demand = single(state.flow[lane]) + LEAST_FLOW
    if net.constants.follow_overloads:
        state.reaching[lane] = where(active, minimum(flow / demand, 1.0), state.reaching[lane])
    if net.lanes.is_free[lane]:
        state.capacity[lane] = UNKNOWN
        _trace(work, lane, period, arrivals, flow)
        for i in range(period):
            out[i] = arrivals[i]
        return

    capacity, green = find_discharge(net, work, lane, period, flow)
    served = minimum(flow, single(capacity))
    headway = served * single(green) * 3600.0 / single(capacity)
    queued, stops = run_queue(net, work, lane, period, arrivals, headway, out)
    per_vehicle = 1.0 / (demand * cycles_of(work, period))
    state.capacity[lane] = where(active, capacity, state.capacity[lane])
    state.green_share[lane] = where(active, green, state.green_share[lane])
    state.wait[lane] = where(active, queued * served * per_vehicle, state.wait[lane])
    state.stop_rate[lane] = where(active, stops * flow * per_vehicle * 3600.0, state.stop_rate[lane])
    if length_matters(net, work, lane):
        storage = net.lanes.usable_storage[lane]
        random_queue = single(0.0)  # with spillback it comes later, and has no price
        if not net.congestion.spillback:
            random_queue = single(bursty_random_delay(double(flow), capacity, net, lane)) * flow * FLAT
        longest, excess = measure_queue(work, period, arrivals, served, random_queue, storage)
        state.max_queue[lane] = where(active, longest, state.max_queue[lane])
        state.blocking[lane] = where(active, excess, state.blocking[lane])
        _trace(work, lane, period, arrivals, served)
    if net.constants.keep_profiles:
        _keep(work, lane, period, active)


@kernel
def _keep(work: Work, lane: int, period: int, active: Mask) -> None:
    discharges, queues = (
        rows_from(work.discharges, lane * work.stride),
        rows_from(work.queues, lane * work.stride),
    )
    work.state.revised[lane] = where(active, 1.0, work.state.revised[lane])
    for i in range(period):
        discharges[i] = where(active, work.lane.discharge[i], discharges[i])
        queues[i] = where(active, work.lane.queue[i], queues[i])


@kernel
def _trace(work: Work, lane: int, period: int, arrivals: Singles, served: Single) -> None:
    if work.trace.wanted:
        trace = rows_from(work.trace.profiles, 3 * lane * work.stride)
        for i in range(period):
            trace[i] = slot(arrivals[i] * served, 0)
            trace[work.stride + i] = slot(work.lane.queue[i] * served, 0)
            trace[2 * work.stride + i] = slot(work.lane.discharge[i] * served, 0)
