"""What a long command says when it is stopped."""

import contextlib
import os
import shlex
import signal
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def resumable() -> Iterator[None]:
    """Ends the process on SIGINT or SIGTERM, saying how to resume.

    A sweep holds these signals back while it has work in hand, so there is nothing to unwind here.
    """
    advice = "Finished work is kept. To resume, run the same command again"

    def end(number: int, _: object) -> None:
        command = shlex.join(["detranspfe", *sys.argv[1:]])
        message = f"Interrupted by {signal.Signals(number).name}. {advice}:\n  {command}\n"
        # The signal may have come in the middle of a write, or after the terminal closed.
        with contextlib.suppress(OSError, RuntimeError):
            sys.stdout.flush()
        with contextlib.suppress(OSError):
            os.write(2, os.fsencode(message))
        os._exit(128 + number)

    before = {number: signal.signal(number, end) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
