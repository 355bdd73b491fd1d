"""Builds the vehicle model's roads from a scenario's streets, programs and traffic."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from detranspfe.network import roads
from detranspfe.network.elements import Network
from detranspfe.network.roads import Roads
from detranspfe.sumo.conversion.conflicts import conflict_rows, cut_rows
from detranspfe.sumo.conversion.signals import Signal
from detranspfe.sumo.demand.journeys import Dwell, Journey
from detranspfe.sumo.demand.traffic import Traffic
from detranspfe.sumo.demand.vehicles import VehicleType
from detranspfe.sumo.reading.footways import Crossing
from detranspfe.sumo.reading.streets import Connection, Edge, Edges, Streets, admits
from detranspfe.sumo.routing.choices import Choices
from detranspfe.sumo.routing.router import turn_penalty

_MOST_EDGES = 20_000  # the file of a larger net would slow every command, and seldom be used
_SHORTEST = 0.1  # m, as in SUMO
_VISIBILITY = 4.5  # m; SUMO's default
_SHORTEST_STOP = 10.0  # m
_ENTRY_LANES = {"first": roads.IN_FIRST_LANE, "0": roads.IN_FIRST_LANE} | dict.fromkeys(
    ("free", "random", "allowed"), roads.IN_ANY_LANE
)
_ENTRY_SPEEDS = {"0": roads.AT_REST} | dict.fromkeys(("max", "desired", "speedLimit"), roads.AT_FULL_SPEED)

Rows = dict[str, list[Sequence[Any]]]


def build_roads(
    network: Network,
    streets: Streets,
    signals: Mapping[str, Signal],
    traffic: Traffic,
    choices: Choices,
    step: float,
) -> Roads | None:
    """None if the scenario is too large for the vehicle model."""
    if choices.sampled or len(streets.edges) > _MOST_EDGES:
        return None
    routes = _routes(traffic, choices)
    classes = sorted({journey.vehicle_class for journey in routes})
    edges = list(streets.edges.values())
    widest = max(len(edge.lane_classes) for edge in edges)
    if len(classes) > roads.MOST_CLASSES or widest > roads.MOST_LANES:
        return None
    first_lanes = itertools.accumulate((len(edge.lane_classes) for edge in edges), initial=0)
    first_lane = dict(zip(edges, first_lanes, strict=False))
    rows: Rows = {name: [] for name in roads.TABLES} | {"classes": [(name,) for name in classes]}
    rows |= _signal_rows(signals)
    rows |= _street_rows(streets, first_lane, classes, signals)
    rows |= _traffic_rows(traffic, routes, first_lane, classes)
    tables = {name: roads.table(name, own) for name, own in rows.items()}
    begin, end = map(float, traffic.window)
    return Roads(roads.traffic_digest(network), begin, end, float(step), tables)


def _signal_rows(signals: Mapping[str, Signal]) -> Rows:
    """With the programs that they run today, for those that a plan does not time."""
    numbers = {name: number for number, name in enumerate(signals)}
    return {
        "signals": [(name, signal.program.offset) for name, signal in signals.items()],
        "phases": [
            (numbers[name], p.duration, p.state)
            for name, signal in signals.items()
            for p in signal.phases
            if p.duration >= 0.001
        ],
        "crossings": [
            (numbers[crossing.signal], crossing.signal_index, round(walkers, 3))
            for crossing, walkers in _walked(signals).items()
        ],
    }


def _walked(signals: Mapping[str, Signal]) -> dict[Crossing, float]:
    return {
        own: walkers for signal in signals.values() for own, walkers in signal.crossings.items() if walkers
    }


def _street_rows(
    streets: Streets, first_lane: Mapping[Edge, int], classes: list[str], signals: Mapping[str, Signal]
) -> Rows:
    def bits(allowed: frozenset[str]) -> int:
        return sum(admits(allowed, name) << bit for bit, name in enumerate(classes))

    def source(way: Connection) -> int:
        return first_lane[way.turn.source] + way.from_lane

    signal_number = {name: number for number, name in enumerate(signals)}
    ways = sorted((way for way in streets.connections() if bits(way.classes)), key=source)
    numbers = {way: number for number, way in enumerate(ways)}
    return {
        "edges": [
            (edge.id, max(edge.length, _SHORTEST), edge.id in streets.roundabouts) for edge in first_lane
        ],
        "lanes": [
            (edge.number, speed, bits(allowed))
            for edge in first_lane
            for speed, allowed in zip(edge.lane_speeds, edge.lane_classes, strict=True)
        ],
        "ways": [
            (
                source(way),
                first_lane[way.turn.target] + way.to_lane,
                round(max(way.length, _SHORTEST), 2),
                way.speed,
                bits(way.classes),
                signal_number.get(way.signal, -1),
                way.signal_index if way.signal in signal_number else -1,
                min(roads.RULE_OF_LETTER.get(way.state, roads.PRIORITY), roads.ALL_WAY_STOP),
                way.waiting_length,
                _VISIBILITY if way.visibility is None else way.visibility,
                way.looks_at_end,
                way.keeps_clear
                and bool(way.is_among_rivals and way.shape)
                and way.turn.source.id not in streets.roundabouts,
                turn_penalty(way),
                round(min(way.turning / max(way.length, _SHORTEST), 1.0), 3),
            )
            for way in ways
        ],
        "yields": [(numbers[way], numbers[foe]) for way in ways for foe in _watched(way) if foe in numbers],
        "conflicts": list(conflict_rows(numbers)),
        "cuts": list(cut_rows(numbers, list(_walked(signals)))),
    }


def _watched(way: Connection) -> list[Connection]:
    lanes = way.watched_lanes
    return [foe for foe in way.yields_to if lanes is None or f"{foe.turn.source.id}_{foe.from_lane}" in lanes]


def _routes(traffic: Traffic, choices: Choices) -> dict[Journey, Edges]:
    """Each journey's own, or else its cheapest. Those with no way through are left out."""
    found: dict[Journey, list[Edges]] = defaultdict(list)
    for choice in choices.choices:
        found[_ends(choice.journey)] += [path.edges for path in choice.paths]
    routes = {journey: journey.route or next(iter(found[_ends(journey)]), ()) for journey in traffic.flows}
    return {
        journey: route
        for journey, route in routes.items()
        if route
        and all(
            b in a.turns and a.turns[b].open_to(journey.vehicle_class) for a, b in itertools.pairwise(route)
        )
    }


