"""The commands as Python functions, for scripts and notebooks."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from detranspfe.api.arguments import AnyPath, Overrides, Seeds, as_settings, as_typed, normalised
from detranspfe.errors import DetranspfeError, InputError
from detranspfe.experiment import sweeping
from detranspfe.experiment.seeds import parse_seeds
from detranspfe.experiment.store import collecting
from detranspfe.experiment.store.results import Results, open_all, open_results
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.network.plan_file import plan_or_existing
from detranspfe.model.evaluation import Evaluation
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import Plan

if TYPE_CHECKING:
    from detranspfe.analysis.compare import Comparison

Sweeps = Results | AnyPath | Iterable[Results | AnyPath]


def evaluate(
    config: AnyPath, plan: Plan | AnyPath | None = None, *, overrides: Overrides = None
) -> Evaluation:
    """Scores a `Plan`, a plan file or a result folder's best plan; by default, the existing plan."""
    problem = load_problem(Path(config), as_settings(overrides))
    timings = normalised(plan) if isinstance(plan, Plan) else plan_or_existing(plan, problem, config)
    return Evaluator(problem).evaluate(timings)


def run(
    config: AnyPath,
    seed: int = 0,
    out: AnyPath | None = None,
    *,
    overrides: Overrides = None,
    jobs: int | None = None,
    format: str = "csv",
    archive: bool = False,
) -> Results:
    """One optimisation: a sweep of this one seed."""
    return sweep(config, [seed], out, overrides=overrides, jobs=jobs, format=format, archive=archive)


def sweep(
    config: AnyPath | None = None,
    seeds: Seeds = 100,
    out: AnyPath | None = None,
    *,
    overrides: Overrides = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    format: str = "csv",
    archive: bool = False,
) -> Results:
    """One optimisation for each seed that `out` does not yet hold. `seeds` is a count, or the seeds.

    A seed that fails is logged and named in `summary["missing_seeds"]`. It is an error only if all do.
    """
    return sweep_grid(
        config,
        {},
        seeds,
        out,
        overrides=overrides,
        jobs=jobs,
        scheduler=scheduler,
        format=format,
        archive=archive,
    )[0]


def sweep_grid(
    config: AnyPath | None,
    grid: Mapping[str, Iterable[Any]],
    seeds: Seeds = 100,
    out: AnyPath | None = None,
    *,
    overrides: Overrides = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    format: str = "csv",
    archive: bool = False,
) -> list[Results]:
    """A sweep for every combination of the values in `grid`, each in a subfolder of `out`."""
    for key, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"the grid needs a list of values for {key}, not {values!r}")
    path = sweeping.default_config() if config is None else Path(config)
    outcomes = sweeping.sweep(
        path,
        parse_seeds(seeds),
        sweeping.default_folder(path, is_grid=bool(grid)) if out is None else Path(out),
        overrides=as_settings(overrides),
        grid={key: [as_typed(value) for value in values] for key, values in grid.items()},
        jobs=jobs,
        scheduler=scheduler,
        table_format=format,
        archive=archive,
    )
    sweeping.raise_for_failures([outcome for outcome in outcomes if outcome.failed.keys() == outcome.seeds])
    return [open_results(outcome.experiment.folder) for outcome in outcomes]


def collect(folder: AnyPath, *, format: str = "csv") -> list[Results]:
    """Builds the tables of a sweep, or of each cell of a grid, from the seeds that have finished."""
    built = [cell for cell, summary in collecting.collect(Path(folder), format).items() if summary]
    if not built:
        raise DetranspfeError(f"no seed of {folder} has finished")
    return [Results(cell) for cell in built]


def compare(*sweeps: Sweeps, target: float | None = None) -> "Comparison":
    """Statistics across sweeps of one problem. The folder of a grid stands for its cells."""
    from detranspfe.analysis.compare import compare as compare_results

    return compare_results(open_all(_folders(sweeps)), target)


def write_report(*sweeps: Sweeps, routes: str | Sequence[str] = (), out: AnyPath | None = None) -> Path:
    """Writes report.html and its figures into `out` or else the first folder, and returns the page's path."""
    from detranspfe.report.build import report_results

    return report_results(
        _folders(sweeps), [routes] if isinstance(routes, str) else routes, None if out is None else Path(out)
    )


def _folders(sweeps: Iterable[Sweeps]) -> list[Path]:
    folders = []
    for item in sweeps:
        if isinstance(item, Results):
            folders.append(item.folder)
        elif isinstance(item, str | os.PathLike):
            folders.append(Path(item))
        else:
            folders += _folders(item)
    if not folders:
        raise InputError("give at least one result folder")
    return folders
