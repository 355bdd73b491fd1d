"""`detranspfe init`: inputs to start from."""

import shlex
from pathlib import Path

import click

from detranspfe.cli import options
from detranspfe.spelling import listed


@click.command()
@click.argument("folder", metavar="[DIR]", type=options.FOLDER, default=".")
@click.option("--corridor", is_flag=True, help="Start from streets, a count sheet and a timing sheet.")
def init(folder: Path, corridor: bool) -> None:
    """Write a commented config, network and plan to edit.

    They go into DIR, or the working folder, with the JSON Schemas by which an editor completes them.
    No file is ever replaced.
    """
    from detranspfe.formats.starter import write_starter

    config, *_, plan = files = [shlex.quote(str(path)) for path in write_starter(folder, corridor)]
    click.echo(f"Wrote {listed(files)}. Try them, then edit them:\n")
    for command in (f"check {config}", f"evaluate {config} {plan}", f"run {config}"):
        click.echo(f"  detranspfe {command}")
