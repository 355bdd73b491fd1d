"""[Timeplans] and [Phases]: which controller runs which nodes, its phases, and its timings today."""

import itertools
import re
from dataclasses import dataclass, replace
from enum import IntEnum

from detranspfe.formats.text.grammar import Number
from detranspfe.network.elements import Junction
from detranspfe.network.phases import Instant, OffsetReference, Phase, Recall
from detranspfe.network.plan import stage_greens, stage_splits, tidy, timing_faults
from detranspfe.network.settings import LONGEST_CYCLE
from detranspfe.network.splits import starts_from_splits
from detranspfe.utdf.reading.records import DATA, FLAG, Records
from detranspfe.utdf.reading.sections import UtdfFile

# By their codes. The last recall is rest in walk.
_INSTANTS: tuple[Instant, ...] = ("last_green", "yellow", "end", "first_green", "dont_walk")
_RECALLS: tuple[Recall, ...] = ("none", "minimum", "pedestrian", "maximum", "pedestrian")

_TIME = Number(0, LONGEST_CYCLE)
_SYSTEM_TIME = Number(-LONGEST_CYCLE, 2 * LONGEST_CYCLE)
_BRP = Number(111, 999, whole=True)
_LONGEST_PLACEHOLDER = 10  # s. Synchro gives a signal without phases a cycle of 3 s.


class ControlType(IntEnum):
    PRETIMED = 0
    ACTUATED = 1
    SEMI_ACTUATED = 2
    COORDINATED = 3


@dataclass(frozen=True)
class Controller:
    """Its phases have no links yet. Their `min_split` meets every minimum, unless today's split is less."""

    junction: Junction
    nodes: tuple[str, ...]
    control_type: ControlType
    locked: bool
    reference_phases: tuple[int, ...]  # as the file names them, so perhaps none
    cycle: float
    starts: tuple[float, ...]  # in the order of `junction.phases`
    short_phases: tuple[int, ...]  # those whose split today breaks a minimum

    @property
    def coordinated(self) -> bool:
        return self.control_type in (ControlType.PRETIMED, ControlType.COORDINATED)


def controlled_nodes(file: UtdfFile) -> dict[str, tuple[str, ...]]:
    """The nodes that each controller names, its own first. Placeholders, with no phases, are left out."""
    for name, phases in file.phases.items():
        if name not in file.timeplans and _phase_numbers(phases):
            raise file.dialect.error(phases.first_row, f"node {name} has phases but no rows in [Timeplans]")
    nodes = {}
    for name, plan in file.timeplans.items():
        if name in file.phases and _phase_numbers(file.phases[name]):
            further = (plan.node_id(f"Node {number}", DATA) for number in itertools.count(1))
            nodes[name] = tuple(dict.fromkeys([name, *map(str, itertools.takewhile(bool, further))]))
        elif plan.number_or("Cycle Length", DATA, _TIME, 0) > _LONGEST_PLACEHOLDER:
            complaint = (
                "has no phases to fill it: the node has no MaxGreen in [Phases], which may be cut short"
            )
            raise plan.error("Cycle Length", DATA, complaint)
    return nodes


def read_controller(file: UtdfFile, name: str, nodes: tuple[str, ...] = ()) -> Controller:
    plan, records = file.timeplans[name], file.phases[name]
    stated = Junction(name, phases=tuple(_phase(records, number) for number in _phase_numbers(records)))
    for one, other in itertools.pairwise(stated.phases):
        if (one.group, one.ring, one.position) == (other.group, other.ring, other.position):
            raise records.error("BRP", f"D{other.number}", f"is the same as that of D{one.number}")
    pair = divmod(int(plan.number_or("Reference Phase", DATA, Number(0, 9999, whole=True), 0)), 100)
    named = tuple(number for number in dict.fromkeys(pair) if number in stated.numbers)
    instant = _INSTANTS[_code(plan, "Referenced To", DATA, len(_INSTANTS))]
    master = bool(plan.number("Master", DATA, FLAG))
    reference = OffsetReference(named or stated.numbers[:1], instant if named else "first_green", master)
    stated = replace(stated, reference=reference)

    cycle = _time(plan.required("Cycle Length", DATA, Number(2, LONGEST_CYCLE)))
    starts = _starts(stated, cycle, plan, records)
    today = list(zip(stated.phases, stage_splits(stated, cycle, starts), strict=True))
    phases = tuple(replace(phase, min_split=min(phase.least_split, split)) for phase, split in today)
    return Controller(
        replace(stated, phases=phases),
        nodes,
        ControlType(int(plan.required("Control Type", DATA, Number(0, max(ControlType), whole=True)))),
        bool(plan.number("Lock Timings", DATA, FLAG)),
        named,
        cycle,
        starts,
        tuple(phase.number for phase, split in today if split < phase.least_split),
    )


