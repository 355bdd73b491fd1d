"""Writes an actuated program, which SUMO runs with no TraCI."""

from collections.abc import Sequence
from xml.etree import ElementTree

from detranspfe.network.actuation.controllers import FREE_RUNNING, Controller, GreenLimits
from detranspfe.network.actuation.programs import ActuatedProgram, Green
from detranspfe.network.actuation.sites import Site
from detranspfe.network.elements import Junction, ProgramPhase
from detranspfe.network.plan import Plan
from detranspfe.sumo.programs.exporting import program_elements, schedule_elements
from detranspfe.sumo.programs.gap_rules import Rules
from detranspfe.sumo.programs.rings import nema_logic
from detranspfe.sumo.programs.times import seconds_text

_DELAY_METRES_A_SECOND = 35.0  # of `gap`, for the range of delay-based detectors
_USUAL = Controller()


def actuated_elements(
    junction: Junction, program: ActuatedProgram, controller: Controller, site: Site, program_id: str
) -> list[ElementTree.Element]:
    """Detectors, the program, and what it takes to make SUMO run it."""
    # SUMO's time in the cycle is negative before the offset has passed.
    offset = seconds_text(program.offset - program.cycle)
    kind = "delay_based" if controller.mode == "delay_based" else "actuated"
    logic = ElementTree.Element("tlLogic", id=junction.id, type=kind, programID=program_id, offset=offset)
    greens = [_add_phases(logic, green) for green in program.greens]

    rules = Rules(site.lanes, f"{program_id}.{junction.id}")
    endings = [rules.expression(green.ending) for green in program.greens if green.ending]
    # SUMO lays loops of its own, which our rules ignore. This spares most of its warnings about them.
    parameters = {"jam-threshold": "30"}
    if controller.mode == "delay_based":
        parameters = {
            "detectorRange": f"{controller.gap * _DELAY_METRES_A_SECOND:.0f}",
            "extendMaxDur": "false",
        }
    elif controller.mode == "coordinated":
        parameters |= {"coordinated": "true", "cycleTime": seconds_text(program.cycle)}
        for phase, green in zip(greens[:-1], program.greens, strict=False):
            phase.set("latestEnd", seconds_text(green.force_off or 0))
        # The last stage is running at a time before it could have begun only once the cycle has wrapped.
        endings.append(f"c: < {seconds_text(program.earliest_last_green)}")
    phases = list(logic)
    for phase, ending in zip(greens, endings, strict=False):
        # SUMO keeps the rule for leaving a phase on the phase after it.
        phases[(phases.index(phase) + 1) % len(phases)].set("earlyTarget", ending)
    _add_bypasses(logic, program, list(map(phases.index, greens)), endings, rules)
    for key, value in parameters.items():
        ElementTree.SubElement(logic, "param", key=key, value=value)
    return [*rules.detectors.values(), logic, *schedule_elements(junction, program_id)]


def ring_elements(
    junction: Junction, plan: Plan, controller: Controller, limits: Sequence[GreenLimits], program_id: str
) -> list[ElementTree.Element]:
    """SUMO's NEMA controller, which lays its own detectors. Rings that it cannot run stay in fixed time."""
    logic = nema_logic(junction, plan, program_id, actuated=True)
    if logic is None:
        return program_elements(junction, plan, program_id)
    for phase, own, limit in zip(logic.iter("phase"), junction.phases, limits, strict=False):
        phase.set(
            "minDur", seconds_text(min(limit.planned, max(limit.least, own.least_split - own.clearance)))
        )
        phase.set("vehext", seconds_text((own.extension or _USUAL.gap) * controller.gap / _USUAL.gap))
        if controller.mode in FREE_RUNNING:
            phase.set("maxDur", seconds_text(limit.most))
    if controller.mode in FREE_RUNNING:
        for parameter in logic.iterfind("param[@key='coordinate-mode']"):
            parameter.set("value", "false")
    return [logic, *schedule_elements(junction, program_id)]


def _add_bypasses(
    logic: ElementTree.Element,
    program: ActuatedProgram,
    greens: Sequence[int],
    endings: Sequence[str],
    rules: Rules,
) -> None:
    """They follow the loop of phases, among which the `greens` have these places."""
    loop = len(logic)
    for number, bypass in enumerate(green.bypass for green in program.greens):
        if bypass:
            first, before, uncalled = len(logic), greens[number - 1], rules.is_uncalled(bypass)
            _add_clearance(logic, bypass.clearance)
            # SUMO takes the first of `next` whose rule holds, and at a green's maximum else the last.
            logic[before].set("next", f"{first} {(before + 1) % loop}")
            logic[first].set("earlyTarget", f"({endings[number - 1]}) and ({uncalled})")
            logic[first].set("finalTarget", uncalled)
            logic[-1].set("next", str(greens[(number + 1) % len(greens)]))
    if len(logic) > loop:
        logic[loop - 1].attrib.setdefault("next", "0")


def _add_clearance(logic: ElementTree.Element, clearance: Sequence[ProgramPhase]) -> None:
    for phase in clearance:
        ElementTree.SubElement(logic, "phase", duration=seconds_text(phase.duration), state=phase.state)


def _add_phases(logic: ElementTree.Element, stage: Green) -> ElementTree.Element:
    """Returns the green."""
    _add_clearance(logic, stage.clearance)
    least, planned, most = map(seconds_text, stage.limits)
    return ElementTree.SubElement(
        logic, "phase", duration=planned, state=stage.state, minDur=least, maxDur=most
    )
