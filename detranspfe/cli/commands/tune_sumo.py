"""`detranspfe tune sumo`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from detranspfe.cli import options
from detranspfe.cli.output.progress import showing_progress
from detranspfe.cli.output.resuming import resumable
from detranspfe.cli.output.tables import print_table
from detranspfe.cli.output.verdicts import print_change, print_verdicts
from detranspfe.spelling import printable, rounded

if TYPE_CHECKING:
    from detranspfe.tuning.results import Tuning


@click.command("sumo")
@options.config_argument
@click.option("--out", type=options.FOLDER, required=True, metavar="DIR", help="The result folder.")
@click.option("--runs", type=int, default=150, show_default=True, metavar="N", help="Simulations, at most.")
@click.option(
    "--actuated", is_flag=True, help="Also choose, signal by signal, whether and how to actuate it."
)
@click.option(
    "--start", type=options.PLAN, metavar="PLAN", help="Start from this in place of the model's plan."
)
@options.jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Simulate on the workers of this Dask scheduler.")
@options.archive_option
@options.set_option
def tune_sumo(
    config: Path,
    out: Path,
    runs: int,
    actuated: bool,
    start: Path | None,
    jobs: int | None,
    scheduler: str | None,
    archive: bool,
    overrides: tuple[str, ...],
) -> None:
    """Find the best programs that SUMO can prove, and write them as plan.add.xml.

    If nothing beats the existing programs, that file changes nothing. If it is stopped, the same command
    goes on from the last simulation.
    """
    with resumable():
        from detranspfe.formats.config.problem_files import load_config
        from detranspfe.formats.network.plan_file import read_plan
        from detranspfe.sumo.installation import find_program

        find_program("sumo")
        from detranspfe.tuning.tune import TuneOptions, tune

        study = load_config(config, overrides, run_code=True)
        plan = read_plan(start, study.problem.network) if start else None
        _print_tuning(
            tune(study, out, TuneOptions(runs, actuated, plan, jobs, scheduler, archive), showing_progress)
        )


def _print_tuning(tuning: "Tuning") -> None:
    from detranspfe.cli.output.timings import print_permitted_turns
    from detranspfe.model.evaluator import Evaluator

    summary, verdicts = tuning.summary, tuning.verdicts
    if summary["chosen"] != "existing":
        rows = [
            [
                name,
                own["controller"]["mode"],
                own["vehicles"],
                rounded(own["before"], ".1f"),
                rounded(own["after"], ".1f"),
            ]
            for name, own in summary["junctions"].items()
        ]
        print_table(
            ["junction", "control", "vehicles", "before", "after"],
            rows,
            "Seconds lost on the way to each junction",
        )
        network, plan = tuning.problem.network, tuning.best_plan
        if plan.orders:
            flows = Evaluator(tuning.problem).evaluate(plan).links.flow
            print_permitted_turns(network, plan, dict(zip(network.links, flows, strict=True)))
        click.echo()
    if verdicts:
        print_verdicts({tuning.labels[name]: verdict for name, verdict in verdicts.items()})
    for name, subject in (("model", f"The {tuning.labels['model']}"), ("tuned", "The tuned plan")):
        if name in verdicts:
            print_change(subject, verdicts["existing"], verdicts[name])
    for warning in summary["warnings"]:
        click.echo(f"warning: {printable(warning)}", err=True)
    click.echo(printable(tuning.conclusion))
    click.echo(f"Results are in {printable(str(tuning.folder))}, after {summary['simulations']} simulations.")
    if summary["chosen"] != "existing":
        click.echo("List that file last among the scenario's additional files.")
