"""`detranspfe export scenario`."""

import shlex
from pathlib import Path

import click

from detranspfe.cli import options
from detranspfe.spelling import printable


@click.command("scenario")
@options.config_argument
@click.argument("plan", type=click.Path(path_type=Path), required=False)
@click.option("--out", type=options.FOLDER, required=True, metavar="DIR", help="The folder to write.")
@click.option("--actuated", is_flag=True, help="Run the plan on NEMA controllers whose side phases gap out.")
@options.set_option
def export_scenario(
    config: Path, plan: Path | None, out: Path, actuated: bool, overrides: tuple[str, ...]
) -> None:
    """Build a SUMO scenario from the config's streets.

    It runs PLAN, or else the existing plan.
    """
    from detranspfe.formats.config.problem_files import load_problem
    from detranspfe.formats.network.plan_file import plan_or_existing
    from detranspfe.sumo.scenario.building import write_scenario

    problem = load_problem(config, overrides)
    written = write_scenario(problem, plan_or_existing(plan, problem, config), out, actuated)
    path = printable(shlex.quote(str(written)))
    click.echo(f"Wrote {path}. Watch it with:\n\n  sumo-gui -c {path}")
