"""Workers on a dask.distributed cluster. Problems and results travel over its connections."""

import asyncio
import contextlib
import logging
import pickle
import queue
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from functools import lru_cache

from detranspfe.errors import DetranspfeError, InputError
from detranspfe.experiment.interrupts import in_background
from detranspfe.experiment.workers.task import Answer, Lost, Task, perform
from detranspfe.network.problem import Problem
from detranspfe.search.registry import check_options
from detranspfe.version import __version__

try:
    import distributed
except ImportError as error:
    raise InputError('--scheduler needs Dask: install the extra, as in pip install ".[dask]"') from error

CONNECT_SECONDS = 5
CLIENT_SECONDS = 30  # for each later connection, when the scheduler may be busy
CLOSE_SECONDS = RECOUNT_SECONDS = 1.0
# A small problem goes with each task, because Dask first queues tasks where their inputs are kept.
RESENT_BYTES = 200_000

_log = logging.getLogger(__name__)


class DaskWorkers:
    """Dask itself repeats the task of a worker that is lost. Workers may come and go at any time."""

    def __init__(self, problems: Sequence[Problem], address: str) -> None:
        self._problems, self._address = problems, address
        self._sent: dict[int, distributed.Future | bytes] = {}
        self._answers: queue.SimpleQueue[tuple[Task, Answer]] = queue.SimpleQueue()
        self._on_worker = _version_guard(__version__)
        self._client = _connect(address)
        try:
            with self._connected():
                for worker, fault in self._client.run(self._on_worker, on_error="ignore").items():
                    if fault:
                        raise self._unfit(worker, fault)
                self._threads = sum(self._client.nthreads().values())
        except BaseException:
            self.close()
            raise
        self._waiting, self._recount = False, in_background(self._count_threads_soon)

    def slots(self) -> int:
        with self._connected():
            # A scheduler that does not answer must not keep a signal waiting.
            if self._recount.done():
                self._threads, self._recount = self._recount.result(), in_background(self._count_threads_soon)
        if not self._threads and not self._waiting:
            _log.warning(f"The scheduler at {self._address} has no workers; waiting for some.")
        self._waiting = not self._threads
        # A task in the queue is what makes an adaptive cluster start a worker.
        return max(1, self._threads)

    def submit(self, task: Task) -> None:
        # Only bytes pass through the scheduler, which therefore does not need this package.
        with self._connected():
            if task.experiment not in self._sent:
                problem = pickle.dumps(self._problems[task.experiment])
                # Unlike scattered data, the result of a task is made again when its worker is lost.
                kept = len(problem) > RESENT_BYTES and self._client.submit(bytes, problem, pure=False)
                self._sent[task.experiment] = kept or problem
            arguments = (self._sent[task.experiment], pickle.dumps(task))
            future = self._client.submit(self._on_worker, *arguments, pure=False)
            # Fetching blocks for as long as Dask takes to remake a result that was lost with its worker.
            future.add_done_callback(lambda done: in_background(lambda: self._fetch(task, done)))

    def answers(self, seconds: float) -> list[tuple[Task, Answer]]:
        ready: list[tuple[Task, Answer]] = []
        with contextlib.suppress(queue.Empty):
            while True:
                ready.append(self._answers.get(timeout=0 if ready else seconds))
        return ready

    def close(self) -> list[tuple[Task, Answer]]:
        """The scheduler drops a closed client's tasks. One that has begun ends with its turn."""
        # A client that is closed while it tries to reconnect logs tracebacks.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        wait([in_background(self._client.close)], CLOSE_SECONDS)
        logger.disabled = was_disabled
        return self.answers(0)

    def _count_threads_soon(self) -> int:
        time.sleep(RECOUNT_SECONDS)
        return sum(self._client.nthreads().values())

    def _fetch(self, task: Task, future: distributed.Future) -> None:
        answer: Answer
        try:
            result = future.result()
            answer = self._unfit("", result) if isinstance(result, str) else pickle.loads(result)
        except distributed.KilledWorker:
            answer = Lost("Dask workers died while running it")
        except distributed.client.FutureCancelledError:
            answer = self._disconnected("it cancelled the work")
        except Exception as error:
            answer = Lost(f"{type(error).__name__}: {error}")
        self._answers.put((task, answer))

    def _unfit(self, worker: str, fault: str) -> DetranspfeError:
        who = f"the Dask worker {worker}" if worker else "a Dask worker that joined later"
        return DetranspfeError(f"{who} {fault}; every worker needs detranspfe {__version__}, as here")

    def _disconnected(self, cause: object) -> DetranspfeError:
        return DetranspfeError(
            f"lost the Dask scheduler at {self._address}: {cause}\n"
            "Finished work is kept. To resume, run the same command again."
        )

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise self._disconnected("the connection closed")
        try:
            yield
        except DetranspfeError:
            raise
        except Exception as error:  # Dask has no common class for its failures
            raise self._disconnected(error) from error


def _connect(address: str) -> distributed.Client:
    async def greet() -> None:
        security = distributed.Security().get_connection_args("client")
        connection = await distributed.comm.connect(address, CONNECT_SECONDS, **security)
        await connection.close()

    try:
        # The client's own timeout does not cover a port that accepts and then says nothing.
        asyncio.run(asyncio.wait_for(greet(), CONNECT_SECONDS))
        return distributed.Client(address, timeout=CLIENT_SECONDS, set_as_default=False)
    except OSError as error:
        cause = error if str(error) and "Timed out" not in str(error) else f"no answer in {CONNECT_SECONDS} s"
        raise DetranspfeError(f"cannot reach a Dask scheduler at {address}: {cause}") from error
    except (ValueError, TypeError) as error:
        message = f"cannot use {address!r} as a scheduler's address, such as tcp://HOST:8786: {error}"
        raise InputError(message) from error


def _version_guard(version: str) -> Callable[..., bytes | str]:
    """What a worker runs. It returns a fault as text, or else the answer to a task if it was given one.

    A nested function is sent as code rather than by name, so it runs even where this package is missing.
    """

    def detranspfe_runs(*arguments: bytes) -> bytes | str:
        try:
            from detranspfe.version import __version__ as installed
        except ImportError:
            return "does not have detranspfe"
        if installed != version:
            return f"has detranspfe version {installed}"
        if not arguments:
            return ""
        from detranspfe.experiment.workers import dask_cluster

        return dask_cluster.perform_pickled(*arguments)

    return detranspfe_runs


def perform_pickled(pickled_problem: bytes, task: bytes) -> bytes:
    problem = _unpickled(pickled_problem)
    if faults := check_options(problem):
        return pickle.dumps(DetranspfeError(f"a Dask worker cannot use the optimiser: {faults[0][1]}"))
    return pickle.dumps(perform(problem, pickle.loads(task)))


@lru_cache(maxsize=2)
def _unpickled(problem: bytes) -> Problem:
    """The same object each turn, so that its evaluator is kept."""
    return pickle.loads(problem)
