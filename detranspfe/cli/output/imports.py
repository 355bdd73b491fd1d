"""What an import says of itself."""

import click

from detranspfe.formats.config.imported import Summary
from detranspfe.spelling import printable


def print_import(summary: Summary) -> None:
    sections = {"Found": summary.found, "Assumed": summary.assumed, "Skipped": summary.skipped}
    for heading, lines in (sections | ({"Held": summary.held} if summary.held else {})).items():
        click.secho(heading, bold=True)
        for line in lines or ["nothing"]:
            click.echo(f"  {printable(line)}")
    for warning in summary.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
