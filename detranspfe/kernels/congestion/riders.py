"""The delay of vehicles that count by their passengers, followed along their own paths.

They reach each stop line as a platoon of their own, later by their dwell time, and mix with the queue there:
in each second they leave with the chance GO / (queue + arrivals) that any of its vehicles has.
"""

from detranspfe.kernels.anchors import fetch_profiles
from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.runtime.compiling import kernel, part
from detranspfe.kernels.runtime.simd import Double, Single, double, fma, minimum, single
from detranspfe.kernels.stop_lines.delay import LEAST_FLOW


@kernel
def riders_cost(net: Net, work: Work) -> Double:
    """What they add to an index that has counted them as any other traffic."""
    riders, scratch, total = net.congestion.riders, work.congestion, double(0.0)
    for path in range(riders.paths):
        delay, last_period = single(0.0), 0
        for leg in range(riders.leg_start[path], riders.leg_start[path + 1]):
            lane = riders.lane[leg]
            period = work.period[net.lanes.junction[lane]]
            if period != last_period:
                for i in range(period):
                    work.lane.departures[i] = 1.0 / period
            last_period, per_vehicle = period, 1.0 / (single(work.state.flow[lane]) + LEAST_FLOW)
            _travel(work, period, riders.lag[leg], riders.smoothing[leg])
            overflow = (scratch.random_delay[lane] + scratch.blocking[lane]) * per_vehicle
            own = fma(_wait(net, work, lane, period), 1.0 / 3600.0, overflow)
            counted = fma(scratch.uniform_delay[lane], per_vehicle, overflow)
            cost = double((own * riders.occupancy[path] - counted) * scratch.delay_cost[lane])
            total = fma(cost, riders.flow[path], total)
            delay = fma(own, 3600.0, delay)
            if work.trace.wanted:
                work.trace.pi[lane] = fma(cost, riders.flow[path], work.trace.pi[lane])
        scratch.rider_delay[path] = delay
    return total


@part
def _travel(work: Work, period: int, lag: int, smoothing: float) -> None:
    """From `departures` of the lane scratch to its `arrivals`, by Robertson's recurrence."""
    arriving = single(0.0)
    for i in range(period):
        arriving = fma(arriving, 1.0 - smoothing, work.lane.departures[i])
    arriving *= 1.0 / (1.0 - (1.0 - smoothing) ** period)
    for i in range(period):
        arriving = fma(arriving, 1.0 - smoothing, work.lane.departures[i])
        work.lane.arrivals[(i + lag) % period] = arriving * smoothing


@part
def _wait(net: Net, work: Work, lane: int, period: int) -> Single:
    """Their mean wait in seconds. It sets `departures` of the lane scratch."""
    fetch_profiles(net, work, lane, period)
    waiting, total = single(0.0), single(0.0)
    for _ in range(2):
        total = single(0.0)
        for i in range(period):
            step = lane * work.stride + i
            chance = minimum(work.discharges[step] / (work.queues[step] + work.departures[step]), 1.0)
            waiting += work.lane.arrivals[i]
            work.lane.departures[i] = waiting * chance
            waiting -= work.lane.departures[i]
            total += waiting
    return total
