"""Gives every lane to the signal that its traffic meets next, so that one run scores every junction."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from detranspfe.network.problem import Problem
from detranspfe.sumo.reading.streets import Edge, Streets
from detranspfe.sumo.scenario.studies import model_lanes, signal_ids
from detranspfe.sumo.simulation.trials import LaneUse

_QUEUE_METRES = 250.0  # back from a stop line, within which lost time is taken to be its queue's
_COUPLING_METRES = 500.0  # over which a signal's effect on the next falls by e
_WEAKEST_COUPLING = 0.15
_MOST_NEIGHBOURS = 4


class _Way(NamedTuple):
    approach: Edge
    metres: float  # from the edge's end to the stop line


class Territories:
    def __init__(self, streets: Streets, problem: Problem) -> None:
        self._model_lanes = model_lanes(problem)
        signals = {signal: junction for junction, signal in signal_ids(problem).items()}
        connections = [c for c in streets.connections() if c.signal in signals]
        self._signal_of = {c.turn.source: signals[c.signal] for c in connections}
        self._ways = _ways_to(self._signal_of)
        owners = {edge: self._signal_of[way.approach] for edge, way in self._ways.items()}
        leaving = list(owners)
        for edge in leaving:  # streets that meet no further signal go to the last one
            for target in (target for target in edge.turns if target not in owners):
                owners[target] = owners[edge]
                leaving.append(target)
        self._owners = {edge.id: owner for edge, owner in owners.items()}
        by_distance = sorted(
            owners, key=lambda edge: -self._ways[edge].metres if edge in self._ways else -math.inf
        )
        self._node_owners = {edge.end_node: owners[edge] for edge in by_distance}

        couplings: dict[str, dict[str, float]] = {junction: {} for junction in signals.values()}
        for connection in (c for c in connections if c.turn.target in self._ways):
            target = connection.turn.target
            strength = math.exp(-(self._ways[target].metres + target.length) / _COUPLING_METRES)
            for one, other in itertools.permutations((signals[connection.signal], owners[target])):
                if one != other and strength >= max(_WEAKEST_COUPLING, couplings[one].get(other, 0)):
                    couplings[one][other] = strength
        # For each signal, those whose settings bear on its territory, and how strongly.
        self.neighbours = {
            signal: dict(sorted(own.items(), key=lambda item: -item[1])[:_MOST_NEIGHBOURS])
            for signal, own in couplings.items()
        }

    def by_junction(self, lanes: Mapping[str, LaneUse]) -> dict[str, LaneUse]:
        """`vehicles` counts those that crossed its stop lines."""
        approaches = {edge.id for edge in self._signal_of}
        totals = dict.fromkeys(self.neighbours, LaneUse(0, 0, 0, 0))
        for lane, use in lanes.items():
            edge = _edge_of(lane)
            owner = (
                self._node_owners.get(_edge_of(edge)[1:]) if edge.startswith(":") else self._owners.get(edge)
            )
            if owner is not None:
                own = use._replace(vehicles=use.vehicles * (edge in approaches))
                totals[owner] = LaneUse(*(a + b for a, b in zip(totals[owner], own, strict=True)))
        return totals

    def at_stop_lines(self, lanes: Mapping[str, LaneUse]) -> dict[str, LaneUse]:
        """The model's lanes at stop lines, each with its share of the time lost further back."""
        behind = {edge.id: way.approach.id for edge, way in self._ways.items() if way.metres < _QUEUE_METRES}
        further: dict[str, float] = defaultdict(float)
        at_line: dict[str, dict[str, LaneUse]] = defaultdict(dict)
        for lane, use in lanes.items():
            if (approach := behind.get(_edge_of(lane))) == _edge_of(lane):
                at_line[approach][self._model_lanes.get(lane, lane)] = use
            elif approach:
                further[approach] += use.lost
        return dict(pair for approach, own in at_line.items() for pair in _shared(own, further[approach]))


def _edge_of(lane: str) -> str:
    return lane.rpartition("_")[0]


def _shared(lanes: Mapping[str, LaneUse], lost: float) -> Iterator[tuple[str, LaneUse]]:
    total = sum(use.lost for use in lanes.values()) or 1.0
    return ((lane, use._replace(lost=use.lost * (1 + lost / total))) for lane, use in lanes.items())


def _ways_to(approaches: Collection[Edge]) -> dict[Edge, _Way]:
    """From each edge to the nearest stop line ahead, with no U-turn."""
    waiting = sorted((0.0, edge.number, edge.number, edge, edge) for edge in approaches)
    ways: dict[Edge, _Way] = {}
    while waiting:
        metres, _, _, edge, approach = heapq.heappop(waiting)
        if edge not in ways:
            ways[edge] = _Way(approach, metres)
            for before in (turn.source for turn in edge.feeders if not turn.reverses):
                heapq.heappush(
                    waiting, (metres + edge.length, before.number, approach.number, before, approach)
                )
    return ways
