"""The capacities that route choice sees, from mean flows rather than profiles.

A link discharges at its saturation flow while protected, and by gap acceptance in the rest of its green.
A shared lane has the flow-weighted harmonic mean of its members' capacities.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.runtime.compiling import inline, kernel, part
from detranspfe.kernels.runtime.simd import Double, Single, double, exp, fma, maximum, minimum, single
from detranspfe.kernels.stop_lines.delay import LEAST_CAPACITY, LEAST_FLOW
from detranspfe.kernels.stop_lines.greens import overlap


@inline
def member_fraction(net: Net, work: Work, lane: int, member: int) -> Double:
    """The part of a lane's flow that belongs to one member."""
    lanes = net.lanes
    members = lanes.member_start[lane + 1] - lanes.member_start[lane]
    if members == 1:
        return double(1.0)
    flow = fma(work.state.link_flow[lanes.member_link[member]], lanes.member_share[member], LEAST_FLOW)
    return flow / (work.state.flow[lane] + members * LEAST_FLOW)


@inline
def gap_acceptance(net: Net, link: int, opposing: Single) -> Single:
    """Siegloch's rate of entry against `opposing`, both in vehicles a second."""
    return exp(opposing * -net.links.gap_time[link]) * net.links.gap_rate[link]


@kernel
def mean_capacity(net: Net, work: Work, lane: int) -> tuple[Double, Double]:
    """A lane's capacity Q and green share λ."""
    headway, green = double(0.0), double(0.0)
    for member in range(net.lanes.member_start[lane], net.lanes.member_start[lane + 1]):
        link = net.lanes.member_link[member]
        capacity = work.state.green[link] * net.links.saturation_flow[link]
        if net.links.gap_rate[link] > 0.0:
            capacity = _yielding_capacity(net, work, link)
        capacity = maximum(capacity, LEAST_CAPACITY)
        if net.lanes.member_start[lane + 1] - net.lanes.member_start[lane] == 1:
            return capacity, work.state.green[link]
        fraction = member_fraction(net, work, lane, member)
        headway += fraction / capacity
        green = fma(fraction, work.state.green[link], green)
    return 1.0 / headway, minimum(green, 1.0)


@part
def _yielding_capacity(net: Net, work: Work, link: int) -> Double:
    signals, links, state = net.signals, net.links, work.state
    period = work.period[links.junction[link]]
    first, middle, end = (
        signals.green_start[link],
        signals.protected_start[link],
        signals.green_start[link + 1],
    )
    protected, sneakers = single(0.0), 0.0
    for window in range(first, end):
        sneakers += signals.sneakers[window]
        if window >= middle:
            protected += state.length[window]
    yielding = maximum(single(state.green[link]) * period - protected, 1e-3)
    opposing = single(0.0)
    for entry in range(links.foe_start[link], links.foe_start[link + 1]):
        foe = links.foe[entry]
        rate = single(state.link_flow[foe]) * (1.0 / 3600.0)
        if links.junction[foe] == links.junction[link]:
            # The foe's flow is packed into its own green, part of which meets ours.
            foe_first, foe_end = signals.green_start[foe], signals.protected_start[foe]
            met = overlap(work, first, middle, foe_first, foe_end, period)
            met -= overlap(work, middle, end, foe_first, foe_end, period)
            rate *= maximum(met, 0.0) / (yielding * maximum(single(state.green[foe]), 1e-3))
        opposing += rate
    in_gaps = fma(gap_acceptance(net, link, opposing), yielding, sneakers)
    return double(fma(protected, links.saturation_flow[link], in_gaps * 3600.0) / period)
