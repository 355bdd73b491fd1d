"""What a traffic study quotes by movement, approach and junction, in the Highway Capacity Manual's terms."""

import bisect
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from detranspfe.model.evaluation import Column, Evaluation
from detranspfe.network.counts.balancing import Sections
from detranspfe.network.elements import Link, Network
from detranspfe.network.problem import Problem
from detranspfe.network.streets import Streets, movement_named

JUNCTION, APPROACH, MOVEMENT = "junction", "approach", "movement"
MEASURES = ("flow", "v_c", "delay", "los", "queue_95")

# The most control delay, in s, of levels A to E.
_AT_SIGNALS, _ELSEWHERE = (10, 20, 35, 55, 80), (10, 15, 25, 35, 50)
_Z = 1.64  # of the 95th percentile
_LEAST_FLOW = 0.05


class Place(NamedTuple):
    junction: str  # empty where the network does not say
    approach: str
    movement: str


def level(delay: float, is_signalled: bool, v_c: float = 0.0) -> str:
    """By the delay as it is printed. A movement over capacity is at F, whatever its delay."""
    limits = _AT_SIGNALS if is_signalled else _ELSEWHERE
    return "F" if v_c > 1 else "ABCDEF"[bisect.bisect_left(limits, round(delay, 1))]


def signal_queue(mean: float, v_c: float, green_share: float) -> float:
    """The 95th percentile of the back of a lane's queue, in vehicles, from its mean."""
    overload = 0.6 * _Z**0.24 * green_share**0.33 * (1 - math.exp(2 - 2 * v_c)) if v_c > 1 else 0.0
    return mean * min(1.8, 1 + _Z / math.sqrt(mean) + overload) if mean > 0 else 0.0


def give_way_queue(v_c: float, capacity: float, hours: float) -> float:
    """The same at a stop or give-way line."""
    return capacity * hours / 4 * (v_c - 1 + math.sqrt((v_c - 1) ** 2 + 24 * v_c / (capacity * hours)))


def service_table(problem: Problem, after: Evaluation, before: Evaluation | None) -> pd.DataFrame:
    """A row for each junction, then for each of its approaches and their movements.

    The `MEASURES` are those of `after`, and with `_before` those of `before`. Lengths are in `unit`.
    """
    streets = problem.streets or Streets("", {}, {}, {})
    unit, metres = streets.length_unit
    spacing = streets.vehicle_spacing / metres
    used = np.fmax(after.links.flow, before.links.flow if before else 0) >= _LEAST_FLOW
    is_used = dict(zip(after.links.ids, used, strict=True))
    places = {link: place for link, place in _places(problem).items() if is_used[link]}
    storage = dict(zip(after.links.ids, after.links.storage * spacing, strict=True))
    plans = {"": after} | ({"_before": before} if before else {})
    measured = {suffix: _Measures(problem, places, own, spacing) for suffix, own in plans.items()}

    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for link, place in places.items():
        for depth in range(1 if place.junction else 2, 4):
            groups[place[:depth]].append(link)
    rows = []
    for key, links in groups.items():
        kind = (JUNCTION, APPROACH, MOVEMENT)[len(key) - 1]
        row: dict[str, object] = {"level": kind, **dict(zip(Place._fields, (*key, "", ""), strict=False))}
        row["link"] = links[0] if kind == MOVEMENT else ""
        for suffix, own in measured.items():
            row |= {name + suffix: value for name, value in zip(MEASURES, own.of(links, kind), strict=True)}
        rows.append({**row, "storage": storage[links[0]] if kind == MOVEMENT else math.nan, "unit": unit})
    return pd.DataFrame(rows)


