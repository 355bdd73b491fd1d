"""`detranspfe import utdf`."""

from pathlib import Path

import click

from detranspfe.cli.options import FILE, FOLDER
from detranspfe.spelling import printable


@click.command("utdf")
@click.argument("file", type=FILE, metavar="FILE.csv")
@click.option("--out", type=FOLDER, required=True, metavar="DIR", help="The folder to write to.")
@click.option("--signals", multiple=True, metavar="ID,ID,...", help="Take only these signals, by INTID.")
@click.option(
    "--retime",
    multiple=True,
    metavar="KIND,ID,...",
    help="Do not hold these signals, or those that are locked, uncoordinated or uncounted.",
)
@click.option(
    "--actuated", is_flag=True, help="Optimise mainly for actuated running, in which phases gap out."
)
def import_utdf(
    file: Path, out: Path, signals: tuple[str, ...], retime: tuple[str, ...], actuated: bool
) -> None:
    """Make a config and streets from Synchro's combined UTDF file.

    It writes config.yaml, streets.yaml, existing-plan.yaml and a copy of the file.
    """
    from detranspfe.cli.output.imports import print_import
    from detranspfe.utdf.importing import ORIGINAL, import_file, listed_ids

    print_import(
        import_file(file, out, listed_ids(signals) if signals else None, listed_ids(retime), actuated)
    )
    click.echo(
        f"Wrote {printable(str(out / 'config.yaml'))}, streets.yaml, existing-plan.yaml and {ORIGINAL}"
    )
