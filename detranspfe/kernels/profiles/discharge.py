"""GO[i], what a lane could discharge in each step if it had a queue.

On a shared lane the first vehicle holds up the rest. With π_a the chance that it belongs to member a,
r_a[i] that member's own rate and f_a its part of the flow:

    GO[i] = Σ π_a·r_a[i]        π_a ← π_a − π_a·r_a[i] + f_a·GO[i]

Under steady rates this is the flow-weighted harmonic mean. While one member is red, the lane flows until
a vehicle of that member reaches its head.

With spillback, sneakers are places to wait inside the junction. On a shared lane all but the last are clear
of it, so while one is free the member goes at its saturation flow.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.profiles.platoons import departures_of, passing_share
from detranspfe.kernels.runtime.compiling import part
from detranspfe.kernels.runtime.simd import (
    Double,
    Single,
    double,
    fma,
    maximum,
    minimum,
    single,
    where,
    wrapped,
)
from detranspfe.kernels.runtime.structs import Singles, rows_from
from detranspfe.kernels.stop_lines.capacity import gap_acceptance, mean_capacity, member_fraction
from detranspfe.kernels.stop_lines.delay import LEAST_CAPACITY
from detranspfe.kernels.stop_lines.greens import draw_windows, green_in_step

# With spillback, seconds for which the traffic that is about to come already bars the way.
LOOK_AHEAD = 2


@part
def find_discharge(net: Net, work: Work, lane: int, period: int, flow: Single) -> tuple[Double, Double]:
    """Fills `discharge` of the lane scratch, and `wait` with the red left. Returns Q and λ."""
    lanes, signals, scratch = net.lanes, net.signals, work.lane
    first, end = lanes.member_start[lane], lanes.member_start[lane + 1]
    if lanes.is_plain[lane]:
        capacity, green = mean_capacity(net, work, lane)
        link = lanes.member_link[first]
        rate = single(capacity) / (single(maximum(green, 1e-9)) * 3600.0 * minimum(flow, single(capacity)))
        windows = signals.green_start[link], signals.protected_start[link]
        draw_windows(work, windows[0], windows[1], period, rate, scratch.discharge, scratch.wait)
        return capacity, green

    green = double(0.0)
    for i in range(period):
        scratch.wait[i] = 0.0
    for member in range(first, end):
        fraction = member_fraction(net, work, lane, member)
        green = fma(fraction, work.state.green[lanes.member_link[member]], green)
        scratch.member_fraction[member - first] = fraction
        rates = rows_from(scratch.member_rate, (member - first) * work.stride)
        unopposed = rows_from(scratch.unopposed_rate, (member - first) * work.stride)
        _member_rates(net, work, member, period, scratch.discharge if end - first == 1 else rates, unopposed)
        for i in range(period):
            scratch.wait[i] = fma(single(fraction), scratch.member_red[i], scratch.wait[i])
    if end - first > 1:
        _share_lane(net, work, first, end - first, period)
    total = single(0.0)
    for i in range(period):
        total += scratch.discharge[i]
    capacity = maximum(double(total) * (3600.0 / period), LEAST_CAPACITY)
    per_vehicle = 1.0 / minimum(flow, single(capacity))
    for i in range(period):
        scratch.discharge[i] *= per_vehicle
    return capacity, minimum(green, 1.0)


@part
def _member_rates(net: Net, work: Work, member: int, period: int, rates: Singles, unopposed: Singles) -> None:
    """What one member could discharge in each step on a lane of its own. Also fills `member_red`."""
    signals, feeds, state, scratch = net.signals, net.feeds, work.state, work.lane
    link = net.lanes.member_link[member]
    first, middle, end = (
        signals.green_start[link],
        signals.protected_start[link],
        signals.green_start[link + 1],
    )
    saturation = single(net.links.saturation_flow[link] / 3600.0)
    if net.links.gap_rate[link] == 0.0:
        draw_windows(work, first, middle, period, saturation, rates, scratch.member_red)
        return
    draw_windows(work, middle, end, period, single(1.0), scratch.protected, scratch.member_red)
    draw_windows(work, first, middle, period, single(1.0), rates, scratch.member_red)
    opposing = scratch.upstream
    for i in range(period):
        opposing[i] = 0.0
    for feed in range(feeds.opposing_start[member], feeds.opposing_start[member + 1]):
        source = feeds.source[feed]
        flow = state.feed_flow[feed] * passing_share(work, source)
        departures = departures_of(net, work, source, period)
        for i in range(period):
            opposing[i] = fma(flow, departures[i], opposing[i])
    for i in range(period):
        protected, met = minimum(scratch.protected[i], rates[i]), opposing[i]
        unopposed[i] = rates[i] * saturation
        if net.congestion.spillback:
            ahead = i + LOOK_AHEAD
            met = maximum(met, opposing[ahead if ahead < period else ahead % period])
        rates[i] = fma(rates[i] - protected, gap_acceptance(net, link, met), protected * saturation)
    waiting = single(1.0)
    if net.congestion.spillback:
        # The places are taken only as far as the stream is hindered.
        hindered, yielding = single(0.0), single(1e-9)
        for i in range(period):
            hindered += unopposed[i] - rates[i]
            yielding += maximum(fma(scratch.protected[i], -saturation, unopposed[i]), 0.0)
        waiting = minimum(maximum(hindered / yielding, 0.0), 1.0)
    for window in range(first, middle):
        sneakers = signals.sneakers[window] - net.lanes.member_aside[member]
        if sneakers > 0.0:
            # They leave one a second, as the green ends.
            seconds = max(sneakers, 1.0)
            opens = state.opens[window] + maximum(state.length[window] - seconds, 0.0)
            opens = where(opens >= period, opens - period, opens)
            for i in range(period):
                covered = green_in_step(wrapped(opens - (i + 1), period), single(period - seconds), period)
                rates[i] = fma(covered, waiting * (sneakers / seconds), rates[i])


@part
def _share_lane(net: Net, work: Work, first: int, members: int, period: int) -> None:
    """Runs two cycles, the first to forget who was at the head to begin with."""
    scratch, at_head = work.lane, work.lane.at_head
    for member in range(members):
        at_head[member], scratch.free_places[member] = scratch.member_fraction[member], 0.0
    for _ in range(2):
        for i in range(period):
            go, leaving = single(0.0), single(0.0)
            for member in range(members):
                rate = scratch.member_rate[member * work.stride + i]
                places = net.lanes.member_aside[first + member]
                if places > 0.0:
                    unopposed, free = (
                        scratch.unopposed_rate[member * work.stride + i],
                        scratch.free_places[member],
                    )
                    gaps, rate = rate, fma(maximum(unopposed - rate, 0.0), minimum(free, 1.0), rate)
                    free = minimum(maximum(fma(-at_head[member], rate, free + gaps), 0.0), places)
                    scratch.free_places[member] = where(unopposed > 0.0, free, places)
                gone = at_head[member] * minimum(rate, 1.0)
                go, leaving = fma(at_head[member], rate, go), leaving + gone
                at_head[member] -= gone
            for member in range(members):
                at_head[member] = fma(scratch.member_fraction[member], leaving, at_head[member])
            scratch.discharge[i] = go
