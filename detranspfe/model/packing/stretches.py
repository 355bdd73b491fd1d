"""Finds the stretches of road that several paths share, so that the kernels add each one up once."""

from collections.abc import Iterable, Sequence

import numpy as np

from detranspfe.kernels.arrays import Sums
from detranspfe.model.packing.numbering import Row, transposed

# Uses of lanes, over all paths. Fewer are quick as they are, and keep release 0.1's order of sums.
_USES_FOR_STRETCHES = 1000
_OF_THE_MOST = 0.5  # of the commonest joint's count, from which others are joined in the same round
_MOST_ROUNDS = 100
_STEPS_INTERLEAVED = 256


class Stretches:
    """Ways are numbered with the lanes first and the paths last. Each comes after its own parts."""

    def __init__(self, paths: Sequence[Row], lanes: int) -> None:
        """Each path gives its use of each lane, in the order of travel."""
        if sum(map(len, paths)) < _USES_FOR_STRETCHES:
            self._parts: Sequence[Row] = [dict(sorted(path.items())) for path in paths]
        else:
            self._parts = _joined(paths, lanes)
        self._lanes, self.first_path = lanes, lanes + len(self._parts) - len(paths)
        self._order: dict[int, None] = {}
        for path in range(self.first_path, self.first_path + len(paths)):
            self._add_to_order(path)

    def _add_to_order(self, way: int) -> None:
        """Each way comes just before its first user, so that it is still in the CPU's first cache."""
        if way not in self._order:
            for part in self._parts[way - self._lanes] if way >= self._lanes else ():
                self._add_to_order(part)
            self._order[way] = None

    def to_paths(self, times: Iterable[float]) -> Sums:
        rows = {way: self._parts[way - self._lanes] for way in self._order if way >= self._lanes}
        return _sums(rows, dict(enumerate(times, self.first_path)))

    def to_lanes(self, flows: Iterable[float]) -> Sums:
        users = transposed(self._parts, self.first_path, first=self._lanes)
        rows = {way: users[way] for way in reversed(self._order) if way < self.first_path}
        return _sums(rows, dict(enumerate(flows)))


def _sums(rows: dict[int, Row], constants: dict[int, float]) -> Sums:
    """A long row adds one entry at a time to its own place. Nearby rows take turns, so that no step waits."""
    depth: dict[int, int] = {}
    steps = []
    turns: list[tuple[int, int]] = []
    for place, row in rows.items():
        so_far, *others = [*row.items()] or [(0, 0.0)]
        constant = constants.get(place, 0.0)
        for entry in others or [(so_far[0], 0.0)]:
            depth[place] = 1 + max(depth.get(so_far[0], 0), depth.get(entry[0], 0))
            steps.append((place, constant, *so_far, *entry))
            turns.append((len(turns) // _STEPS_INTERLEAVED, depth[place]))
            so_far, constant = (place, 1.0), 0.0
    table = np.array([step for _, step in sorted(zip(turns, steps, strict=True))]).reshape(-1, 6)
    columns, values = table[:, 2::2].ravel(), table[:, 3::2].ravel()
    return Sums(len(table), table[:, 0], table[:, 1], columns, values, values)


def _joined(paths: Sequence[Row], lanes: int) -> list[Row]:
    """The parts of each stretch, and then of each path.

    As in Larsson and Moffat's Re-Pair, the two steps that most often follow each other are joined first.
    """
    uses = list(dict.fromkeys(use for path in paths for use in path.items()))
    numbers = {use: number for number, use in enumerate(uses)}
    steps = np.array([numbers[use] for path in paths for use in path.items()], np.int64)
    path_of = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    stretches: list[Row] = []
    for _ in range(_MOST_ROUNDS):
        known = len(uses)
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
        for joint in new.tolist():
            uses.append((lanes + len(stretches), 1.0))
            stretches.append(dict(uses[step] for step in divmod(joint, known)))
        steps[joined] = known + which
        steps, path_of = np.delete(steps, joined + 1), np.delete(path_of, joined + 1)
    by_path = np.split(steps, np.searchsorted(path_of, range(1, len(paths))))
    return [*stretches, *(dict(uses[step] for step in own.tolist()) for own in by_path)]
