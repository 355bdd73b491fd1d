"""The signal program that SUMO runs at each junction."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from detranspfe.formats.text.xml_stream import Element
from detranspfe.network.elements import ProgramPhase, ProgramSwitch
from detranspfe.network.programs import GREEN
from detranspfe.sumo.reading.nema import Rings, read_rings
from detranspfe.sumo.reading.phase_order import phase_at, read_successors, serving_loop, settled_loop
from detranspfe.sumo.reading.scenario import Scenario, is_true
from detranspfe.sumo.reading.streets import Streets
from detranspfe.sumo.reading.timetables import Timetable

# The letters of a state with which traffic gives way to nobody, and the yellows.
UNOPPOSED = "GO"
CHANGING = "yYu"

_OFF = "its program is off; load one that has phases"
_RAILWAY = "trains switch it; there is nothing to retime"
_NO_PHASES = {"off": _OFF, "rail_signal": _RAILWAY, "rail_crossing": _RAILWAY}


@dataclass(frozen=True)
class Program:
    """Its first phase starts whenever the simulation time is `offset`, modulo the cycle."""

    signal: str
    kind: str
    offset: float = 0.0
    phases: tuple[ProgramPhase, ...] = ()  # in running order; none if they do not say what is shown when
    obstacle: str = ""  # why it cannot be retimed, if so, and a way on
    branches: bool = False  # the controller chooses among `next` phases
    schedule: tuple[ProgramSwitch, ...] = ()
    window_share: float = 1.0  # below 1 if a WAUT runs other programs for part of the window
    rings: Rings | None = None  # of a NEMA controller


@dataclass
class _Loaded:
    timetable: Timetable
    logics: dict[str, Element] = field(default_factory=dict)  # by programID


def read_programs(scenario: Scenario, streets: Streets, window: tuple[float, float]) -> dict[str, Program]:
    """By signal id, the program that runs for most of the window."""
    if scenario.flag("tls.all-off"):
        obstacle = "the option tls.all-off switches it off; remove that option"
        return {
            logic.get("id"): Program(logic.get("id"), "off", obstacle=obstacle) for logic in streets.programs
        }
    widths = _state_widths(streets)
    programs = {}
    for signal, loaded in _load(scenario, streets, window[1]).items():
        seconds = loaded.timetable.seconds_run(*window)
        name = max(seconds, key=seconds.__getitem__)
        if name not in loaded.logics:
            obstacle = (
                _OFF if name == "off" else f"its program {name} is not loaded; add the file that has it"
            )
            programs[signal] = Program(signal, "off", obstacle=obstacle)
            continue
        logic = loaded.logics[name]
        programs[signal] = replace(
            _program(logic, scenario, widths[signal]),
            schedule=loaded.timetable.takeover(name, *window, _switching_state(logic)),
            window_share=seconds[name] / sum(seconds.values()),
        )
    return programs


def parameters(element: Element) -> dict[str, str]:
    return {param.get("key"): param.get("value") for param in element.all("param")}


def _load(scenario: Scenario, streets: Streets, until: float) -> dict[str, _Loaded]:
    """The program loaded last runs, unless a WAUT or a saved state says otherwise."""
    signals: dict[str, _Loaded] = defaultdict(lambda: _Loaded(Timetable(scenario.begin)))
    wauts: dict[str, Element] = {}
    for element in _program_elements(scenario, streets):
        if element.tag == "WAUT":
            wauts[element.require("id")] = element
        elif element.tag == "wautJunction":
            waut, signal = element.require("wautID"), element.require("junctionID")
            if waut not in wauts or signal not in signals:
                raise element.error(f"the WAUT {waut} and the signal {signal} must both be defined before it")
            signals[signal].timetable.follow(wauts[waut], element, until)
        else:
            loaded, name = signals[element.require("id")], element.get("programID")
            if name in loaded.logics and not element.all("phase"):  # it only amends the earlier one
                earlier = loaded.logics[name]
                earlier.attributes["offset"] = element.get("offset", earlier.get("offset", "0"))
                earlier.children += element.children
            else:
                loaded.logics[name], loaded.timetable.running = element, name
    for element in scenario.elements("load-state"):
        if element.tag == "tlLogic" and element.get("id") in signals and is_true(element.get("active")):
            timetable = signals[element.get("id")].timetable
            timetable.running, timetable.restored = element.get("programID"), True
    return signals


def _program_elements(scenario: Scenario, streets: Streets) -> Iterator[Element]:
    yield from streets.programs
    for element in scenario.elements("additional-files"):
        if element.tag in ("tlLogic", "WAUT", "wautJunction"):
            yield element


def _state_widths(streets: Streets) -> Counter[str]:
    """How many letters each signal's states need for its connections and crossings."""
    widths: Counter[str] = Counter()
    heads = [(c.signal, c.signal_index) for c in streets.connections()]
    for signal, index in heads + [(c.signal, c.signal_index) for c in streets.footways.crossings]:
        widths[signal] = max(widths[signal], index + 1)
    return widths


def _switching_state(logic: Element) -> str:
    phases = logic.all("phase")
    durations = [phase.number("duration", 0) for phase in phases]
    points = [param.number("value") for param in logic.all("param") if param.get("key") == "GSP"]
    return phases[phase_at(durations, points[-1] if points else 0)[0]].get("state") if any(durations) else ""


def _program(element: Element, scenario: Scenario, width: int) -> Program:
    signal, listed, begin = element.get("id"), element.all("phase"), scenario.begin
    kind = "off" if element.get("programID") == "off" or not listed else element.get("type", "static")
    if kind in _NO_PHASES:
        return Program(signal, kind, obstacle=_NO_PHASES[kind])
    for phase in listed:
        if len(phase.require("state")) < width:
            raise phase.error(f"its state is shorter than the {width} signals of {signal}")
    offset = begin if element.get("offset") == "begin" else element.number("offset", 0, signed=True)
    if kind == "NEMA":
        return Program(signal, kind, rings=read_rings(element, parameters(element), offset, scenario.step))
    phases = [_phase(phase, kind) for phase in listed]
    successors = read_successors(listed)
    # SUMO finds the phase to start in as if all of them ran, and follows `next` from there.
    start, elapsed = phase_at([phase.number("duration") for phase in listed], begin - offset)
    lead_in, loop = settled_loop(successors, start)
    if len(loop) < len(phases) or loop != sorted(loop):
        offset = begin - elapsed + sum(phases[n].duration for n in lead_in)
    branches = kind != "static" and any(len(following) > 1 for following in successors)
    if branches:
        served = [{n for n, letter in enumerate(phase.state) if letter in GREEN} for phase in phases]
        loop = serving_loop(successors, loop, served)
    return Program(signal, kind, offset, tuple(phases[n] for n in loop), branches=branches)


def _phase(element: Element, kind: str) -> ProgramPhase:
    if not element.number("duration"):
        raise element.error("`duration` must be above 0")
    shortest, longest = (element.number(name, -1, signed=True) for name in ("minDur", "maxDur"))
    return ProgramPhase(
        element.get("state"),
        # Only a static program can show a phase for less than its minDur.
        max(element.number("duration"), 0 if kind == "static" else shortest),
        min_duration=shortest if shortest >= 0 else None,
        max_duration=longest if longest >= 0 else None,
        name=element.get("name") or None,
    )
