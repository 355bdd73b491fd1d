"""The performance index of a problem with periods, spillback, passengers or the `hcm` random delay."""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.congestion.gridlock import charge_locks, spill_back
from detranspfe.kernels.congestion.overflow import (
    PERIOD_RESULTS,
    begin_periods,
    run_period,
    uncertain_share,
)
from detranspfe.kernels.congestion.riders import riders_cost
from detranspfe.kernels.congestion.spillback import find_holds
from detranspfe.kernels.index import trace_choice_delay
from detranspfe.kernels.profiles.platoons import FLAT, passing_share
from detranspfe.kernels.runtime.compiling import kernel, part
from detranspfe.kernels.runtime.simd import Double, double, fma, maximum, minimum, single
from detranspfe.kernels.stop_lines.capacity import member_fraction

_MOST_GREEN = 0.95  # a share that keeps the ratio of uniform delays finite


@kernel
def congested_index(net: Net, work: Work) -> Double:
    """When tracing, also leaves each lane's part in `work.trace`."""
    congestion, lanes, state, scratch = net.congestion, net.lanes, work.state, work.congestion
    if congestion.spillback:
        find_holds(net, work)
    begin_periods(net, work)
    for period in range(congestion.periods.count):
        run_period(net, work, period)
        if congestion.spillback:
            spill_back(net, work, period)
        _add_period(net, work, period)
    if congestion.holds.rings:
        charge_locks(net, work)
    total = double(0.0)
    for lane in range(lanes.count):
        if lanes.is_free[lane]:
            continue
        overflow = double(scratch.random_delay[lane] + scratch.blocking[lane])
        uniform_stops = double(state.stop_rate[lane] / (state.reaching[lane] + 1e-9)) * state.flow[lane]
        stops = fma(overflow, 3600.0 / work.period[lanes.junction[lane]], uniform_stops)
        delay_cost, stop_cost = double(0.0), double(0.0)
        for member in range(lanes.member_start[lane], lanes.member_start[lane + 1]):
            fraction = member_fraction(net, work, lane, member)
            delay_cost = fma(fraction, lanes.member_delay_cost[member], delay_cost)
            stop_cost = fma(fraction, lanes.member_stop_cost[member], stop_cost)
        cost = fma(double(scratch.uniform_delay[lane]) + overflow, delay_cost, stops * stop_cost)
        if not congestion.spillback:
            cost = fma(double(state.blocking[lane]), lanes.blocking_cost[lane], cost)
        scratch.delay_cost[lane] = delay_cost
        total += cost
        if work.trace.wanted:
            work.trace.random_delay[lane], work.trace.stops[lane], work.trace.pi[lane] = overflow, stops, cost
            trace_choice_delay(net, work, lane)
    return total + riders_cost(net, work)


@part
def _add_period(net: Net, work: Work, period: int) -> None:
    """Adds the period's share to each lane's delays. Traffic held back upstream still comes in the end."""
    congestion, state, scratch = net.congestion, work.state, work.congestion
    share = congestion.periods.hours[period] / net.constants.period_hours
    for lane in range(net.lanes.count):
        if net.lanes.is_free[lane]:
            continue
        row = period * net.lanes.count + lane
        mean_flow, capacity = single(state.flow[lane]), single(state.capacity[lane])
        flow, scale = mean_flow * congestion.periods.flow_scale[row], congestion.periods.flow_scale[row]
        green = minimum(
            single(state.green_share[lane]), _MOST_GREEN if net.congestion.is_signalled[lane] else 0.0
        )
        x = mean_flow / capacity
        busier = fma(-green, minimum(x, 1.0), 1.0) / fma(-green, minimum(x * scale, 1.0), 1.0)
        uniform = state.wait[lane] / (passing_share(work, lane) + 1e-9) * busier * flow
        random, blocking = scratch.mean_queue[lane], single(0.0)
        if net.constants.hcm and congestion.gives_way[lane]:
            # A profile lets a lone vehicle go at once, where it must first wait for a gap.
            seconds = uncertain_share(net, work, lane) * single(state.green_share[lane]) / capacity
            seconds *= congestion.knobs[1] if net.congestion.is_signalled[lane] else 1.0
            random = fma(seconds, minimum(flow, capacity), random)
        if congestion.spillback:
            blocking = fma(
                scratch.stuck_aside[lane] * flow,
                FLAT * congestion.knobs[3],
                maximum(state.missed_green[lane], 0.0) * (scale * congestion.knobs[8]),
            )
        scratch.uniform_delay[lane] = fma(uniform, share, scratch.uniform_delay[lane])
        scratch.random_delay[lane] = fma(random, share, scratch.random_delay[lane])
        scratch.blocking[lane] = fma(blocking, share, scratch.blocking[lane])
        if work.trace.wanted:
            at = row * PERIOD_RESULTS
            scratch.by_period[at], scratch.by_period[at + 1] = flow, uniform + random + blocking
            scratch.by_period[at + 2] = scratch.queue[lane]
