"""Imports a SUMO scenario as a config, a network and the existing plan."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.config.problem_files import write_problem
from detranspfe.formats.text.files import write_atomically
from detranspfe.network.problem import Problem
from detranspfe.sumo.conversion.junctions import existing_plan
from detranspfe.sumo.conversion.network import convert
from detranspfe.sumo.conversion.settings import suited_settings
from detranspfe.sumo.conversion.signals import NOT_MODELLED, find_signals
from detranspfe.sumo.conversion.summary import Summary, summarise
from detranspfe.sumo.demand.traffic import read_traffic
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.reading.programs import read_programs
from detranspfe.sumo.reading.scenario import read_scenario
from detranspfe.sumo.routing.choices import find_choices


@dataclass(frozen=True)
class ImportOptions:
    begin: float | None = None
    end: float | None = None
    keep: frozenset[str] = frozenset()  # vehicle classes and types that must keep their route
    reroute: bool = False  # let vehicles leave the routes that the demand gives them


def import_scenario(path: Path, folder: Path, options: ImportOptions) -> Summary:
    problem, summary = read_problem(path, folder, options)
    _write_without_loss(problem, folder)
    return summary


def read_problem(path: Path, folder: Path, options: ImportOptions) -> tuple[Problem, Summary]:
    """The problem, which names its scenario relative to `folder`."""
    scenario = read_scenario(path)
    streets = read_streets(scenario)
    programs = read_programs(scenario, streets)
    signals = find_signals(programs, streets)
    if not signals:
        why = f"each of its programs {NOT_MODELLED}" if programs else "its net has no traffic light program"
        raise InputError(Finding(f"no signals: {why}", str(path)))
    traffic = read_traffic(scenario, streets, options.begin, options.end, options.keep)
    choices = find_choices(streets, traffic, options.reroute)
    if not choices.choices:
        raise InputError(Finding("no demand: none of its vehicles can reach its destination", str(path)))
    step = scenario.number("step-length", 1.0)
    name = path.name.partition(".")[0] or path.name
    conversion = convert(name, signals, choices.choices, traffic.window, step)
    if len(conversion.held) == len(signals):
        reasons = "; ".join(sorted(set(conversion.held.values())))
        raise InputError(Finding(f"no signals that can be retimed: {reasons}", str(path)))

    plan = existing_plan(signals)
    settings = suited_settings(conversion, plan, choices, _seen_from(folder, path), traffic.window)
    problem = Problem(conversion.network, settings, plan)
    return problem, summarise(problem, streets, programs, traffic, choices, conversion)


def _seen_from(folder: Path, path: Path) -> str:
    """Relative, so that both can move together, unless they have no folder in common."""
    folder, path = folder.resolve(), path.parent.resolve() / path.name
    related = folder.parts[:2] == path.parts[:2]
    return (Path(os.path.relpath(path, folder)) if related else path).as_posix()


def _write_without_loss(problem: Problem, folder: Path) -> None:
    """Importing the same scenario again is harmless. Replacing anything else is refused."""
    with tempfile.TemporaryDirectory() as scratch:
        write_problem(problem, scratch)
        written = sorted(Path(scratch).iterdir(), reverse=True)  # config.yaml last, since it names the others
        files = {folder / file.name: file.read_bytes() for file in written}
    if different := [path for path, data in files.items() if path.exists() and path.read_bytes() != data]:
        advice = "exists and differs from this import; choose another --out, or remove it"
        raise InputError(*(Finding(advice, str(path)) for path in different))
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in files.items():
        write_atomically(path, data)
