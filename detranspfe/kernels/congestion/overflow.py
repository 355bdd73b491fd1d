"""The queue that is left over from cycle to cycle, through one period after another.

From a queue L, flow v, capacity Q and randomness c, half of a period of T hours leads to

    M(L) = (b + sqrt(b² + c·v·T)) / 2        b = L + (v − Q)·T/2

which is the period's mean queue. It ends with M(M(L)). From L = 0, M is the D_ro of a single period.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.profiles.platoons import passing_share
from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.kernels.runtime.simd import Single, absolute, exp, fma, maximum, minimum, single, sqrt, where
from detranspfe.kernels.stop_lines.delay import LEAST_CAPACITY, LEAST_FLOW

PERIOD_RESULTS = 3  # rows of `by_period` for each lane: demand, delay, and the queue at the end
MOST_FILTERING = 0.91  # of the Highway Capacity Manual's I = 1 − 0.91·x^2.68


@kernel
def begin_periods(net: Net, work: Work) -> None:
    """Sets each lane's capacity and randomness, and empties it."""
    congestion, state, scratch, feeds = net.congestion, work.state, work.congestion, net.feeds
    holds = congestion.holds
    for lane in range(net.lanes.count):
        scratch.capacity[lane] = state.capacity[lane]
        scratch.queue[lane], scratch.regularity[lane] = 0.0, 0.0
        scratch.uniform_delay[lane], scratch.random_delay[lane], scratch.blocking[lane] = 0.0, 0.0, 0.0
        # Where a loop reads it before it is known.
        scratch.surplus[lane] = minimum(passing_share(work, lane) - 1.0, 0.0)
    for hold in range(holds.count):
        lane = holds.held[hold]
        open_ = fma(state.green_lost[hold], -holds.grip[hold] * congestion.knobs[5], 1.0)
        capacity = maximum(single(state.capacity[lane]) * open_, LEAST_CAPACITY)
        scratch.capacity[lane] = minimum(scratch.capacity[lane], capacity)
    for lane in range(net.lanes.count):
        if net.congestion.is_signalled[lane]:
            x = minimum(single(state.flow[lane]) * state.reaching[lane] / scratch.capacity[lane], 1.0)
            root = sqrt(x)
            eighth = sqrt(sqrt(root))
            scratch.regularity[lane] = MOST_FILTERING * x * x * root * eighth * sqrt(eighth)
    for position in range(net.lanes.count):
        lane = feeds.order[position]
        scratch.randomness[lane] = net.constants.random_delay_factor
        if not net.constants.hcm:
            continue
        per_vehicle, regularity = 1.0 / (single(state.flow[lane]) + LEAST_FLOW), single(0.0)
        first, end = feeds.platoon_start[lane], feeds.platoon_start[lane + 1]
        for feed in range(feeds.feed_start[first], feeds.feed_start[end]):
            regularity = fma(state.feed_flow[feed], scratch.regularity[feeds.source[feed]], regularity)
        randomness = 1.0 - regularity * per_vehicle
        if not net.congestion.is_signalled[lane]:
            scratch.regularity[lane] = regularity * per_vehicle
            if not congestion.gives_way[lane]:  # those from upstream already keep their distance
                randomness = state.entering[lane] * per_vehicle
        randomness = fma(uncertain_share(net, work, lane), congestion.knobs[0], randomness)
        scratch.randomness[lane] *= maximum(randomness, 1e-3) * congestion.pooling[lane]


@inline
def uncertain_share(net: Net, work: Work, lane: int) -> Single:
    """The share of its green in which the vehicle at the head of a queue waits for a gap."""
    if not net.congestion.gives_way[lane]:
        return single(0.0)
    unhindered = single(work.state.green_share[lane]) * net.congestion.saturation_flow[lane]
    return maximum(1.0 - single(work.state.capacity[lane]) / (unhindered + LEAST_CAPACITY), 0.0)


@inline
def _half_period(queue: Single, growth: Single, noise: Single) -> Single:
    b = queue + growth
    far = 0.5 * (absolute(b) + sqrt(fma(b, b, noise)))
    return where(b > 0.0, far, 0.25 * noise / (far + 1e-20))  # the same root, with no cancellation


@kernel
def run_period(net: Net, work: Work, period: int) -> None:
    """Sets each lane's `mean_queue`, and its `queue` at the end. The last period includes the clearing up."""
    periods, state, scratch, feeds = net.congestion.periods, work.state, work.congestion, net.feeds
    hours, follow = periods.hours[period], net.constants.follow_overloads
    for position in range(net.lanes.count):
        lane = feeds.order[position]
        mean_flow = single(state.flow[lane])
        flow = demand = mean_flow * periods.flow_scale[period * net.lanes.count + lane]
        if follow:
            first, end = feeds.platoon_start[lane], feeds.platoon_start[lane + 1]
            for feed in range(feeds.feed_start[first], feeds.feed_start[end]):
                flow = fma(state.feed_flow[feed], scratch.surplus[feeds.source[feed]], flow)
            flow = maximum(flow, 0.0)
        scratch.mean_queue[lane] = 0.0
        if not net.lanes.is_free[lane]:
            before, capacity = scratch.queue[lane], scratch.capacity[lane]
            growth, noise = (flow - capacity) * (0.5 * hours), scratch.randomness[lane] * flow * hours
            middle = _half_period(before, growth, noise)
            after = _half_period(middle, growth, noise)
            # A queue that is gone before the period's middle would otherwise be missed.
            fall = before - after
            mean = where(
                fall > 0.0, fma(0.5 * fall, minimum(fall / (1e-9 - 2.0 * growth), 1.0), after), middle
            )
            mean = where(growth < 0.0, mean, middle)
            per_hour = 1.0 / (capacity * hours)
            if net.constants.hcm:
                busy = minimum(fma(flow, hours, before) * per_hour, 1.0)
                if net.congestion.knobs[4] > 0.0 and net.congestion.is_signalled[lane]:
                    m = sqrt(capacity * (work.period[net.lanes.junction[lane]] / 3600.0))
                    busy = exp((busy - 1.0) / (busy + 1e-3) * m * net.congestion.knobs[4])
                mean *= busy
            if period == periods.count - 1 and (follow or net.constants.hcm):
                left_over = maximum(fma(growth, 2.0, before), 0.0)
                mean = fma(left_over * per_hour, maximum(middle - 0.5 * before, 0.0), mean)
            scratch.mean_queue[lane], scratch.queue[lane] = mean, after
            flow += fall * (1.0 / hours)
        scratch.surplus[lane] = (flow - demand) / (mean_flow + LEAST_FLOW)
