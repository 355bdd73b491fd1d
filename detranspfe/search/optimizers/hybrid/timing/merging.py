"""Annealing for a large network: moves all over one plan are tried at once, and the good ones are merged.

A move's score is estimated at a fraction of the cost of an evaluation, as only the links that feel it are
redone. Moves interact and estimates err, so several selections of them are then scored exactly.
"""

import numpy as np
from numpy.typing import NDArray

from detranspfe.kernels.runtime.compiling import entry, inline
from detranspfe.model.evaluator import BLOCK
from detranspfe.network.space import Rows
from detranspfe.search.optimizers.hybrid.timing.annealing import Cooling, Population, leaps
from detranspfe.search.plans.limits import Indices, Reals, Table
from detranspfe.search.plans.moves import shift
from detranspfe.search.protocol import Estimates, Scores, SearchTask

_MERGES = 2 * BLOCK  # a block for each of two cores
# For each junction in a step, moves that are tried both ways: of its offset, its splits, and some group.
_OFFSETS, _SPLITS, _GROUPS = 3, 2, 1
_MEAN_EXTRA_SECONDS = 1.3
_LARGEST_GROUP = 50  # junctions; the errors in estimating a larger one's shift add up to more than its gain
_DRAWN_AHEAD = 4096  # moves, since a call of NumPy costs more than its arithmetic here
_LOOSEST = 0.75  # the largest share of clashing moves that a merge takes, or of the others that it leaves


def step_size(task: SearchTask) -> int:
    """The evaluations in one step."""
    return 2 * (_OFFSETS + _SPLITS + _GROUPS) * len(task.moves.junctions) + _MERGES


