"""The demand from which an estimate starts."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from detranspfe.errors import InputError
from detranspfe.estimation.fitting import fit
from detranspfe.estimation.traffic import Traffic
from detranspfe.network.counts.counted import Count, is_given
from detranspfe.network.counts.fixed_flows import FixedFlows
from detranspfe.network.elements import Demand, Network, Route
from detranspfe.network.paths import NoPathError, PathSet, find_path_sets
from detranspfe.network.problem import Problem

_MOST_PAIRS = 20_000
_MOST_PAIRS_FOR_FIXED_FLOWS = 2_500
_SEED = 1.0  # veh/h


def has_demand(problem: Problem) -> bool:
    traffic = Traffic(problem)
    return bool(traffic.demands[~traffic.is_given].any())


def unscaled(problem: Problem) -> Problem:
    """With `demand_scale` taken into the flows, so that the files that are written hold true ones."""
    network, scale = problem.network, problem.settings.demand_scale
    if scale == 1 or problem.settings.demands:
        return problem
    demand = tuple(replace(row, flow=row.flow * scale) for row in network.demand)
    routes = tuple(replace(route, flow=route.flow * scale) for route in network.routes)
    settings = problem.settings.model_copy(update={"demand_scale": 1.0})
    return replace(problem, network=replace(network, demand=demand, routes=routes), settings=settings)


def with_even_demand(problem: Problem) -> Problem:
    """The same flow between every two zones that a path joins."""
    network = problem.network
    if not 0 < (pairs := len(_zone_pairs(network))) <= _MOST_PAIRS:
        why = f"its {pairs:,} pairs of zones are too many" if pairs else "it has no `origins` and `exits`"
        raise InputError(f"the network has no demand to start from, and {why}; give it a rough demand")
    return _with_pairs(problem, _joined_pairs(problem))


def released(problem: Problem, fixed: FixedFlows) -> Problem:
    """Fixed flows as a demand that may re-route.

    Their routes are one of many ways to make up the counts, and a lopsided one. Those between zones give way
    to the most even matrix with the same flows.
    """
    network = problem.network
    exits = _exit_zones(network)
    is_outer = [
        r.origin in network.origins and r.destination in exits and not is_given(r) for r in network.routes
    ]
    if not 0 < len(_zone_pairs(network)) <= _MOST_PAIRS_FOR_FIXED_FLOWS:
        routes = (
            replace(r, keep=r.keep and not outer) for r, outer in zip(network.routes, is_outer, strict=True)
        )
        return replace(problem, network=replace(network, routes=tuple(routes)))
    inner = tuple(route for route, outer in zip(network.routes, is_outer, strict=True) if not outer)
    trips = sum(route.flow for route, outer in zip(network.routes, is_outer, strict=True) if outer)
    bare = replace(problem, network=replace(network, routes=inner))
    pairs = _joined_pairs(bare)
    flows = [
        Count(link, ((link,),), flow)
        for link, flow in fixed.flows.items()
        if not network.links[link].is_crossing
    ]
    even = _with_pairs(bare, pairs, max(_SEED, trips / max(1, len(pairs))))
    return fit(Traffic(reaching(even, flows)), flows).problem


def reaching(problem: Problem, counts: Sequence[Count]) -> Problem:
    """With a little traffic across each count that had none, since no factor would make it any more.

    It goes between zones if it can, and otherwise joins just before the count and leaves just after.
    """
    if not (unreached := _unreached(problem, counts)):
        return problem
    if len(_zone_pairs(problem.network)) <= _MOST_PAIRS:
        links = {link for count in unreached for link in count.steps[0]}
        pairs = [
            pair for pair in _joined_pairs(problem) if any(links.intersection(p.links) for p in pair.paths)
        ]
        problem = _with_pairs(problem, pairs)
    ways = dict.fromkeys(tuple(step[0] for step in count.steps) for count in _unreached(problem, unreached))
    added = (Route(f"before {links[0]}", f"after {links[-1]}", links, _SEED, keep=True) for links in ways)
    return replace(problem, network=replace(problem.network, routes=(*problem.network.routes, *added)))


def _unreached(problem: Problem, counts: Sequence[Count]) -> list[Count]:
    traffic = Traffic(problem)
    crossings, is_given_path = traffic.crossings(counts), traffic.is_given[traffic.pair_of]
    free = crossings @ (~is_given_path & (traffic.demands[traffic.pair_of] > 0)).astype(float)
    given = crossings @ np.where(is_given_path, traffic.demands[traffic.pair_of], 0.0)
    return [
        count
        for count, paths, flow in zip(counts, free, given, strict=True)
        if not paths and count.flow > flow + 1
    ]


def _exit_zones(network: Network) -> dict[str, None]:
    return dict.fromkeys(zone for link in network.links.values() for zone in link.exits)


def _zone_pairs(network: Network) -> list[tuple[str, str]]:
    return [(a, b) for a, b in product(network.origins, _exit_zones(network)) if a != b]


def _joined_pairs(problem: Problem) -> tuple[PathSet, ...]:
    """Those that have a path, and no demand yet."""
    taken = {(pair.origin, pair.destination) for pair in problem.path_sets}
    rows = [Demand(*pair, _SEED) for pair in _zone_pairs(problem.network) if pair not in taken]

    def paths(demand: Sequence[Demand]) -> tuple[PathSet, ...]:
        network = replace(problem.network, demand=tuple(demand), routes=())
        return find_path_sets(network, problem.settings.assignment, 1.0)

    try:
        return paths(rows)
    except NoPathError as error:
        stranded = set(error.pairs)
        return paths([row for row in rows if row not in stranded])


def _with_pairs(problem: Problem, pairs: Sequence[PathSet], flow: float = _SEED) -> Problem:
    network, new = problem.network, {(pair.origin, pair.destination): flow for pair in pairs}
    rows = [row for row in network.demand if row.flow or (row.origin, row.destination) not in new]
    demand = (*rows, *(Demand(*pair, flow) for pair in new))
    return replace(problem, network=replace(network, demand=demand))
