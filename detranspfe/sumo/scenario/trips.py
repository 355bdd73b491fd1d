"""The model's path flows as SUMO vehicles, with sources and sinks along the roads."""

import itertools
import random
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from detranspfe.errors import InputError
from detranspfe.network.paths import PathSet
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.streets import Crossing
from detranspfe.streets.geometry import Way, leg_of
from detranspfe.sumo.scenario.drivers import CAR
from detranspfe.sumo.scenario.roadway import Piece, Roadway
from detranspfe.sumo.scenario.roundabouts import Ring

MOST_VEHICLES = 5_000_000

# Shares of a road's first edge. Those who leave make room before others join.
_LEAVING_AT, _JOINING_AT = 0.3, 0.5
_USUAL_DELAY = 15.0  # s at a junction. It only decides where a trip is wrapped.
_WALK = 5.0  # m of sidewalk on each side of a crossing


Links = tuple[str, ...]


class Stream(NamedTuple):
    links: Links
    flows: Sequence[float]  # an hour, in each period


def period_seconds(problem: Problem) -> list[float]:
    settings = problem.settings
    return [period.minutes * 60 for period in settings.periods] or [settings.profiles.period_hours * 3600]


def find_streams(problem: Problem, plan: Plan) -> list[Stream]:
    """Where drivers have a choice, they take the paths that the model gives them under the plan."""
    sets: Sequence[PathSet] = problem.path_sets
    flows = [pair.flow for pair in sets]
    if any(len(pair.paths) > 1 for pair in sets):
        from detranspfe.model.evaluator import Evaluator  # numba takes a second to import

        flows = Evaluator(problem).evaluate(plan).path_flows.tolist()
    steady = [1.0] * len(period_seconds(problem))
    paths = ((path, pair.period_scales or steady) for pair in sets for path in pair.paths)
    return [
        Stream(path.links, [flow * scale for scale in scales])
        for (path, scales), flow in zip(paths, flows, strict=True)
        if path.links and flow > 0
    ]


def trips(
    streams: Sequence[Stream], seconds: Sequence[float], roadway: Roadway, rings: Mapping[str, Ring]
) -> list[Element]:
    """Walkers and routes, then vehicles in order. Their numbers are exact, and their times random."""
    total = sum(flow * time for own in streams for flow, time in zip(own.flows, seconds, strict=True)) / 3600
    if total > MOST_VEHICLES:
        raise InputError(f"the scenario needs {total:,.0f} vehicles, over the limit of {MOST_VEHICLES:,}")
    ways = {way.link: way for own in roadway.ways.values() for way in own}
    crossings = {own.link: own for node in roadway.streets.nodes.values() for own in node.crossings}
    elements: list[Element] = []
    routes: dict[Links, dict[str, str]] = {}
    departures, chance = [], random.Random(0)
    owed: dict[str, float] = defaultdict(float)
    for number, stream in enumerate(streams):
        if crossing := crossings.get(stream.links[0]):
            elements += _walkers(str(number), crossing, statistics.mean(stream.flows), sum(seconds), roadway)
            continue
        reached = _roads_reached([ways[link].road.length / ways[link].road.speed for link in stream.links])
        for time in _departure_times(stream, seconds, owed, chance):
            for depart, links in _wrapped(stream.links, [time + own for own in reached], sum(seconds)):
                if links not in routes:
                    edges, trip = _route([ways[link] for link in links], roadway, rings)
                    routes[links] = {"type": CAR, "route": str(len(routes)), **trip}
                    elements.append(Element("route", id=routes[links]["route"], edges=edges))
                departures.append((depart, links))
    for number, (time, links) in enumerate(sorted(departures)):
        elements.append(Element("vehicle", {"id": str(number), "depart": f"{time:.2f}", **routes[links]}))
    return elements


def _roads_reached(travel_times: Sequence[float]) -> list[float]:
    """Roughly when a trip enters each of its roads, from its start."""
    return list(itertools.accumulate((time + _USUAL_DELAY for time in travel_times[:-1]), initial=0.0))


def _wrapped(links: Links, times: Sequence[float], end: float) -> Iterator[tuple[float, Links]]:
    """A trip that would run on past the end leaves there, and the rest of it is driven at the start.

    So even the far end of a long street carries its counts from the first minute, and no warm-up is needed.
    """
    for _, part in itertools.groupby(zip(times, links, strict=True), lambda step: step[0] // end):
        own_times, own_links = zip(*part, strict=True)
        yield own_times[0] % end, own_links


def wrapped_share(problem: Problem) -> float:
    """The further vehicles that wrapping makes, for each of the model's."""
    links, late = problem.network.links, 0.0
    for pair in problem.path_sets:
        late += pair.flow * _roads_reached([links[link].free_flow_time for link in pair.paths[0].links])[-1]
    return late / sum(period_seconds(problem)) / max(problem.vehicle_flow, 1e-9)


def _route(ways: Sequence[Way], roadway: Roadway, rings: Mapping[str, Ring]) -> tuple[str, dict[str, str]]:
    """Its edges, and how a vehicle enters and leaves them."""
    pieces: list[Piece] = []
    for way in ways:
        pieces += roadway.pieces[way.road.id]
        pieces += rings[way.road.node].arcs_of(way) if way.road.node in rings else ()
    pieces.append(roadway.pieces[ways[-1].onto.id][0])
    trip = {"departLane": "best", "departSpeed": "avg"}
    if not roadway.is_end(ways[0].road.origin):
        trip["departPos"] = f"{_JOINING_AT * pieces[0].length:.1f}"
    if not roadway.is_end(ways[-1].onto.node):
        trip["arrivalPos"] = f"{_LEAVING_AT * pieces[-1].length:.1f}"
    return " ".join(piece.id for piece in pieces), trip


def _departure_times(
    stream: Stream, seconds: Sequence[float], owed: dict[str, float], chance: random.Random
) -> list[float]:
    """A fraction of a vehicle is rounded up if its links are `owed` that much by earlier roundings."""
    times, begin = [], 0.0
    for flow, length in zip(stream.flows, seconds, strict=True):
        whole, fraction = divmod(flow * length / 3600, 1)
        extra = fraction > 0 and fraction + statistics.fmean(owed[link] for link in stream.links) >= 0.5
        for link in stream.links:
            owed[link] += fraction - extra
        times += [begin + chance.random() * length for _ in range(int(whole) + extra)]
        begin += length
    return times


def _walkers(name: str, crossing: Crossing, flow: float, end: float, roadway: Roadway) -> Iterator[Element]:
    """Half go each way. A one-way leg has a sidewalk on one side only, and so gets none."""
    kerbs = []
    for road in leg_of(roadway.streets, crossing.node, roadway.streets.roads[crossing.road]):
        arrives = road.node == crossing.node
        piece = roadway.pieces[road.id][-1 if arrives else 0]
        kerbs.append((piece.id, f"{piece.length - _WALK if arrives else _WALK:.1f}"))
    for number, ((start, depart), (stop, arrive)) in enumerate(itertools.permutations(kerbs, 2)):
        times = {"begin": "0", "end": f"{end:g}", "period": f"exp({flow / 2 / 3600:.9f})"}
        people = Element("personFlow", times, id=f"{name}.{number}", departPos=depart)
        SubElement(people, "walk", {"from": start, "to": stop, "arrivalPos": arrive})
        yield people
