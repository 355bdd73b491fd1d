"""A Problem as a config and the files that it names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from detranspfe.formats.network.plan_file import plan_text
from detranspfe.formats.network.roads_file import roads_text
from detranspfe.formats.network.writing import network_text
from detranspfe.formats.streets.writing import streets_text
from detranspfe.formats.text.files import write_atomically
from detranspfe.formats.text.yaml_text import Quoted, yaml_text
from detranspfe.formats.text.yaml_tree import FORMAT
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.street_settings import street_settings

ROADS_FILE = "roads.json"


def write_problem(
    problem: Problem, folder: Path | str, resolved: bool = False, derived: bool = False
) -> Path:
    """Writes a config that needs no file outside `folder`. With `resolved` it states the defaults too.

    If the network is `derived` from the streets and their volumes alone, it gets no file of its own.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)

    def written(name: str, plan: Plan | None) -> str | None:
        if plan:
            write_atomically(folder / name, plan_text(plan))
        return name if plan else None

    if not derived:
        write_atomically(folder / "network.yaml", network_text(problem.network))
    if problem.streets:
        note = (
            ""
            if derived
            else "# For reports and SUMO. The model reads network.yaml, which was derived from this.\n"
        )
        write_atomically(folder / "streets.yaml", note + streets_text(problem.streets))
    microsim = problem.settings.microsim if problem.roads else None
    if problem.roads:
        write_atomically(folder / ROADS_FILE, roads_text(problem.roads))
    start = written("start-plan.yaml", problem.start_plan)
    settings = problem.settings.model_copy(
        update={
            "network": "" if derived else "network.yaml",
            "streets": "streets.yaml" if problem.streets else None,
            "existing_plan": written("existing-plan.yaml", problem.existing_plan),
            "optimizer": problem.settings.optimizer.model_copy(update={"start": start}),
            "microsim": microsim and microsim.model_copy(update={"roads": ROADS_FILE}),
        }
    )
    unused = {key for key in ("streets", "utdf", "microsim") if not getattr(settings, key)}
    dumped = settings.model_dump(exclude_defaults=not resolved, exclude=unused)
    if derived and not resolved:
        dumped = _differences(settings.model_dump(), street_settings().model_dump())
    values = {key: value for key, value in dumped.items() if value != {}}
    path = folder / "config.yaml"
    write_atomically(path, yaml_text({"format": FORMAT, **_quoted(values)}, open_sections=True))
    return path


def _differences(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _differences(value, defaults[key]) if isinstance(defaults.get(key), dict) else value
        for key, value in values.items()
        if key not in defaults or value != defaults[key]
    }


def _quoted(value: Any) -> Any:
    """In a config, unlike an id, the text 40 must not come back as a number."""
    if isinstance(value, dict):
        return {key: _quoted(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_quoted(item) for item in value]
    return Quoted(value) if isinstance(value, str) else value
