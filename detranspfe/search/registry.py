"""Optimisers by name, and the check of their options. Importing this does not import numba."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from detranspfe.errors import InputError
from detranspfe.network.problem import Problem
from detranspfe.network.settings import OptimizerSettings, Section, Settings
from detranspfe.search.optimizers import options
from detranspfe.search.optimizers.plug_ins import find_class
from detranspfe.spelling import closest

if TYPE_CHECKING:
    from detranspfe.search.protocol import Optimizer, SearchTask

_BUILT_IN: Mapping[str, tuple[str, type[Section]]] = {
    "hybrid": ("hybrid.optimizer:Hybrid", options.NoOptions),
    "de": ("de:DifferentialEvolution", options.DeOptions),
    "ga": ("ga:GeneticAlgorithm", options.GaOptions),
    "hs": ("hs:HarmonySearch", options.HsOptions),
    "hill-climb": ("hill_climb:HillClimb", options.NoOptions),
    "mc": ("mc:MutuallyConsistent", options.NoOptions),
    "cmaes": ("cmaes:CovarianceAdaptation", options.CmaesOptions),
}
OPTIONS: Mapping[str, type[Section]] = {name: model for name, (_, model) in _BUILT_IN.items()}


def check_options(
    problem: Problem, folder: Path | None = None, run_code: bool = True
) -> list[tuple[str, str]]:
    """(key under `optimizer`, message) for each fault.

    With `run_code`, a `package.module:Class` is imported, if need be from `folder` or the working directory.
    """
    settings = problem.settings.optimizer
    name, given = settings.name, settings.model_extra or {}
    if name in OPTIONS:
        return _built_in_faults(name, given)
    if ":" not in name:
        known = f"choose from {', '.join(OPTIONS)}, or give package.module:Class"
        return [("name", f"unknown optimiser {name!r}{_suggestion(name, OPTIONS)}; {known}")]
    if not run_code:
        return []
    try:
        return _signature_faults(name, find_class(name, folder), given)
    except InputError as error:
        return [("name", str(error))]


def unsearched(settings: Settings) -> str | None:
    """What `vary` allows but the optimiser named holds fixed, as a warning."""
    vary, name = settings.vary, settings.optimizer.name
    keys = [f"vary.{key}" for key in ("cycles", "groups", "order", "skip") if getattr(vary, key)]
    if name == "hybrid" or not keys:
        return None
    held = ["one common cycle"] * bool(vary.cycles or vary.groups)
    held += ["every junction's stages and their order fixed"] * (vary.order or vary.skip)
    return f"warning: {name} holds {', and '.join(held)}; only hybrid searches {', '.join(keys)}"


def builder(settings: OptimizerSettings) -> Callable[["SearchTask"], "Optimizer"]:
    """What makes the optimiser that checked settings name."""
    given = settings.model_extra or {}
    if settings.name not in _BUILT_IN:
        return functools.partial(find_class(settings.name), **given)
    place, model = _BUILT_IN[settings.name]
    return functools.partial(
        find_class(f"{__package__}.optimizers.{place}"), options=model.model_validate(given)
    )


def _built_in_faults(name: str, given: Mapping[str, Any]) -> list[tuple[str, str]]:
    model = OPTIONS[name]
    known = {key: value for key, value in given.items() if key in model.model_fields}
    faults = [_unknown_key(name, key, model.model_fields) for key in given if key not in known]
    # pydantic would read `true` as 1.
    faults += [(key, f"{key} cannot be true or false") for key in known if isinstance(known[key], bool)]
    try:
        model.model_validate({key: value for key, value in known.items() if not isinstance(value, bool)})
    except ValidationError as error:
        for fault in error.errors():
            key = str(fault["loc"][0])
            # As in "Input should be a valid number, unable to parse string as a number".
            rule = re.sub(r"^Input|, (unable|got) .*", "", fault["msg"]).strip()
            faults.append((key, f"{key} {rule}, not {fault['input']!r}"))
    return faults


def _signature_faults(name: str, optimizer: type, given: Mapping[str, Any]) -> list[tuple[str, str]]:
    parameters = list(inspect.signature(optimizer).parameters.values())
    if not parameters:
        return [("name", f"{name} must take the search task as its first argument")]
    keys = {p.name: p for p in parameters[1:] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    missing = [key for key, p in keys.items() if p.default is p.empty and key not in given]
    faults = [("name", f"{name} needs the key {key!r}") for key in missing]
    if parameters[-1].kind != inspect.Parameter.VAR_KEYWORD:
        faults += [_unknown_key(name, key, keys) for key in given if key not in keys]
    return faults


def _unknown_key(name: str, key: str, own: Iterable[str]) -> tuple[str, str]:
    allowed = [*OptimizerSettings.model_fields, *own]
    return key, f"{name} has no key {key!r}{_suggestion(key, allowed)}; its keys are {', '.join(allowed)}"


def _suggestion(typed: str, known: Iterable[str]) -> str:
    return f" (did you mean {match!r}?)" if (match := closest(typed, known)) else ""
