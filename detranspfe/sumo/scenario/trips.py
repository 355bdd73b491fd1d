"""The model's path flows as SUMO vehicles, with sources and sinks along the roads."""

import random
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from detranspfe.errors import InputError
from detranspfe.network.paths import PathSet
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.streets.geometry import leg_of
from detranspfe.sumo.scenario.drivers import CAR
from detranspfe.sumo.scenario.roadway import Roadway
from detranspfe.sumo.scenario.roundabouts import Ring

MOST_VEHICLES = 5_000_000

# Shares of a road's first edge. Those who leave make room before others join.
_LEAVING_AT, _JOINING_AT = 0.3, 0.5
_WALK = 5.0  # m of sidewalk on each side of a crossing


class Stream(NamedTuple):
    links: tuple[str, ...]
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
    """Routes, then vehicles and walkers in order. Their numbers are exact, and their times random."""
    total = sum(
        flow * time / 3600 for stream in streams for flow, time in zip(stream.flows, seconds, strict=True)
    )
    if total > MOST_VEHICLES:
        raise InputError(
            f"the scenario would have {total:,.0f} vehicles, over the limit of {MOST_VEHICLES:,}"
        )
    streets, chance = roadway.streets, random.Random(0)
    ways = {way.link: way for own in roadway.ways.values() for way in own}
    crossings = {crossing.link: crossing for node in streets.nodes.values() for crossing in node.crossings}
    routes, departures, owed = [], [], 0.5
    for number, stream in enumerate(sorted(streams)):
        times, owed = _departure_times(stream, seconds, owed, chance)
        if crossing := crossings.get(stream.links[0]):
            leg = leg_of(streets, crossing.node, streets.roads[crossing.road])
            kerbs = [_kerb(roadway, road.id, road.node == crossing.node) for road in leg]
            departures += [
                (t, _walker(f"{number}.{n}", kerbs[:: 1 - n % 2 * 2]))
                for n, t in enumerate(times)
                if len(leg) > 1
            ]
            continue
        own = [ways[link] for link in stream.links]
        pieces = []
        for way in own:
            pieces += [
                *roadway.pieces[way.road.id],
                *(rings[way.road.node].arcs_of(way) if way.road.node in rings else ()),
            ]
        pieces.append(roadway.pieces[own[-1].onto.id][0])
        attributes = {"type": CAR, "route": str(number), "departLane": "best", "departSpeed": "avg"}
        if not roadway.is_end(own[0].road.origin):
            attributes["departPos"] = f"{_JOINING_AT * pieces[0].length:.1f}"
        if not roadway.is_end(own[-1].onto.node):
            attributes["arrivalPos"] = f"{_LEAVING_AT * pieces[-1].length:.1f}"
        routes += [Element("route", id=str(number), edges=" ".join(piece.id for piece in pieces))] * bool(
            times
        )
        departures += [
            (time, Element("vehicle", {"id": f"{number}.{n}", **attributes})) for n, time in enumerate(times)
        ]
    departures.sort(key=lambda departure: departure[0])
    for time, element in departures:
        element.set("depart", f"{time:.2f}")
    return [*routes, *(element for _, element in departures)]


def _departure_times(
    stream: Stream, seconds: Sequence[float], owed: float, chance: random.Random
) -> tuple[list[float], float]:
    """The fraction of a vehicle that is left over goes to the next stream, which mostly shares its links."""
    times, begin = [], 0.0
    for flow, length in zip(stream.flows, seconds, strict=True):
        count, owed = divmod(owed + flow * length / 3600, 1)
        times += [begin + chance.random() * length for _ in range(int(count))]
        begin += length
    return times, owed


def _kerb(roadway: Roadway, road: str, arrives: bool) -> tuple[str, str]:
    piece = roadway.pieces[road][-1 if arrives else 0]
    return piece.id, f"{piece.length - _WALK if arrives else _WALK:.1f}"


def _walker(name: str, kerbs: Sequence[tuple[str, str]]) -> Element:
    (start, depart), (end, arrive) = kerbs
    person = Element("person", id=name, departPos=depart)
    SubElement(person, "walk", {"from": start, "to": end, "arrivalPos": arrive})
    return person
