"""What makes two sweeps the same experiment: resolved settings, parsed inputs, and the code that runs them.

File names, comments, layout and defaults that are spelt out make no difference.
"""

import dataclasses
import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from detranspfe.network.problem import Problem
from detranspfe.network.roads import Roads
from detranspfe.network.settings import LongestRedSettings, Settings, VarySettings
from detranspfe.search.budget import budget, simulations
from detranspfe.search.optimizers.plug_ins import code_digests
from detranspfe.search.registry import OPTIONS
from detranspfe.version import __version__

_FILE_NAMES: Any = {
    "network": True,
    "streets": True,
    "utdf": True,
    "existing_plan": True,
    "optimizer": {"start"},
    "sumo": {"scenario"},
    "microsim": {"roads"},
}
_LONGEST_VALUE = 60


def resolved(problem: Problem) -> Problem:
    """The same problem with every default stated, in one order, and with no folder of this machine named."""
    settings = problem.settings.model_dump()
    optimizer = problem.settings.optimizer
    options = dict(sorted((optimizer.model_extra or {}).items()))
    if optimizer.name in OPTIONS:
        options = OPTIONS[optimizer.name].model_validate(options).model_dump()
    common = optimizer.model_dump(exclude=set(options))
    settings["optimizer"] = common | {"evaluations": budget(problem)} | options
    # A default bound follows what the junctions need, and that depends on how a search may run them.
    if (problem.settings.vary, problem.settings.longest_red) == (VarySettings(), LongestRedSettings()):
        settings["cycle"] = {"min": problem.space.min_cycle, "max": problem.space.max_cycle}
    settings["utdf"] = settings["utdf"] and Path(settings["utdf"]).name
    if settings["sumo"]:
        settings["sumo"]["scenario"] = Path(settings["sumo"]["scenario"]).name
    if settings["microsim"]:
        settings["microsim"]["runs"] = simulations(problem)
    return dataclasses.replace(problem, settings=Settings.model_validate(settings))


def identify(problem: Problem) -> dict[str, Any]:
    """The entries of a manifest that say which experiment it is. `fingerprint` covers them and the inputs."""
    identity = {
        "version": __version__,
        "config": resolved(problem).settings.model_dump(mode="json", exclude=_FILE_NAMES),
        "optimizer_code": _code_digest(problem.settings.optimizer.name),
    }
    inputs = repr(
        (problem.network, problem.existing_plan, problem.start_plan, *filter(None, [problem.roads]))
    )
    return identity | {"fingerprint": _digest(json.dumps(identity, sort_keys=True) + inputs)}


def setting_differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> Iterator[str]:
    """How two results of `identify` differ, apart from their networks and plans."""
    yield from _differences("the version of detranspfe", stored["version"], wanted["version"])
    there, here = stored["config"], wanted["config"]
    if there["optimizer"]["name"] != here["optimizer"]["name"]:
        # The other keys of two optimisers cannot be compared.
        there, here = ({**side, "optimizer": {"name": side["optimizer"]["name"]}} for side in (there, here))
    elif stored["optimizer_code"] != wanted["optimizer_code"]:
        yield f"the code of {here['optimizer']['name']} has changed"
    yield from _differences("", there, here)


def input_differences(stored: Problem, wanted: Problem) -> Iterator[str]:
    for name in ("network", "existing_plan", "start_plan", "roads"):
        yield from _differences(name, getattr(stored, name), getattr(wanted, name))


def _code_digest(optimizer: str) -> str | None:
    digests = code_digests(optimizer)
    return _digest(json.dumps(digests)) if digests else None


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _differences(place: str, there: Any, here: Any) -> Iterator[str]:
    if repr(there) == repr(here):
        return
    old, new = _parts(there), _parts(here)
    if old is None or new is None:
        yield f"{place}: {_shown(there)} in the folder, {_shown(here)} now"
        return
    for key in {**old, **new}:
        yield from _differences(f"{place}.{key}" if place else key, old.get(key), new.get(key))
    if place.startswith("network") and old.keys() == new.keys() and list(old) != list(new):
        yield f"{place}: listed in another order"


def _parts(value: Any) -> Mapping[str, Any] | None:
    """The named parts of a value, unless it is shown whole."""
    if dataclasses.is_dataclass(value) and not isinstance(value, Roads):
        return vars(value)
    if isinstance(value, tuple) and value and dataclasses.is_dataclass(value[0]):
        return {_name(item, number): item for number, item in enumerate(value, start=1)}
    return value if isinstance(value, Mapping) else None


def _name(item: Any, number: int) -> str:
    return f"{number} ({item.origin} to {item.destination})" if hasattr(item, "origin") else str(number)


def _shown(value: Any) -> str:
    if value is None:
        return "none"
    if _parts(value) is not None:
        return "given"
    text = str(list(value) if isinstance(value, tuple) else value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."
