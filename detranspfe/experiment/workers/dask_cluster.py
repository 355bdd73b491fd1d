"""A connection to a dask.distributed cluster whose workers have the same code as this process."""

import asyncio
import contextlib
import logging
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait

from detranspfe.errors import DetranspfeError, InputError
from detranspfe.experiment.workers.same_code import SameCode
from detranspfe.interrupts import in_background

try:
    import distributed
except ImportError as error:
    raise InputError('--scheduler needs Dask: install the extra, as in pip install ".[dask]"') from error

CONNECT_SECONDS = 5
CLIENT_SECONDS = 30  # for each later connection, when the scheduler may be busy
CLOSE_SECONDS = RECOUNT_SECONDS = 1.0
# A small problem goes with each task, because Dask first queues tasks where their inputs are kept.
RESENT_BYTES = 200_000
LONGEST_BACKLOG = 1000

_log = logging.getLogger(__name__)


class TaskLost(DetranspfeError):
    """Workers died while running it, which need not be its fault."""


class Cluster:
    """Dask itself repeats the task of a worker that is lost. Workers may come and go at any time."""

    def __init__(self, address: str, optimizers: Iterable[str] = ()) -> None:
        self._address, self._same_code = address, SameCode(optimizers)
        self._backlog: list[distributed.Future] = []
        self._client = _connect(address)
        try:
            with self._connected():
                for worker, fault in self._client.run(*self._same_code.call(), on_error="ignore").items():
                    if fault:
                        raise DetranspfeError(f"the Dask worker {worker} {fault}")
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

    def show_backlog(self, tasks: int) -> None:
        """An adaptive cluster grows by the work in its queue, but our next tasks depend on the last.

        So tasks that no worker may take stand in for them. Dask gives those the duration of the real ones.
        """
        wanted = min(tasks, LONGEST_BACKLOG)
        with self._connected():
            del self._backlog[wanted:]
            while len(self._backlog) < wanted:
                self._backlog.append(self._client.submit(bytes, key=_task_key(), workers=["nobody"]))

    def share(self, data: bytes) -> object:
        """What to pass to `submit` in place of bytes that many tasks need."""
        # Unlike scattered data, the result of a task is made again when its worker is lost.
        with self._connected():
            return self._client.submit(bytes, data, pure=False) if len(data) > RESENT_BYTES else data

    def submit(self, function: Callable[..., bytes], *arguments: object) -> Future[bytes]:
        """Only bytes pass through the scheduler, which therefore does not need this package."""
        reply: Future[bytes] = Future()

        def fetch(done: distributed.Future) -> None:
            try:
                reply.set_result(self._result(done))
            except Exception as error:
                reply.set_exception(error)

        with self._connected():
            task = self._client.submit(*self._same_code.call(function, *arguments), key=_task_key())
        # Fetching blocks for as long as Dask takes to remake a result that was lost with its worker.
        task.add_done_callback(lambda done: in_background(lambda: fetch(done)))
        return reply

    def close(self) -> None:
        """The scheduler drops a closed client's tasks. One that has begun runs to its end."""
        # A client that is closed while it tries to reconnect logs tracebacks.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        wait([in_background(self._client.close)], CLOSE_SECONDS)
        logger.disabled = was_disabled

    def _count_threads_soon(self) -> int:
        time.sleep(RECOUNT_SECONDS)
        return sum(self._client.nthreads().values())

    def _result(self, task: distributed.Future) -> bytes:
        try:
            result = task.result()
        except distributed.KilledWorker as error:
            raise TaskLost("Dask workers died while running it") from error
        except distributed.client.FutureCancelledError as error:
            raise self._disconnected("it cancelled the work") from error
        if isinstance(result, str):
            raise DetranspfeError(f"a Dask worker {result}")
        return result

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


def _task_key() -> str:
    return f"detranspfe-{uuid.uuid4()}"
