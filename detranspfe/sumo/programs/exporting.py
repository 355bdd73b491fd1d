"""Writes a plan as SUMO signal programs."""

import itertools
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree import ElementTree

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.files import write_atomically
from detranspfe.network.elements import Junction, Network, ProgramPhase
from detranspfe.network.plan import Plan, as_run
from detranspfe.network.states.timing import timed_phases
from detranspfe.sumo.programs.rings import nema_logic
from detranspfe.sumo.programs.times import seconds_text

PROGRAM_ID = "detranspfe"
_HEADER = '<?xml version="1.0" encoding="UTF-8"?>\n<!-- Signal programs written by detranspfe -->\n'


def write_programs(text: str, path: Path) -> None:
    """Replaces an earlier export but no other file, as the scenario's own are a slip of the tab key away."""
    if path.is_file():
        with path.open("rb") as earlier:
            if not _HEADER.encode().startswith(earlier.read(len(_HEADER))):  # an empty file passes too
                raise InputError(Finding("exists and is no earlier export; choose another --out", str(path)))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, text)


def programs_text(network: Network, plan: Plan, program_id: str = PROGRAM_ID) -> str:
    """An additional file. Held junctions with no program are left out, so the scenario's own run on."""
    retimed = [
        junction
        for junction in as_run(network, plan).junctions.values()
        if junction.program or not junction.held
    ]
    if bare := [junction.id for junction in retimed if not junction.program]:
        raise InputError(
            f"junction {bare[0]} has no `program`, so its signal states are unknown: "
            "only a network written by `detranspfe import sumo` can be exported"
        )
    return additional_text(part for j in retimed for part in program_elements(j, plan, program_id))


def additional_text(elements: Iterable[ElementTree.Element]) -> str:
    root = ElementTree.Element("additional")
    root.extend(elements)
    ElementTree.indent(root, "    ")
    return f"{_HEADER}{ElementTree.tostring(root, 'unicode')}\n"


def program_elements(junction: Junction, plan: Plan, program_id: str) -> list[ElementTree.Element]:
    """The junction's tlLogic, and then what it takes to make SUMO run it."""
    logic = nema_logic(junction, plan, program_id) if junction.phases else None
    return [
        static_logic(junction, plan, program_id) if logic is None else logic,
        *schedule_elements(junction, program_id),
    ]


def static_logic(junction: Junction, plan: Plan, program_id: str) -> ElementTree.Element:
    offset, phases = timed_phases(junction, plan)
    attributes = {
        "id": junction.id,
        "type": "static",
        "programID": program_id,
        "offset": seconds_text(offset),
    }
    logic = ElementTree.Element("tlLogic", attributes)
    for phase in phases:
        ElementTree.SubElement(logic, "phase", _phase_attributes(phase))
    if (point := _switching_point(junction, phases)) is not None:
        ElementTree.SubElement(logic, "param", key="GSP", value=str(point))
    return logic


def schedule_elements(junction: Junction, program_id: str) -> list[ElementTree.Element]:
    """A WAUT, if the scenario's own, or its saved state, would switch away from a program loaded last."""
    if not junction.schedule:
        return []
    (first, *switches), name = junction.schedule, f"{program_id}.{junction.id}"
    waut = ElementTree.Element("WAUT", id=name, refTime="0", startProg=first.program or program_id)
    for switch in switches:
        ElementTree.SubElement(
            waut, "wautSwitch", time=seconds_text(switch.time), to=switch.program or program_id
        )
    procedure = {"procedure": "GSP", "synchron": "true"} if first.state else {}
    return [waut, ElementTree.Element("wautJunction", procedure, wautID=name, junctionID=junction.id)]


def _switching_point(junction: Junction, phases: Sequence[ProgramPhase]) -> int | None:
    """The first whole second that shows what the old program showed when a WAUT switched to it or from it."""
    starts = itertools.accumulate((phase.duration for phase in phases), initial=0.0)
    state = junction.schedule[0].state if junction.schedule else None
    return next(
        (math.ceil(at) for at, phase in zip(starts, phases, strict=False) if phase.state == state), None
    )


def _phase_attributes(phase: ProgramPhase) -> dict[str, str]:
    attributes = {"duration": seconds_text(phase.duration), "state": phase.state}
    if phase.min_duration is not None:
        attributes["minDur"] = seconds_text(phase.min_duration)
    if phase.max_duration is not None:
        attributes["maxDur"] = seconds_text(max(phase.max_duration, phase.duration))
    if phase.name:
        attributes["name"] = phase.name
    return attributes
