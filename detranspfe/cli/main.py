"""The `detranspfe` command, and the exit status of each kind of failure."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
from typing import Any

import click

from detranspfe.cli.registry import LazyGroup
from detranspfe.errors import DetranspfeError, InputError
from detranspfe.version import __version__


class _Main(LazyGroup):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(str(error), err=True)
            ctx.exit(2)
        except BrokenPipeError:
            raise  # click ends quietly
        except (DetranspfeError, OSError) as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(1)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            ctx.exit(128 + signal.SIGINT)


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
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # ids may lie outside the terminal's code page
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
