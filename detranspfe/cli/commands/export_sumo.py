"""`detranspfe export sumo`."""

from pathlib import Path

import click

from detranspfe.cli.options import (
    FILE,
    config_argument,
    plan_argument,
    set_option,
)
from detranspfe.spelling import printable


@click.command("sumo")
@config_argument
@plan_argument
@click.option("--out", type=FILE, required=True, metavar="FILE.add.xml", help="The file to write.")
@click.option(
    "--program-id",
    default="detranspfe",
    show_default=True,
    help="A programID not yet in use. The default is numbered if it is.",
)
@set_option
def export_sumo(config: Path, plan: Path, out: Path, program_id: str, overrides: tuple[str, ...]) -> None:
    """Write PLAN as an additional file of fixed-time programs."""
    from detranspfe.formats.config.problem_files import load_problem
    from detranspfe.formats.network.plan_file import read_plan
    from detranspfe.sumo.programs.exporting import write_programs
    from detranspfe.sumo.programs.naming import choose_program_id
    from detranspfe.sumo.scenario.studies import study_programs
    from detranspfe.tuning.folder import programs_named_by

    problem = load_problem(config, overrides)
    timings = read_plan(plan, problem.network)
    name = choose_program_id(problem, out, program_id)
    write_programs(study_programs(problem, timings, name), out)
    if tuned := programs_named_by(plan):
        click.echo(
            f"warning: these are in fixed time; the tuned programs are {printable(str(tuned))}", err=True
        )
    click.echo(f"Wrote {printable(str(out))}. List it last among the scenario's additional files.")