def _phase_numbers(records: Records) -> list[int]:
    """A phase exists if it has a MaxGreen."""
    return [int(name[1:]) for name in records.filled("MaxGreen") if re.fullmatch("D[1-9][0-9]?", name)]


def _code(records: Records, record: str, column: str, count: int) -> int:
    return int(records.number_or(record, column, Number(0, count - 1, whole=True), 0))


def _time(seconds: float) -> float:
    """UTDF's times are tenths. A spreadsheet's arithmetic may have left more digits."""
    return tidy(round(seconds, 1))


def _phase(records: Records, number: int) -> Phase:
    column = f"D{number}"
    green, yellow, red = (_time(records.required(r, column, _TIME)) for r in ("MinGreen", "Yellow", "AllRed"))
    walk, dont_walk, min_split, extension = (
        _time(records.number_or(record, column, _TIME, 0))
        for record in ("Walk", "DontWalk", "MinSplit", "VehExt")
    )
    group, ring, position = map(int, str(records.required("BRP", column, _BRP)))
    phase = Phase(
        number,
        max(1, ring),
        group,
        max(1, position),
        min_green=green,
        yellow=yellow,
        all_red=red,
        walk=walk,
        dont_walk=dont_walk,
        recall=_RECALLS[_code(records, "Recall", column, len(_RECALLS))],
        extension=extension or None,
    )
    return replace(phase, min_split=max(min_split, phase.least_split))


def _starts(junction: Junction, cycle: float, plan: Records, records: Records) -> tuple[float, ...]:
    """Start comes first, since MaxGreen does not show a green that rests up to the barrier."""
    columns = [f"D{number}" for number in junction.numbers]
    greens = [_time(records.required("MaxGreen", column, _TIME)) for column in columns]
    splits = [green + phase.clearance for green, phase in zip(greens, junction.phases, strict=True)]
    offset = _time(plan.number_or("Offset", DATA, _SYSTEM_TIME, 0))
    length, rebuilt = starts_from_splits(junction, splits, offset) if any(splits) else (0, ())
    stated = [records.number("Start", column, _SYSTEM_TIME) for column in columns]
    # Some programs write the cycle's end for its start.
    starts = tuple(0 if start == cycle else _time(start) for start in stated if start is not None)
    if not any(timing_faults(junction, cycle, starts, existing=True)):
        shown = stage_greens(junction, cycle, starts)
        if length != cycle or any(own < green for own, green in zip(shown, greens, strict=True)):
            cause = f"MaxGreen at node {junction.id} does not fit its Cycle Length and Start"
            records.node("MaxGreen", DATA).warn(f"{cause}, which are taken instead")
        return starts
    if length != cycle:
        complaint = f"is {cycle:g} s, but its splits add up to {length:g} s"
        raise plan.error("Cycle Length", DATA, f"{complaint}, and Start in [Phases] does not fill it either")
    if fault := next(timing_faults(junction, cycle, rebuilt, existing=True), None):
        raise records.error("MaxGreen", DATA, f"cannot run: it {fault}")
    if starts:
        cause = f"Start at node {junction.id} does not fill its cycle in the order of BRP"
        records.node("Start", DATA).warn(f"{cause}, so its times are taken from MaxGreen and Offset")
    return rebuilt
