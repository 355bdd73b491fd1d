"""The commands that start from streets, as Python functions."""

from pathlib import Path

from detranspfe.api.arguments import AnyPath, Overrides, as_plan, as_settings
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.network.plan_file import plan_or_existing
from detranspfe.network.plan import Plan


def init(folder: AnyPath, *, corridor: bool = False) -> Path:
    """Writes commented inputs to edit, and returns the path of their config. It replaces no file."""
    from detranspfe.formats.starter import write_starter

    return write_starter(Path(folder), corridor)[0]


def export_scenario(
    config: AnyPath,
    plan: Plan | AnyPath | None = None,
    out: AnyPath = "scenario",
    *,
    actuated: bool = False,
    overrides: Overrides = None,
) -> Path:
    """Builds a SUMO scenario that runs the plan, or the existing one, and returns its .sumocfg."""
    from detranspfe.sumo.scenario.building import write_scenario

    problem = load_problem(Path(config), as_settings(overrides))
    timings = plan_or_existing(None, problem, config) if plan is None else as_plan(plan, problem.network)
    return write_scenario(problem, timings, Path(out), actuated)
