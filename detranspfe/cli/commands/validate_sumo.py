"""`detranspfe validate sumo`."""

import json
import signal
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from detranspfe.cli.options import (
    config_argument,
    jobs_option,
    json_option,
    plan_argument,
    set_option,
)
from detranspfe.cli.output.tables import print_table
from detranspfe.spelling import counted, rounded

if TYPE_CHECKING:
    from detranspfe.sumo.simulation.validation import Verdict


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
@jobs_option
@set_option
@json_option
def validate_sumo(
    config: Path, plan: Path, seeds: str, jobs: int | None, overrides: tuple[str, ...], as_json: bool
) -> None:
    """Simulate the existing programs and PLAN in SUMO, on the same seeds."""
    from detranspfe.cpus import allocated_cpus
    from detranspfe.experiment.seeds import parse_seeds
    from detranspfe.formats.config.problem_files import load_problem
    from detranspfe.formats.network.plan_file import read_plan
    from detranspfe.sumo.installation import find_program

    find_program("sumo")
    from detranspfe.sumo.simulation.validation import validate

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
