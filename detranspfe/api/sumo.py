"""The SUMO commands as Python functions."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from detranspfe.api.arguments import AnyPath, Overrides, Seeds, as_plan, as_settings
from detranspfe.cpus import allocated_cpus
from detranspfe.experiment.seeds import parse_seeds
from detranspfe.formats.config.imported import Summary
from detranspfe.formats.config.problem_files import load_config, load_problem
from detranspfe.network.plan import Plan
from detranspfe.spelling import printable
from detranspfe.sumo.installation import find_program, require_sumolib

if TYPE_CHECKING:
    from detranspfe.sumo.simulation.validation import Validation
    from detranspfe.tuning.results import Tuning

log = logging.getLogger(__name__)


def import_sumo(
    scenario: AnyPath,
    out: AnyPath,
    *,
    begin: float | None = None,
    end: float | None = None,
    keep: str | Iterable[str] = (),
    reroute: bool = False,
    simulate: bool = False,
) -> Summary:
    """Writes config.yaml, network.yaml and existing-plan.yaml into `out`, and returns what it found."""
    require_sumolib()
    from detranspfe.sumo.importing import ImportOptions, import_scenario

    kept = frozenset([keep] if isinstance(keep, str) else keep)
    return import_scenario(Path(scenario), Path(out), ImportOptions(begin, end, kept, reroute, simulate))


def export_sumo(
    config: AnyPath,
    plan: Plan | AnyPath,
    out: AnyPath,
    *,
    program_id: str = "detranspfe",
    overrides: Overrides = None,
) -> Path:
    """Writes the plan as an additional file of signal programs, and returns its path."""
    from detranspfe.sumo.programs.exporting import write_programs
    from detranspfe.sumo.programs.naming import choose_program_id
    from detranspfe.sumo.scenario.studies import study_programs

    problem = load_problem(Path(config), as_settings(overrides))
    name = choose_program_id(problem, Path(out), program_id)
    write_programs(study_programs(problem, as_plan(plan, problem.network), name), Path(out))
    return Path(out)


def validate_sumo(
    config: AnyPath,
    plan: Plan | AnyPath,
    seeds: Seeds = 5,
    *,
    actuated: bool = False,
    overrides: Overrides = None,
    jobs: int | None = None,
) -> "Validation":
    """Simulates the existing programs and the plan, on the same seeds."""
    find_program("sumo")
    from detranspfe.sumo.simulation.validation import validate
    from detranspfe.tuning.folder import programs_named_by

    problem = load_problem(Path(config), as_settings(overrides))
    programs = None if isinstance(plan, Plan) else programs_named_by(Path(plan))
    tried = programs or as_plan(plan, problem.network)
    found = validate(problem, tried, parse_seeds(seeds), jobs or allocated_cpus(), actuated)
    for warning in found.warnings:
        log.warning("warning: %s", printable(warning))
    return found


def tune_sumo(
    config: AnyPath,
    out: AnyPath,
    runs: int = 150,
    *,
    actuated: bool = False,
    start: Plan | AnyPath | None = None,
    overrides: Overrides = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    archive: bool = False,
) -> "Tuning":
    """Finds the best programs that so many simulations can prove, or goes on from those that `out` holds."""
    find_program("sumo")
    from detranspfe.tuning.tune import TuneOptions, tune

    study = load_config(Path(config), as_settings(overrides), run_code=True)
    plan = None if start is None else as_plan(start, study.problem.network)
    tuning = tune(study, Path(out), TuneOptions(runs, actuated, plan, jobs, scheduler, archive))
    for warning in tuning.summary["warnings"]:
        log.warning("warning: %s", printable(warning))
    return tuning
