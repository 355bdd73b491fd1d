"""What a long command says while it works."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from detranspfe.experiment.progress import Progress, Watcher

REDRAW_SECONDS = 0.2


@contextlib.contextmanager
def showing_progress() -> Iterator["Watcher"]:
    """A bar on a terminal, and plain lines anywhere else."""
    from detranspfe.experiment.progress import LogLines

    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield LogLines()
        return
    with contextlib.closing(_Bar()) as bar:
        yield bar


class _Bar:
    """Drawn from the calling thread alone, since workers may be forked at any time."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._due = time.monotonic() + REDRAW_SECONDS

    def __call__(self, progress: "Progress") -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + REDRAW_SECONDS
        if self._bar is None:
            self._start(progress)
        self._bar.update(self._bar.task_ids[0], completed=progress.done, description=progress.tally())
        self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()

    def _start(self, progress: "Progress") -> None:
        import rich.console
        import rich.progress

        self._bar = rich.progress.Progress(
            *rich.progress.Progress.get_default_columns(),
            console=rich.console.Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._bar.add_task(progress.tally(), total=progress.runs, completed=progress.done)
        self._bar.start()
        self._bar.console.show_cursor()  # SIGKILL would leave it hidden
