"""Prints what SUMO made of several sets of programs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import click

from detranspfe.cli.output.tables import print_table
from detranspfe.spelling import counted, rounded

if TYPE_CHECKING:
    from detranspfe.sumo.simulation.verdicts import Verdict


def print_verdicts(verdicts: Mapping[str, "Verdict"]) -> None:
    first = next(iter(verdicts.values()))
    header = ["programs", "lost time", "sd", "best", "worst", "model", "teleports", "never inserted"]
    others = {"pedestrians": "pedestrian_time", "buses": "bus_time"}
    others = {column: name for column, name in others.items() if getattr(first, name) is not None}
    rows = []
    for name, verdict in verdicts.items():
        times = [outcome.lost_time for outcome in verdict.outcomes]
        figures = [verdict.lost_time, verdict.spread, min(times), max(times), verdict.predicted]
        figures += [verdict.teleports, verdict.not_inserted, *(getattr(verdict, n) for n in others.values())]
        rows.append([name, *(rounded(value, ".1f") for value in figures)])
    title = f"Seconds lost for each vehicle in SUMO, over {counted(len(first.outcomes), 'seed')}"
    print_table([*header, *others], rows, title)


def print_change(subject: str, before: "Verdict", after: "Verdict") -> None:
    from detranspfe.sumo.simulation.verdicts import CONFIDENCE, difference

    found = difference(before, after)
    if before.lost_time:
        change = found.mean / before.lost_time
        click.echo(f"{subject} loses {abs(change):.1%} {'more' if change > 0 else 'less'} time.")
    said = f"The difference is {found.mean:+.1f} s a vehicle"
    if found.low is None:
        click.echo(f"{said}. One seed gives no confidence interval, so it may be chance.")
        return
    said += f", with a {CONFIDENCE:.0%} confidence interval of {found.low:+.1f} to {found.high:+.1f} s."
    click.echo(said + " That includes zero, so it may be chance." * found.includes_zero)
