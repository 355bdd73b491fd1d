"""The UTDF commands as Python functions."""

from collections.abc import Iterable
from pathlib import Path

from detranspfe.api.arguments import AnyPath, Overrides, as_plan, as_settings
from detranspfe.formats.config.imported import Summary
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.network.plan import Plan
from detranspfe.utdf.exporting import export_file
from detranspfe.utdf.importing import import_file, listed_ids

Ids = str | int | Iterable[str | int]


def import_utdf(
    file: AnyPath, out: AnyPath, *, signals: Ids | None = None, retime: Ids = (), actuated: bool = False
) -> Summary:
    """Writes config.yaml and the files that it names into `out`, and returns what it found.

    `retime` names signals, or kinds of them, that would be held: locked, uncoordinated or uncounted.
    """
    return import_file(
        Path(file), Path(out), None if signals is None else _ids(signals), _ids(retime), actuated
    )


def export_utdf(config: AnyPath, plan: Plan | AnyPath, out: AnyPath, *, overrides: Overrides = None) -> Path:
    """Writes a copy of the imported file with the plan's timings, and returns its path."""
    problem = load_problem(Path(config), as_settings(overrides))
    export_file(problem, as_plan(plan, problem.network), Path(out))
    return Path(out)


def _ids(ids: Ids) -> list[str]:
    return listed_ids(map(str, ids if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]))
