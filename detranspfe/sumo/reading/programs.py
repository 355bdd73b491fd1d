"""The signal program that SUMO runs at each junction."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from detranspfe.network.elements import ProgramPhase
from detranspfe.sumo.reading.scenario import Scenario
from detranspfe.sumo.reading.streets import Streets
from detranspfe.sumo.reading.xml_stream import Element

# The letters of a state that let traffic go, those with which it gives way to nobody, and the yellows.
GREEN = "GgsoO"
UNOPPOSED = "GO"
CHANGING = "yYu"

_FIXED_SEQUENCE_KINDS = ("static", "actuated", "delay_based")


@dataclass(frozen=True)
class Program:
    """Its first phase starts whenever the simulation time is `offset`, modulo the cycle."""

    signal: str
    kind: str
    offset: float
    phases: tuple[ProgramPhase, ...]  # none if they do not say what is shown when, as in a NEMA controller
    obstacle: str = ""  # why it cannot be retimed, if so


def read_programs(scenario: Scenario, streets: Streets) -> dict[str, Program]:
    """By signal id. The program loaded last runs, unless a WAUT schedules them."""
    loaded: dict[str, dict[str, Element]] = {}
    schedules: dict[str, Element] = {}
    scheduled: dict[str, str] = {}
    begin = scenario.number("begin", 0)
    for element in _program_elements(scenario, streets):
        if element.tag == "WAUT":
            schedules[element.require("id")] = element
        elif element.tag == "wautJunction":
            if schedule := schedules.get(element.get("wautID")):
                scheduled[element.require("junctionID")] = _program_at(schedule, begin)
        else:
            known = loaded.setdefault(element.require("id"), {})
            name = element.get("programID")
            if name in known and not element.all("phase"):  # it only moves the offset of the earlier one
                known[name].attributes["offset"] = element.get("offset", known[name].get("offset", "0"))
            else:
                known[name] = element

    widths = _state_widths(streets)
    programs = {}
    for signal, known in loaded.items():
        element = known.get(scheduled.get(signal, "")) or list(known.values())[-1]
        obstacle = "a WAUT switches its programs" if signal in scheduled else ""
        programs[signal] = _program(element, begin, widths[signal], obstacle)
    return programs


def _program_elements(scenario: Scenario, streets: Streets) -> Iterator[Element]:
    yield from streets.programs
    for element in scenario.elements("additional-files"):
        if element.tag in ("tlLogic", "WAUT", "wautJunction"):
            yield element


def _state_widths(streets: Streets) -> Counter[str]:
    """How many letters each signal's states need for its connections."""
    widths: Counter[str] = Counter()
    for connection in streets.connections():
        widths[connection.signal] = max(widths[connection.signal], connection.signal_index + 1)
    return widths


def _program_at(schedule: Element, time: float) -> str:
    since = time - schedule.number("refTime", 0)
    past = [switch.get("to") for switch in schedule.all("wautSwitch") if switch.number("time") <= since]
    return past[-1] if past else schedule.get("startProg")


def _program(element: Element, begin: float, width: int, obstacle: str) -> Program:
    kind = "off" if element.get("programID") == "off" else element.get("type", "static")
    if kind not in _FIXED_SEQUENCE_KINDS:
        return Program(element.get("id"), kind, 0.0, ())
    phases = element.all("phase")
    for number, phase in enumerate(phases):
        if len(phase.require("state")) < width:
            raise phase.error(f"its state is shorter than the {width} signals of {element.get('id')}")
        if phase.get("next") not in ("", str((number + 1) % len(phases))):
            obstacle = "its phases do not run in the order listed"
    offset = begin if element.get("offset") == "begin" else element.number("offset", 0, signed=True)
    return Program(element.get("id"), kind, offset, tuple(map(_phase, _running_order(phases))), obstacle)


def _running_order(phases: list[Element]) -> list[Element]:
    """The loop that the program settles into, taking the first of any `next` phases."""
    visited: list[int] = []
    number = 0
    while phases and number not in visited:
        visited.append(number)
        first = (phases[number].get("next").split() or [str((number + 1) % len(phases))])[0]
        if not first.isdecimal() or int(first) >= len(phases):
            raise phases[number].error(f"`next` names phase {first}, which does not exist")
        number = int(first)
    return [phases[n] for n in visited[visited.index(number) :]] if phases else []


def _phase(element: Element) -> ProgramPhase:
    if not element.number("duration"):
        raise element.error("`duration` must be above 0")
    shortest, longest = (element.number(name, -1, signed=True) for name in ("minDur", "maxDur"))
    return ProgramPhase(
        element.get("state"),
        element.number("duration"),
        min_duration=shortest if shortest >= 0 else None,
        max_duration=longest if longest >= 0 else None,
        name=element.get("name") or None,
    )
