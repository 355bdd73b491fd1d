"""The performance index of a problem with periods, spillback, passengers or the `hcm` random delay."""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.congestion.bays import hold_at_bays
from detranspfe.kernels.congestion.gridlock import charge_locks, count_locks
from detranspfe.kernels.congestion.overflow import run_period
from detranspfe.kernels.congestion.riders import riders_cost
from detranspfe.kernels.congestion.spillback import hold_on_links
from detranspfe.kernels.congestion.spreading import spread_queues
from detranspfe.kernels.congestion.stop_lines import rate_stop_lines
from detranspfe.kernels.index import trace_choice_delay
from detranspfe.kernels.profiles.platoons import FLAT, passing_share
from detranspfe.kernels.runtime.compiling import kernel, part
from detranspfe.kernels.runtime.simd import Double, double, fma, minimum, single
from detranspfe.kernels.stop_lines.capacity import member_fraction

PERIOD_RESULTS = 3  # rows of `by_period` for each lane: demand, delay, and the queue at the end
_MOST_GREEN = 0.95  # a share that keeps the ratio of uniform delays finite


@kernel
def congested_index(net: Net, work: Work) -> Double:
    """When tracing, also leaves each lane's part in `work.trace`."""
    congestion, lanes, state, scratch = net.congestion, net.lanes, work.state, work.congestion
    if congestion.spillback:
        hold_on_links(net, work)
        hold_at_bays(net, work)
    rate_stop_lines(net, work)
    for lane in range(lanes.count):
        scratch.uniform_delay[lane], scratch.random_delay[lane], scratch.blocking[lane] = 0.0, 0.0, 0.0
        scratch.uniform_wait[lane] = state.wait[lane] / (passing_share(work, lane) + 1e-9)
    for period in range(congestion.periods.count):
        run_period(net, work, period)
        if congestion.spillback:
            spread_queues(net, work, period)
            count_locks(net, work, period)
        _add_period(net, work, period)
    if congestion.holds.rings:
        charge_locks(net, work)
    total = double(0.0)
    for lane in range(lanes.count):
        if lanes.is_free[lane]:
            continue
        overflow = double(scratch.random_delay[lane] + scratch.blocking[lane])
        uniform_stops = double(state.stop_rate[lane] / (state.reaching[lane] + 1e-9)) * state.flow[lane]
        junction = lanes.junction[lane]
        stops = fma(overflow, 3600.0 * net.signals.runs[junction] / work.period[junction], uniform_stops)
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
        scale, mean_flow = congestion.periods.flow_scale[row], single(state.flow[lane])
        flow, uniform = mean_flow * scale, scratch.uniform_wait[lane] * mean_flow * scale
        if congestion.is_signalled[lane]:  # it rises with flow as the analytic delay does
            green, capacity = (
                minimum(single(state.green_share[lane]), _MOST_GREEN),
                single(state.capacity[lane]),
            )
            uniform *= fma(-green, minimum(mean_flow, capacity), capacity) / fma(
                -green, minimum(flow, capacity), capacity
            )
        random = fma(scratch.gap_wait[lane], flow, scratch.mean_queue[lane])
        blocking = single(0.0)
        if congestion.spillback:
            blocking = fma(scratch.stuck_aside[lane] * flow, FLAT, state.missed_green[lane] * scale)
        scratch.uniform_delay[lane] = fma(uniform, share, scratch.uniform_delay[lane])
        scratch.random_delay[lane] = fma(random, share, scratch.random_delay[lane])
        scratch.blocking[lane] = fma(blocking, share, scratch.blocking[lane])
        if work.trace.wanted:
            at = row * PERIOD_RESULTS
            scratch.by_period[at], scratch.by_period[at + 1] = flow, uniform + random + blocking
            scratch.by_period[at + 2] = scratch.queue[lane]
