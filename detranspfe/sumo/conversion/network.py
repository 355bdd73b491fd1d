"""Builds the network from a scenario's streets, signals and route choices."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from detranspfe.formats.text.limits import LONGEST_TIME
from detranspfe.network.elements import Network, Point, Route
from detranspfe.sumo.conversion.junctions import (
    build_junction,
    fill_empty_stages,
    let_one_vehicle_go,
    reason_to_hold,
)
from detranspfe.sumo.conversion.links import build_links, name_links
from detranspfe.sumo.conversion.movements import Movement, Movements
from detranspfe.sumo.conversion.periods import period_scales
from detranspfe.sumo.conversion.polylines import centre
from detranspfe.sumo.conversion.signals import Signal
from detranspfe.sumo.conversion.storage import mark_turnings
from detranspfe.sumo.demand.departures import Window
from detranspfe.sumo.demand.journeys import Journey
from detranspfe.sumo.routing.choices import Choice

# Pairs with the same paths are merged if the logit utilities of those paths agree to within this.
_SAME_CHOICE = 0.8


@dataclass(frozen=True)
class Conversion:
    network: Network
    held: Mapping[str, str]  # junction to the reason
    running_loss: float  # s for the mean vehicle
    blocked_turns: tuple[str, ...]  # have traffic, but never a green


def convert(
    name: str, signals: Mapping[str, Signal], choices: list[Choice], window: Window, step: float
) -> Conversion:
    """`choices` come heaviest first."""
    movements = Movements(choices, step)
    for signal in signals.values():
        fill_empty_stages(signal, movements)
    movements.choose_stop_lines(signals)
    mark_turnings(movements)
    names = name_links(movements, signals)
    for choice in choices:
        _drop_repeats(choice, movements)
    links = build_links(choices, movements, names, signals)

    controlled: dict[str, dict[Movement, str]] = defaultdict(dict)
    for movement, link in names.items():
        controlled[movement.signal][movement] = link
    opposed = {link.id for link in links.values() if link.gives_way}
    junctions = {key: build_junction(signal, controlled[key], opposed) for key, signal in signals.items()}
    for junction in junctions.values():
        links |= let_one_vehicle_go(junction, links)
    network = Network(name, junctions, links)
    routes = _routes(network, choices, movements, names, window)
    reasons = {key: reason_to_hold(signal, controlled[key]) for key, signal in signals.items()}
    return Conversion(
        replace(network, routes=routes, zone_positions=_zone_positions(choices, routes)),
        held={key: reason for key, reason in reasons.items() if reason},
        running_loss=sum(m.flow * m.running_loss for m in movements) / sum(choice.flow for choice in choices),
        blocked_turns=tuple(m.turn.name for m in movements if m.queues and m not in names),
    )


def _drop_repeats(choice: Choice, movements: Movements) -> None:
    """Paths that meet the same queues are one path to the model."""
    choice.keep_distinct(lambda path: tuple(m for m in movements.along[path] if m.queues))


def _routes(
    network: Network,
    choices: list[Choice],
    movements: Movements,
    names: Mapping[Movement, str],
    window: Window,
) -> tuple[Route, ...]:
    """Pairs that face the same choice become one, named after the heaviest of them."""
    merged: dict[Hashable, list[Route]] = {}
    by_period: dict[Hashable, NDArray[np.float64]] = {}
    for choice in choices:
        journey, routes = choice.journey, []
        pair = journey.origin.name, journey.destination.name
        for path in choice.paths:
            links = tuple(names[m] for m in movements.along[path] if m in names)
            extra_time = round(path.cost - network.travel_time(links), 1)
            route = Route(*pair, links, path.flow, journey.keep, journey.vehicle_class, extra_time)
            routes.append(replace(route, dwell_times=_dwell_times(journey, movements.along[path], names)))
        grain = _SAME_CHOICE / choice.drivers.dispersion
        detours = [round((path.cost - choice.paths[0].cost) / grain) for path in choice.paths]
        key = (
            journey.vehicle_class,
            journey.keep,
            journey.dwells,
            *(route.links for route in routes),
            *detours,
        )
        if key in merged:
            routes = [replace(a, flow=a.flow + b.flow) for a, b in zip(merged[key], routes, strict=True)]
        merged[key] = routes
        by_period[key] = by_period.get(key, 0.0) + choice.flow * period_scales(choice.departures, window)
    scales = {key: tuple((flows / flows.mean()).round(3).tolist()) for key, flows in by_period.items()}
    return tuple(
        replace(route, flow=round(route.flow, 3), period_scales=scales[key] * (set(scales[key]) != {1}))
        for key, routes in merged.items()
        for route in routes
    )


def _dwell_times(
    journey: Journey, along: Sequence[Movement], names: Mapping[Movement, str]
) -> dict[str, float]:
    """Each stop counts before the next stop line."""
    ahead, times, seconds = list(journey.dwells), {}, 0.0
    for movement in along:
        while ahead and ahead[0].edge is movement.turn.source:
            seconds += ahead.pop(0).seconds
        if seconds and movement in names:
            times[names[movement]], seconds = min(round(seconds, 1), LONGEST_TIME), 0.0
    return times


def _zone_positions(choices: list[Choice], routes: tuple[Route, ...]) -> dict[str, Point]:
    named = {zone for route in routes for zone in (route.origin, route.destination)}
    positions = {}
    for choice in choices:
        for place in (choice.journey.origin, choice.journey.destination):
            if place.name in named and place.name not in positions:
                positions[place.name] = centre([point for edge in place.edges for point in edge.shape])
    return positions
