"""`detranspfe validate sumo`."""

import json
import os
import signal
from pathlib import Path

import click

from detranspfe.cli.options import (
    config_argument,
    jobs_option,
    json_option,
    plan_argument,
    set_option,
)
from detranspfe.cli.output.verdicts import print_change, print_verdicts
from detranspfe.spelling import printable


@click.command("sumo")
@config_argument
@plan_argument
@click.option(
    "--seeds",
    default="5",
    show_default=True,
    metavar="N",
    help="How many simulator seeds, or a range like 20-29.",
)
@click.option(
    "--actuated", is_flag=True, help="In a scenario built from streets, run both as NEMA controllers."
)
@jobs_option
@set_option
@json_option
def validate_sumo(
    config: Path,
    plan: Path,
    seeds: str,
    actuated: bool,
    jobs: int | None,
    overrides: tuple[str, ...],
    as_json: bool,
) -> None:
    """Simulate the existing programs and PLAN in SUMO, on the same seeds.

    PLAN may also be an additional file of programs, or the folder of a tuning.
    """
    from detranspfe.cpus import allocated_cpus
    from detranspfe.experiment.seeds import parse_seeds
    from detranspfe.formats.config.problem_files import load_problem
    from detranspfe.formats.network.plan_file import read_plan
    from detranspfe.sumo.installation import find_program

    find_program("sumo")
    from detranspfe.sumo.simulation.validation import validate
    from detranspfe.tuning.folder import programs_named_by

    # `validate` holds the signal back until its simulators and their files are gone.
    signal.signal(signal.SIGTERM, lambda number, frame: os._exit(128 + number))
    seed_list = parse_seeds(seeds)
    problem = load_problem(config, overrides)
    tried = programs_named_by(plan) or read_plan(plan, problem.network)
    found = validate(problem, tried, seed_list, jobs or allocated_cpus(), actuated)
    if as_json:
        click.echo(json.dumps(found.as_dict()))
    else:
        print_verdicts({"existing": found.existing, "plan": found.plan})
        print_change("The plan", found.existing, found.plan)
    for warning in found.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