def _ends(journey: Journey) -> Journey:
    return replace(journey, route=(), rerouted=False, keep=False)


def _traffic_rows(
    traffic: Traffic, routes: Mapping[Journey, Edges], first_lane: Mapping[Edge, int], classes: list[str]
) -> Rows:
    rows: Rows = {name: [] for name in ("streams", "routes", "fleets", "stops", "departures")}
    types: dict[Sequence[Any], int] = {}
    for number, (journey, route) in enumerate(routes.items()):
        # SUMO routes a bus that has no route as it does a car.
        is_routed = not (journey.via or journey.dwells) and (journey.rerouted or not journey.route)
        rows["streams"].append((is_routed, journey in traffic.random, classes.index(journey.vehicle_class)))
        rows["routes"] += [(number, edge.number) for edge in route]
        shares: dict[int, float] = defaultdict(float)
        for kind, flow in traffic.flows[journey].items():
            shares[types.setdefault(_type_row(kind), len(types))] += flow / sum(
                traffic.flows[journey].values()
            )
        rows["fleets"] += [(number, kind, max(round(share, 4), 1e-4)) for kind, share in shares.items()]
        rows["stops"] += [(number, *row) for row in _stop_rows(journey.dwells, route, first_lane)]
        leaving: dict[tuple[float, float], float] = defaultdict(float)
        for begin, end, vehicles in traffic.departures[journey]:
            leaving[round(begin, 2), round(end, 2)] += vehicles
        rows["departures"] += [(number, *times, round(count, 5)) for times, count in leaving.items()]
    return rows | {"types": list(types)}


def _type_row(kind: VehicleType) -> tuple[float, ...]:
    figures = (getattr(kind, name, 0) for name in roads.TABLES["types"])
    limits = (column for column in roads.TABLES["types"].values() if isinstance(column, roads.Number))
    *driving, _, _ = (
        min(max(value, limit.least), limit.most) for value, limit in zip(figures, limits, strict=True)
    )
    lane = _ENTRY_LANES.get(kind.depart_lane, roads.IN_BEST_LANE)
    return *driving, lane, _ENTRY_SPEEDS.get(kind.depart_speed, roads.AT_MEAN_SPEED)


def _stop_rows(
    dwells: Iterable[Dwell], route: Edges, first_lane: Mapping[Edge, int]
) -> Iterator[tuple[float, ...]]:
    def position(stated: float | None, default: float, length: float) -> float:
        return min(max(default if stated is None else stated + length * (stated < 0), 0.0), length)

    for dwell in dwells:
        if dwell.edge in route:
            route, length = route[route.index(dwell.edge) :], dwell.edge.length
            end = position(dwell.end, length, length)
            begin = max(0.0, min(position(dwell.begin, end, length), end - _SHORTEST_STOP))
            lane = first_lane[dwell.edge] + min(max(dwell.lane, 0), len(dwell.edge.lane_classes) - 1)
            yield lane, round(begin, 2), round(end, 2), max(dwell.seconds, 1.0), dwell.is_aside
