"""Numbers the links, lanes and turns of a problem."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from detranspfe.kernels.arrays import Sparse
from detranspfe.network.problem import Problem

ENTRY = -1  # the link that a path comes from as it enters the network

Row = Mapping[int, float]


class Numbering:
    """A lane's members are (link, share of the link's flow). Paths run through all path sets in order."""

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        self.links = list(network.links.values())
        self.link_index = {link.id: index for index, link in enumerate(self.links)}
        junction_index = {name: index for index, name in enumerate(network.junctions)}
        signalled = {link: junction_index[name] for link, name in network.junction_of_link().items()}
        self.link_junction = [signalled.get(link.id, len(junction_index)) for link in self.links]
        self.is_signalled = [link.id in signalled for link in self.links]

        members = defaultdict(list)
        for index, link in enumerate(self.links):
            for lane, share in (link.lanes or {link.id: 1.0}).items():
                members[lane, bool(link.lanes)].append((index, share))
        self.lane_ids = tuple(lane for lane, _ in members)
        self.members: list[list[tuple[int, float]]] = list(members.values())
        self.lanes_of_link: list[dict[int, float]] = [{} for _ in self.links]
        for number, users in enumerate(self.members):
            for index, share in users:
                self.lanes_of_link[index][number] = share
        self.is_free = [self.links[users[0][0]].saturation_flow is None for users in self.members]

        self.paths = [
            [self.link_index[link] for link in path.links]
            for pair in problem.path_sets
            for path in pair.paths
        ]
        self.path_start = starts(len(pair.paths) for pair in problem.path_sets)
        self.free_flow_times = np.array(
            [path.free_flow_time for pair in problem.path_sets for path in pair.paths]
        )
        self.free_flow_path_flows = self._free_flow_loading(problem)
        turn_index: dict[tuple[int, int], int] = {}
        self.path_turns = [
            [turn_index.setdefault(turn, len(turn_index)) for turn in pairwise([ENTRY, *path])]
            for path in self.paths
        ]
        self.turns = list(turn_index)
        self.turns_into: list[list[int]] = [[] for _ in self.links]
        for turn, (_, onto) in enumerate(self.turns):
            self.turns_into[onto].append(turn)
        self.free_flow_turn_flows = np.zeros(len(self.turns))
        for turns, flow in zip(self.path_turns, self.free_flow_path_flows, strict=True):
            np.add.at(self.free_flow_turn_flows, turns, flow)
        if problem.settings.profiles.spillback:
            self._join_nearest_signals(len(junction_index))

    def _join_nearest_signals(self, no_junction: int) -> None:
        """Puts each unsignalled lane on the cycle of the signal that feeds it, or else that it feeds.

        Platoons then pass it unflattened between signals that share a cycle of their own.
        """
        heaviest = np.argsort(-self.free_flow_turn_flows, kind="stable")
        turns = [self.turns[turn] for turn in heaviest if self.turns[turn][0] != ENTRY]
        turns = [turn for turn in turns if not (self.is_signalled[turn[0]] and self.is_signalled[turn[1]])]
        for pairs in (turns, [turn[::-1] for turn in turns]):
            while joined := [
                (link, self.link_junction[known])
                for known, link in pairs
                if self.link_junction[link] == no_junction != self.link_junction[known]
            ]:
                while joined:
                    link, junction = joined.pop(0)
                    if self.link_junction[link] == no_junction:
                        self.link_junction[link] = junction
                        beside = (
                            other for lane in self.lanes_of_link[link] for other, _ in self.members[lane]
                        )
                        joined[:0] = [(other, junction) for other in beside]

    def _free_flow_loading(self, problem: Problem) -> NDArray[np.float64]:
        flows: list[float] = []
        for pair in problem.path_sets:
            least = min(path.free_flow_time for path in pair.paths)
            dispersion = problem.settings.assignment.dispersion
            # NumPy's exp differs in its last bit between CPUs, which could flip a search.
            weights = [round(math.exp(dispersion * (least - path.free_flow_time)), 12) for path in pair.paths]
            flows += [pair.flow * weight / sum(weights) for weight in weights]
        return np.array(flows)


def starts(counts: Iterable[int]) -> NDArray[np.int32]:
    """Where consecutive ranges of these lengths begin, and where the last one ends."""
    return np.cumsum([0, *counts], dtype=np.int32)


def sparse(rows: Sequence[Row], constant: Sequence[float] | NDArray[np.float64] | None = None) -> Sparse:
    return Sparse(
        rows=len(rows),
        start=starts(map(len, rows)),
        column=[column for row in rows for column in row],
        value=[value for row in rows for value in row.values()],
        constant=np.zeros(len(rows)) if constant is None else constant,
    )


def transposed(rows: Sequence[Row], columns: int) -> Sequence[Row]:
    found: list[dict[int, float]] = [{} for _ in range(columns)]
    for number, row in enumerate(rows):
        for column, value in row.items():
            found[column][number] = value
    return found


def multiply(matrix: Sparse, x: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same map as the kernels apply, for one plan."""
    rows = np.repeat(np.arange(matrix.rows), np.diff(matrix.start))
    return matrix.constant + np.bincount(rows, matrix.value * x[matrix.column], matrix.rows)
