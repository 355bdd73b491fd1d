"""A ring junction's timings as a NEMA program."""

from collections.abc import Sequence
from xml.etree import ElementTree

from detranspfe.network.elements import Junction
from detranspfe.network.plan import Plan
from detranspfe.network.splits import timing_of
from detranspfe.network.states.rings import green_states
from detranspfe.sumo.programs.nema_calls import Call, Layout, cautious_calls, with_room_to_start
from detranspfe.sumo.programs.times import seconds_text

_NEMA_NUMBERS = range(1, 9)
_EXTENSION = 2.0  # s, as in netconvert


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
