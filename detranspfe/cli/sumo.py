"""`import sumo`, `export sumo` and `validate sumo`."""

import json
import signal
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from detranspfe.cli.options import (
    FILE,
    FOLDER,
    config_argument,
    jobs_option,
    json_option,
    plan_argument,
    set_option,
)
from detranspfe.cli.tables import print_table
from detranspfe.spelling import counted, printable, rounded

if TYPE_CHECKING:
    from detranspfe.sumo.validation import Verdict


def _time(ctx: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    from detranspfe.sumo.xml_stream import parse_number

    seconds = None if text is None else parse_number(text)
    if text is not None and (seconds is None or seconds < 0):
        raise click.BadParameter(f"{text!r} is neither seconds nor H:MM:SS")
    return seconds


@click.group("import")
def import_group() -> None:
    """Make a config and a network from a simulator's scenario."""


@click.group("export")
def export_group() -> None:
    """Write a plan as a simulator's signal programs."""


@click.group("validate")
def validate_group() -> None:
    """Try a plan in a simulator, beside the existing programs."""


@import_group.command("sumo")
@click.argument("scenario", type=FILE, metavar="FILE.sumocfg")
@click.option("--out", type=FOLDER, required=True, metavar="DIR", help="The folder to write to.")
@click.option("--begin", callback=_time, metavar="TIME", help="Start of the demand to take, in s or H:MM:SS.")
@click.option("--end", callback=_time, metavar="TIME", help="End of the demand to take.")
@click.option(
    "--keep", multiple=True, metavar="NAME", help="A vehicle class or type that keeps its route. Repeatable."
)
@click.option("--reroute", is_flag=True, help="Let vehicles leave the routes that the demand gives them.")
def import_sumo(
    scenario: Path, out: Path, begin: float | None, end: float | None, keep: tuple[str, ...], reroute: bool
) -> None:
    """Make a config and a network from a SUMO scenario.

    It writes config.yaml, network.yaml and existing-plan.yaml.
    """
    from detranspfe.sumo.installation import require_sumolib

    require_sumolib()
    from detranspfe.sumo.importing import ImportOptions, import_scenario

    summary = import_scenario(scenario, out, ImportOptions(begin, end, frozenset(keep), reroute))
    for heading, lines in asdict(summary).items():
        click.secho(heading.capitalize(), bold=True)
        for line in lines or ["nothing"]:
            click.echo(f"  {printable(line)}")
    click.echo(f"Wrote {printable(str(out / 'config.yaml'))}, network.yaml and existing-plan.yaml")


@export_group.command("sumo")
@config_argument
@plan_argument
@click.option("--out", type=FILE, required=True, metavar="FILE.add.xml", help="The file to write.")
@click.option("--program-id", default="detranspfe", show_default=True, help="A programID not yet in use.")
@set_option
def export_sumo(config: Path, plan: Path, out: Path, program_id: str, overrides: tuple[str, ...]) -> None:
    """Write PLAN as an additional file of fixed-time programs."""
    from detranspfe.formats.config import load_problem
    from detranspfe.formats.plan_file import read_plan
    from detranspfe.sumo.exporting import export_programs

    network = load_problem(config, overrides).network
    export_programs(network, read_plan(plan, network), out, program_id)
    click.echo(f"Wrote {printable(str(out))}. List it last among the scenario's additional files.")


@validate_group.command("sumo")
@config_argument
@plan_argument
@click.option(
    "--seeds",
    default="5",
    show_default=True,
    metavar="N",
    help="How many simulator seeds, or a range like 20-29.",
)
@jobs_option
@set_option
@json_option
def validate_sumo(
    config: Path, plan: Path, seeds: str, jobs: int | None, overrides: tuple[str, ...], as_json: bool
) -> None:
    """Simulate the existing programs and PLAN in SUMO, on the same seeds."""
    from detranspfe.cpus import allocated_cpus
    from detranspfe.experiment.seeds import parse_seeds
    from detranspfe.formats.config import load_problem
    from detranspfe.formats.plan_file import read_plan
    from detranspfe.sumo.installation import find_program

    find_program("sumo")
    from detranspfe.sumo.validation import validate

    # Leaving by an exception stops the simulators and clears their files away.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    seed_list = parse_seeds(seeds)
    problem = load_problem(config, overrides)
    existing, new = validate(problem, read_plan(plan, problem.network), seed_list, jobs or allocated_cpus())
    if as_json:
        click.echo(json.dumps({"existing": _as_json(existing, seed_list), "plan": _as_json(new, seed_list)}))
    else:
        _print_verdicts(existing, new)


def _as_json(verdict: "Verdict", seeds: list[int]) -> dict[str, Any]:
    return {
        "lost_time": verdict.lost_time,
        "sd": verdict.spread,
        "teleports": verdict.teleports,
        "not_inserted": verdict.not_inserted,
        "predicted": verdict.predicted,
        "runs": [{"seed": seed, **asdict(run)} for seed, run in zip(seeds, verdict.outcomes, strict=True)],
    }


def _print_verdicts(existing: "Verdict", new: "Verdict") -> None:

    rows = []
    for name, verdict in (("existing", existing), ("plan", new)):
        times = [outcome.lost_time for outcome in verdict.outcomes]
        figures = [verdict.lost_time, verdict.spread, min(times), max(times), verdict.predicted]
        figures += [verdict.teleports, verdict.not_inserted]
        rows.append([name, *(rounded(value, ".1f") for value in figures)])
    header = ["programs", "lost time", "sd", "best", "worst", "model", "teleports", "never inserted"]
    seeds = counted(len(new.outcomes), "seed")
    print_table(header, rows, f"Seconds lost for each vehicle in SUMO, over {seeds}")
    if existing.lost_time:
        change = new.lost_time / existing.lost_time - 1
        click.echo(f"The plan loses {abs(change):.1%} {'more' if change > 0 else 'less'} time.")
    if new.teleports > existing.teleports or new.not_inserted > existing.not_inserted:
        click.echo(
            "warning: the plan has more teleports or vehicles never inserted, a sign of jams", err=True
        )
