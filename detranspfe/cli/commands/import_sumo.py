"""`detranspfe import sumo`."""

from pathlib import Path

import click

from detranspfe.cli.options import (
    FILE,
    FOLDER,
)
from detranspfe.spelling import printable


def _time(ctx: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    from detranspfe.formats.text.xml_stream import parse_number

    seconds = None if text is None else parse_number(text)
    if text is not None and (seconds is None or seconds < 0):
        raise click.BadParameter(f"{text!r} is neither seconds nor H:MM:SS")
    return seconds


@click.command("sumo")
@click.argument("scenario", type=FILE, metavar="FILE.sumocfg")
@click.option("--out", type=FOLDER, required=True, metavar="DIR", help="The folder to write to.")
@click.option("--begin", callback=_time, metavar="TIME", help="Start of the demand to take, in s or H:MM:SS.")
@click.option("--end", callback=_time, metavar="TIME", help="End of the demand to take.")
@click.option(
    "--keep", multiple=True, metavar="NAME", help="A vehicle class or type that keeps its route. Repeatable."
)
@click.option("--reroute", is_flag=True, help="Let vehicles leave the routes that the demand gives them.")
@click.option("--simulate", is_flag=True, help="Take the demand from one SUMO run, not from the files alone.")
def import_sumo(
    scenario: Path,
    out: Path,
    begin: float | None,
    end: float | None,
    keep: tuple[str, ...],
    reroute: bool,
    simulate: bool,
) -> None:
    """Make a config and a network from a SUMO scenario.

    It writes config.yaml, network.yaml and existing-plan.yaml.
    """
    from detranspfe.sumo.installation import require_sumolib

    require_sumolib()
    from detranspfe.cli.output.imports import print_import
    from detranspfe.sumo.importing import ImportOptions, import_scenario

    summary = import_scenario(scenario, out, ImportOptions(begin, end, frozenset(keep), reroute, simulate))
    print_import(summary)
    click.echo(f"Wrote {printable(str(out / 'config.yaml'))} and the files that it names")
