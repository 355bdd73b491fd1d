"""The queue that is left over from cycle to cycle, through one period after another.

From a queue L, flow v, capacity Q and randomness c, half of a period of T hours leads to

    M(L) = (b + sqrt(b² + c·v·T)) / 2        b = L + (v − Q)·T/2

which is the period's mean queue. It ends with M(M(L)). From L = 0, M is the D_ro of a single period.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.profiles.platoons import passing_share
from detranspfe.kernels.runtime.compiling import inline, kernel, part
from detranspfe.kernels.runtime.simd import (
    Single,
    absolute,
    anywhere,
    fma,
    maximum,
    minimum,
    single,
    sqrt,
    where,
)
from detranspfe.kernels.stop_lines.delay import LEAST_FLOW

# Vehicles. Most lanes have a shorter queue, and most holds and rings are passed over while theirs do.
SHORT_QUEUE = 0.5


@inline
def _half_period(b: Single, noise: Single) -> Single:
    far = 0.5 * (absolute(b) + sqrt(fma(b, b, noise)))
    return where(b > 0.0, far, 0.25 * noise / (far + 1e-20))


@kernel
def run_period(net: Net, work: Work, period: int) -> None:
    """Sets each lane's `mean_queue` and last `queue`, and adds to its delay."""
    periods, state, scratch, feeds = net.congestion.periods, work.state, work.congestion, net.feeds
    hours, follow = periods.hours[period], net.constants.follow_overloads
    if period == 0:
        for lane in range(net.lanes.count):
            # A loop reads the surplus before it is known.
            scratch.queue[lane], scratch.surplus[lane] = 0.0, minimum(passing_share(work, lane) - 1.0, 0.0)
    for position in range(net.lanes.count):
        lane, scales = feeds.order[position], 2 * (period * net.lanes.count + position)
        mean_flow = single(state.flow[lane])
        per_vehicle = 1.0 / (mean_flow + LEAST_FLOW)
        flow = demand = mean_flow * periods.in_order[scales]
        if follow:
            first, end = feeds.platoon_start[lane], feeds.platoon_start[lane + 1]
            for feed in range(feeds.feed_start[first], feeds.feed_start[end]):
                flow = fma(state.feed_flow[feed], scratch.surplus[feeds.source[feed]], flow)
            flow = maximum(flow, 0.0)
        if net.lanes.is_free[lane]:
            scratch.mean_queue[lane], scratch.is_busy[lane] = 0.0, False
        else:
            flow += _run_queue(net, work, lane, period, flow, periods.in_order[scales + 1]) * (1.0 / hours)
        scratch.surplus[lane] = (flow - demand) * per_vehicle


@part
def _run_queue(net: Net, work: Work, lane: int, period: int, flow: Single, busier: float) -> Single:
    """Returns the vehicles by which the queue falls. The last period includes the clearing up."""
    scratch, hours = work.congestion, net.congestion.periods.hours[period]
    before, capacity = scratch.queue[lane], scratch.capacity[lane]
    if net.congestion.yielding[lane] > 0.0:  # the wait for a gap grows in step with the opposing flow
        capacity /= fma(scratch.hindered[lane], busier, 1.0)
    growth, noise = (flow - capacity) * (0.5 * hours), scratch.randomness[lane] * flow * hours
    per_vehicle, per_fall = 1.0 / (capacity * hours), 1.0 / (1e-9 - 2.0 * growth)
    middle = _half_period(before + growth, noise)
    after = _half_period(middle + growth, noise)
    fall = before - after
    # A queue that is gone before the period's middle would otherwise be missed.
    falling = fma(0.5 * fall, minimum(fall * per_fall, 1.0), after)
    mean = where((fall > 0.0) & (growth < 0.0), falling, middle)
    if net.constants.hcm:
        mean *= minimum(fma(flow, hours, before) * per_vehicle, 1.0)
    if period == net.congestion.periods.count - 1 and (net.constants.follow_overloads or net.constants.hcm):
        left_over = maximum(fma(growth, 2.0, before), 0.0)
        mean = fma(left_over * per_vehicle, maximum(middle - 0.5 * before, 0.0), mean)
    scratch.mean_queue[lane], scratch.queue[lane] = mean, after
    scratch.random_delay[lane] = fma(mean, hours / net.constants.period_hours, scratch.random_delay[lane])
    scratch.is_busy[lane] = anywhere(mean > SHORT_QUEUE)
    return fall
