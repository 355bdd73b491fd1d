"""Cheap paths on the streets open to one vehicle class, at the costs that SUMO's own router would see."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from detranspfe.sumo.demand.journeys import Journey
from detranspfe.sumo.reading.streets import Connection, Edge, Edges, Streets, Turn
from detranspfe.sumo.routing.drivers import Drivers

# SUMO's defaults for weights.minor-penalty and weights.turnaround-penalty, in s.
_MINOR_PENALTY = 1.5
_TURNAROUND_PENALTY = 5.0

# Traffic lowers an edge's mean speed. Its time grows in step with its flow, up to these shares at this flow.
_FULL_FLOW = 700.0  # veh/h
_SLOWDOWN_AT_SIGNAL = 0.25
_SLOWDOWN_AT_GIVE_WAY = 0.25
_SLOWDOWN_ELSEWHERE = 0.08
_LONGEST_SLOWDOWN = 15.0  # s

# Alternatives are the cheapest paths when each edge's slowdown and delay are drawn at random.
_SEARCHES = 12
_MEAN_SIGNAL_DELAY = 25.0
_MEAN_GIVE_WAY_DELAY = 4.0


class Router:
    """`flows` holds each edge's veh/h, by its number. Routers of all classes share it, and add to it."""

    def __init__(
        self,
        streets: Streets,
        vehicle_class: str,
        top_speed: float,
        drivers: Drivers,
        flows: NDArray[np.float64],
    ) -> None:
        self._edges = list(streets.edges.values())
        self._top_speed, self._flows = top_speed, flows
        ways = {turn: usable[0] for turn in streets.turns() if (usable := turn.open_to(vehicle_class))}
        self._turns = [(turn.source, turn.target) for turn in ways]  # the arrays below are in this order
        self._sources = np.array([turn.source.number for turn in ways], np.int32)
        self._targets = np.array([turn.target.number for turn in ways], np.int32)
        self._free_costs = np.array([self._turn_cost(turn, way) for turn, way in ways.items()])
        self._set_costs(self._free_costs)
        signalled = np.array([bool(way.signal) for way in ways.values()], bool)
        minor = np.array([way.minor for way in ways.values()], bool)
        self._delays = drivers.perceived_delay * np.select(
            [signalled, minor], [_MEAN_SIGNAL_DELAY, _MEAN_GIVE_WAY_DELAY]
        )
        shares = np.select(
            [signalled, minor], [_SLOWDOWN_AT_SIGNAL, _SLOWDOWN_AT_GIVE_WAY], _SLOWDOWN_ELSEWHERE
        )
        times = np.array([self._edge_cost(turn.source) for turn in ways])
        # What drivers see as delay, the model adds itself.
        self._full_slowdown = np.minimum(shares * times, _LONGEST_SLOWDOWN) * (1 - drivers.perceived_delay)

    def cost(self, edges: Edges) -> float | None:
        """Seconds along these edges, or None if the class cannot drive them in this order."""
        try:
            turns = sum(self._costs[turn] for turn in itertools.pairwise(edges))
        except KeyError:
            return None
        return self._edge_cost(edges[0]) + turns

    def assign(self, journeys: Sequence[Journey], flows: Sequence[float]) -> list[list[Edges]]:
        """The paths that each journey takes as costs vary. Their mean flows set the costs from here on."""
        found: list[dict[Edges, None]] = [{} for _ in journeys]
        rng = np.random.default_rng(0)
        loaded = np.zeros(len(self._edges))
        for search in range(_SEARCHES):
            slowdown = self._slowdown(self._flows + loaded / max(search, 1))
            last = search == _SEARCHES - 1  # at the mean costs; the only search that a kept journey takes
            luck = 1.0 if last else rng.exponential(size=len(self._edges))[self._sources]
            costs = self._free_costs + (slowdown + self._delays) * luck
            graph = csr_array((costs, (self._sources, self._targets)), shape=(len(self._edges),) * 2)
            paths = self._paths(graph, journeys)
            for journey, path, known in zip(journeys, paths, found, strict=True):
                if path and (last or not journey.keep):
                    known[path] = None
            loaded += edge_flows(paths, flows, len(self._edges))
        self._flows += loaded / _SEARCHES
        self._set_costs(self._free_costs + self._slowdown(self._flows))
        return [list(paths) for paths in found]

    def _set_costs(self, costs: NDArray[np.float64]) -> None:
        self._costs: dict[tuple[Edge, Edge], float] = dict(zip(self._turns, costs.tolist(), strict=True))

    def _slowdown(self, flows: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._full_slowdown * np.minimum(flows[self._sources] / _FULL_FLOW, 1.0)

    def _edge_cost(self, edge: Edge) -> float:
        return edge.length / min(edge.speed, self._top_speed)

    def _turn_cost(self, turn: Turn, way: Connection) -> float:
        cost = way.length / min(way.speed, self._top_speed) + self._edge_cost(turn.target)
        return cost + turn_penalty(way) + 1e-6  # to SciPy, a cost of 0 is no connection

    def _paths(self, graph: csr_array, journeys: Sequence[Journey]) -> list[Edges]:
        """Empty where there is none. Each start is searched once, however many legs leave it."""
        legs = [_legs(journey) for journey in journeys]
        ends_of: dict[Edges, set[Edges]] = defaultdict(set)
        for start, end in itertools.chain(*legs):
            ends_of[start].add(end)
        cheapest = {}
        for start, ends in ends_of.items():
            sources = [edge.number for edge in start]
            costs, previous, _ = dijkstra(graph, indices=sources, return_predecessors=True, min_only=True)
            for end in ends:
                node = min((edge.number for edge in end), key=costs.item)
                cheapest[start, end] = self._trace(previous, node) if math.isfinite(costs[node]) else ()
        return [_joined([cheapest[leg] for leg in own]) for own in legs]

    def _trace(self, previous: NDArray[np.int32], node: int) -> Edges:
        backwards = []
        while node >= 0:
            backwards.append(self._edges[node])
            node = previous.item(node)
        return tuple(reversed(backwards))


def turn_penalty(way: Connection) -> float:
    """For each place with no signal at which it gives way: its line, and any inside the junction."""
    places = (way.minor and not way.signal) + (way.waiting_length > 0)
    return places * (_TURNAROUND_PENALTY if way.turn.reverses else _MINOR_PENALTY)


def _legs(journey: Journey) -> list[tuple[Edges, Edges]]:
    """For each leg, the edges on which it may start and those on which it may end."""
    stops = [journey.origin.edges, *((edge,) for edge in journey.via), journey.destination.edges]
    return list(itertools.pairwise(stops))


def _joined(legs: list[Edges]) -> Edges:
    """Each leg starts on the edge on which the one before it ends. Empty if any leg is."""
    return sum((leg[1:] for leg in legs[1:]), legs[0]) if all(legs) else ()


def edge_flows(paths: Sequence[Edges], flows: Sequence[float], edges: int) -> NDArray[np.float64]:
    numbers = np.fromiter((edge.number for path in paths for edge in path), np.int64)
    return np.bincount(numbers, np.repeat(flows, np.fromiter(map(len, paths), np.int64)), edges).astype(float)
