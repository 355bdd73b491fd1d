"""Holds SIGINT and SIGTERM back until work is stored or cleared away, then passes them on."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import TypeVar

Result = TypeVar("Result")

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
POLL_SECONDS = 0.1


class Stop:
    """Tells long work that a signal has come."""

    def __init__(self) -> None:
        self.signal: int | None = None

    def check(self) -> None:
        if self.signal is not None:
            raise KeyboardInterrupt

    def during(self, work: Callable[[], Result]) -> Result:
        """Waits for work that cannot check, such as compiling, and abandons it on a signal."""
        result = in_background(work)
        while not wait([result], POLL_SECONDS).done:
            self.check()
        return result.result()


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """Unlike an executor's thread, this one does not keep the process from ending."""
    result: Future[Result] = Future()

    def do_work() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=do_work, daemon=True).start()
    return result


@contextlib.contextmanager
def signals_held() -> Iterator[Stop]:
    """On the way out, the caller's own handlers are put back and given the signal."""
    stop, theirs = Stop(), {}

    def note(number: int, _: object) -> None:
        stop.signal = stop.signal or number

    if threading.current_thread() is threading.main_thread():
        for number in STOP_SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                theirs[number] = signal.signal(number, note)
    try:
        yield stop
    finally:
        for number, handler in theirs.items():
            signal.signal(number, handler)
        if stop.signal is not None:
            signal.raise_signal(stop.signal)
