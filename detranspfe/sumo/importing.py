"""Imports a SUMO scenario as a config, a network and the existing plan."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.config.imported import Summary, write_without_loss
from detranspfe.formats.config.problem_writing import ROADS_FILE, write_problem
from detranspfe.network.crossings import with_crossing_times
from detranspfe.network.problem import Problem
from detranspfe.network.settings import MicrosimSettings, PedestrianSettings
from detranspfe.sumo.conversion.crossings import with_crossings
from detranspfe.sumo.conversion.junctions import existing_plan
from detranspfe.sumo.conversion.network import convert
from detranspfe.sumo.conversion.roads import build_roads
from detranspfe.sumo.conversion.settings import suited_settings
from detranspfe.sumo.conversion.signals import find_signals
from detranspfe.sumo.conversion.summary import by_cause, summarise, with_recording
from detranspfe.sumo.demand.traffic import read_traffic
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.reading.programs import read_programs
from detranspfe.sumo.reading.scenario import read_scenario
from detranspfe.sumo.routing.choices import find_choices
from detranspfe.sumo.simulation.recording import Recording


@dataclass(frozen=True)
class ImportOptions:
    begin: float | None = None
    end: float | None = None
    keep: frozenset[str] = frozenset()  # vehicle classes and types that must keep their route
    reroute: bool = False  # let vehicles leave the routes that the demand gives them
    simulate: bool = False  # take the demand from one run of SUMO


def import_scenario(path: Path, folder: Path, options: ImportOptions) -> Summary:
    problem, summary = _convert(path, folder, options)
    write_without_loss(folder, lambda scratch: write_problem(problem, scratch))
    return summary


def read_problem(path: Path, folder: Path, options: ImportOptions) -> tuple[Problem, Summary]:
    """The problem, which names its scenario relative to `folder`, as it is once written and loaded."""
    problem, summary = _convert(path, folder, options)
    return replace(problem, network=with_crossing_times(problem.network, PedestrianSettings())), summary


def _convert(path: Path, folder: Path, options: ImportOptions) -> tuple[Problem, Summary]:
    scenario = read_scenario(path)
    streets = read_streets(scenario)
    if not streets.programs:
        raise InputError(Finding("no signals: its net has no traffic light program", str(path)))
    recording = Recording(scenario) if options.simulate else None
    traffic = read_traffic(scenario, streets, options.begin, options.end, options.keep, recording)
    programs = read_programs(scenario, streets, traffic.window)
    signals, left_out = find_signals(programs, streets, traffic.walkers)
    if not signals:
        raise _nothing_to_retime(path, left_out)
    choices = find_choices(streets, traffic, options.reroute)
    if not choices.choices:
        raise InputError(Finding("no demand: none of its vehicles can reach its destination", str(path)))
    name = path.name.partition(".")[0] or path.name
    conversion = convert(name, signals, choices.choices, traffic.window, scenario.step)
    if len(conversion.held) == len(signals):
        raise _nothing_to_retime(path, {**conversion.held, **left_out})

    # The minimum greens that crossings need depend on a setting, so they are added when the files are loaded.
    network = with_crossings(conversion.network, signals)
    timed = replace(conversion, network=with_crossing_times(network, PedestrianSettings()))
    plan = existing_plan(signals)
    settings = suited_settings(timed, plan, choices, _seen_from(folder, path), traffic.window)
    problem = Problem(timed.network, settings, plan)
    summary = summarise(problem, streets, signals, left_out, traffic, choices, conversion)
    if recording:
        summary = with_recording(summary, recording.never_inserted)
    # Drivers who weigh the whole delay are not those of the vehicle model.
    roads = (
        None if options.reroute else build_roads(network, streets, signals, traffic, choices, scenario.step)
    )
    if roads:
        settings = settings.model_copy(update={"microsim": MicrosimSettings(roads=ROADS_FILE)})
    return replace(problem, network=network, settings=settings, roads=roads), summary


def _nothing_to_retime(path: Path, causes: Mapping[str, str]) -> InputError:
    lines = (f"{names}: {cause}" for names, cause in by_cause(causes))
    return InputError(Finding("no signals that can be retimed:\n  " + "\n  ".join(lines), str(path)))


def _seen_from(folder: Path, path: Path) -> str:
    """Relative, so that both can move together, unless they have no folder in common."""
    folder, path = folder.resolve(), path.parent.resolve() / path.name
    related = folder.parts[:2] == path.parts[:2]
    return (Path(os.path.relpath(path, folder)) if related else path).as_posix()
