"""`detranspfe sweep`: one optimisation for each of many seeds."""

import shlex
from pathlib import Path

import click

from detranspfe.cli import options
from detranspfe.cli.output.progress import showing_progress
from detranspfe.cli.output.resuming import resumable
from detranspfe.cli.output.summaries import print_summaries


@click.command()
@click.argument("config", type=options.FILE, required=False)
@click.option(
    "--seeds",
    default="100",
    show_default=True,
    metavar="SEEDS",
    help="A count (100 is seeds 0 to 99), a range (20-29) or a list (3,7,20-29).",
)
@options.out_option
@options.archive_option
@options.jobs_option
@click.option("--shard", metavar="I/N|slurm", help="Do only part I of N, from 0, or this Slurm array task's.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option(
    "--grid",
    "axes",
    multiple=True,
    metavar="KEY=V1,V2",
    help="Run every combination of these settings, each into a subfolder. Repeatable.",
)
@options.set_option
@options.format_option
def sweep(
    config: Path | None,
    seeds: str,
    out: Path | None,
    archive: bool,
    jobs: int | None,
    shard: str | None,
    scheduler: str | None,
    axes: tuple[str, ...],
    overrides: tuple[str, ...],
    table_format: str,
) -> None:
    """Search once for each of many seeds.

    Without CONFIG it uses ./config.yaml, or else the bundled network of Allsop and Charlesworth.
    The same command again does only what is missing.
    """
    with resumable():
        from detranspfe.experiment.seeds import parse_seeds, parse_shard

        # Before the slow imports, so that a slip is refused at once.
        chosen = parse_seeds(seeds)
        part = None if shard is None else parse_shard(shard)

        from detranspfe.experiment import sweeping
        from detranspfe.experiment.store.grid import parse_grid

        config = config or sweeping.default_config()
        out = out or sweeping.default_folder(config, is_grid=bool(axes))
        outcomes = sweeping.sweep(
            config,
            chosen,
            out,
            overrides=overrides,
            grid=parse_grid(axes),
            jobs=jobs,
            shard=part,
            scheduler=scheduler,
            table_format=table_format,
            archive=archive,
            watching=showing_progress,
        )
        if part:
            finished = sum(len(outcome.seeds) - len(outcome.failed) for outcome in outcomes)
            click.echo(f"Shard {part.index}/{part.count} has {finished:,} finished runs in {out}.")
            command = shlex.join(["detranspfe", "collect", str(out), "--format", table_format])
            click.echo(f"When every shard has ended, build the tables with:\n  {command}")
        print_summaries(out, {outcome.experiment.folder: outcome.summary for outcome in outcomes})
        sweeping.raise_for_failures(outcomes)
