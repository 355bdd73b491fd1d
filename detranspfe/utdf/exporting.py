"""Writes a plan into a copy of the UTDF file that its network came from."""

import logging
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.files import write_atomically
from detranspfe.network.elements import Junction
from detranspfe.network.master import counted_from_master
from detranspfe.network.plan import Plan, as_run, in_cycle, timing_faults
from detranspfe.network.problem import Problem
from detranspfe.network.splits import Timing, timing_of
from detranspfe.spelling import listed, printable
from detranspfe.utdf.editing import Editor
from detranspfe.utdf.reading.controllers import Controller, ControlType, controlled_nodes, read_controller
from detranspfe.utdf.reading.records import DATA
from detranspfe.utdf.reading.sections import UtdfFile, read_utdf

_log = logging.getLogger(__name__)


def export_file(problem: Problem, plan: Plan, out: Path) -> list[str]:
    """Returns the controllers that changed. Limits and clearances are the file's, not the network's."""
    if not problem.settings.utdf:
        raise InputError("the config names no UTDF file to edit; make it with `detranspfe import utdf`")
    file = read_utdf(Path(problem.settings.utdf))
    if out.exists() and os.path.samefile(out, file.path):
        raise InputError(
            Finding("this is the original, which the study needs; choose another --out", str(out))
        )
    plan = counted_from_master(problem.network, plan, problem.existing_plan)
    known, editor, changed = controlled_nodes(file), Editor(file), {}
    for name, junction in as_run(problem.network, plan).junctions.items():
        if name not in known:
            raise _refusal(file, name, "is not a controller of this file")
        controller, timing = read_controller(file, name), timing_of(junction, plan)
        today = controller.junction.numbers, controller.cycle, controller.starts
        if (timing.numbers, timing.cycle, timing.starts) != today:
            changed[name] = controller, _write(editor, file, controller, timing)
    for warning in _warnings(file, changed):
        _log.warning("warning: %s", warning)
    out.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(out, editor.data())
    return list(changed)


def _refusal(file: UtdfFile, name: str, cause: str) -> InputError:
    return InputError(Finding(printable(f"junction {name} {cause}"), str(file.path)))


def _write(editor: Editor, file: UtdfFile, controller: Controller, planned: Timing) -> Timing:
    name = controller.junction.id
    junction = _in_order(file, controller.junction, planned.numbers)
    cycle, starts = round(planned.cycle, 1), tuple(round(start, 1) for start in planned.starts)
    starts = tuple(in_cycle(start, cycle) for start in starts)
    if fault := next(timing_faults(junction, cycle, starts), None):
        raise _refusal(file, name, fault)
    timing = timing_of(junction, Plan(round(cycle), {name: starts}, {name: cycle}))
    editor.set(file.timeplans[name], "Cycle Length", DATA, timing.cycle)
    editor.set(file.timeplans[name], "Offset", DATA, timing.offset)
    for phase, start, split in zip(junction.phases, timing.starts, timing.splits, strict=True):
        yellow = start + split - phase.clearance
        is_reference = phase.number in controller.reference_phases
        walks = phase.recall in ("pedestrian", "maximum") or (
            is_reference and controller.control_type == ControlType.COORDINATED
        )
        system = {"Start": start, "Yield": yellow, "Yield170": yellow - phase.dont_walk * walks}
        local = {f"Local{record}": time - timing.offset for record, time in system.items()}
        values = {
            record: in_cycle(time, cycle)
            for record, time in {**system, "End": start + split, **local}.items()
        }
        values |= {"MaxGreen": round(split - phase.clearance, 1)}
        if junction.numbers != controller.junction.numbers:
            values["BRP"] = 100 * phase.group + 10 * phase.ring + phase.position
        for record, value in values.items():
            editor.set(file.phases[name], record, f"D{phase.number}", value)
    return timing


def _in_order(file: UtdfFile, junction: Junction, numbers: tuple[int, ...]) -> Junction:
    """The file's junction, with the phases of each ring trading their positions."""
    if len(set(numbers)) < len(numbers):
        raise _refusal(file, junction.id, "runs twice a cycle with different splits, which UTDF cannot hold")
    if left_out := [str(number) for number in junction.numbers if number not in numbers]:
        cause = (
            "only timings are written, so search without vary.skip, or remove it in Synchro and import again"
        )
        raise _refusal(file, junction.id, f"leaves out phase {listed(left_out)}; {cause}")
    phases = {phase.number: phase for phase in junction.phases}
    rings = [(phases[number].group, phases[number].ring) for number in numbers if number in phases]
    if len(numbers) != len(phases) or rings != sorted(rings):
        raise _refusal(file, junction.id, "no longer has this file's phases and rings")
    places = zip(numbers, junction.phases, strict=True)
    return replace(junction, phases=tuple(replace(phases[n], position=old.position) for n, old in places))


def _warnings(file: UtdfFile, changed: dict[str, tuple[Controller, Timing]]) -> Iterator[str]:
    if locked := [name for name, (controller, _) in changed.items() if controller.locked]:
        yield f"new timings were written for {listed(locked)}, where Lock Timings is set"
    if free := [name for name, (controller, _) in changed.items() if not controller.coordinated]:
        yield f"Control Type is uncoordinated at {listed(free)}; change it for cycle and offset to hold"
    for name, (controller, timing) in changed.items():
        if controller.junction.reference and controller.junction.reference.master and timing.offset:
            yield (
                f"the master {name} has an offset of {timing.offset:g} s, to keep in step with signals that "
                "were not retimed; clear its Master setting, or Synchro may move it to 0"
            )
    if file.dialect.delimiter != "," or file.dialect.decimal_mark != ".":
        yield "the copy keeps the original's separators, but Synchro writes commas and decimal points"
