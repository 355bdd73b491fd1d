"""The `detranspfe` command, and the exit status of each kind of failure."""

import atexit
import gc
import importlib
import io
import logging
import os
import signal
import sys
from typing import Any

import click

from detranspfe.errors import DetranspfeError, InputError
from detranspfe.spelling import did_you_mean
from detranspfe.version import __version__

# Command name to `module:attribute` within this package, in the order of the help.
COMMANDS = {
    "init": "init:init",
    "check": "check:check",
    "evaluate": "evaluate:evaluate",
    "run": "run:run",
    "sweep": "sweep:sweep",
    "collect": "collect:collect",
    "compare": "compare:compare",
    "report": "report:report",
    "reproduce": "reproduce:reproduce",
    "import": "sumo:import_group",
    "export": "sumo:export_group",
    "validate": "sumo:validate_group",
}


class _Commands(click.Group):
    """Imports a command only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, attribute = COMMANDS[cmd_name].split(":")
        return getattr(importlib.import_module(f"detranspfe.cli.{module}"), attribute)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        # click's own guess knows only of commands that are loaded.
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            ctx.fail(f"No such command {args[0]!r}{did_you_mean(args[0], COMMANDS) or '.'}")
        return super().resolve_command(ctx, args)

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


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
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
