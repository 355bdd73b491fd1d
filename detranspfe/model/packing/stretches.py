"""Finds the stretches of road that several paths share, so that the kernels add each one up once."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from detranspfe.kernels.arrays import Sums, Ways
from detranspfe.model.packing.numbering import Row

_OF_THE_MOST = 0.5  # of the commonest joint's count, from which others are joined in the same round
_MOST_ROUNDS = 100
_STEPS_INTERLEAVED = 256

# Ways are numbered as the rows of their table, except that each stretch has a number of its own.
Terms = Mapping[int, Sequence[int]]  # what each way is the sum of, in an order that can be carried out
Step = tuple[int, int, int]  # a way, and its two terms


def pack_ways(paths: Sequence[Row], lanes: int) -> Ways:
    """Each path gives its use of each lane, in the order of travel."""
    shares = list(dict.fromkeys(use for path in paths for use in path.items() if use[1] != 1))
    numbers, zero = {use: way for way, use in enumerate(shares, lanes)}, lanes + len(shares)
    parts = _joined([[numbers.get(use, use[0]) for use in path.items()] for path in paths], zero + 1)
    stretches = range(zero + 1, zero + 1 + len(parts) - len(paths))
    order = _before_first_users(parts, range(stretches.stop, stretches.stop + len(paths)))
    users: dict[int, list[int]] = {way: [] for way in reversed(order) if way < stretches.stop}
    for way, own in parts.items():
        for part in own:
            users[part].append(way)
    users |= {lane: [] for lane in range(lanes) if lane not in users}
    to_paths, to_lanes = (
        _in_least_room(_steps(terms, zero), stretches)
        for terms in ({way: parts[way] for way in order if way > zero}, users)
    )
    both = np.concatenate([to_paths, to_lanes])
    first_path = int(both[both < stretches.stop].max(initial=zero)) + 1
    sums = []
    for steps in (to_paths, to_lanes):
        steps[steps >= stretches.stop] -= stretches.stop - first_path
        sums.append(Sums(len(steps), np.append(steps[:, 0], 0), steps[:, 1:].ravel()))
    return Ways(lanes, len(shares), [use[0] for use in shares], [use[1] for use in shares], first_path, *sums)


def _before_first_users(parts: Terms, paths: range) -> list[int]:
    """Each way comes just before its first user, so that it is still in the CPU's first cache."""
    order: dict[int, None] = {}

    def add(way: int) -> None:
        if way not in order:
            for part in parts.get(way, ()):
                add(part)
            order[way] = None

    for path in paths:
        add(path)
    return list(order)


def _steps(terms: Terms, zero: int) -> list[Step]:
    """A long sum adds one term at a time to its own place. Nearby sums take turns, so that no step waits."""
    depth: dict[int, int] = {}
    steps = []
    turns: list[tuple[int, int]] = []
    for way, own in terms.items():
        so_far, *others = own or [zero]
        for term in others or [zero]:
            depth[way] = 1 + max(depth.get(so_far, 0), depth.get(term, 0))
            steps.append((way, so_far, term))
            turns.append((len(turns) // _STEPS_INTERLEAVED, depth[way]))
            so_far = way
    return [step for _, step in sorted(zip(turns, steps, strict=True))]


def _in_least_room(steps: list[Step], stretches: range) -> NDArray[np.int64]:
    """A stretch takes the row of one that no later step reads, so that the table stays in the cache."""
    last_read = {term: number for number, (_, *terms) in enumerate(steps) for term in terms}
    rows: dict[int, int] = {}
    free, placed = list(reversed(stretches)), []
    for number, (way, *terms) in enumerate(steps):
        free += [rows[term] for term in terms if term in rows and last_read[term] == number]
        if way in stretches and way not in rows:
            rows[way] = free.pop()
        placed.append([rows.get(own, own) for own in (way, *terms)])
    return np.array(placed, np.int64).reshape(-1, 3)


def _joined(paths: Sequence[Sequence[int]], first: int) -> Terms:
    """The parts of each stretch and then of each path, which are numbered from `first`.

    As in Larsson and Moffat's Re-Pair, the two steps that most often follow each other are joined first.
    """
    steps = np.array([way for path in paths for way in path], np.int64)
    path_of = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    stretches: list[Sequence[int]] = []
    for _ in range(_MOST_ROUNDS):
        known = first + len(stretches)
        joints = np.where(path_of[:-1] == path_of[1:], steps[:-1] * known + steps[1:], -1)
        kind, counts = np.unique(joints, return_inverse=True, return_counts=True)[1:]
        count = counts[kind] * (joints >= 0)
        # Of two joints that share a step, only the commoner is joined.
        rank = np.pad(count * len(counts) + kind, 1)
        is_common = count > _OF_THE_MOST * count.max(initial=0)
        joined = np.flatnonzero(is_common & (rank[1:-1] > rank[:-2]) & (rank[1:-1] > rank[2:]))
        joined = joined[np.bincount(kind[joined])[kind[joined]] > 1]
        if not joined.size:
            break
        new, which = np.unique(joints[joined], return_inverse=True)
        stretches += [divmod(joint, known) for joint in new.tolist()]
        steps[joined] = known + which
        steps, path_of = np.delete(steps, joined + 1), np.delete(path_of, joined + 1)
    ends = np.searchsorted(path_of, range(len(paths) + 1))
    return dict(enumerate([*stretches, *(steps[start:end].tolist() for start, end in pairwise(ends))], first))
