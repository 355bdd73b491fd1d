"""`detranspfe collect`: the tables of a sweep that ran in parts."""

from pathlib import Path

import click

from detranspfe.cli import options
from detranspfe.cli.output.resuming import resumable
from detranspfe.cli.output.summaries import print_summaries
from detranspfe.errors import DetranspfeError


@click.command()
@click.argument("folder", metavar="DIR", type=options.FOLDER)
@options.format_option
def collect(folder: Path, table_format: str) -> None:
    """Build the tables from the finished seeds.

    DIR is the folder of a sweep or of a grid. Missing seeds are named, and the exit status is then 1.
    """
    with resumable():
        from detranspfe.experiment.store import collecting

        summaries = collecting.collect(folder, table_format)
        print_summaries(folder, summaries)
        if any(not summary or summary["missing_seeds"] for summary in summaries.values()):
            raise DetranspfeError("the sweep is incomplete; run it again to do the missing seeds")
