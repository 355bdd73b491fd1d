"""How far a sweep has come, and occasional log lines that say so."""

import datetime
import logging
import time
from collections.abc import Callable
from typing import NamedTuple

FIRST_LINE_SECONDS = 5.0
MOST_SECONDS_BETWEEN_LINES = 300.0

_log = logging.getLogger(__name__)


class Progress(NamedTuple):
    runs: int
    left: int
    done: float  # runs, with unfinished ones counted in part

    def tally(self) -> str:
        return f"{self.runs - self.left:,} of {self.runs:,} runs finished" if self.runs > 1 else "Searching"


Watcher = Callable[[Progress], None]


class LogLines:
    """A watcher whose lines grow further apart, so that a long job keeps a short log."""

    def __init__(self) -> None:
        self._began = 0.0
        self._marks: list[tuple[float, float]] = []  # the time and the work done, as the time doubles
        self._due = FIRST_LINE_SECONDS

    def __call__(self, progress: Progress) -> None:
        if not self._marks:
            self._began, self._marks = time.monotonic(), [(0.0, progress.done)] * 2
        elapsed = time.monotonic() - self._began
        if elapsed > max(2 * self._marks[-1][0], 1.0):
            self._marks.append((elapsed, progress.done))
        if elapsed < self._due or not progress.left:
            return
        self._due = elapsed + min(elapsed, MOST_SECONDS_BETWEEN_LINES)
        line = f"{progress.tally()}: {progress.done / progress.runs:.0%} of the work in {_clock(elapsed)}"
        # By the recent pace, since workers take time to start, and a search and its refinement differ.
        since, done = self._marks[-2]
        if (gained := progress.done - done) > (0 if elapsed > 60 else progress.runs / 20):
            line += f", about {_clock((elapsed - since) * (progress.runs - progress.done) / gained)} to go"
        _log.info(line)


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))