class Merging:
    """Anneals the members one after another, each at its own cycle and with an equal share of the budget."""

    def __init__(self, task: SearchTask, population: Population, cooling: Cooling) -> None:
        self._task = task
        self._cooling = cooling._replace(evaluations=cooling.evaluations // len(population.rows))
        self.best = population.take(np.arange(len(population.rows)))
        self._merges: Rows | None = None
        self._begin(0)

    def _begin(self, member: int) -> None:
        self._member, self._spent = member, 0
        self._drawn: list[tuple[Indices, Indices]] = []
        self._row, self._score = self.best.rows[member].copy(), self.best.scores[member]

    def ask(self) -> Rows | Estimates | None:
        if self._merges is not None:
            return self._merges
        while (room := self._cooling.evaluations - self._spent - _MERGES) < BLOCK:
            if self._member + 1 == len(self.best.rows):
                return None
            self._begin(self._member + 1)
        if not self._drawn or len(self._drawn[-1][0]) > room:
            self._drawn = self._draw(room)
        self._parts, self._seconds = self._drawn.pop()
        rows = self._row[None].repeat(len(self._parts), axis=0)
        # A block redoes every lane that one of its moves disturbs, so like moves are put together.
        self._row_of_move = self._task.moves.ranks[self._parts].argsort(kind="stable").argsort()
        self._task.moves.apply(rows, self._row_of_move, self._parts, self._seconds)
        return Estimates(rows, near=self._row)

    def tell(self, scores: Scores) -> None:
        self._spent += len(scores)
        if self._merges is None:
            self._merge(scores[self._row_of_move] - self._score)
            return
        merges, self._merges = self._merges, None
        if scores[lowest := scores.argmin()] < self.best.scores[self._member]:
            self.best.rows[self._member], self.best.scores[self._member] = merges[lowest], scores[lowest]
        forgiven = scores - self._slack
        if forgiven[pick := forgiven.argmin()] < self._score:
            self._row, self._score = merges[pick], scores[pick]

    def _draw(self, most: int) -> list[tuple[Indices, Indices]]:
        """The parts and seconds of several steps, each in whole blocks of at most `most` moves."""
        moves, rng = self._task.moves, self._task.rng
        steps = max(1, min(most, _DRAWN_AHEAD) // step_size(self._task))
        junctions, splits = np.array(moves.junctions), np.diff(moves.first_split)
        splitting = junctions[splits > 0].repeat(_SPLITS)
        turns = rng.integers(len(moves.parts), size=(steps, len(junctions)))[:, splitting]
        kinds = [
            np.tile(junctions, (steps, _OFFSETS)),
            moves.first_split[splitting] + (turns + np.arange(len(splitting))) % splits[splitting],
        ]
        if (groups := moves.groups.start + np.flatnonzero(moves.group_sizes <= _LARGEST_GROUP)).size:
            kinds.append(groups[rng.integers(len(groups), size=(steps, _GROUPS * len(junctions)))])
        parts = np.hstack(kinds)
        pairs = min(most // BLOCK, max(1, 2 * parts.shape[1] // BLOCK)) * BLOCK // 2
        parts = np.sort(rng.permuted(parts, axis=1)[:, :pairs]).repeat(2, axis=1)
        seconds = 1 + rng.exponential(_MEAN_EXTRA_SECONDS, (parts.size // 2, 1)).astype(np.int64)
        far = leaps(~moves.is_split(parts), self._row[0], rng)
        return list(zip(parts, np.where(far, far, (seconds * [1, -1]).reshape(parts.shape)), strict=True))

    def _merge(self, changes: Scores) -> None:
        moves, rng = self._task.moves, self._task.rng
        temperature = self._cooling.heat(self._spent) * self._score / len(moves.junctions)
        slack = temperature * rng.standard_exponential(len(changes))
        ranked = (changes - slack).argsort(kind="stable")[: np.count_nonzero(changes < slack)]
        merges, self._slack = self._row[None].repeat(_MERGES, axis=0), np.zeros(_MERGES)
        accepted = (self._parts[ranked], self._seconds[ranked], slack[ranked])
        draws = rng.random((len(ranked), _MERGES))
        if count := _merge_moves(*moves.tables, moves.borders, *accepted, draws, merges, self._slack):
            self._merges, self._slack = merges[:count], self._slack[:count]


@entry
def _merge_moves(
    bounds: Table,
    table: Table,
    columns: Rows,
    borders: NDArray[np.uint64],
    parts: Indices,
    seconds: Indices,
    slack: Reals,
    draws: Reals,
    merges: Rows,
    forgiven: Reals,
) -> int:
    """Makes the best move of each part in some of `merges`. Returns how many new plans that gives.

    A move clashes if it shares a border with a better one that does not clash itself. The merges range from
    cautious ones, of only some moves that do not clash, to bold ones that take most.
    """
    moved, disturbed = np.zeros(len(table), np.bool_), np.zeros(borders.shape[1], np.uint64)
    changed = np.zeros(len(merges), np.bool_)
    for move, part in enumerate(parts):
        if moved[part]:
            continue
        moved[part], clashes = True, False
        for word in range(len(disturbed)):
            clashes |= borders[part, word] & disturbed[word] != 0
        if not clashes:
            for word in range(len(disturbed)):
                disturbed[word] |= borders[part, word]
        for merge in range(len(merges)):
            boldness = _LOOSEST * (2 * merge / (len(merges) - 1) - 1)
            if draws[move, merge] < (boldness if clashes else 1 + boldness):
                shift(bounds, table, columns, merges[merge], part, seconds[move])
                forgiven[merge] += slack[move]
                changed[merge] = True
    count = 0
    for merge in range(len(merges)):
        if changed[merge] and not _is_among(merges[merge], merges[:count]):
            for column in range(merges.shape[1]):
                merges[count, column] = merges[merge, column]
            forgiven[count] = forgiven[merge]
            count += 1
    return count


@inline
def _is_among(row: Rows, rows: Rows) -> bool:
    for other in range(len(rows)):
        column = 0
        while column < len(row) and rows[other, column] == row[column]:
            column += 1
        if column == len(row):
            return True
    return False
