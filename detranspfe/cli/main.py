"""The `detranspfe` command, and the exit status of each kind of failure."""

import atexit
import gc
import logging
import os
import signal
import sys
from typing import Any

import click

from detranspfe.cli.output.streams import guard_standard_streams, lost_output
from detranspfe.cli.registry import LazyGroup
from detranspfe.errors import DetranspfeError, InputError
from detranspfe.version import __version__


class _Main(LazyGroup):
    def main(self, *arguments: Any, **options: Any) -> Any:
        guard_standard_streams()
        try:
            return super().main(*arguments, **options)
        except SystemExit as end:
            if cause := lost_output():
                click.echo(f"error: standard output: {cause}", err=True)
                sys.exit(end.code or 1)
            raise

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(str(error), err=True)
            ctx.exit(2)
        except (DetranspfeError, OSError) as error:
            click.echo("\n".join([f"error: {_cause(error)}", *getattr(error, "__notes__", ())]), err=True)
            ctx.exit(1)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            ctx.exit(128 + signal.SIGINT)


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)


@click.group("detranspfe", cls=_Main, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="detranspfe")
def main() -> None:
    """Find fixed-time signal plans for a road network whose drivers re-route."""
    # Work is spread over cores by --jobs alone; these must be set before NumPy loads.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Imports make many objects and little garbage: collecting during them and at exit costs 0.3 s.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    _log_to_stderr()


def _log_to_stderr() -> None:
    said: set[str] = set()

    def is_news(record: logging.LogRecord) -> bool:
        """A grid reads the inputs once for each cell, but a remark on them is needed only once."""
        if record.name.startswith("detranspfe.formats"):
            if record.getMessage() in said:
                return False
            said.add(record.getMessage())
        return True

    handler = logging.StreamHandler(sys.stderr)
    handler.addFilter(is_news)
    log = logging.getLogger("detranspfe")
    log.handlers = [handler]
    log.setLevel(logging.INFO)
