"""Green bands: when a vehicle at free-flow speed can pass several stop lines without meeting red."""

import math
from collections.abc import Sequence

from detranspfe.network.elements import Network
from detranspfe.network.plan import Plan, in_cycle
from detranspfe.report.corridors import StopLine
from detranspfe.report.greens import Span, green_spans, overlaps, repeated


def greens_at(network: Network, plan: Plan, stop: StopLine, start: float, end: float) -> list[Span]:
    spans = green_spans(network.junctions[stop.junction], network.links[stop.link], plan)
    return repeated(spans, plan.cycle_of(stop.junction), start, end)


def bands(network: Network, plan: Plan, stops: Sequence[StopLine], start: float, end: float) -> list[Span]:
    """The times from `start` to `end` at which a vehicle at the first stop line has green at them all."""
    clear = [Span(start, end - start)]
    for stop in stops:
        lag = stop.time - stops[0].time
        greens = greens_at(network, plan, stop, start + lag, end + lag)
        clear = overlaps(clear, [Span(green.start - lag, green.length) for green in greens])
    return clear


def route_cycle(plan: Plan, stops: Sequence[StopLine]) -> float:
    """The longest cycle on the route, which need not be the common one."""
    return max(plan.cycle_of(stop.junction) for stop in stops)


def band_width(network: Network, plan: Plan, stops: Sequence[StopLine]) -> float:
    """The widest band in s. NaN if a junction's own cycle makes the band drift from cycle to cycle."""
    cycle = route_cycle(plan, stops)
    if any(in_cycle(cycle, plan.cycle_of(stop.junction)) for stop in stops):
        return math.nan
    widest = max((band.length for band in bands(network, plan, stops, 0, 2 * cycle)), default=0.0)
    return min(widest, cycle)
