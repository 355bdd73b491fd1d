"""The scenario in which a study's programs are tried, and the vehicles that are scored in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.xml_stream import read_elements
from detranspfe.network.problem import Problem
from detranspfe.network.simulated import TIME_TO_CLEAR
from detranspfe.sumo.demand.departures import Window
from detranspfe.sumo.reading.scenario import Scenario, read_scenario
from detranspfe.sumo.scenario.building import scenario_window, write_scenario
from detranspfe.sumo.scenario.studies import streets_to_build
from detranspfe.sumo.simulation.demand_end import ended, movable_text

_BUS_CLASSES = ("bus", "coach")


@dataclass(frozen=True)
class Testbed:
    """Whoever is due to leave in `window` is scored, and has until `stop` to arrive."""

    __test__ = False  # whatever pytest makes of the name

    scenario: Scenario
    window: Window
    stop: float
    bus_types: frozenset[str] = frozenset()
    has_persons: bool = False
    rewritten: Mapping[Path, str] = field(default_factory=dict)  # files whose demand had to be given an end


def study_testbed(problem: Problem, folder: Path, actuated: bool = False) -> Testbed:
    """The study's scenario at its demand scale.

    One that has to be built is written into `folder`. It runs the existing plan, pretimed or `actuated`.
    """
    if streets_to_build(problem) and problem.existing_plan:
        built = write_scenario(problem, problem.existing_plan, folder, actuated)
        return scenario_testbed(read_scenario(built), scenario_window(problem))
    source = problem.settings.sumo
    if source is None:
        raise InputError(
            "the config has neither `streets` to simulate nor a `sumo:` section naming a scenario; "
            "`detranspfe init --corridor` and `detranspfe import sumo` write those"
        )
    scenario = read_scenario(Path(source.scenario))
    scenario = scenario.with_option("scale", scenario.number("scale", 1) * problem.settings.demand_scale)
    end = source.begin + 3600 if source.end is None else source.end
    return scenario_testbed(scenario, Window(source.begin, end))


def scenario_testbed(scenario: Scenario, window: Window) -> Testbed:
    _require_signals(scenario)
    stated_end = scenario.number("end", -1)
    simulated = Window(scenario.begin, stated_end if stated_end >= 0 else math.inf)
    last = max(simulated.end, window.end)
    bus_types, has_persons, rewritten = set(), False, {}
    for path in scenario.files("additional-files") + scenario.files("route-files"):
        kept, is_changed = [], False
        for element in read_elements(path):
            own = ended(element, simulated, last)
            is_changed |= own is not element
            # The reader has handed an interval's times down to its flows.
            if own and own.tag != "interval":
                kept.append(movable_text(own))
                types = (part for part in own.walk() if part.tag == "vType")
                bus_types |= {part.get("id") for part in types if part.get("vClass") in _BUS_CLASSES}
                has_persons |= own.tag in ("person", "personFlow")
        if is_changed:
            rewritten[path] = f"<routes>\n{''.join(kept)}</routes>\n"
    return Testbed(scenario, window, window.end + TIME_TO_CLEAR, frozenset(bus_types), has_persons, rewritten)


def _require_signals(scenario: Scenario) -> None:
    controlled = any(scenario.flag(f"meso-junction-control{kind}") for kind in ("", ".limited"))
    penalised = any(scenario.number(f"meso-tls-{kind}", 0) for kind in ("penalty", "flow-penalty"))
    if scenario.flag("tls.all-off"):
        cause = "`tls.all-off` switches every signal off. Remove it"
    elif scenario.flag("mesosim") and not (controlled or penalised):
        cause = "signals have no effect under `mesosim` without `meso-junction-control`. Set that too"
    else:
        return
    raise InputError(Finding(f"programs cannot be compared: {cause}", str(scenario.path)))
