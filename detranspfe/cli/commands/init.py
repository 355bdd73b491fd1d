"""`detranspfe init`: inputs to start from."""

import shlex
from pathlib import Path

import click

from detranspfe.cli import options


@click.command()
@click.argument("folder", metavar="[DIR]", type=options.FOLDER, default=".")
def init(folder: Path) -> None:
    """Write a commented config, network and plan to edit.

    They go into DIR, or the working folder, with the JSON Schemas by which an editor completes them.
    No file is ever replaced.
    """
    from detranspfe.formats.starter import FILES, write_starter

    write_starter(folder)
    config, network, plan = (shlex.quote(str(folder / name)) for name in FILES)
    click.echo(f"Wrote {config}, {network} and {plan}. Try them, then edit them:\n")
    for command in (f"check {config}", f"evaluate {config} {plan}", f"run {config}"):
        click.echo(f"  detranspfe {command}")
