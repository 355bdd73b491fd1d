"""The performance index of a problem with periods, spillback, passengers or the `hcm` random delay."""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.congestion.bays import hold_at_bays
from detranspfe.kernels.congestion.gridlock import charge_locks, count_locks, find_tight_rings
from detranspfe.kernels.congestion.overflow import SHORT_QUEUE, run_period
from detranspfe.kernels.congestion.riders import riders_cost
from detranspfe.kernels.congestion.spillback import hold_on_links
from detranspfe.kernels.congestion.spreading import find_tight_holds, spread_queues
from detranspfe.kernels.congestion.stop_lines import rate_stop_lines
from detranspfe.kernels.index import trace_choice_delay
from detranspfe.kernels.profiles.platoons import FLAT, passing_share
from detranspfe.kernels.runtime.compiling import kernel, part
from detranspfe.kernels.runtime.simd import Double, double, fma, minimum, single
from detranspfe.kernels.runtime.structs import Reals, rows_from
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
        _delay_within_cycles(net, work, lane)
        scratch.mean_queue[lane], scratch.stuck[lane], scratch.stuck_aside[lane] = SHORT_QUEUE, 0.0, 0.0
    # What cannot hold or lock with a short queue on every lane is passed over while its own are shorter.
    find_tight_holds(net, work)
    find_tight_rings(net, work)
    for period in range(congestion.periods.count):
        scales = rows_from(congestion.periods.flow_scale, period * lanes.count)
        run_period(net, work, period)
        spread_queues(net, work, scales)
        count_locks(net, work, scales, congestion.periods.hours[period])
        _close_period(net, work, period, scales)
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
def _delay_within_cycles(net: Net, work: Work, lane: int) -> None:
    """All that needs no left-over queue. Traffic that is held back upstream still comes in the end."""
    congestion, state, scratch = net.congestion, work.state, work.congestion
    scratch.uniform_wait[lane] = state.wait[lane] / (passing_share(work, lane) + 1e-9)
    mean_flow, capacity = single(state.flow[lane]), single(state.capacity[lane])
    green = minimum(single(state.green_share[lane]), _MOST_GREEN)
    usual, gap_delay = scratch.uniform_wait[lane] * mean_flow, scratch.gap_wait[lane] * mean_flow
    missed = state.missed_green[lane] if congestion.spillback else single(0.0)
    total, mean_scale = single(0.0), 0.0
    for period in range(0 if net.lanes.is_free[lane] else congestion.periods.count):
        row, share = (
            period * net.lanes.count + lane,
            congestion.periods.hours[period] / net.constants.period_hours,
        )
        scale = congestion.periods.flow_scale[row]
        flow, uniform = mean_flow * scale, usual * scale
        if congestion.is_signalled[lane]:  # it rises with flow as the analytic delay does
            uniform *= fma(-green, minimum(mean_flow, capacity), capacity) / fma(
                -green, minimum(flow, capacity), capacity
            )
        total, mean_scale = fma(uniform, share, total), mean_scale + scale * share
        if work.trace.wanted:
            at = row * PERIOD_RESULTS
            scratch.by_period[at], scratch.by_period[at + 1] = flow, fma(gap_delay + missed, scale, uniform)
    scratch.uniform_delay[lane] = total
    scratch.random_delay[lane], scratch.blocking[lane] = gap_delay * mean_scale, missed * mean_scale


@part
def _close_period(net: Net, work: Work, period: int, scales: Reals) -> None:
    """Charges the waits behind full lanes, and leaves none for the next."""
    scratch, share = work.congestion, net.congestion.periods.hours[period] / net.constants.period_hours
    for lane in range(net.lanes.count):
        if not (scratch.is_held[lane] | work.trace.wanted):
            continue
        if not net.lanes.is_free[lane]:
            blocking = scratch.stuck_aside[lane] * single(work.state.flow[lane]) * (scales[lane] * FLAT)
            scratch.blocking[lane] = fma(blocking, share, scratch.blocking[lane])
            if work.trace.wanted:
                at = (period * net.lanes.count + lane) * PERIOD_RESULTS
                scratch.by_period[at + 1] += scratch.mean_queue[lane] + blocking
                scratch.by_period[at + 2] = scratch.queue[lane]
        scratch.stuck[lane], scratch.stuck_aside[lane], scratch.is_held[lane] = 0.0, 0.0, False
