"""One process's account of one experiment: which seeds are left, and what it has yet to store."""

import time
from collections.abc import Iterable

from detranspfe.experiment.store.pieces import CHECKPOINT, FINISHED, Checkpoint, Pieces, remove
from detranspfe.experiment.store.seed_rows import SeedRows, join
from detranspfe.experiment.workers.task import Reply

# A piece is rewritten with new seeds until it is this large, so slow seeds do not leave a file each.
PIECE_BYTES = 4_000_000
PIECE_SECONDS = 1.0
CHECKPOINT_SECONDS = 5.0


class Ledger:
    def __init__(self, pieces: Pieces, seeds: Iterable[int], budget: int) -> None:
        self.seeds = frozenset(seeds)
        self.left = set(self.seeds).difference(*pieces.finished(self.seeds).values())
        self.paused: dict[int, Checkpoint] = pieces.checkpoints(self.left)
        self.failed: dict[int, str] = {}
        self._budget = budget
        self._pieces = pieces
        self._piece = pieces.new_file(FINISHED)
        self._in_piece: list[SeedRows] = []
        self._unstored: list[SeedRows] = []
        self._checkpoint = pieces.new_file(CHECKPOINT)
        self._inherited = pieces.checkpoint_files(self.seeds) if self.paused else []
        self._moved_on = False
        self._piece_due = self._checkpoint_due = 0.0

    @property
    def runs_done(self) -> float:
        """Counting each unfinished run by the share of its budget that it has spent."""
        spent = sum(saved.evaluations for saved in self.paused.values())
        return len(self.seeds) - len(self.left) + spent / self._budget

    def enter(self, reply: Reply) -> None:
        ended = list(reply.failed)
        if reply.finished is not None:
            self._unstored.append(reply.finished)
            ended += reply.finished.seeds
        self.failed |= reply.failed
        self.paused |= reply.paused
        self.left.difference_update(ended)
        for seed in ended:
            self.paused.pop(seed, None)
        self._moved_on = True

    def store(self, now: bool = False) -> None:
        """Writes what is due, or with `now` everything. Seeds go first, so that none loses its checkpoint."""
        now = now or not self.left
        checkpoint_due = self._moved_on and (now or time.monotonic() >= self._checkpoint_due)
        if self._unstored and (now or checkpoint_due or time.monotonic() >= self._piece_due):
            self._store_finished()
        if checkpoint_due:
            self._store_paused()

    def _store_finished(self) -> None:
        batch = join(self._in_piece + self._unstored)
        self._pieces.write(self._piece, batch)
        self._in_piece, self._unstored = [batch], []
        if batch.nbytes >= PIECE_BYTES or not self.left:
            self._piece, self._in_piece = self._pieces.new_file(FINISHED), []
        self._piece_due = time.monotonic() + PIECE_SECONDS

    def _store_paused(self) -> None:
        if self.paused:
            self._pieces.write_checkpoints(self._checkpoint, self.paused)
            self._checkpoint_due = time.monotonic() + CHECKPOINT_SECONDS
        else:
            self._checkpoint_due = time.monotonic() + PIECE_SECONDS
            remove([self._checkpoint])
        remove(self._inherited)
        self._inherited, self._moved_on = [], False
