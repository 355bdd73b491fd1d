"""`detranspfe export utdf`."""

from pathlib import Path

import click

from detranspfe.cli.options import FILE, config_argument, plan_argument, set_option
from detranspfe.spelling import counted, printable


@click.command("utdf")
@config_argument
@plan_argument
@click.option("--out", type=FILE, required=True, metavar="FILE.csv", help="The file to write.")
@set_option
def export_utdf(config: Path, plan: Path, out: Path, overrides: tuple[str, ...]) -> None:
    """Write a copy of the imported UTDF file, with the timings of PLAN."""
    from detranspfe.formats.config.problem_files import load_problem
    from detranspfe.formats.network.plan_file import read_plan
    from detranspfe.utdf.exporting import export_file

    problem = load_problem(config, overrides)
    changed = export_file(problem, read_plan(plan, problem.network), out)
    click.echo(f"Wrote {printable(str(out))}, with new timings for {counted(len(changed), 'controller')}.")
    if changed:
        click.echo(
            "Read it into a copy of the Synchro model, and check its timings against the timing sheets."
        )
