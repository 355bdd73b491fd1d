"""The yardstick: the paper's model as a competent scalar numba kernel, one plan at a time.

It allocates nothing for a plan, uses fastmath, solves by Barzilai-Borwein steps to our tolerance, and finds
each periodic profile exactly in two passes. It handles no loops, and none of the street features.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from detranspfe.model.packing.choices import Choices
from detranspfe.model.packing.net import pack
from detranspfe.model.packing.numbering import ENTRY, Numbering, starts
from detranspfe.network.problem import Problem

Array = NDArray[Any]
compiled = njit(fastmath=True, error_model="numpy")


class Arrays(NamedTuple):
    saturation_flow: Array  # 0 on a free connector
    lag: Array
    smoothing: Array
    order: Array
    window_start: Array  # by link
    window_stages: Array  # opening and closing
    window_lags: Array
    demand: Array
    path_start: Array  # by pair
    path_time: Array
    step_start: Array  # by path
    step_link: Array
    step_turn: Array
    turn_start: Array  # by the link that the turn enters
    turn: Array
    turn_source: Array
    stop_shares: Array
    dispersion: float
    tolerance: float
    hours: float
    delay_cost: float
    stop_cost: float


def arrays_of(problem: Problem) -> Arrays:
    numbering, settings = Numbering(problem), problem.settings
    net = pack(problem, numbering, Choices(problem, numbering))
    signals = net.signals
    lag = np.array(
        [int(settings.profiles.travel_time_factor * a.free_flow_time + 0.5) for a in numbering.links]
    )
    return Arrays(
        saturation_flow=net.links.saturation_flow,
        lag=lag,
        smoothing=1 / (1 + settings.profiles.platoon_dispersion * lag),
        order=net.feeds.order,
        window_start=signals.green_start,
        window_stages=1 + np.column_stack([signals.opens_stage, signals.closes_stage]),
        window_lags=np.column_stack([signals.opens_lag, signals.closes_lag]),
        demand=np.array([pair.flow for pair in problem.path_sets], float),
        path_start=numbering.path_start,
        path_time=numbering.free_flow_times.astype(float),
        step_start=starts(map(len, numbering.paths)),
        step_link=np.concatenate(numbering.paths),
        step_turn=np.concatenate(numbering.path_turns),
        turn_start=starts(map(len, numbering.turns_into)),
        turn=np.array([turn for turns in numbering.turns_into for turn in turns]),
        turn_source=np.array([before for before, _ in numbering.turns]),
        stop_shares=np.array([*settings.profiles.stop_shares, 1.0]),
        dispersion=settings.assignment.dispersion,
        tolerance=settings.assignment.tolerance,
        hours=settings.profiles.period_hours,
        delay_cost=settings.costs.delay,
        stop_cost=settings.costs.stops / 100,
    )


@compiled
def score(net: Arrays, rows: Array) -> Array:
    links, paths, longest = len(net.lag), len(net.path_time), rows[:, 0].max()
    pi, turn_flow = np.empty(len(rows)), np.empty(len(net.turn_source))
    by_link, by_path, by_second = np.empty((4, links)), np.empty((3, paths)), np.empty((4, longest))
    green, capacity, flow, delay = by_link[0], by_link[1], by_link[2], by_link[3]
    windows, departures = np.empty((len(net.window_lags), 2), np.int64), np.empty((links, longest))
    for index, row in enumerate(rows):
        _time_windows(net, row, windows, green, capacity)
        _equilibrium(net, row[0], green, capacity, flow, delay, by_path)
        turn_flow[:] = 0.0
        for path in range(paths):
            for step in range(net.step_start[path], net.step_start[path + 1]):
                turn_flow[net.step_turn[step]] += by_path[0, path]
        pi[index] = _profiles(net, row[0], windows, capacity, flow, turn_flow, departures, by_second)
    return pi


@compiled
def _time_windows(net: Arrays, row: Array, windows: Array, green: Array, capacity: Array) -> None:
    cycle = row[0]
    for link in range(len(green)):
        seconds = 0
        for w in range(net.window_start[link], net.window_start[link + 1]):
            opens, length = 0, cycle
            if net.window_stages[w, 0] != net.window_stages[w, 1]:
                first, last = row[net.window_stages[w, 0]], row[net.window_stages[w, 1]]
                opens = (first + int(net.window_lags[w, 0])) % cycle
                length = (last - first) % cycle + int(net.window_lags[w, 1] - net.window_lags[w, 0])
            windows[w, 0], windows[w, 1] = opens, length
            seconds += length
        green[link] = seconds / cycle
        capacity[link] = net.saturation_flow[link] * green[link]


@compiled
def _equilibrium(
    net: Arrays, cycle: int, green: Array, capacity: Array, flow: Array, delay: Array, by_path: Array
) -> None:
    path_flow, loading, last_miss = by_path[0], by_path[1], by_path[2]
    delay[:] = 0.0
    _load(net, delay, path_flow)
    step = 1.0
    for iteration in range(500):
        flow[:] = 0.0
        for path in range(len(path_flow)):
            for entry in range(net.step_start[path], net.step_start[path + 1]):
                flow[net.step_link[entry]] += path_flow[path]
        for a in range(len(flow)):
            if capacity[a] > 0:
                v, q, share = flow[a], capacity[a], green[a]
                delay[a] = cycle * (1 - share) ** 2 / (2 * (1 - share * min(v / q, 1.0)) + 1e-12)
                delay[a] += 3600 / (np.sqrt((v - q) ** 2 + 4 * v / net.hours) + q - v)
        _load(net, delay, loading)
        worst, along, squared = 0.0, 0.0, 1e-30
        for path in range(len(path_flow)):
            miss = loading[path] - path_flow[path]
            worst = max(worst, abs(miss))
            along += last_miss[path] * (last_miss[path] - miss)
            squared += (last_miss[path] - miss) ** 2
            last_miss[path] = miss
        if worst <= net.tolerance:
            return
        if iteration > 0:
            step = min(max(step * along / squared, 1e-3), 1.0)
        for path in range(len(path_flow)):
            path_flow[path] += step * last_miss[path]


@compiled
def _load(net: Arrays, delay: Array, path_flow: Array) -> None:
    for pair in range(len(net.demand)):
        first, end = net.path_start[pair], net.path_start[pair + 1]
        if end - first == 1:
            path_flow[first] = net.demand[pair]
            continue
        least, total = 1e300, 0.0
        for path in range(first, end):
            time = net.path_time[path]
            for entry in range(net.step_start[path], net.step_start[path + 1]):
                time += delay[net.step_link[entry]]
            path_flow[path], least = time, min(least, time)
        for path in range(first, end):
            path_flow[path] = np.exp(net.dispersion * (least - path_flow[path]))
            total += path_flow[path]
        for path in range(first, end):
            path_flow[path] *= net.demand[pair] / total


@compiled
def _profiles(
    net: Arrays,
    cycle: int,
    windows: Array,
    capacity: Array,
    flow: Array,
    turn_flow: Array,
    departures: Array,
    by_second: Array,
) -> float:
    upstream, arrivals, go, red_left = by_second[0], by_second[1], by_second[2], by_second[3]
    pi = 0.0
    for a in net.order:
        v, q, out = max(flow[a], 1e-9), capacity[a], departures[a]
        _arrivals(net, a, cycle, capacity, flow, turn_flow, departures, upstream, arrivals)
        if q == 0:
            for i in range(cycle):
                out[i] = arrivals[i]
            continue
        _discharge(net, a, cycle, windows, go, red_left)
        served, headway, queue = min(1.0, q / v), 3600 / net.saturation_flow[a], 0.0
        for i in range(cycle):
            queue = max(0.0, queue + (arrivals[i] * served - go[i]))
        queued, stops = 0.0, 0.0
        for i in range(cycle):
            before, queue = queue, max(0.0, queue + (arrivals[i] * served - go[i]))
            out[i] = before + arrivals[i] * served - queue
            wait = min(red_left[i] + queue * headway, len(net.stop_shares) - 2.0)
            low = net.stop_shares[int(wait)]
            stops += arrivals[i] * (low + (net.stop_shares[int(wait) + 1] - low) * (wait - int(wait)))
            queued += queue
        random = net.hours / 4 * (v - q + np.sqrt((v - q) ** 2 + 4 * v / net.hours))
        pi += net.delay_cost * (queued / cycle + random) + net.stop_cost * 3600 / cycle * (stops + random)
    return pi


@compiled
def _arrivals(
    net: Arrays,
    link: int,
    cycle: int,
    capacity: Array,
    flow: Array,
    turn_flow: Array,
    departures: Array,
    upstream: Array,
    arrivals: Array,
) -> None:
    entering, is_fed = 0.0, False
    upstream[:cycle] = 0.0
    for turn in net.turn[net.turn_start[link] : net.turn_start[link + 1]]:
        source = net.turn_source[turn]
        if source == ENTRY:
            entering = turn_flow[turn] / 3600
        else:
            passing = min(flow[source], capacity[source]) if capacity[source] else flow[source]
            part, is_fed = net.smoothing[link] * turn_flow[turn] / max(passing, 1e-9), True
            for i in range(cycle):
                upstream[i] += part * departures[source, i]
    if not is_fed:
        arrivals[:cycle] = entering
        return
    retained, arriving, at = 1 - net.smoothing[link], 0.0, net.lag[link] % cycle
    for i in range(cycle):
        arriving = upstream[i] + retained * arriving
    arriving /= 1 - np.exp(cycle * np.log(max(retained, 1e-300)))
    for i in range(cycle):
        arriving = upstream[i] + retained * arriving
        arrivals[at] = arriving + entering
        at = at + 1 if at + 1 < cycle else 0


@compiled
def _discharge(net: Arrays, link: int, cycle: int, windows: Array, go: Array, red_left: Array) -> None:
    go[:cycle], red_left[:cycle] = 0.0, cycle
    rate = net.saturation_flow[link] / 3600
    for w in range(net.window_start[link], net.window_start[link + 1]):
        opens, length = windows[w, 0], windows[w, 1]
        for i in range(cycle):
            since = i - opens + (cycle if i < opens else 0)
            go[i] += rate if since < length else 0.0
            red_left[i] = min(red_left[i], 0 if since < length else cycle - 1 - since)
