"""The paths among which each origin-destination pair chooses. They do not depend on the plan."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from detranspfe.errors import InputError
from detranspfe.network.cheapest import Graph, PathFinder
from detranspfe.network.elements import Demand, Network, Route
from detranspfe.network.settings import AssignmentSettings, Period


@dataclass(frozen=True)
class Path:
    links: tuple[str, ...]
    free_flow_time: float
    dwell_times: tuple[tuple[str, float], ...] = ()  # by link


@dataclass(frozen=True)
class PathSet:
    """Scaled demand and its choice of paths. A route that keeps its flow is a set of one."""

    origin: str
    destination: str
    vehicle_class: str
    flow: float
    paths: tuple[Path, ...]
    period_scales: tuple[float, ...] = ()  # its flow in each period over `flow`, which is their mean


class NoPathError(InputError):
    """Demand that cannot reach its destination. `pairs` and `findings` are in step."""

    def __init__(self, *pairs: Demand) -> None:
        super().__init__(*(f"no path leads from {pair.origin} to {pair.destination}" for pair in pairs))
        self.args = self.pairs = pairs


def find_path_sets(
    network: Network, settings: AssignmentSettings, scale: float, periods: Sequence[Period] = ()
) -> tuple[PathSet, ...]:
    steady = np.ones(len(periods) or 1)
    flows: dict[tuple[str, str, str], NDArray[np.float64]] = defaultdict(lambda: 0 * steady)  # by period
    given: dict[tuple[str, str, str], list[Path]] = defaultdict(list)
    kept = []
    for demand in network.demand:
        flows[demand.origin, demand.destination, demand.vehicle_class] += demand.flow
    for route in network.routes:
        pair = (route.origin, route.destination, route.vehicle_class)
        path = _given_path(network, route)
        flow = route.flow * (np.array(route.period_scales) if periods and route.period_scales else steady)
        if route.flow > 0 and (route.keep or not settings.reroute):
            kept.append(_path_set(pair, flow * scale, (path,), periods))
        else:
            flows[pair] += flow
        if not route.keep and path not in given[pair]:
            given[pair].append(path)

    wanted = [pair for pair, flow in flows.items() if flow.any()]
    found = _found_paths(network, wanted, settings)
    sets, stranded = [], []
    for pair in wanted:
        known = {path.links for path in given[pair]}
        others = [path for path in found.get(pair, []) if path.links not in known]
        paths = given[pair] + others[: max(0, settings.max_paths - len(given[pair]))]
        if paths:
            sets.append(_path_set(pair, flows[pair] * scale, tuple(paths), periods))
        else:
            stranded.append(Demand(pair[0], pair[1], float(flows[pair].max()), pair[2]))
    if stranded:
        raise NoPathError(*stranded)
    return (*sets, *kept)


def _path_set(
    pair: tuple[str, str, str], flows: NDArray[np.float64], paths: tuple[Path, ...], periods: Sequence[Period]
) -> PathSet:
    """`flows` are by period, before the periods' own scales."""
    if not periods:
        return PathSet(*pair, float(flows[0]), paths)
    scaled = [flow * period.scale for flow, period in zip(flows.tolist(), periods, strict=True)]
    minutes = [period.minutes for period in periods]
    mean = statistics.fmean(scaled, minutes)
    return PathSet(*pair, mean, paths, tuple(flow / mean if mean else 1.0 for flow in scaled))


def _given_path(network: Network, route: Route) -> Path:
    time = network.travel_time(route.links) + route.extra_time + sum(route.dwell_times.values())
    return Path(route.links, time, tuple(route.dwell_times.items()))


def _found_paths(
    network: Network, pairs: list[tuple[str, str, str]], settings: AssignmentSettings
) -> dict[tuple[str, str, str], list[Path]]:
    ids = list(network.links)
    index = {name: number for number, name in enumerate(ids)}
    exits = defaultdict(list)
    for link in network.links.values():
        for zone in link.exits:
            exits[zone].append(index[link.id])
    origins_of = defaultdict(list)
    for origin, destination, vehicle_class in pairs:
        if origin in network.origins and destination in exits:
            origins_of[destination, vehicle_class].append(origin)

    classes = {vehicle_class for _, vehicle_class in origins_of}
    graphs = {vehicle_class: _graph(network, index, vehicle_class) for vehicle_class in classes}
    found = {}
    for (destination, vehicle_class), origins in origins_of.items():
        finder = PathFinder(graphs[vehicle_class], exits[destination])
        for origin in origins:
            entries = {
                index[name]: network.links[name].free_flow_time
                for name in network.origins[origin]
                if _admits(network, name, vehicle_class)
            }
            found[origin, destination, vehicle_class] = [
                Path(tuple(ids[node] for node in nodes), cost)
                for cost, nodes in finder.cheapest(entries, settings.max_paths, settings.max_detour)
            ]
    return found


def _admits(network: Network, link: str, vehicle_class: str) -> bool:
    allow = network.links[link].allow
    return allow is None or vehicle_class in allow


def _graph(network: Network, index: dict[str, int], vehicle_class: str) -> Graph:
    junction_of = network.junction_of_link()
    places = {name: len(index) + number for number, name in enumerate(network.junctions)}
    successors = [
        {
            index[onward]: link.turn_times.get(onward, 0.0) + network.links[onward].free_flow_time
            for onward in link.next
            if _admits(network, onward, vehicle_class)
        }
        for link in network.links.values()
    ]
    return Graph(
        successors, [places[junction_of[name]] if name in junction_of else index[name] for name in index]
    )
