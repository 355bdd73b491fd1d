"""Standard output and error that cannot stop a command, so that it still writes its files."""

import codecs
import io
import os
import sys
from typing import Any


class _Forgiving(io.FileIO):
    """Drops what follows a failed write, and remembers the cause."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        if self.failure is None:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error
        return len(data)


def _spell_out(error: Any) -> tuple[str | bytes, int]:
    """A file's name gets its own bytes back; an id outside the terminal's code page is escaped."""
    try:
        return codecs.lookup_error("surrogateescape")(error)
    except UnicodeError:
        return codecs.backslashreplace_errors(error)


def guard_standard_streams() -> None:
    """Streams that a caller has replaced are left alone."""
    codecs.register_error(__name__, _spell_out)
    for number, name in ((1, "stdout"), (2, "stderr")):
        stream = getattr(sys, name)
        if stream is None:
            # Left closed, its number would go to the next file opened, which children would print into.
            os.dup2(os.open(os.devnull, os.O_WRONLY), number)
            os.set_inheritable(number, True)
        elif stream is not getattr(sys, f"__{name}__"):
            continue
        elif stream.isatty():
            stream.reconfigure(errors=__name__)
            continue
        else:
            stream.flush()
        file = io.BufferedWriter(_Forgiving(number, "w", closefd=False))
        # click takes ASCII for a mistake, and would write question marks for a file's name.
        encoding = stream.encoding if stream and codecs.lookup(stream.encoding).name != "ascii" else "utf-8"
        setattr(sys, name, io.TextIOWrapper(file, encoding, errors=__name__, line_buffering=True))


def lost_output() -> str | None:
    """Why standard output is incomplete, unless its reader chose to leave, as `head` does."""
    raw = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    if not isinstance(raw, _Forgiving):
        return None
    sys.stdout.flush()
    return None if raw.failure is None or isinstance(raw.failure, BrokenPipeError) else raw.failure.strerror