class _Measures:
    def __init__(self, problem: Problem, places: dict[str, Place], plan: Evaluation, spacing: float) -> None:
        network, results = problem.network, plan.links
        self._links, self._places = network.links, places
        self._index = {name: number for number, name in enumerate(results.ids)}
        controlled = network.junction_of_link()
        self._signals = {place.junction for link, place in places.items() if link in controlled}
        self._all_stop = _all_stopping(problem.streets)
        self._flow, self._delay = results.flow, 3600 * (results.uniform_delay + results.random_delay)
        self._v_c: Column = np.max(
            [period.saturation for period in plan.periods] or [results.saturation], axis=0
        )
        growth = self._v_c / np.maximum(results.saturation, 1e-9)
        left_over = np.max([period.queue for period in plan.periods[:-1]] or [0 * growth], axis=0)
        capacities = dict(zip(plan.lanes.ids, plan.lanes.capacity, strict=True))
        minutes = [period.minutes for period in problem.settings.periods]
        hours = max(minutes) / 60 if minutes else problem.settings.profiles.period_hours
        self._queue = np.zeros_like(growth)
        for name in places:
            link, number = network.links[name], self._index[name]
            capacity = max(capacities.get(lane, results.capacity[number]) for lane in link.lanes or [name])
            if name in controlled:
                mean, green_share = (
                    results.max_queue[number] * growth[number],
                    capacity / (link.saturation_flow or 1),
                )
                queue = signal_queue(mean, self._v_c[number], min(1.0, green_share))
            elif self._waits(name):
                queue = give_way_queue(self._v_c[number], max(capacity, 1.0), hours)
            else:
                queue = results.max_queue[number]
            self._queue[number] = spacing * (
                queue + left_over[number] * max(link.lanes.values(), default=1.0)
            )

    def _waits(self, link: str) -> bool:
        return bool(self._links[link].gives_way) or self._places[link].junction in self._all_stop

    def of(self, links: list[str], kind: str) -> tuple[float, float, float, str, float]:
        """Delay is the mean by flow, and v/c and the queue are the worst. Who has priority has no level."""
        numbers = [self._index[link] for link in links]
        flow, v_c = self._flow[numbers].sum(), self._v_c[numbers].max()
        if flow < _LEAST_FLOW:
            return flow, math.nan, math.nan, "", math.nan
        delay, is_signalled = (
            self._delay[numbers].sum() / flow,
            self._places[links[0]].junction in self._signals,
        )
        has_level = is_signalled or all(map(self._waits, links))
        grade = level(delay, is_signalled, v_c if kind == MOVEMENT else 0.0) if has_level else ""
        return flow, v_c, delay, grade, self._queue[numbers].max()


def _all_stopping(streets: Streets | None) -> set[str]:
    """The nodes at which every movement has a sign."""
    moves = [(road.node, movement.sign) for _, road, _, movement in streets.movements()] if streets else []
    return {node for node, _ in moves} - {node for node, sign in moves if not sign}


def _places(problem: Problem) -> dict[str, Place]:
    """For the stop lines of vehicles, with each junction and each approach together."""
    network = problem.network
    controller, approaches = network.junction_of_link(), _approaches(network)
    places = {}
    for name, link in network.links.items():
        edges = name.split(">")
        if link.is_crossing or not link.saturation_flow:
            continue
        if named := movement_named(name):
            places[name] = Place(named[0], named[1], named[1] + named[2])
        elif name in controller or link.gives_way:
            approach, movement = edges if len(edges) == 2 else (approaches[name], name)
            places[name] = Place(controller.get(name, ""), approach, movement)
    first = {
        key: number
        for number, place in reversed(list(enumerate(places.values())))
        for key in (place[:1], place[:2])
    }
    order = {name: number for number, name in enumerate(network.junctions)}
    return dict(
        sorted(
            places.items(),
            key=lambda item: (
                order.get(item[1].junction, len(order)),
                first[item[1][:1]],
                first[item[1][:2]],
            ),
        )
    )


def _approaches(network: Network) -> dict[str, str]:
    """Links of one junction are an approach if they share a lane, an origin or the links before them."""
    sections, controller = Sections(network), network.junction_of_link()
    origin = {link: zone for zone, links in network.origins.items() for link in links}

    def ties(link: Link, section: int) -> set[tuple[str | None, object]]:
        shared = (
            section,
            *(("lane", lane) for lane in link.lanes),
            ("zone", origin.get(link.id, (link.id,))),
        )
        return {(controller.get(link.id), tie) for tie in shared}

    group_of: dict[object, list[str]] = {}
    members: dict[str, list[str]] = {}
    for link, section in zip(network.links.values(), sections.starts.tolist(), strict=True):
        own = ties(link, section)
        members[link.id] = group = next(
            (group_of[tie] for tie in sorted(own, key=repr) if tie in group_of), []
        )
        group.append(link.id)
        group_of |= dict.fromkeys(own, group)
    return {link: " + ".join(group) for link, group in members.items()}
