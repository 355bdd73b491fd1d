"""Reduces route choice to what a plan can change.

Links that all of a pair's paths share drop out of its choice, and flow that no choice moves is summed once.
Pairs that are then left with the same alternatives split alike, so they are solved as one.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from operator import and_

import numpy as np

from detranspfe.kernels.arrays import Choice, Lanes, Links, Sparse
from detranspfe.model.evaluation import Column
from detranspfe.model.packing.numbering import Numbering, Row, multiply, sparse, starts, transposed
from detranspfe.model.packing.stretches import pack_ways
from detranspfe.network.problem import Problem

# Free-flow time beyond the pair's least, and (contested lane, use) in order.
Alternative = tuple[float, tuple[tuple[int, float], ...]]


class Choices:
    """Path `paths[i]` carries `fraction[i]` of the flow on the kernels' path `alternative[i]`."""

    def __init__(self, problem: Problem, numbering: Numbering) -> None:
        self._numbering = numbering
        # Kernels count time in seconds of delay.
        self._times = numbering.free_flow_times / problem.settings.assignment.perceived_delay
        self._contested: dict[int, int] = {}
        self._turns: list[Row] = []
        self._lane_uses: dict[Alternative, Row] = {}  # in the order of travel
        self.paths: list[int] = []
        self.alternative: list[int] = []
        first_of: dict[tuple[Alternative, ...], int] = {}
        self._demand: dict[tuple[Alternative, ...], float] = defaultdict(float)
        parts, count = [], 0
        for pair, (first, end) in zip(
            problem.path_sets, pairwise(numbering.path_start.tolist()), strict=True
        ):
            if not problem.settings.assignment.reroute or end - first < 2 or pair.flow <= 0:
                continue
            alternatives = self._alternatives(first, end)
            if alternatives not in first_of:
                first_of[alternatives], count = count, count + len(alternatives)
            self._demand[alternatives] += pair.flow
            self._turns += _beyond_shared(numbering.path_turns[first:end])
            self.paths += range(first, end)
            self.alternative += range(first_of[alternatives], first_of[alternatives] + end - first)
            parts.append((pair.flow, alternatives))
        self.fraction = np.array([flow / self._demand[choice] for flow, choice in parts for _ in choice])

    def _alternatives(self, first: int, end: int) -> tuple[Alternative, ...]:
        numbering, times = self._numbering, self._times[first:end]
        alternatives = []
        for links, time in zip(_beyond_shared(numbering.paths[first:end]), times - times.min(), strict=True):
            uses: dict[int, float] = defaultdict(float)
            for link, repeats in links.items():
                for lane, share in numbering.lanes_of_link[link].items():
                    if not numbering.is_free[lane]:
                        uses[self._contested.setdefault(lane, len(self._contested))] += repeats * share
            alternatives.append((round(float(time), 9), tuple(sorted(uses.items()))))
            self._lane_uses[alternatives[-1]] = uses
        return tuple(alternatives)

    def pack(self, links: Links, lanes: Lanes) -> Choice:
        numbering, contested = self._numbering, list(self._contested)
        alternatives = [alternative for choice in self._demand for alternative in choice]
        lane_uses = [self._lane_uses[alternative] for alternative in alternatives]
        turn_uses: list[dict[int, float]] = [defaultdict(float) for _ in alternatives]
        for turns, alternative, fraction in zip(self._turns, self.alternative, self.fraction, strict=True):
            for turn, repeats in turns.items():
                turn_uses[alternative][turn] += repeats * fraction
        flows = np.zeros(len(alternatives))
        np.add.at(flows, self.alternative, numbering.free_flow_path_flows[self.paths])
        lane_flows = multiply(lanes.flow, numbering.free_flow_turn_flows)
        return Choice(
            pairs=len(self._demand),
            demand=list(self._demand.values()),
            path_start=starts(map(len, self._demand)),
            lanes=len(contested),
            lane=contested,
            uncontested_flow=math.fsum(np.delete(lane_flows, contested)),
            first_link_flow=multiply(links.flow, numbering.free_flow_turn_flows),
            first_lane_flow=lane_flows,
            paths=len(alternatives),
            time=[time for time, _ in alternatives],
            fixed_flow=_sum_over_paths(lane_uses, lane_flows[contested], flows).constant,
            ways=pack_ways(lane_uses, len(contested)),
            turn_flow=_sum_over_paths(turn_uses, numbering.free_flow_turn_flows, flows),
        )


def _beyond_shared(paths: list[list[int]]) -> list[Counter[int]]:
    """How often each path uses each item, less what all of them use."""
    counts = [Counter(path) for path in paths]
    shared = reduce(and_, counts)
    return [count - shared for count in counts]


def _sum_over_paths(uses: Sequence[Row], totals: Column, path_flows: Column) -> Sparse:
    """The map from path flows to items' flows that gives `totals` for these `path_flows`."""
    matrix = sparse(transposed(uses, len(totals)))
    matrix.constant[:] = np.maximum(totals - multiply(matrix, path_flows), 0.0)
    return matrix
