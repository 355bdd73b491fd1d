"""A ring junction's timings as SUMO programs: a NEMA program, or a list of states.

The junction's `program` has one entry for each phase: its green state, named by the phase's number.
"""

import itertools
from collections.abc import Sequence
from xml.etree import ElementTree

from detranspfe.errors import InputError
from detranspfe.network.elements import Junction, ProgramPhase
from detranspfe.network.plan import Plan, in_cycle, tidy
from detranspfe.network.splits import timing_of
from detranspfe.sumo.programs.nema_calls import Call, Layout, cautious_calls, with_room_to_start
from detranspfe.sumo.programs.times import seconds_text

_PRECEDENCE = "GgsyuOor"  # among the letters that two rings show to one signal
_NEMA_NUMBERS = range(1, 9)
_EXTENSION = 2.0  # s, as in netconvert


def green_states(junction: Junction) -> list[str]:
    """One for each of `junction.phases`."""
    states = {phase.name: phase.state for phase in junction.program}
    if missing := [number for number in junction.numbers if str(number) not in states]:
        raise InputError(f"the `program` of junction {junction.id} has no state named {missing[0]}")
    return [states[str(number)] for number in junction.numbers]


def ring_phases(junction: Junction, plan: Plan) -> tuple[float, list[ProgramPhase]]:
    """The offset and the phases of a static program. An overlap stays green from one phase into the next."""
    cycle, starts = plan.cycle_of(junction.id), plan.stage_starts[junction.id]
    repeats = 1 + junction.double_cycle
    states, spans = green_states(junction) * repeats, []
    timings = zip(junction.phases * repeats, starts, plan.greens(junction), strict=True)
    for index, (phase, start, green) in enumerate(timings):
        following = [states[k] for k in junction.starting_with(junction.successors[index])]
        shown = (states[index], *_clearing(states[index], following))
        lengths = (in_cycle(start - starts[0], cycle), green, phase.yellow, phase.all_red)
        times = itertools.pairwise(map(tidy, itertools.accumulate(lengths)))
        spans += [
            (begin, end, states[index], state) for (begin, end), state in zip(times, shown, strict=True)
        ]
    phases: list[ProgramPhase] = []
    for begin, end in itertools.pairwise(sorted({time for span in spans for time in span[:2]})):
        state = _combined([(green, shown) for first, last, green, shown in spans if first <= begin < last])
        before = phases.pop().duration if phases and phases[-1].state == state else 0
        phases.append(ProgramPhase(state, tidy(before + end - begin)))
    return starts[0], phases


def _clearing(state: str, following: list[str]) -> tuple[str, str]:
    """What a phase shows in its yellow, and in its all-red."""
    yellow = red = ""
    for index, letter in enumerate(state):
        runs_on = any(other[index] in (letter, "G") for other in following) and letter in "Ggs"
        yellow += "y" if letter in "Gg" and not runs_on else letter
        red += letter if runs_on else "r"
    return yellow, red


def _combined(active: list[tuple[str, str]]) -> str:
    """From each running phase's green state and what it shows now. Protected turns clear first."""
    letters = []
    for index in range(len(active[0][0])):
        own = [shown[index] for green, shown in active if green[index] == "G"]
        letters.append(min(own or (shown[index] for _, shown in active), key=_PRECEDENCE.find))
    return "".join(letters)


def nema_logic(
    junction: Junction,
    plan: Plan,
    program_id: str,
    actuated: bool = False,
    calls: Sequence[Call] = (),
    step: float = 1.0,
) -> ElementTree.Element | None:
    """A coordinated tlLogic of type NEMA. None if SUMO's controller cannot run these rings.

    Every phase runs to its force-off. If `actuated`, those that are not coordinated may gap out, and
    are served as in `calls` or else in every cycle. `step` is the simulation's.
    """
    timing, layout = timing_of(junction, plan), _layout(junction)
    if layout is None or len(timing.numbers) > len(junction.phases):
        return None
    calls = calls or cautious_calls(junction, "minimum" if actuated else "maximum")
    if actuated:
        if (roomy := with_room_to_start(junction, timing, layout, calls, step)) is None:
            return None
        timing = roomy
    renumbered = not set(junction.numbers) <= set(_NEMA_NUMBERS)
    names = [str(n) for n in (_NEMA_NUMBERS if renumbered else junction.numbers)][: len(junction.phases)]
    # SUMO's coordinated phases are the last before a barrier, and its offset is the first of their greens.
    coordinated, others = ([ring[-1] for ring in side] for side in layout)
    offset = timing.starts[max(coordinated, key=lambda index: timing.splits[index])]
    logic = ElementTree.Element("tlLogic", id=junction.id, type="NEMA", programID=program_id)
    logic.set("offset", seconds_text(offset))
    for phase, name, state, green, call in zip(
        junction.phases, names, green_states(junction), timing.greens, calls, strict=True
    ):
        times = {
            "duration": green,
            "minDur": min(green, call.least_green),
            "maxDur": green,
            "vehext": _EXTENSION if phase.extension is None else phase.extension,
            "yellow": phase.yellow,
            "red": phase.all_red,
        }
        attributes = {key: seconds_text(value) for key, value in times.items()}
        ElementTree.SubElement(logic, "phase", attributes, state=state, name=name)
    parameters = {
        "controllerType": ["TS2"],
        "coordinate-mode": ["true"],
        "total-cycle-length": [seconds_text(timing.cycle)],
        "fixForceOff": ["true"],
        "coordinatePhases": [names[index] for index in coordinated],
        "barrierPhases": [names[index] for index in others],
        "minRecall": [name for name, call in zip(names, calls, strict=True) if call.recall != "none"],
        "maxRecall": [name for name, call in zip(names, calls, strict=True) if call.recall == "maximum"],
    }
    for number, ring in enumerate(zip(*layout, strict=True), start=1):
        parameters[f"ring{number}"] = [name for own in ring for name in ["0", *(names[k] for k in own)][-2:]]
    for key, values in parameters.items():
        ElementTree.SubElement(logic, "param", key=key, value=",".join(values))
    return logic


def _layout(junction: Junction) -> Layout | None:
    """SUMO has two rings and two sides, with one or two phases in each. The coordinated side comes first."""
    count = len(junction.phases)
    sides = [list(rings) for rings in junction.groups if rings[0][0] < count]
    if len(sides) != 2 and all(len(rings) == 1 for rings in sides):  # one ring can have a barrier anywhere
        sides = [[tuple(range(count // 2))], [tuple(range(count // 2, count))]]
    if len(sides) != 2 or any(len(rings) > 2 or len(ring) not in (1, 2) for rings in sides for ring in rings):
        return None
    reference = junction.reference.phases if junction.reference else ()
    if not any(junction.numbers[k] in reference for ring in sides[0] for k in ring) and reference:
        sides.reverse()
    # A ring with no phase on one side runs those of the other.
    return [(rings * 2)[:2] for rings in sides]
