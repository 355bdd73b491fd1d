"""A config and the files that it names, read into a checked Problem."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from detranspfe.errors import InputError
from detranspfe.formats.config.overrides import with_overrides
from detranspfe.formats.config.settings_tree import read_settings
from detranspfe.formats.config.traffic import traffic_is_sound
from detranspfe.formats.network.plan_file import load_plan, plan_in
from detranspfe.formats.network.reading import NetworkFile, load_network
from detranspfe.formats.network.roads_file import load_roads
from detranspfe.formats.streets.reading import StreetsFile, load_streets, read_streets
from detranspfe.formats.text.files import path_named_by
from detranspfe.formats.text.limits import LARGEST_CONFIG_BYTES, MOST_PATHS_IN_ALL
from detranspfe.formats.text.source import Faults, Node, without_garbage_collection
from detranspfe.formats.text.yaml_tree import read_yaml
from detranspfe.network.counts.traffic import with_counts
from detranspfe.network.crossings import with_crossing_times
from detranspfe.network.elements import DEFAULT_CLASS, Network
from detranspfe.network.paths import NoPathError
from detranspfe.network.problem import Problem
from detranspfe.network.settings import CycleSettings, LongestRedSettings, Settings, VarySettings
from detranspfe.network.space import cycle_range
from detranspfe.network.street_settings import street_settings
from detranspfe.search.layouts.faults import freedom_faults
from detranspfe.search.registry import check_options

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Config:
    problem: Problem
    path: Path
    input_hashes: Mapping[str, str]  # SHA-256 of each file read, by its role


@dataclass(frozen=True)
class Inputs:
    """A config, and where its parts were typed. For a city this takes far more memory than the config."""

    config: Config
    root: Node = field(repr=False)
    network_file: NetworkFile = field(repr=False)


def load_problem(path: Path | str, overrides: Sequence[str] = (), run_code: bool = False) -> Problem:
    """`overrides` are KEY=VALUE strings. Raises InputError with all that is wrong.

    With `run_code`, which is for a search alone, a `package.module:Class` is imported and checked.
    """
    return load_config(path, overrides, run_code).problem


@without_garbage_collection()
def load_config(
    path: Path | str,
    overrides: Sequence[str] = (),
    run_code: bool = False,
    grid_cell: Mapping[str, str] | None = None,
) -> Config:
    """The values of `grid_cell`, by dotted key, come after the overrides."""
    return load_inputs(Path(path), overrides, run_code, grid_cell).config


def load_inputs(
    path: Path,
    overrides: Sequence[str] = (),
    run_code: bool = False,
    grid_cell: Mapping[str, str] | None = None,
    needs_traffic: bool = True,
) -> Inputs:
    faults = Faults()
    root = with_overrides(read_yaml(path, "config", LARGEST_CONFIG_BYTES, faults), overrides, grid_cell or {})
    settings = _with_absolute_origins(read_settings(root), root, path)
    if settings.streets and not settings.network:
        settings = _on_top_of(street_settings(), settings)
    network_file = _network_file(settings, root, path, needs_traffic)
    # The optimiser's options can be checked even where the network cannot be read.
    network = network_file.network if network_file else Network("", {}, {})
    if network_file and (counts := network_file.counts) and counts.periods:
        if "periods" in root.entries or "period_hours" in root.at("profiles").entries:
            network, _ = with_counts(network, replace(counts, periods=()))
        else:
            settings = settings.model_copy(update={"periods": counts.periods})
    problem = Problem(with_crossing_times(network, settings.pedestrians), settings)
    for key, message in check_options(problem, path.parent, run_code):
        root.at("optimizer", *key.split(".")).label.fault(message)
    if network_file is None:
        raise faults.error()

    if settings.vary == VarySettings():
        _check_cycles(problem, root)
    problem, plan_hashes = _with_plans(_with_streets(problem, network_file, root, path), root, path)
    hashes = {"config": root.source.sha256, **network_file.input_hashes, **plan_hashes}
    if settings.microsim:
        with faults.gathering(named_at=root.at("microsim", "roads")):
            roads, hashes["roads"] = load_roads(_path(root.at("microsim", "roads"), path), problem.network)
            problem = replace(problem, roads=roads)
    if traffic_is_sound(problem, root, network_file.root):
        _find_paths(problem, network_file, root)
    faults.raise_any()
    if (settings.vary, settings.longest_red) != (VarySettings(), LongestRedSettings()):
        for keys, message in freedom_faults(problem):
            root.at(*keys).fault(message)
        faults.raise_any()
    return Inputs(Config(problem, path, hashes), root, network_file)


def _with_streets(problem: Problem, network_file: NetworkFile, root: Node, config: Path) -> Problem:
    """A corridor file may also hold the existing plan."""
    settings, faults = problem.settings, root.source.faults
    if isinstance(network_file, StreetsFile):
        problem = replace(problem, streets=network_file.streets)
        if network_file.plan and not settings.existing_plan:
            with faults.gathering():
                plan = plan_in(network_file.plan, problem.network, runs_today=True)
                problem = replace(problem, existing_plan=plan)
                network_file.plan.source.faults.raise_any()
    elif settings.streets:
        with faults.gathering(named_at=root.at("streets")):
            streets = read_streets(_path(root.at("streets"), config), settings.pedestrians)
            problem = replace(problem, streets=streets)
    return problem


def _with_plans(problem: Problem, root: Node, config: Path) -> tuple[Problem, dict[str, str]]:
    """Adds the plans that the config names. Their hashes come beside it, by role."""
    plans: dict[str, Any] = {}
    hashes = {}
    for role, name, node in (
        ("existing_plan", problem.settings.existing_plan, root.at("existing_plan")),
        ("start_plan", problem.settings.optimizer.start, root.at("optimizer", "start")),
    ):
        if name:
            with root.source.faults.gathering(named_at=node):
                plans[role], typed = load_plan(_path(node, config), problem.network, role == "existing_plan")
                hashes[role] = typed.source.sha256
    return replace(problem, **plans), hashes


def _network_file(settings: Settings, root: Node, config: Path, needs_traffic: bool) -> NetworkFile | None:
    node = root.at("network")
    if settings.network:
        with root.source.faults.gathering(named_at=node):
            return load_network(_path(node, config), needs_traffic)
    elif settings.streets:
        with root.source.faults.gathering(named_at=root.at("streets")):
            return load_streets(_path(root.at("streets"), config), settings.pedestrians)
    elif not root.source.faults.count:
        node.fault("the config names no network file; add `network: FILE`, or `streets: FILE` for a corridor")
    return None


def _on_top_of(defaults: Model, typed: Model) -> Model:
    """The defaults, with every key that was typed."""
    pairs = {key: (getattr(defaults, key), getattr(typed, key)) for key in type(typed).model_fields}
    kept = {
        key: _on_top_of(default, own) if isinstance(default, BaseModel) else default
        for key, (default, own) in pairs.items()
        if isinstance(default, BaseModel) or key not in typed.model_fields_set
    }
    return typed.model_copy(update=kept)


def _path(node: Node, config: Path) -> Path:
    """A file named with --set is looked for in the working folder, then beside the config."""
    path = path_named_by(node)
    is_option = node.source.path is None
    if is_option and not os.path.exists(path) and os.path.exists(config.parent / path):
        return config.parent / path
    return path


def _with_absolute_origins(settings: Settings, root: Node, config: Path) -> Settings:
    """What a problem was imported from is not copied with it, so that path must hold anywhere."""
    if settings.utdf:
        settings = settings.model_copy(update={"utdf": os.path.abspath(_path(root.at("utdf"), config))})
    if not settings.sumo:
        return settings
    scenario = os.path.abspath(_path(root.at("sumo", "scenario"), config))
    return settings.model_copy(update={"sumo": settings.sumo.model_copy(update={"scenario": scenario})})


def _check_cycles(problem: Problem, root: Node) -> None:
    """The network and each bound are first tried alone, to show the one at fault."""
    cycle = problem.settings.cycle
    for bounds, node in (
        (CycleSettings(), root.at("network" if problem.settings.network else "streets")),
        (CycleSettings(min=cycle.min), root.at("cycle", "min")),
        (CycleSettings(max=cycle.max), root.at("cycle", "max")),
        (cycle, root.at("cycle", "min")),
    ):
        try:
            cycle_range(problem.network, bounds)
        except InputError as error:
            node.fault(str(error))
            return


def _find_paths(problem: Problem, network_file: NetworkFile, root: Node) -> None:
    pairs = sum(row.flow > 0 for row in problem.network.demand)
    each = problem.settings.assignment.max_paths
    if pairs * each > MOST_PATHS_IN_ALL:
        root.at("assignment", "max_paths").fault(
            f"{each} paths for each of {pairs:,} pairs is over the limit of {MOST_PATHS_IN_ALL:,} in all; "
            "lower assignment.max_paths"
        )
        return
    try:
        _ = [own.path_sets for own in problem.by_demand or [problem]]
    except NoPathError as error:
        for pair, finding in zip(error.pairs, error.findings, strict=True):
            vehicles = "" if pair.vehicle_class == DEFAULT_CLASS else f" for class {pair.vehicle_class}"
            node = network_file.demand_nodes[pair.origin, pair.destination, pair.vehicle_class]
            hint = "check `next` and `exits` (no path passes a junction twice)"
            if isinstance(network_file, StreetsFile):
                hint = "no lanes have the turns that lead there"
            if pair.origin == pair.destination:
                hint = "leave out trips that stay within a zone"
            root.source.faults.add(node.finding(f"{finding.message}{vehicles}; {hint}"))
