"""The moves of the local searches. Each shifts some stage starts by the same number of seconds.

What shifts is a *part* of the plan: some starts of one junction, which passes green between its stages; a
whole junction, which changes its offset; or a group of adjoining junctions.
"""

import functools
import itertools
import math
import operator
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from detranspfe.kernels.runtime.compiling import entry, kernel
from detranspfe.network.settings import LONGEST_CYCLE
from detranspfe.network.space import Rows
from detranspfe.search.plans.controllers import Controller
from detranspfe.search.plans.forests import spanning_forest
from detranspfe.search.plans.limits import Indices, Limits, Table, table_of, twice_span

# `columns[first:end]` shift within `cycle`, where 0 is the common one. The part's bounds limit how far.
_PART = table_of("first", "end", "first_bound", "end_bound", "cycle")
_TREES = 24

Streets = Mapping[tuple[int, int], float]  # see `Traffic.streets`


class Moves:
    """Parts are numbered: first each junction as a whole, then the splits, then the groups."""

    def __init__(self, limits: Limits, controllers: Sequence[Controller], streets: Streets) -> None:
        """Groups are joined by `streets`."""
        junctions = limits.junctions
        stages = [list(range(first, end)) for first, end in junctions[["first", "end"]].tolist()]
        cycles = junctions["cycle"].tolist()
        # A bit for each street and junction. Two parts that share one would each undo the other's gain.
        borders = [0] * len(stages)
        for bit, ends in enumerate(streets):
            for junction in ends:
                borders[junction] |= 1 << bit
        sides = [border | 1 << len(streets) + j for j, border in enumerate(borders)]

        counts = np.array([len(controller.splits[0]) for controller in controllers], np.int64)
        self.first_split = len(stages) + np.append(0, counts.cumsum())  # for each junction, and one beyond
        changes = np.concatenate([np.zeros(len(stages)), *(c.splits[0] for c in controllers)])
        self.single_starts = np.flatnonzero(changes == 1).tolist()
        parts, columns, bounds = _junction_parts(limits, controllers)
        parts["cycle"] = np.append(cycles, np.repeat(cycles, counts))

        rng, seen, groups = np.random.default_rng(0), set(), []
        of_groups: list[int] = []
        place: dict[int, int] = {}  # in the first tree, where neighbours are mostly close together
        sites: list[tuple[int, float]] = []  # each group's rough size, and its mean place
        members: list[int] = []
        any_held = sum(map(len, stages)) + 1 < len(limits.stages)
        for _ in range(_TREES if streets else 0):
            order, branches = spanning_forest(len(stages), streets, rng)
            sizes = (len(stages[j]) for j in order)
            firsts = list(itertools.accumulate(sizes, initial=len(columns) + len(of_groups)))
            of_groups += [column for j in order for column in stages[j]]
            place = place or {junction: number for number, junction in enumerate(order)}
            places = list(itertools.accumulate((place[j] for j in order), initial=0))
            for first, end in branches:
                border = functools.reduce(operator.xor, (borders[j] for j in order[first:end]))
                if 1 < end - first < len(stages) + (1 if any_held else -1) and border not in seen:
                    seen.add(border)
                    groups.append((firsts[first], firsts[end], 0, 0, cycles[order[first]]))
                    sides.append(border)
                    members.append(end - first)
                    sites.append(
                        (int(math.log2(end - first)) // 2, (places[end] - places[first]) / (end - first))
                    )
        self.parts, self.group_sizes = np.append(parts, np.array(groups, _PART)), np.array(members)
        # What `shift` reads.
        self.tables = (bounds, self.parts, np.append(columns, of_groups).astype(np.int32))
        words = _as_words(sides, len(streets) + len(stages))
        self.borders = np.insert(words, len(stages), words[: len(stages)].repeat(counts, axis=0), axis=0)
        # Parts of like rank disturb much the same lanes.
        by_site = sorted(range(len(groups)), key=sites.__getitem__)
        self.ranks = np.append(np.arange(len(parts)), len(parts) + np.argsort(by_site))
        self.junctions = range(len(stages))
        self.splits, self.groups = range(len(stages), len(parts)), range(len(parts), len(self.parts))

    def is_split(self, parts: Indices) -> NDArray[np.bool_]:
        return (parts >= self.splits.start) & (parts < self.splits.stop)

    def apply(self, rows: Rows, targets: Indices, parts: Indices, seconds: Indices) -> None:
        """Shifts each of `parts` in its row of `targets`, in turn.

        A shift stops at a green's limit, or goes the other way if already there. `seconds` is updated.
        """
        _apply(*self.tables, rows, targets, parts, seconds)


def _junction_parts(limits: Limits, controllers: Sequence[Controller]) -> tuple[Table, Indices, Table]:
    """The junctions and their splits as parts, with their columns, and with the bounds that each stretches.

    Those bounds are turned so that a shift to later times lengthens them.
    """
    junctions = limits.junctions
    columns = [np.arange(first, end) for first, end in junctions[["first", "end"]].tolist()]
    sizes, counts = [junctions["end"] - junctions["first"]], [np.zeros(len(junctions), np.int64)]
    stretched, turned = [np.empty(0, np.int64)], [np.empty(0, np.bool_)]
    firsts = junctions[["first", "first_bound"]].tolist()
    for (first, first_bound), controller in zip(firsts, controllers, strict=True):
        shifted = controller.splits[1]
        starts, ends = shifted[:, np.array(controller.bounds)[:, :2].T].swapaxes(0, 1)
        columns.append(first + shifted.nonzero()[1])
        sizes.append(shifted.sum(axis=1))
        stretched.append(first_bound + (starts != ends).nonzero()[1])
        turned.append(starts[starts != ends])
        counts.append((starts != ends).sum(axis=1))
    bounds, turn = limits.bounds[np.concatenate(stretched)], np.concatenate(turned)
    old = bounds[turn]
    bounds["start"][turn], bounds["end"][turn], bounds["halves"][turn] = (
        old["end"],
        old["start"],
        -old["halves"],
    )
    bounds["least"][turn], bounds["most"][turn] = -old["most"], -old["least"]
    parts = np.zeros(sum(map(len, sizes)), _PART)
    for first_key, end_key, lengths in (("first", "end", sizes), ("first_bound", "end_bound", counts)):
        parts[end_key] = np.concatenate(lengths).cumsum()
        parts[first_key][1:] = parts[end_key][:-1]
    return parts, np.concatenate([np.empty(0, np.int64), *columns]), bounds


@entry
def _apply(
    bounds: Table, table: Table, columns: Rows, rows: Rows, targets: Indices, parts: Indices, seconds: Indices
) -> None:
    for move in range(len(targets)):
        seconds[move] = shift(bounds, table, columns, rows[targets[move]], parts[move], seconds[move])


@kernel
def shift(bounds: Table, table: Table, columns: Rows, row: Rows, number: int, seconds: int) -> int:
    """Makes one move. Returns the seconds by which the part did shift."""
    part = table[number]
    cycle, low, high = part["cycle"] or row[0], -LONGEST_CYCLE, LONGEST_CYCLE
    for bound in range(part["first_bound"], part["end_bound"]):
        span = twice_span(bounds, bound, row, cycle) >> 1
        low, high = max(low, bounds[bound]["least"] - span), min(high, bounds[bound]["most"] - span)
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
