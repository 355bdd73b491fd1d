"""One junction's timings in a plan file: stage starts, or else greens or splits with an offset."""

from collections.abc import Mapping
from dataclasses import replace

from detranspfe.formats.text.grammar import Entry
from detranspfe.formats.text.source import Node
from detranspfe.network.elements import Junction
from detranspfe.network.plan import tidy
from detranspfe.network.splits import both_runs, starts_from_splits
from detranspfe.spelling import listed

TIMING_KEYS = ("stage_starts", "greens", "splits")

Seconds = tuple[float, ...]


def typed_starts(top: Entry, key: str, junction: Junction, cycle: float, node: Node) -> Seconds | None:
    """From what stands for the junction under `key`. None after a fault.

    A junction that runs twice may be given one run, on half the cycle.
    """
    given = top[key][junction.id]
    if len(given) != len(node.value) and not node.blank:
        return None  # it lost a faulty number, which has been reported
    values = _in_order(given, junction, node) if isinstance(given, Mapping) else given
    if values is None:
        return None
    one_run = junction.double_cycle and len(values) == len(junction.stages)
    if key == "stage_starts":
        starts = tuple(map(tidy, values))
        repeats = one_run and junction.id in top.get("twice", ()) and max(starts) < cycle
        return both_runs(starts, cycle / 2) if repeats else starts
    if one_run:
        junction, cycle = replace(junction, double_cycle=False), tidy(cycle / 2)
    if len(values) != len(junction.sequence):
        node.fault(f"junction {junction.id} needs {len(junction.sequence)} {key}, not {len(values)}")
        return None
    if key == "greens":
        values = tuple(green + time for green, time in zip(values, junction.intergreen_times, strict=True))
    total, starts = starts_from_splits(junction, values, top.get("offsets", {}).get(junction.id, 0))
    if total != cycle:
        what = "greens and intergreens" if key == "greens" else "splits"
        way_on = (
            "list it under `twice`" if 2 * total == cycle else "give it a cycle of its own under `cycles`"
        )
        node.fault(
            f"the {what} of junction {junction.id} come to {total:g} s, not to its cycle of {cycle:g} s; "
            f"change them, or in a plan file {way_on}"
        )
        return None
    return both_runs(starts, cycle) if one_run else starts


def _in_order(given: Mapping[str, float], junction: Junction, node: Node) -> Seconds | None:
    """From seconds by the number or the name of each stage."""
    noun = "phase" if junction.phases else "stage"
    numbers = {
        stage.name: n for stage, n in zip(junction.stages, junction.numbers, strict=True) if stage.name
    }
    numbers |= {str(number): number for number in junction.numbers}
    by_number = {}
    for label, seconds in given.items():
        if label not in numbers or numbers[label] in by_number:
            cause = "twice" if label in numbers else f"but runs only {listed(map(str, junction.numbers), 16)}"
            node.at(label).label.fault(f"junction {junction.id} is given {noun} {label} {cause}")
            return None
        by_number[numbers[label]] = seconds
    if missing := [str(number) for number in junction.numbers if number not in by_number]:
        hint = "to leave it out, list the others under `orders`"
        node.fault(f"junction {junction.id} has no time for {noun} {listed(missing)}; {hint}")
        return None
    return tuple(by_number[number] for number in junction.numbers)
