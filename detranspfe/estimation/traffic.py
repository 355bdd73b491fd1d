"""A problem's traffic as arrays by pair and by path, and the problem again with other flows."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from detranspfe.estimation.multipliers import Values
from detranspfe.formats.text.limits import LARGEST_FLOW, LONGEST_TIME
from detranspfe.network.counts.counted import Count, is_given
from detranspfe.network.elements import PEDESTRIAN, Demand, Route
from detranspfe.network.paths import PathSet
from detranspfe.network.problem import Problem

# Route choice needs a pair's demand to stay above zero, and files keep this many decimals.
_LEAST_FLOW, _DECIMALS = 1e-5, 5


def _pair(trips: Demand | Route | PathSet) -> tuple[str, str, str]:
    return trips.origin, trips.destination, trips.vehicle_class


def _with_flow(route: Route, flow: float) -> Route:
    """A few trips that grow to many must not all leave at those few moments. Chance evens out as 1/√n."""
    scales = route.period_scales
    if scales and flow > route.flow:
        mean, spread = statistics.fmean(scales), math.sqrt(route.flow / flow)
        scales = tuple(round(mean + (scale - mean) * spread, 3) for scale in scales)
    return replace(route, flow=flow, period_scales=scales)


class Traffic:
    """Pairs are the problem's path sets, in which a kept route is a pair with one path."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.pairs = problem, problem.path_sets
        self.paths = [path.links for pair in self.pairs for path in pair.paths]
        self.pair_of = np.repeat(np.arange(len(self.pairs)), [len(pair.paths) for pair in self.pairs])
        self.demands = np.array([pair.flow for pair in self.pairs])
        routes, reroute = problem.network.routes, problem.settings.assignment.reroute
        kept = [n for n, route in enumerate(routes) if route.flow > 0 and (route.keep or not reroute)]
        self._free = self.pairs[: len(self.pairs) - len(kept)]
        self._pair_of_route = {route: len(self._free) + number for number, route in enumerate(kept)}
        self._pair_named = {_pair(pair): number for number, pair in enumerate(self._free)}
        self.is_vehicles = np.array([pair.vehicle_class != PEDESTRIAN for pair in self.pairs], bool)
        self.is_given = ~self.is_vehicles
        self.is_given[len(self._free) :] |= np.array([is_given(routes[number]) for number in kept], bool)

    def crossings(self, counts: Sequence[Count]) -> sparse.csr_array:
        """How often each path, in columns, passes each count."""
        starting = defaultdict(list)
        for number, count in enumerate(counts):
            for link in count.steps[0]:
                starting[link].append((number, count.steps[1:]))
        cells = [
            (number, column)
            for column, links in enumerate(self.paths)
            for place, link in enumerate(links, start=1)
            for number, rest in starting.get(link, ())
            if place + len(rest) <= len(links) and all(map(tuple.__contains__, rest, links[place:]))
        ]
        rows, columns = np.array(cells, int).reshape(-1, 2).T
        return sparse.csr_array((np.ones(len(cells)), (rows, columns)), (len(counts), len(self.paths)))

    def revised(self, demands: Values, extra_times: Values | None = None) -> Problem:
        """With `extra_times` by path, every path of a choice is listed as a route."""
        factors = (demands / np.maximum(self.demands, 1e-300)).tolist()

        def scaled(flow: float, pair: int | None) -> float:
            if pair is None or not flow or self.is_given[pair]:
                return flow
            return min(LARGEST_FLOW, max(_LEAST_FLOW, round(flow * factors[pair], _DECIMALS)))

        network, named = self.problem.network, self._pair_named
        demand = tuple(replace(row, flow=scaled(row.flow, named.get(_pair(row)))) for row in network.demand)
        routes = [
            _with_flow(route, scaled(route.flow, self._pair_of_route.get(number, named.get(_pair(route)))))
            for number, route in enumerate(network.routes)
        ]
        if extra_times is not None:
            routes = list(self._with_times(routes, extra_times))
        return replace(self.problem, network=replace(network, demand=demand, routes=tuple(routes)))

    def with_period_scales(self, scales: Values | None) -> Problem:
        """The same mean flows, with each pair's routes at these multiples of them by period, or steady."""
        periods, routes = self.problem.settings.periods, []
        common, minutes = np.array([[period.scale, period.minutes] for period in periods] or [[1.0, 1.0]]).T
        for number, route in enumerate(self.problem.network.routes):
            pair = self._pair_of_route.get(number, self._pair_named.get(_pair(route)))
            own = route.period_scales if periods and route.period_scales else 1.0
            flow = round(route.flow * float(np.average(common * own, weights=minutes)), _DECIMALS)
            if scales is None:
                route = replace(route, flow=flow, period_scales=())
            elif pair is not None and route.flow and not self.is_given[pair]:
                factors = (scales[pair] / np.maximum(common, 1e-3)).round(3)
                route = replace(route, flow=flow, period_scales=tuple(factors.tolist()))
            routes.append(route)
        return replace(self.problem, network=replace(self.problem.network, routes=tuple(routes)))

    def pinned(self, flows: Values) -> Problem:
        """With each path as a kept route of that flow, and nothing else."""
        pairs = [pair for pair in self.pairs for _ in pair.paths]
        routes = tuple(
            Route(
                pair.origin,
                pair.destination,
                links,
                max(flow, _LEAST_FLOW),
                True,
                pair.vehicle_class,
                period_scales=pair.period_scales,
            )
            for pair, links, flow in zip(pairs, self.paths, flows.tolist(), strict=True)
        )
        settings = self.problem.settings
        steady = tuple(period.model_copy(update={"scale": 1.0}) for period in settings.periods)
        settings = settings.model_copy(update={"demand_scale": 1.0, "demands": (), "periods": steady})
        network = replace(self.problem.network, demand=(), routes=routes)
        return replace(self.problem, network=network, settings=settings)

    def _with_times(self, routes: Sequence[Route], extra_times: Values) -> Iterator[Route]:
        keys = [(*_pair(pair), path.links) for pair in self._free for path in pair.paths]
        extra = dict(zip(keys, extra_times.tolist(), strict=False))
        listed = {(*_pair(route), route.links) for route in routes if not route.keep}
        found = [
            Route(o, d, links, vehicle_class=kind)
            for o, d, kind, links in keys
            if (o, d, kind, links) not in listed
        ]
        for route in (*routes, *found):
            time = 0.0 if route.keep else extra.get((*_pair(route), route.links), 0.0)
            yield (
                replace(route, extra_time=min(LONGEST_TIME, round(route.extra_time + time, 3)))
                if time
                else route
            )
