"""`detranspfe run`: one optimisation."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from detranspfe.cli import options
from detranspfe.cli.output.progress import showing_progress
from detranspfe.cli.output.resuming import resumable
from detranspfe.cli.output.summaries import (
    against_existing,
    print_breakdowns,
    print_caveat,
    print_lost_time,
    print_totals,
    warn_of_gridlock,
)

if TYPE_CHECKING:
    from detranspfe.experiment.sweeping import Outcome


@click.command()
@options.config_argument
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The seed.  [default: 0]")
@options.out_option
@options.archive_option
@options.jobs_option
@options.set_option
@options.format_option
def run(
    config: Path,
    seed: int,
    out: Path | None,
    archive: bool,
    jobs: int | None,
    overrides: tuple[str, ...],
    table_format: str,
) -> None:
    """Search for the best plan, once.

    If it is stopped, the same command continues from a checkpoint.
    """
    with resumable():
        from detranspfe.experiment import sweeping
        from detranspfe.experiment.seeds import parse_seeds

        (outcome,) = sweeping.sweep(
            config,
            parse_seeds([seed]),
            out or sweeping.default_folder(config),
            overrides=overrides,
            jobs=jobs,
            table_format=table_format,
            archive=archive,
            watching=showing_progress,
        )
        sweeping.raise_for_failures([outcome])
        _print_run(outcome, seed)


def _print_run(outcome: "Outcome", seed: int) -> None:
    from detranspfe.cli.output.timings import print_timing_sheet
    from detranspfe.experiment.store.collecting import read_seed
    from detranspfe.model.evaluator import Evaluator
    from detranspfe.model.packing.congestion import is_congested
    from detranspfe.search.budget import simulations

    problem, folder, summary = outcome.experiment.problem, outcome.experiment.folder, outcome.summary or {}
    batch = read_seed(outcome.pieces, seed)
    (row,) = batch.runs
    print_timing_sheet(problem, batch.plan(seed, problem.network), batch.links["flow"].tolist())
    refined = simulations(problem)
    if is_congested(problem.settings) or problem.settings.demands:
        result = Evaluator(problem).evaluate(batch.plan(seed, problem.network))
        print_breakdowns(problem, result)
        if not refined:
            warn_of_gridlock(result)
    click.echo(f"\nIndex {row['pi']:.2f}{against_existing(row['pi'], summary)}")
    print_totals(row["delay"], row["stops"], row["max_saturation"])
    if refined:
        print_lost_time(row["lost_time"], summary.get("existing_lost_time"))
    print_caveat(summary)
    work = f"{row['evaluations']:,} evaluations" + f" and {refined:,} simulations" * bool(refined)
    click.echo(f"Seed {seed}: {work} in {row['seconds']:.1f} s")
    if summary["best_seed"] == seed:
        click.echo(f"Results are in {folder}; this plan is best-plan.yaml there.")
    else:
        click.echo(
            f"Results are in {folder}; best-plan.yaml there stays the plan of seed {summary['best_seed']}, "
            f"with index {summary['best']:.2f}."
        )
