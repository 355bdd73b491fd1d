"""The street paths among which each group of vehicles chooses, and a first estimate of their flows."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

from detranspfe.sumo.demand.departures import Departures
from detranspfe.sumo.demand.journeys import Journey
from detranspfe.sumo.demand.traffic import Traffic
from detranspfe.sumo.demand.vehicles import VehicleType
from detranspfe.sumo.reading.streets import Edges, Streets, Turn
from detranspfe.sumo.routing.drivers import INFORMED, SUMO_ROUTER, Drivers
from detranspfe.sumo.routing.router import Router, edge_flows

_MOST_PATHS = 4
_DETOUR_SHARE = 0.1
# These bound the time that import takes, the size of the network file and the cost of scoring a plan.
MOST_JOURNEYS = 20_000
_MOST_SIGNAL_CROSSINGS = 300_000


@dataclass(eq=False)
class StreetPath:
    edges: Edges
    cost: float
    given_flow: float = 0.0  # of vehicles that the demand puts on it
    flow: float = 0.0

    @cached_property
    def turns(self) -> tuple[Turn, ...]:
        return tuple(a.turns[b] for a, b in itertools.pairwise(self.edges))

    @cached_property
    def signalled_turns(self) -> tuple[Turn, ...]:
        return tuple(turn for turn in self.turns if turn.connections[0].signal)


@dataclass
class Choice:
    """Vehicles of one class between one origin and destination. Paths are cheapest first."""

    journey: Journey
    drivers: Drivers
    given: dict[Edges, float]  # the veh/h that the demand puts on each route; one with none is still on offer
    fleet: dict[VehicleType, float] = field(default_factory=dict)  # veh/h
    departures: list[Departures] = field(default_factory=list)
    paths: list[StreetPath] = field(default_factory=list)

    @property
    def flow(self) -> float:
        return sum(self.fleet.values())

    def scale(self, factor: float) -> None:
        self.fleet = {kind: flow * factor for kind, flow in self.fleet.items()}

    def keep_distinct(self, mark: Callable[[StreetPath], Hashable]) -> None:
        """Keeps the cheapest of the paths that share a mark, since a logit model favours near-duplicates."""
        kept: dict[Hashable, StreetPath] = {}
        for path in self.paths:
            if (first := kept.setdefault(mark(path), path)) is not path:
                first.given_flow += path.given_flow
        self.paths = list(kept.values())
        self.load()

    def load(self) -> None:
        """Given routes keep their flows, and the rest is split by logit."""
        cheapest = self.paths[0].cost
        weights = [math.exp(self.drivers.dispersion * (cheapest - path.cost)) for path in self.paths]
        free = max(0.0, self.flow - sum(path.given_flow for path in self.paths))
        for path, weight in zip(self.paths, weights, strict=True):
            path.flow = path.given_flow + free * weight / sum(weights)


@dataclass(frozen=True)
class Choices:
    choices: list[Choice]
    drivers: Drivers
    reroute: bool  # whether any traffic reacts to the plan
    free_share: float  # of the flow
    stranded_flow: float  # veh/h with no path, or on a route that is not connected
    sampled: bool


def find_choices(streets: Streets, traffic: Traffic, reroute_all: bool) -> Choices:
    """With `reroute_all`, vehicles that have a route may leave it too, unless they must keep it."""
    free = {j for j in traffic.flows if not j.keep and (reroute_all or j.rerouted or not j.route)}
    sumo_routes_some = any(journey.rerouted or not journey.route for journey in traffic.flows)
    drivers = SUMO_ROUTER if sumo_routes_some and not reroute_all else INFORMED
    choices = _grouped(traffic, free, drivers)
    free_flow = sum(sum(fleet.values()) for journey, fleet in traffic.flows.items() if journey in free)
    total = _total_flow(choices)

    sample = _sample(choices, MOST_JOURNEYS)
    _route(streets, sample, drivers)
    routed = sorted((choice for choice in sample if choice.paths), key=lambda choice: -choice.flow)
    _trim_alternatives(routed)
    return Choices(
        routed,
        drivers,
        reroute=bool(free),
        free_share=free_flow / total,
        stranded_flow=total - _total_flow(routed),
        sampled=len(sample) < len(choices),
    )


def _total_flow(choices: list[Choice]) -> float:
    return sum(choice.flow for choice in choices)


def _grouped(traffic: Traffic, free: set[Journey], drivers: Drivers) -> list[Choice]:
    """A choice for each pair's free traffic, and one for each journey that keeps its route."""
    choices: dict[Journey, Choice] = {}
    given: dict[Journey, dict[Edges, float]] = defaultdict(dict)
    for journey, fleet in traffic.flows.items():
        pair = replace(journey, route=(), rerouted=False)
        # With no free traffic the config holds all routes, so that one setting can release them.
        is_kept = journey.keep or (free and journey not in free)
        key = replace(journey, keep=True) if is_kept else pair
        choice = choices.setdefault(key, Choice(key, drivers, given[key]))
        for kind, flow in fleet.items():
            choice.fleet[kind] = choice.fleet.get(kind, 0.0) + flow
        choice.departures += traffic.departures[journey]
        if journey.route:
            given[pair].setdefault(journey.route, 0.0)  # on offer to the pair's free traffic too
            choice.given[journey.route] = choice.given.get(journey.route, 0.0) + sum(fleet.values())
    return list(choices.values())


