"""`detranspfe evaluate`: score one plan."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from detranspfe.cli import options
from detranspfe.cli.output.summaries import print_breakdowns, print_lost_time, print_totals, warn_of_gridlock
from detranspfe.cli.output.tables import print_table
from detranspfe.cpus import allocated_cpus
from detranspfe.spelling import rounded

if TYPE_CHECKING:
    from detranspfe.model.evaluation import Evaluation
    from detranspfe.network.problem import Problem

# The columns that a terminal has room for, each with its decimals.
_SHOWN = {"flow": 0, "capacity": 0, "saturation": 2, "uniform_delay": 2, "random_delay": 2, "stops": 0}


@click.command()
@options.config_argument
@click.argument("plan", type=options.PLAN, required=False)
@options.json_option
@click.option("--report", type=options.FOLDER, metavar="DIR", help="Also write report.html and figures here.")
@options.route_option
@options.set_option
def evaluate(
    config: Path,
    plan: Path | None,
    as_json: bool,
    report: Path | None,
    routes: tuple[str, ...],
    overrides: tuple[str, ...],
) -> None:
    """Score one plan, link by link.

    PLAN is a plan file, or a result folder for its best plan. Without it, the existing plan is scored.
    """
    from detranspfe.cli.output.timings import print_timing_sheet
    from detranspfe.formats.config.problem_files import load_problem
    from detranspfe.formats.network.plan_file import plan_or_existing

    if routes and not report:
        raise click.UsageError("--route chooses what the report draws, so it needs --report DIR")
    problem = load_problem(config, overrides)
    timings = plan_or_existing(plan, problem, config)

    # Only now, so that bad input is refused without waiting for numba.
    from detranspfe.microsim.judging import simulated_lost_time
    from detranspfe.model.evaluator import Evaluator

    result = Evaluator(problem).evaluate(timings)
    lost_time = simulated_lost_time(problem, timings, allocated_cpus())
    if as_json:
        simulated = {} if lost_time is None else {"lost_time": lost_time}
        click.echo(json.dumps(_document(problem, result) | simulated, indent=2, allow_nan=False))
    else:
        print_timing_sheet(problem, timings, result.links.flow.tolist())
        print_breakdowns(problem, result)
        _print_results(result)
        print_lost_time(lost_time)
    warn_of_gridlock(result)
    if not result.converged:
        click.echo(
            "warning: the flows missed their tolerance, so these figures are not those of an equilibrium",
            err=True,
        )
    if report:
        from detranspfe.report.build import report_plan

        page = report_plan(
            problem, timings, report, routes, name=plan.name if plan else problem.settings.existing_plan or ""
        )
        click.echo(f"The report is {page}", err=as_json)


def _document(problem: "Problem", result: "Evaluation") -> dict[str, Any]:
    from detranspfe.model.breakdown import breakdowns

    totals = ("pi", "delay", "stops", "converged", "blocking", "max_saturation")
    return {
        **{name: getattr(result, name) for name in totals},
        "cycle": result.plan.cycle,
        "links": _link_rows(result),
        **{table.key: table.records for table in breakdowns(problem, result)},
        **({"gridlocks": [vars(ring) for ring in result.gridlocks]} if result.gridlocks else {}),
    }


def _link_rows(result: "Evaluation") -> list[dict[str, Any]]:
    """None stands for a value that does not apply, such as the capacity of a free connector."""
    columns = {
        name: [value if math.isfinite(value) else None for value in column.tolist()]
        for name, column in result.links.columns().items()
    }
    return [
        {"link": link, **{name: column[index] for name, column in columns.items()}}
        for index, link in enumerate(result.links.ids)
    ]


def _print_results(result: "Evaluation") -> None:

    rows = [
        [row["link"], *(rounded(row[name], f".{decimals}f") for name, decimals in _SHOWN.items())]
        for row in _link_rows(result)
    ]
    click.echo()
    header = ["link", *(name.replace("_", " ") for name in _SHOWN)]
    print_table(header, rows, "Links: flows in veh/h, delays in veh-h/h, stops an hour")
    click.echo(f"\nIndex {result.pi:.2f}")
    print_totals(result.delay, result.stops, result.max_saturation)
