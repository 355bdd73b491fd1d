"""Workers on this machine. They write no files, and never outlive the process that started them."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
import types
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any

from threadpoolctl import threadpool_limits

from detranspfe.experiment.workers.task import Answer, Lost, Task, perform
from detranspfe.interrupts import STOP_SIGNALS
from detranspfe.network.problem import Problem
from detranspfe.search.optimizers.plug_ins import adopt_script_classes, script_classes

# A fork inherits the loaded kernels. System libraries on macOS do not survive one.
START_METHOD = os.environ.get("DETRANSPFE_START_METHOD") or ("fork" if sys.platform == "linux" else "spawn")
MOST_HANDLES = 60  # Windows waits on at most 63 at once
GRACE_SECONDS = 1.0


class Processes:
    """Up to `jobs` worker processes, each started when it is first needed."""

    def __init__(self, problems: Sequence[Problem], jobs: int) -> None:
        self._problems = problems
        self._jobs = jobs
        optimizers = [problem.settings.optimizer.name for problem in problems]
        self._script_classes = b"" if START_METHOD == "fork" else script_classes(optimizers)
        self._processes: dict[Connection, Any] = {}
        self._busy: dict[Connection, Task] = {}

    def slots(self) -> int:
        return self._jobs

    def expect(self, runs: int) -> None:
        pass

    def submit(self, task: Task) -> None:
        line = next((line for line in self._processes if line not in self._busy), None) or self._start()
        self._busy[line] = task
        with contextlib.suppress(OSError):  # `answers` will find that the worker is dead
            line.send(task)

    def answers(self, seconds: float) -> list[tuple[Task, Answer]]:
        lines, ready = list(self._busy), list[object]()
        groups = [lines[first : first + MOST_HANDLES] for first in range(0, len(lines), MOST_HANDLES)]
        for group in groups:
            ready += wait(group, 0 if ready else seconds / len(groups))
        return [(self._busy.pop(line), self._receive(line)) for line in lines if line in ready]

    def close(self) -> list[tuple[Task, Answer]]:
        last = []
        try:
            for line in self._busy:
                self._processes[line].terminate()
            deadline = time.monotonic() + GRACE_SECONDS
            while self._busy and (left := deadline - time.monotonic()) > 0:
                last += self.answers(left)
        finally:
            for process in self._processes.values():
                process.kill()
            for line in list(self._processes):
                self._bury(line)
        return last

    def _start(self) -> Connection:
        context: Any = multiprocessing.get_context(START_METHOD)
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, self._problems, self._script_classes))
        with contextlib.nullcontext() if START_METHOD == "fork" else _main_module_hidden():
            process.start()
        theirs.close()
        self._processes[ours] = process
        return ours

    def _receive(self, line: Connection) -> Answer:
        try:
            return line.recv()
        except (EOFError, OSError):
            status = self._bury(line)
            ending = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
            return Lost(f"a worker {ending}")

    def _bury(self, line: Connection) -> int:
        process = self._processes.pop(line)
        line.close()
        process.join(GRACE_SECONDS)
        process.kill()
        process.join()
        return process.exitcode


@contextlib.contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Keeps a spawned worker from running the caller's script, which may have no `__main__` guard."""
    main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _serve(line: Connection, problems: Sequence[Problem], classes: bytes) -> None:
    """A worker's life. On a signal it hands back its runs as they stand, then ends."""
    signalled = []
    signal.set_wakeup_fd(-1)  # one inherited from an event loop would pass our signals on to the caller
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, _: signalled.append(number))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    threadpool_limits(1)  # a notebook has loaded BLAS with a thread for every core
    adopt_script_classes(classes)
    with contextlib.suppress(EOFError, OSError):
        while not signalled:
            task = line.recv()
            answer = perform(problems[task.experiment], task, lambda: bool(signalled))
            with contextlib.suppress(AttributeError, OSError):
                sys.stdout.flush()  # whatever a user's optimiser printed, if there is anywhere to print
            line.send(answer)


def _end_with_parent() -> None:
    parent: Any = multiprocessing.parent_process()
    parent.join()
    os._exit(1)
