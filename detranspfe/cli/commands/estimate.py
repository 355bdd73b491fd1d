"""`detranspfe estimate`: the demand that fits some counts."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from detranspfe.cli import options
from detranspfe.cli.output.tables import print_table
from detranspfe.spelling import counted, printable

if TYPE_CHECKING:
    from detranspfe.estimation.results import Estimate

_MOST_ROWS = 60


@click.command()
@options.config_argument
@click.option(
    "--counts", "files", multiple=True, required=True, metavar="FILE", help="A count file. Repeatable."
)
@click.option("--out", type=options.FOLDER, required=True, metavar="DIR", help="The folder to write to.")
@click.option("--period", metavar="TIMES", help="Such as 07:30-08:30, AM or PM.  [default: the peak hour]")
@click.option(
    "--day", "days", multiple=True, metavar="DAY", help="A date, or days such as weekdays. Repeatable."
)
@click.option(
    "--fixed", is_flag=True, help="Put the counts on the stop lines as they are, and fit no matrix."
)
@options.set_option
def estimate(
    config: Path,
    files: tuple[str, ...],
    out: Path,
    period: str | None,
    days: tuple[str, ...],
    fixed: bool,
    overrides: tuple[str, ...],
) -> None:
    """Find the demand and routes that best fit some counts.

    It starts from the study's own demand, if it has any, and writes a study that is ready to run.
    --set counts.junctions={NAME: ID} and counts.links={LABEL: LINK} say what the files' labels stand for.
    """
    from detranspfe.api.estimation import estimate_as_typed

    result = estimate_as_typed(config, files, out, period, days, fixed, overrides)
    _print_fit(result)
    for warning in result.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
    click.echo(f"\nWrote {printable(str(result.config))} and its files, fit.csv, fit.svg and matrix.csv")


def _print_fit(result: "Estimate") -> None:
    fit, matrix = result.fit, result.matrix
    title = "Flows in veh/h"
    if len(fit) > _MOST_ROWS:
        title += f"; the {_MOST_ROWS} worst fits, of the {len(fit):,} in fit.csv"
    shown = fit.nlargest(_MOST_ROWS, "geh") if len(fit) > _MOST_ROWS else fit
    rows = [
        (name, *(f"{flow:,.0f}" for flow in flows), f"{geh:.2f}")
        for name, *flows, geh in shown.itertuples(index=False)
    ]
    print_table(["link", "count", "prior", "estimate", "GEH"], rows, title)
    click.echo()
    for note in result.notes:
        click.echo(f"{printable(note)}.")
    share, worst = result.share_under_5, fit["geh"].max()
    click.echo(f"GEH is under 5 for {share:.1%} of {counted(len(fit), 'count')}, and {worst:.2f} at worst.")
    click.echo(
        f"The demand is {matrix['flow'].sum():,.0f} veh/h; the prior had {matrix['prior'].sum():,.0f}."
    )
    unseen = f"{result.unseen_share:.1%} of the demand ({matrix['unseen'].sum():,.0f} veh/h)"
    click.echo(f"No count sees {unseen}{', which rests on the prior' * (result.unseen_share > 0)}.")
