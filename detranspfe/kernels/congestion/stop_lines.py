"""What holds for a lane in all periods: its capacity, how random its queue is, and the wait for a first gap.

In the `hcm` form the randomness is c = (I + variance of service) / (lanes to choose from), where
I = 1 − 0.91·x^2.68 by the degree of saturation of the signals upstream.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.runtime.compiling import kernel, part
from detranspfe.kernels.runtime.simd import fma, maximum, minimum, single, sqrt
from detranspfe.kernels.stop_lines.delay import LEAST_CAPACITY, LEAST_FLOW

MOST_FILTERING = 0.91
# Waits for a gap come in runs, so they vary this many times as much as exponential ones. Fitted to SUMO.
CLUSTERING = 2.0
MOST_VARIANCE = 20.0
_MOST_HINDERED = 0.999


@kernel
def rate_stop_lines(net: Net, work: Work) -> None:
    _take_off_lost_green(net, work)
    scratch = work.congestion
    for lane in range(net.lanes.count):
        scratch.randomness[lane], scratch.gap_wait[lane] = net.constants.random_delay_factor, 0.0
        scratch.hindered[lane] = 0.0
        if net.congestion.yielding[lane] > 0.0:
            unhindered = fma(single(work.state.green_share[lane]), net.congestion.saturation_flow[lane], 1e-9)
            scratch.hindered[lane] = minimum(
                maximum(1.0 - scratch.capacity[lane] / unhindered, 0.0), _MOST_HINDERED
            )
    if net.constants.hcm:
        _find_randomness(net, work)


@part
def _take_off_lost_green(net: Net, work: Work) -> None:
    """A lane's worst hold counts. A held stream with priority also leaves no gaps while it stands."""
    holds, state, scratch = net.congestion.holds, work.state, work.congestion
    for lane in range(net.lanes.count):
        scratch.capacity[lane] = state.capacity[lane]
    for hold in range(holds.count):
        lane = holds.held[hold]
        capacity = single(state.capacity[lane]) * fma(state.green_lost[hold], -holds.grip[hold], 1.0)
        scratch.capacity[lane] = minimum(scratch.capacity[lane], maximum(capacity, LEAST_CAPACITY))
    for bar in range(holds.bars):
        lane, open_ = holds.barred[bar], fma(state.holding[holds.barring[bar]], -holds.bar_share[bar], 1.0)
        capacity = single(state.capacity[lane]) * open_
        scratch.capacity[lane] = minimum(scratch.capacity[lane], maximum(capacity, LEAST_CAPACITY))


@part
def _find_randomness(net: Net, work: Work) -> None:
    congestion, state, scratch, feeds = net.congestion, work.state, work.congestion, net.feeds
    for lane in range(net.lanes.count):
        scratch.regularity[lane] = 0.0
        if congestion.is_signalled[lane]:
            x = minimum(single(state.flow[lane]) * state.reaching[lane] / scratch.capacity[lane], 1.0)
            root = sqrt(x)
            eighth = sqrt(sqrt(root))
            scratch.regularity[lane] = MOST_FILTERING * x * x * root * eighth * sqrt(eighth)  # x^2.6875
    for position in range(net.lanes.count):
        lane = feeds.order[position]
        per_vehicle, regularity = 1.0 / (single(state.flow[lane]) + LEAST_FLOW), single(0.0)
        first, end = feeds.platoon_start[lane], feeds.platoon_start[lane + 1]
        for feed in range(feeds.feed_start[first], feeds.feed_start[end]):
            regularity = fma(state.feed_flow[feed], scratch.regularity[feeds.source[feed]], regularity)
        randomness = 1.0 - regularity * per_vehicle
        if not congestion.is_signalled[lane]:
            scratch.regularity[lane] = regularity * per_vehicle
        if congestion.yielding[lane] > 0.0:
            hindered, green = scratch.hindered[lane], single(state.green_share[lane])
            variance = hindered * hindered * (CLUSTERING * (2.0 / congestion.yielding[lane] - 1.0))
            randomness += minimum(variance, MOST_VARIANCE)
            # A profile lets a lone vehicle go at once.
            wait = hindered * green / scratch.capacity[lane]
            scratch.gap_wait[lane] = wait / maximum(single(state.flow[lane]) / scratch.capacity[lane], 1.0)
        elif not congestion.is_signalled[lane]:  # those from upstream already keep their distance
            randomness = state.entering[lane] * per_vehicle
        scratch.randomness[lane] *= maximum(randomness, 1e-3) * congestion.pooling[lane]
