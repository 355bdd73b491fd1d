"""The figures with which `evaluate`, `run`, `sweep` and `collect` end."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from detranspfe.cli.output.tables import print_table
from detranspfe.spelling import printable, rounded

if TYPE_CHECKING:
    from detranspfe.model.evaluation import Evaluation
    from detranspfe.network.problem import Problem

_STATISTICS = ("best", "mean", "median", "worst", "sd")


def print_summaries(folder: Path, summaries: Mapping[Path, Mapping[str, Any] | None]) -> None:
    """One row for a sweep, or one for each cell of the grid in `folder`."""
    built = {cell: summary for cell, summary in summaries.items() if summary}
    if not built:
        return
    header = ["runs", *_STATISTICS, "best seed"]
    rows = [
        [summary["runs"], *(rounded(summary[name], ".2f") for name in _STATISTICS), summary["best_seed"]]
        for summary in built.values()
    ]
    if alone := built.get(folder):
        print_table(header, rows, "Performance index")
        if alone["existing_pi"] is not None:
            click.echo(f"Best index {alone['best']:.2f}{against_existing(alone['best'], alone)}")
            print_lost_time(alone.get("lost_time"), alone.get("existing_lost_time"))
            print_caveat(alone)
    else:
        named = [[cell.name, *row] for cell, row in zip(built, rows, strict=True)]
        print_table(["cell", *header], named, "Performance index")
    click.echo(f"Results are in {folder}")


def print_caveat(summary: Mapping[str, Any]) -> None:
    if caveat := summary.get("existing_caveat"):
        click.echo(f"warning: {printable(caveat)}", err=True)


def print_lost_time(seconds: float | None, existing: float | None = None) -> None:
    if seconds is not None:
        against = f", against {existing:.1f} s under the existing plan" if existing is not None else ""
        click.echo(f"In the vehicle model, a vehicle loses {seconds:.1f} s{against}")


def print_totals(delay: float, stops: float, max_saturation: float) -> None:
    click.echo(
        f"Delay {delay:.2f} veh-h/h, {stops:,.0f} stops an hour, highest saturation {max_saturation:.2f}"
    )


def print_breakdowns(problem: "Problem", result: "Evaluation") -> None:
    from detranspfe.model.breakdown import breakdowns

    for table in breakdowns(problem, result):
        click.echo()
        print_table(table.header, table.rows, table.title)


def warn_of_gridlock(result: "Evaluation") -> None:
    from detranspfe.model.breakdown import gridlock_warnings

    for warning in gridlock_warnings(result):
        click.echo(f"warning: {printable(warning)}", err=True)


def against_existing(index: float, summary: Mapping[str, Any]) -> str:
    """A clause to follow an index; empty if there is no existing plan."""
    if "lost_time" in summary:
        return " in the profile model, which did not choose this plan"
    existing = summary["existing_pi"]
    if existing is None:
        return ""
    clause = f", against {existing:.2f} for the existing plan"
    if summary.get("existing_caveat"):
        clause += "'s listed durations"
    if existing == 0:
        return clause
    return f"{clause} ({abs(index / existing - 1):.1%} {'higher' if index > existing else 'lower'})"
