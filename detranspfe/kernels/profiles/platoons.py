"""Arrivals at a stop line: upstream departures, delayed and dispersed by Robertson's recurrence.

U[i] = Σ OUT_u[i]·(turn flow) / min(v_u, Q_u)
A[i + lag] = F·U[i] + (1−F)·A[i + lag − 1]

One cycle from A = 0 ends at (1 − (1−F)^C) times the periodic value, which gives the exact start for a second.
"""

from detranspfe.kernels.anchors import fetch_profiles
from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.runtime.compiling import inline, part
from detranspfe.kernels.runtime.simd import BLOCK, Single, fma, minimum, single, slot, where
from detranspfe.kernels.runtime.structs import Singles, as_numbers, rows_from
from detranspfe.kernels.stop_lines.cycles import fill_beyond_cycle, is_mixed
from detranspfe.kernels.stop_lines.delay import LEAST_FLOW

FLAT = 1.0 / 3600.0  # each step of an even profile


@inline
def _flat_profile(net: Net, work: Work) -> Singles:
    return rows_from(work.departures, net.lanes.count * work.stride)


@inline
def departures_of(net: Net, work: Work, source: int, period: int) -> Singles:
    """Traffic from a signal on another cycle drifts through this one, so on average it is flat."""
    if work.period[net.lanes.junction[source]] != period:
        return _flat_profile(net, work)
    fetch_profiles(net, work, source, period)
    return rows_from(work.departures, source * work.stride)


@inline
def departures_matter(net: Net, work: Work, lane: int) -> bool:
    feeds_others = net.feeds.outgoing_start[lane] < net.feeds.outgoing_start[lane + 1]
    return work.trace.wanted or net.constants.keep_profiles or feeds_others


@inline
def passing_share(work: Work, lane: int) -> Single:
    """The share of a lane's flow that gets over its stop line."""
    state = work.state
    return minimum(
        single(state.capacity[lane]) / (single(state.flow[lane]) + LEAST_FLOW), state.reaching[lane]
    )


@part
def find_arrivals(net: Net, work: Work, lane: int, period: int) -> tuple[Singles, Single]:
    """The profile of arrivals for each veh/h that reaches the lane, and that flow."""
    feeds, arrivals = net.feeds, work.lane.arrivals
    flow = entering = work.state.entering[lane] + LEAST_FLOW
    first, end = feeds.platoon_start[lane], feeds.platoon_start[lane + 1]
    if first == end:
        if not is_mixed(work):
            return _flat_profile(net, work), flow
        for i in range(period):
            arrivals[i] = FLAT
    for feed in range(feeds.feed_start[first], feeds.feed_start[end]):
        passed = work.state.feed_flow[feed]
        if net.constants.follow_overloads:
            passed *= passing_share(work, feeds.source[feed])
        work.lane.feed_flow[feed - feeds.feed_start[first]] = passed
        flow += passed
    per_vehicle = 1.0 / flow
    steady = entering * per_vehicle * FLAT
    for platoon in range(first, end):
        flows = rows_from(work.lane.feed_flow, feeds.feed_start[platoon] - feeds.feed_start[first])
        upstream, weight = _gather_upstream(net, work, platoon, period, flows)
        weight *= per_vehicle * feeds.smoothing[platoon]
        if is_mixed(work):
            delayed = _disperse_each(work, upstream, period, feeds.smoothing[platoon], feeds.lag[platoon])
            for i in range(period):
                arrivals[i] = fma(delayed[i], weight, steady if platoon == first else arrivals[i])
            continue
        retained, arriving = single(1.0 - feeds.smoothing[platoon]), single(0.0)
        for i in range(period):
            arriving = fma(retained, arriving, upstream[i])
        arriving *= 1.0 / (1.0 - (1.0 - feeds.smoothing[platoon]) ** period)
        lag = feeds.lag[platoon] % period
        for start, steps, at in ((0, period - lag, lag), (period - lag, lag, 0)):
            for i in range(steps):
                arriving = fma(retained, arriving, upstream[start + i])
                arrivals[at + i] = fma(arriving, weight, steady if platoon == first else arrivals[at + i])
    fill_beyond_cycle(work, arrivals, period, 0.0)
    return arrivals, flow


@part
def _disperse_each(work: Work, upstream: Singles, period: int, smoothing: float, lag: int) -> Singles:
    """The same recurrence for plans of different cycles, each of which wraps at a step of its own."""
    scratch, cycles = work.lane, work.given_cycle[0]
    retained, arriving = single(1.0 - smoothing), single(0.0)
    for i in range(period):
        arriving = where(cycles > i, fma(retained, arriving, upstream[i]), arriving)
    dispersed, delayed = as_numbers(scratch.dispersed), as_numbers(scratch.delayed)
    for place in range(BLOCK):
        delayed[place] = 1.0 / (1.0 - (1.0 - smoothing) ** int(slot(cycles, place)))
    arriving *= scratch.delayed[0]
    for i in range(period):
        scratch.dispersed[i] = arriving = fma(retained, arriving, upstream[i])
    for i in range(lag, period):
        scratch.delayed[i] = scratch.dispersed[i - lag]
    for place in range(BLOCK):
        cycle = int(slot(cycles, place))
        source = -lag % cycle
        for i in range(min(lag, cycle)):
            delayed[i * BLOCK + place] = dispersed[source * BLOCK + place]
            source = source + 1 if source + 1 < cycle else 0
    return scratch.delayed


@part
def _gather_upstream(
    net: Net, work: Work, platoon: int, period: int, flows: Singles
) -> tuple[Singles, Single]:
    """U, as a profile and a factor for it. `flows` are those of the platoon's feeds."""
    first = net.feeds.feed_start[platoon]
    so_far, weight = departures_of(net, work, net.feeds.source[first], period), flows[0]
    for feed in range(1, net.feeds.feed_start[platoon + 1] - first):
        departures, flow = departures_of(net, work, net.feeds.source[first + feed], period), flows[feed]
        for i in range(period):
            work.lane.upstream[i] = fma(so_far[i], weight, departures[i] * flow)
        so_far, weight = work.lane.upstream, single(1.0)
    return so_far, weight
