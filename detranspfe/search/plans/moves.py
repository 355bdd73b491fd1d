"""The moves of the local searches. Each shifts some stage starts by the same number of seconds.

What shifts is a *part* of the plan: consecutive starts of one junction, which passes green from one stage to
another; a whole junction, which changes its offset; or a group of adjoining junctions.
"""

import functools
import itertools
import operator

import numpy as np
from numpy.typing import NDArray

from detranspfe.kernels.runtime.compiling import entry, kernel
from detranspfe.network.space import Rows
from detranspfe.search.plans.limits import Indices, Limits, Table, green
from detranspfe.search.plans.traffic import Traffic

# `columns[first:end]` shift. Shifting them later lengthens the green of stage `gains` at the cost of `loses`.
_PART = np.dtype([(name, np.int32) for name in ("first", "end", "gains", "loses")])
_NO_STAGE = 0
_TREES = 24


class Moves:
    """Parts are numbered: first each junction as a whole, then the splits, then the groups."""

    def __init__(self, limits: Limits, traffic: Traffic, any_held: bool) -> None:
        stages = [list(range(first, end)) for first, end in limits.junctions.tolist()]
        streets = _streets(traffic)
        # A bit for each street and junction. Two parts that share one would each undo the other's gain.
        borders = [0] * len(stages)
        for bit, ends in enumerate(streets):
            for junction in ends:
                borders[junction] |= 1 << bit
        sides = [border | 1 << len(streets) + j for j, border in enumerate(borders)]

        columns = [column for own in stages for column in own * 2]  # twice, as a part may wrap round
        firsts = [0, *itertools.accumulate(2 * len(own) for own in stages)]
        parts = [(firsts[j], firsts[j] + len(own), _NO_STAGE, _NO_STAGE) for j, own in enumerate(stages)]
        first_split = [len(parts)]
        for j, own in enumerate(stages):
            for count, place in itertools.product(range(1, len(own)), range(len(own))):
                first = firsts[j] + place
                parts.append((first, first + count, own[place - 1], columns[first + count - 1]))
                sides.append(sides[j])
            first_split.append(len(parts))
        self.first_split = np.array(first_split)  # for each junction, and one beyond
        self.single_starts = [p for p in range(len(stages), len(parts)) if parts[p][1] - parts[p][0] == 1]

        rng, seen = np.random.default_rng(0), set()
        for _ in range(_TREES):
            order, branches = _spanning_forest(len(stages), streets, rng)
            firsts = list(itertools.accumulate((len(stages[j]) for j in order), initial=len(columns)))
            columns += [column for j in order for column in stages[j]]
            for first, end in branches:
                border = functools.reduce(operator.xor, (borders[j] for j in order[first:end]))
                if 1 < end - first < len(stages) + (1 if any_held else -1) and border not in seen:
                    seen.add(border)
                    parts.append((firsts[first], firsts[end], _NO_STAGE, _NO_STAGE))
                    sides.append(border)
        self.parts = np.array(parts, _PART)
        self.tables = (limits.stages, self.parts, np.array(columns, np.int32))  # what `shift` reads
        self.borders = _as_words(sides, len(streets) + len(stages))
        self.junctions = range(len(stages))
        self.splits, self.groups = range(len(stages), first_split[-1]), range(first_split[-1], len(parts))

    def is_split(self, parts: Indices) -> NDArray[np.bool_]:
        return (parts >= self.splits.start) & (parts < self.splits.stop)

    def apply(self, rows: Rows, targets: Indices, parts: Indices, seconds: Indices) -> None:
        """Shifts each of `parts` in its row of `targets`, in turn.

        A shift stops at a green's limit, or goes the other way if already there. `seconds` is updated.
        """
        _apply(*self.tables, rows, targets, parts, seconds)


@entry
def _apply(
    stages: Table, table: Table, columns: Rows, rows: Rows, targets: Indices, parts: Indices, seconds: Indices
) -> None:
    for move in range(len(targets)):
        seconds[move] = shift(stages, table, columns, rows[targets[move]], parts[move], seconds[move])


@kernel
def shift(stages: Table, table: Table, columns: Rows, row: Rows, number: int, seconds: int) -> int:
    """Makes one move. Returns the seconds by which the part did shift."""
    part, cycle = table[number], row[0]
    if part["gains"] != _NO_STAGE:
        gains, loses = stages[part["gains"]], stages[part["loses"]]
        gaining, losing = green(stages, row, part["gains"]), green(stages, row, part["loses"])
        low = max(gains["least"] - gaining, losing - loses["most"])
        high = min(gains["most"] - gaining, losing - loses["least"])
        if (high if seconds > 0 else low) == 0:
            seconds = -seconds
        seconds = max(low, min(seconds, high))
    later = seconds % cycle
    for place in range(part["first"], part["end"]):
        start = row[columns[place]] + later
        row[columns[place]] = start - cycle if start >= cycle else start
    return seconds


def _as_words(masks: list[int], bits: int) -> NDArray[np.uint64]:
    words = bits // 64 + 1
    memory = bytearray().join(mask.to_bytes(8 * words, "little") for mask in masks)
    return np.frombuffer(memory, np.uint64).reshape(-1, words).copy()


def _streets(traffic: Traffic) -> dict[tuple[int, int], float]:
    """Each pair of junctions that traffic passes one after the other, and how strongly it ties them."""
    ties: dict[tuple[int, int], float] = {}
    for arc, flow in zip(traffic.arcs, traffic.usual.arc_flow[:, 0].tolist(), strict=True):
        source, target = traffic.junction_of_stream[arc.source], traffic.junction_of_stream[arc.target]
        ends = (min(source, target), max(source, target))
        ties[ends] = ties.get(ends, 0.0) + (1 + flow) / (30 + abs(arc.time))
    return ties


def _spanning_forest(
    junctions: int, streets: dict[tuple[int, int], float], rng: np.random.Generator
) -> tuple[list[int], list[tuple[int, int]]]:
    """A random forest that favours strong ties: its junctions depth first, and each branch's span of them."""
    tree_of = list(range(junctions))
    neighbours: list[list[int]] = [[] for _ in tree_of]
    strength = dict(zip(streets, np.array([*streets.values()]) * rng.random(len(streets)) ** 2, strict=True))
    for ends in sorted(streets, key=strength.__getitem__, reverse=True):
        one, other = (_root(tree_of, junction) for junction in ends)
        if one != other:
            tree_of[one] = other
            neighbours[ends[0]].append(ends[1])
            neighbours[ends[1]].append(ends[0])
    place: dict[int, int] = {}
    branches = []
    stack = [(junction, False) for junction in rng.permutation(junctions).tolist()]
    while stack:
        junction, leaving = stack.pop()
        if leaving:
            branches.append((place[junction], len(place)))
        elif junction not in place:
            place[junction] = len(place)
            stack += [(junction, True), *((other, False) for other in neighbours[junction])]
    return list(place), branches


def _root(tree_of: list[int], junction: int) -> int:
    while tree_of[junction] != junction:
        tree_of[junction] = junction = tree_of[tree_of[junction]]
    return junction
