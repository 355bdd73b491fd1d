"""`detranspfe report`."""

from pathlib import Path

import click

from detranspfe.cli.options import FOLDER, route_option


@click.command()
@click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=FOLDER)
@click.option("--out", type=FOLDER, metavar="DIR", help="Where to write.  [default: the first DIR]")
@route_option
def report(folders: tuple[Path, ...], out: Path | None, routes: tuple[str, ...]) -> None:
    """Write report.html and figures.

    Each DIR holds a run, a sweep or a grid. The page opens offline, and each figure is also saved as SVG
    and PDF.
    """
    from detranspfe.report.build import report_results

    click.echo(report_results(folders, routes, out))