def _sample(choices: list[Choice], limit: int) -> list[Choice]:
    """A systematic sample by flow, scaled so that each origin keeps nearly its own total."""
    if len(choices) <= limit:
        return choices
    step = _total_flow(choices) / limit
    ordered = sorted(choices, key=lambda c: (c.journey.origin.name, c.journey.destination.name))
    owed, sample = 0.0, []
    for choice in ordered:
        owed += choice.flow
        if owed >= step or choice is ordered[-1]:
            factor, owed = owed / choice.flow, 0.0
            choice.scale(factor)
            choice.given = {route: flow * factor for route, flow in choice.given.items()}
            sample.append(choice)
    return sample


def _route(streets: Streets, choices: list[Choice], drivers: Drivers) -> None:
    """Class by class, the heaviest first, among the traffic of those before and of the kept routes."""
    kept = [choice for choice in choices if choice.journey.route]
    flows = edge_flows([c.journey.route for c in kept], [c.flow for c in kept], len(streets.edges))
    by_class = defaultdict(list)
    for choice in choices:
        by_class[choice.journey.vehicle_class].append(choice)
    for name, members in sorted(by_class.items(), key=lambda item: -_total_flow(item[1])):
        top_speed = max(kind.max_speed for choice in members for kind in choice.fleet)
        _find_paths(Router(streets, name, top_speed, drivers, flows), members)


def _find_paths(router: Router, choices: list[Choice]) -> None:
    searched = {choice.journey: choice.flow for choice in choices if not choice.journey.route}
    found = dict(zip(searched, router.assign(list(searched), list(searched.values())), strict=True))
    for choice in choices:
        given = choice.given
        costs = {edges: router.cost(edges) for edges in (*given, *found.get(choice.journey, ()))}
        if disconnected := sum(flow for edges, flow in given.items() if costs[edges] is None):
            choice.scale(max(0.0, 1 - disconnected / choice.flow))
        paths = [StreetPath(e, cost, given.get(e, 0.0)) for e, cost in costs.items() if cost is not None]
        if paths and choice.flow > 1e-9:
            paths.sort(key=lambda path: path.cost)
            limit = paths[0].cost * (1 + _DETOUR_SHARE) + choice.drivers.detour
            choice.paths = [path for path in paths if path.cost <= limit or path.edges in given]
            choice.keep_distinct(lambda path: path.edges if path.given_flow else path.signalled_turns)


def _trim_alternatives(choices: list[Choice]) -> None:
    """Everyone gets a second path before anyone gets a third, the heaviest flows first."""
    spare = []
    room = _MOST_SIGNAL_CROSSINGS
    for choice in choices:
        paths, choice.paths = choice.paths, []
        for rank, path in enumerate(paths):
            if rank == 0 or path.given_flow:
                choice.paths.append(path)
                room -= len(path.signalled_turns)
            elif rank < _MOST_PATHS:
                spare.append((rank, choice, path))
    for _, choice, path in sorted(spare, key=lambda entry: entry[0]):
        room -= len(path.signalled_turns)
        if room >= 0:
            choice.paths.append(path)
    for choice in choices:
        choice.paths.sort(key=lambda path: path.cost)
        choice.load()
