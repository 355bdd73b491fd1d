"""Contracts the streets to the stop lines that matter. The way between two of them becomes a turn time."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace

from detranspfe.network.elements import GiveWay, Link
from detranspfe.sumo.conversion.lanes import lane_shares
from detranspfe.sumo.conversion.movements import TRACE_FLOW, Movement, Movements
from detranspfe.sumo.conversion.polylines import simplified
from detranspfe.sumo.conversion.signals import Signal
from detranspfe.sumo.conversion.storage import find_storage, gap_lag
from detranspfe.sumo.reading.streets import Edge, Edges
from detranspfe.sumo.routing.choices import Choice

# Drivers keep a junction clear, but misjudge the room in a lane that holds no more vehicles than this.
_SHORT_LANE = 8.0


def name_links(movements: Movements, signals: Mapping[str, Signal]) -> dict[Movement, str]:
    """`from>to` for each movement that becomes a link, with a class if it has lanes of its own."""
    names = {}
    for turn, variants in movements.of_turn.items():
        for rank, movement in enumerate(sorted(variants, key=lambda m: -m.flow)):
            never_green = movement.signal and set(signals[movement.signal].shown_to(movement)) == {"r"}
            if movement.queues and not never_green:
                names[movement] = f"{turn.name} {movement.vehicle_class}" if rank else turn.name
    return names


def build_links(
    choices: list[Choice],
    movements: Movements,
    names: Mapping[Movement, str],
    signals: Mapping[str, Signal],
) -> dict[str, Link]:
    ways = _Ways(choices, movements, names)
    shares = lane_shares(choices, movements, signals)
    links = {}
    for movement, name in names.items():
        onward = ways.onward(movement)
        link = Link(
            name,
            ways.shortest_time(movement),
            next=tuple(names[after] for after in onward),
            turn_times={names[after]: time for after, time in onward.items() if time},
            shape=simplified([point for edge in ways.usual_edges(movement) for point in edge.shape]),
        )
        if movement.queues:
            approach, signal = movement.turn.source, signals.get(movement.signal)
            storage = find_storage(movement, shares, movements, signal)
            link = replace(
                link,
                saturation_flow=round(3600 / movement.headway),
                start_lag=round(movement.start_lag + gap_lag(movement, movements), 1) if signal else None,
                storage=storage.vehicles and round(storage.vehicles, 1),
                bay_of=names.get(storage.bay_of) if storage.bay_of else None,
                lanes={f"{approach.id}_{lane}": share for lane, share in shares[movement].items()},
                gives_way=_give_way(movement, names, signal),
            )
        links[name] = link
    short = {
        m
        for m, name in names.items()
        if (links[name].storage or math.inf) <= _SHORT_LANE and not links[name].bay_of
    }
    for movement, name in names.items():
        if not short.isdisjoint(ways.onward(movement)):
            crossed = (names[m] for m in names if m in short and (m in movement.foes or movement in m.foes))
            links[name] = replace(links[name], crosses=tuple(crossed))
    return links


def _give_way(movement: Movement, names: Mapping[Movement, str], signal: Signal | None) -> GiveWay | None:
    foes = [foe for foe in movement.foes if foe in names]
    sneakers = 0.0
    if signal:
        waiting = [number for number, letter in enumerate(signal.shown_to(movement)) if letter == "g"]
        foes = [foe for foe in foes if any(signal.shown_to(foe)[number] != "r" for number in waiting)]
        sneakers = math.ceil(max(way.waiting_length for way in movement.connections) / movement.spacing)
    if not foes or not (signal or movement.gives_way):
        return None
    critical_gap = movement.lost_gap(foes) + movement.follow_up / 2
    return GiveWay(
        tuple(names[foe] for foe in foes), round(critical_gap, 1), round(movement.follow_up, 2), sneakers
    )


class _Ways:
    """Flow-weighted travel times from each link, or from an entry (None), to the next link on a path."""

    def __init__(self, choices: Iterable[Choice], movements: Movements, links: Container[Movement]) -> None:
        flows: dict[Movement, dict[Movement | None, float]] = defaultdict(lambda: defaultdict(float))
        seconds: dict[Movement, dict[Movement | None, float]] = defaultdict(lambda: defaultdict(float))
        self._edges: dict[Movement, dict[Edges, float]] = defaultdict(lambda: defaultdict(float))
        self._after: dict[Movement | None, dict[Movement, None]] = defaultdict(dict)
        for choice in choices:
            for path in choice.paths:
                weight = max(path.flow, TRACE_FLOW)
                before, start, time = None, 0, _free_time(path.edges[0])
                for position, movement in enumerate(movements.along[path]):
                    if movement in links:
                        flows[movement][before] += weight
                        seconds[movement][before] += weight * time
                        self._edges[movement][path.edges[start : position + 1]] += weight
                        self._after[before][movement] = None
                        before, start, time = movement, position + 1, 0.0
                    time += movement.running_time
        self._times = {
            movement: {before: round(seconds[movement][before] / flow, 1) for before, flow in own.items()}
            for movement, own in flows.items()
        }

    def shortest_time(self, movement: Movement) -> float:
        return min(self._times.get(movement, {}).values(), default=round(_free_time(movement.turn.source), 1))

    def onward(self, movement: Movement) -> dict[Movement, float]:
        """The links that follow, each with the time that its own does not cover."""
        return {m: round(self._times[m][movement] - self.shortest_time(m), 1) for m in self._after[movement]}

    def usual_edges(self, movement: Movement) -> Edges:
        used = self._edges[movement]
        return max(used, key=used.__getitem__) if used else (movement.turn.source,)


def _free_time(edge: Edge) -> float:
    return edge.length / edge.speed
