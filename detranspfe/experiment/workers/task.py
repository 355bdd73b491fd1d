"""The unit of work: some seeds of one experiment, advanced in step for a few seconds.

Runs that have not finished by then come back as checkpoints. That one rule gives progress reports, resumable
runs, workers that need no file system, and a bound on what a lost worker costs.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from detranspfe.errors import DetranspfeError
from detranspfe.experiment.store.pieces import Checkpoint
from detranspfe.experiment.store.seed_rows import SeedRows, batch_of
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.problem import Problem
from detranspfe.search.runner.checkpoints import restore_run, save_run
from detranspfe.search.runner.run import Run, advance

TURN_SECONDS = 2.0

_kept = threading.local()


@dataclass(frozen=True)
class Task:
    experiment: int  # its place among the problems that the workers were given
    seeds: tuple[int, ...]
    checkpoints: Mapping[int, Checkpoint] = field(default_factory=dict)
    threads: int = 1


@dataclass(frozen=True)
class Reply:
    finished: SeedRows | None = None
    paused: Mapping[int, Checkpoint] = field(default_factory=dict)
    failed: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Lost:
    """The task gave nothing, and which of its seeds is to blame, if any, is not known."""

    cause: str


Answer = Reply | Lost | DetranspfeError


class Workers(Protocol):
    """Somewhere to run tasks."""

    def slots(self) -> int:
        """How many tasks can run at once."""

    def expect(self, runs: int) -> None:
        """Says how many runs are left, for workers whose number can grow."""

    def submit(self, task: Task) -> None: ...

    def answers(self, seconds: float) -> list[tuple[Task, Answer]]:
        """Those that are ready, after waiting at most this long for one."""

    def close(self) -> list[tuple[Task, Answer]]:
        """Ends all work promptly, and returns the answers that could still be had."""


def perform(problem: Problem, task: Task, stopping: Callable[[], bool] = bool) -> Answer:
    """One turn of work, which `stopping` can cut short."""
    try:
        return _take_turn(_evaluator(problem, task.threads), task, stopping)
    except DetranspfeError as error:
        return error
    except Exception as error:
        return Lost(f"{type(error).__name__}: {error}")


def _take_turn(evaluator: Evaluator, task: Task, stopping: Callable[[], bool]) -> Reply:
    runs = [_resume(evaluator, seed, task.checkpoints.get(seed)) for seed in task.seeds]
    paused = None
    while paused is None:
        deadline = time.monotonic() + TURN_SECONDS
        while time.monotonic() < deadline and not stopping() and not all(run.done for run in runs):
            advance(runs, evaluator)
        try:
            paused = {
                run.seed: Checkpoint(run.progress, save_run(run, evaluator)) for run in runs if not run.done
            }
        except Exception:  # a user's optimiser that cannot be pickled has to run to its end
            paused = {} if stopping() else None
    _kept.runs = {run.seed: (paused[run.seed], run) for run in runs if run.seed in paused}
    finished = [run for run in runs if run.done and run.error is None]
    failed = {run.seed: run.error for run in runs if run.error is not None}
    return Reply(batch_of(finished, evaluator) if finished else None, paused, failed)


def _resume(evaluator: Evaluator, seed: int, checkpoint: Checkpoint | None) -> Run:
    saved, run = _kept.runs.pop(seed, (None, None))
    if checkpoint:
        if checkpoint == saved:  # this very thread paused it
            return run
        try:
            return restore_run(checkpoint.state, evaluator)
        except Exception:  # starting again reaches the same result
            pass
    return Run(evaluator.problem, seed)


def _evaluator(problem: Problem, threads: int) -> Evaluator:
    """Each thread keeps its last, with its working memory and the runs that it paused."""
    with contextlib.suppress(AttributeError):
        if _kept.evaluator.problem is problem and _kept.evaluator.threads == threads:
            return _kept.evaluator
    _kept.evaluator, _kept.runs = Evaluator(problem, threads=threads), {}
    return _kept.evaluator
