"""Writes a plan as SUMO signal programs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.files import write_atomically
from detranspfe.network.elements import Junction, Network, ProgramPhase
from detranspfe.network.plan import Plan
from detranspfe.sumo.programs.stages import is_pinned, shortest_durations, stage_phases

PROGRAM_ID = "detranspfe"
_HEADER = '<?xml version="1.0" encoding="UTF-8"?>\n<!-- Signal programs written by detranspfe -->\n'


def export_programs(network: Network, plan: Plan, path: Path, program_id: str = PROGRAM_ID) -> None:
    """Replaces an earlier export but no other file, as the scenario's own are a slip of the tab key away."""
    text = programs_text(network, plan, program_id)
    if path.is_file():
        with path.open("rb") as earlier:
            if not _HEADER.encode().startswith(earlier.read(len(_HEADER))):  # an empty file passes too
                raise InputError(Finding("exists and is no earlier export; choose another --out", str(path)))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, text)


def programs_text(network: Network, plan: Plan, program_id: str = PROGRAM_ID) -> str:
    """An additional file. Held junctions with no program are left out, so the scenario's own run on."""
    retimed = [junction for junction in network.junctions.values() if junction.program or not junction.held]
    if bare := [junction.id for junction in retimed if not junction.program]:
        raise InputError(
            f"junction {bare[0]} has no `program`, so its signal states are unknown: "
            "only a network written by `detranspfe import sumo` can be exported"
        )
    root = ElementTree.Element("additional")
    for junction in retimed:
        offset, phases = _timed_phases(junction, plan)
        attributes = {
            "id": junction.id,
            "type": "static",
            "programID": program_id,
            "offset": _seconds(offset),
        }
        logic = ElementTree.SubElement(root, "tlLogic", attributes)
        for phase in phases:
            ElementTree.SubElement(logic, "phase", _phase_attributes(phase))
    ElementTree.indent(root, "    ")
    return f"{_HEADER}{ElementTree.tostring(root, 'unicode')}\n"


def _timed_phases(junction: Junction, plan: Plan) -> tuple[float, list[ProgramPhase]]:
    """The phases in the program's own order, and the time in the cycle at which the first one starts."""
    program = junction.program
    _check_program(junction)
    stages = stage_phases(program) * (2 if junction.double_cycle else 1)
    timed: list[tuple[int, float]] = []  # each phase's position and duration, from the green of stage 1 on
    for phases, stage, green in zip(stages, junction.sequence, plan.greens(junction), strict=True):
        clearance = [program[n].duration for n in phases.clearance]
        greens = _share_green([program[n] for n in phases.green], green + stage.intergreen - sum(clearance))
        timed += zip(phases.green + phases.clearance, greens + clearance, strict=True)
    first = [number for number, _ in timed].index(0)
    offset = plan.stage_starts[junction.id][0] + sum(duration for _, duration in timed[:first])
    in_order = [replace(program[n], duration=duration) for n, duration in timed[first:] + timed[:first]]
    return offset % plan.cycle_of(junction.id), in_order


def _check_program(junction: Junction) -> None:
    """Guards the safety timings against a network file that was edited by hand."""
    numbers = [phase.stage for phase in junction.program if phase.stage]
    # The program is a loop, so a run of one stage may wrap round its end, and stage 1 may come anywhere.
    runs = [number for n, number in enumerate(numbers) if number != numbers[n - 1]] or numbers[:1]
    start = runs.index(1) if 1 in runs else 0
    if runs[start:] + runs[:start] != list(range(1, len(junction.stages) + 1)):
        raise InputError(f"the `program` of junction {junction.id} does not run through its stages in order")
    stages = zip(stage_phases(junction.program), junction.stages, strict=True)
    for number, (phases, stage) in enumerate(stages, start=1):
        needed = sum(junction.program[n].duration for n in phases.clearance)
        if stage.intergreen < needed - 1e-3:
            raise InputError(
                f"stage {number} of junction {junction.id} has an intergreen of {stage.intergreen} s, "
                f"but its `program` needs {needed:g} s"
            )


def _share_green(phases: Sequence[ProgramPhase], seconds: float) -> list[float]:
    """Splits a green over phases of one state: pinned ones keep their length, the rest grow in proportion."""
    present = [phase.duration for phase in phases]
    if abs(sum(present) - seconds) < 1e-6:
        return present
    shortest = shortest_durations(phases)
    spare = seconds - sum(shortest)
    if spare < 0:
        return [duration * seconds / sum(present) for duration in present]
    weights = [0.0 if is_pinned(phase) else phase.duration for phase in phases]
    durations = [least + spare * w // (sum(weights) or 1) for least, w in zip(shortest, weights, strict=True)]
    durations[weights.index(max(weights))] += seconds - sum(durations)
    return durations


def _phase_attributes(phase: ProgramPhase) -> dict[str, str]:
    attributes = {"duration": _seconds(phase.duration), "state": phase.state}
    if phase.min_duration is not None:
        attributes["minDur"] = _seconds(phase.min_duration)
    if phase.max_duration is not None:
        attributes["maxDur"] = _seconds(max(phase.max_duration, phase.duration))
    if phase.name:
        attributes["name"] = phase.name
    return attributes


def _seconds(value: float) -> str:
    return f"{round(value, 3):g}"
