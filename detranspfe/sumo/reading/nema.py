"""A NEMA program as phases in rings, with the timings that it lists."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from detranspfe.formats.text.xml_stream import Element, parse_number
from detranspfe.network.elements import HeldPlan, Junction, ProgramPhase
from detranspfe.network.phases import DIGITS, OffsetReference, Phase
from detranspfe.network.splits import starts_from_splits
from detranspfe.sumo.reading.scenario import is_true

_SLOTS = 4  # in a ring, two on each side of the barrier


@dataclass(frozen=True)
class Rings:
    """The junction has no links yet. Its `program` has each phase's state, and its maxDur as the duration."""

    junction: Junction
    offset: float

    @property
    def timing(self) -> HeldPlan:
        """With every phase at its longest."""
        greens = {entry.name: entry.duration for entry in self.junction.program}
        splits = [greens[str(phase.number)] + phase.clearance for phase in self.junction.phases]
        return HeldPlan(*starts_from_splits(self.junction, splits, self.offset))


def read_rings(logic: Element, parameters: Mapping[str, str], offset: float, step: float) -> Rings:
    listed = {parse_number(phase.get("name")): phase for phase in reversed(logic.all("phase"))}
    slots = list(_slots(logic, parameters))
    spare = (number for number in range(1, 10) if number not in {slot[-1] for slot in slots})
    phases: dict[int, Phase] = {}
    program = []
    for ring, group, position, name in slots:
        if name not in listed:
            raise logic.error(f"ring{ring} names phase {name}, which it does not have")
        # Where both rings run one phase, each may give it another length.
        number = next(spare) if name in phases else name
        element = listed[name]
        least = _in_steps(element.number("minDur", element.number("duration")), step)
        yellow = element.number("yellow", 0) or step
        clearance = _in_steps(yellow + element.number("red", 0), step)
        phases[number] = Phase(
            number,
            ring,
            group,
            position,
            min_green=least,
            yellow=yellow,
            all_red=round(clearance - yellow, DIGITS),
            extension=element.number("vehext", 0) or None,
        )
        longest = max(least, element.number("maxDur", element.number("duration")))
        # Rounding the clearance up must leave the split as it was.
        longest -= clearance - yellow - element.number("red", 0)
        program.append(
            ProgramPhase(element.require("state"), round(max(longest, step), DIGITS), name=str(number))
        )

    coordinated = _numbers(parameters.get("coordinatePhases", parameters.get("barrier2Phases", "")))
    if not phases.keys() & set(coordinated):
        raise logic.error("the parameter coordinatePhases or barrier2Phases must name phases of its rings")
    is_170 = "170" in parameters.get("controllerType", "")
    reference = OffsetReference(
        tuple(dict.fromkeys(n for n in coordinated if n in phases)), "end" if is_170 else "first_green"
    )
    junction = Junction(
        logic.get("id"), phases=tuple(phases.values()), program=tuple(program), reference=reference
    )
    if not is_true(parameters.get("coordinate-mode", "")):
        return Rings(replace(junction, control="actuated"), 0.0)
    pretimed = {slot[-1] for slot in slots} <= {*coordinated, *_numbers(parameters.get("maxRecall", ""))}
    return Rings(replace(junction, control="fixed" if pretimed else "actuated"), offset)


def _slots(logic: Element, parameters: Mapping[str, str]) -> Iterator[tuple[int, int, int, int]]:
    """Ring, barrier group, position and name of each phase. What ring 2 only repeats is left out."""
    rings = [_numbers(parameters.get(f"ring{ring}", "")) for ring in (1, 2)]
    for ring, names in enumerate(rings, start=1):
        if not any(names) or len(names) > _SLOTS:
            raise logic.error(f"the parameter ring{ring} must list up to {_SLOTS} phases")
    for group in (1, 2):
        first, second = ([name for name in names[2 * group - 2 : 2 * group] if name] for names in rings)
        for ring, names in enumerate([first] if first == second else [first, second], start=1):
            yield from ((ring, group, position, name) for position, name in enumerate(names, start=1))


def _numbers(text: str) -> list[int]:
    return [int(digit) for digit in text if digit in "0123456789"]


def _in_steps(seconds: float, step: float) -> float:
    """The controller acts once a step, so each of its times lasts up to the next one."""
    return round(max(1, math.ceil(round(seconds / step, DIGITS))) * step, DIGITS)
