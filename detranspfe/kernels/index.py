"""The performance index.

stops = v·(uniform stops a vehicle) + D_ro·3600/C
PI = Σ G·d·(D_u + D_ro) + K·k·stops/100 + (blocking cost)·(queue beyond storage)

With `follow_overloads`, D_ro is that of the flow that reaches the line. An overload's queue takes v/Q
periods to build and clear, so its D_ro counts that many times.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.runtime.compiling import kernel, part
from detranspfe.kernels.runtime.simd import Double, double, fma, maximum
from detranspfe.kernels.stop_lines.burstiness import bursty_random_delay
from detranspfe.kernels.stop_lines.capacity import member_fraction
from detranspfe.kernels.stop_lines.cycles import cycles_of
from detranspfe.kernels.stop_lines.delay import profile_delay, steady_random_delay, uniform_delay


@kernel
def performance_index(net: Net, work: Work) -> Double:
    """When tracing, also leaves each lane's part in `work.trace`."""
    lanes, state, trace, total = net.lanes, work.state, work.trace, double(0.0)
    for lane in range(lanes.count):
        if lanes.is_free[lane]:
            continue
        flow = state.flow[lane]
        period, capacity = work.period[lanes.junction[lane]], state.capacity[lane]
        reaching = flow * double(state.reaching[lane])
        random_wait = bursty_random_delay(reaching, capacity, net, lane)
        if net.constants.follow_overloads:
            random_wait *= maximum(reaching / capacity, 1.0)
        random = random_wait * reaching * (1.0 / 3600.0)
        delay = fma(double(state.wait[lane]), flow, random)
        stops = fma(random, 3600.0 / double(cycles_of(work, period)), double(state.stop_rate[lane]) * flow)
        cost = double(state.blocking[lane]) * lanes.blocking_cost[lane]
        for member in range(lanes.member_start[lane], lanes.member_start[lane + 1]):
            weighted = fma(delay, lanes.member_delay_cost[member], stops * lanes.member_stop_cost[member])
            cost = fma(member_fraction(net, work, lane, member), weighted, cost)
        total += cost
        if trace.wanted:
            trace.random_delay[lane], trace.stops[lane], trace.pi[lane] = random, stops, cost
            trace_choice_delay(net, work, lane)
    return total


@part
def trace_choice_delay(net: Net, work: Work, lane: int) -> None:
    state = work.state
    flow, capacity, period = state.flow[lane], state.capacity[lane], work.period[net.lanes.junction[lane]]
    uniform_wait, _ = uniform_delay(flow, capacity, state.green_share[lane], cycles_of(work, period))
    if net.constants.profile_delay:
        uniform_wait = profile_delay(state.wait[lane], flow, capacity)
    work.trace.choice_delay[lane] = uniform_wait + steady_random_delay(flow, capacity, net)[0]
