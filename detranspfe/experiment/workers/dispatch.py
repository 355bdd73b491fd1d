"""Deals the missing seeds out to workers, and enters what comes back in the ledgers."""

import logging
import math
from collections import Counter, deque
from collections.abc import Sequence

from detranspfe.errors import DetranspfeError
from detranspfe.experiment.progress import Progress, Watcher
from detranspfe.experiment.seeds import name_seeds
from detranspfe.experiment.workers.ledger import Ledger
from detranspfe.experiment.workers.task import Answer, Lost, Reply, Task, Workers
from detranspfe.interrupts import POLL_SECONDS, Stop

# A seed fails once it has been lost this many times in a row while running alone.
MOST_LOSSES = 3

_log = logging.getLogger(__name__)


class Dispatcher:
    """`in_step` is how many runs of each experiment should advance together. `cpus` are for threads."""

    def __init__(
        self, ledgers: Sequence[Ledger], in_step: Sequence[int], workers: Workers, cpus: int
    ) -> None:
        self._ledgers = ledgers
        self._workers = workers
        self._cpus = cpus
        self._running = 0
        self._losses: Counter[tuple[int, int]] = Counter()
        self._causes: set[str] = set()
        # Large groups fill the kernels' blocks, so a grid's cell is split over only its share of workers.
        slots_per_run = workers.slots() / sum(len(ledger.left) for ledger in ledgers)
        self._queue = deque(
            (number, group)
            for number, ledger in enumerate(ledgers)
            if ledger.left
            for group in _groups(ledger, in_step[number], max(1, round(slots_per_run * len(ledger.left))))
        )

    def run(self, stop: Stop, watcher: Watcher) -> None:
        """However it ends, the workers are closed and what they finished is stored."""
        try:
            self._submit()
            while self._queue or self._running:
                watcher(self._progress())
                answers = self._workers.answers(POLL_SECONDS)
                for task, answer in answers:
                    if not (stop.signal and isinstance(answer, Lost)):
                        self._enter(task, answer)
                stop.check()
                self._submit()
                for ledger in self._ledgers:
                    ledger.store()
            watcher(self._progress())
        finally:
            for task, answer in self._workers.close():
                if isinstance(answer, Reply):
                    self._ledgers[task.experiment].enter(answer)
            for ledger in self._ledgers:
                ledger.store(now=True)

    def _submit(self) -> None:
        self._workers.expect(sum(len(ledger.left) for ledger in self._ledgers))
        free = self._workers.slots() - self._running
        # Idle workers take half of a waiting group; CPUs that are still spare become threads.
        while 0 < len(self._queue) < free and len((largest := max(self._queue, key=_size))[1]) > 1:
            self._queue.remove(largest)
            self._requeue_halves(*largest)
        threads = max(1, self._cpus // max(1, self._running + len(self._queue)))
        for _ in range(min(free, len(self._queue))):
            number, seeds = self._queue.popleft()
            paused = self._ledgers[number].paused
            checkpoints = {seed: paused[seed] for seed in seeds if seed in paused}
            self._workers.submit(Task(number, seeds, checkpoints, threads))
            self._running += 1

    def _enter(self, task: Task, answer: Answer) -> None:
        self._running -= 1
        ledger, first = self._ledgers[task.experiment], (task.experiment, task.seeds[0])
        if isinstance(answer, DetranspfeError):
            raise answer
        if isinstance(answer, Reply):
            self._losses.pop(first, None)
            ledger.enter(answer)
        elif len(task.seeds) > 1:
            self._warn_once(answer.cause, f"trying {name_seeds(task.seeds)} again")
            self._requeue_halves(task.experiment, task.seeds)
            return
        else:
            self._warn_once(answer.cause, f"trying {name_seeds(task.seeds)} again")
            self._losses[first] += 1
            if self._losses[first] == MOST_LOSSES:
                ledger.enter(Reply(failed={task.seeds[0]: answer.cause}))
        if unfinished := tuple(seed for seed in task.seeds if seed in ledger.left):
            self._queue.appendleft((task.experiment, unfinished))

    def _requeue_halves(self, number: int, seeds: tuple[int, ...]) -> None:
        middle = len(seeds) // 2
        self._queue.extendleft([(number, seeds[middle:]), (number, seeds[:middle])])

    def _warn_once(self, cause: str, remedy: str) -> None:
        if cause not in self._causes:
            self._causes.add(cause)
            _log.warning(f"warning: {cause}; {remedy}")

    def _progress(self) -> Progress:
        return Progress(
            runs=sum(len(ledger.seeds) for ledger in self._ledgers),
            left=sum(len(ledger.left) for ledger in self._ledgers),
            done=sum(ledger.runs_done for ledger in self._ledgers),
        )


def _size(waiting: tuple[int, tuple[int, ...]]) -> int:
    return len(waiting[1])


def _groups(ledger: Ledger, in_step: int, slots: int) -> list[tuple[int, ...]]:
    """Groups of like size, as many for each worker. Runs that have begun go first."""
    seeds = sorted(ledger.left, key=lambda seed: (seed not in ledger.paused, seed))
    count = min(len(seeds), slots * math.ceil(len(seeds) / in_step / slots))
    return [tuple(seeds[len(seeds) * k // count : len(seeds) * (k + 1) // count]) for k in range(count)]
