"""Junctions from their entries in a network file, with the timing defaults filled in."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any, get_args

from detranspfe.formats.network.keys import TIMING
from detranspfe.formats.text.grammar import Entry
from detranspfe.formats.text.limits import MOST_LINKS_AT_A_JUNCTION
from detranspfe.model.packing.windows import green_windows, window_times
from detranspfe.network.elements import (
    Clearance,
    Control,
    HeldPlan,
    Junction,
    Link,
    ProgramPhase,
    ProgramSwitch,
    Stage,
)
from detranspfe.network.plan import Plan, timing_faults
from detranspfe.network.settings import LONGEST_CYCLE

Entries = Mapping[str, Entry]

_DEFAULT_STAGE = Stage(())


def controlled_links(entries: Entries) -> dict[str, str]:
    """The junction of each signalled link. Reports a link in two junctions and a stage with no links."""
    junction_of: dict[str, str] = {}
    for name, entry in entries.items():
        if entry.sound and not entry["stages"]:
            entry.node.at("stages").fault(f"junction {name} has no stages")
        for number, stage in enumerate(entry.get("stages", ()), start=1):
            if stage.sound and not stage.get("links") and not stage.get("pedestrian"):
                hint = "if all traffic waits in it, write {pedestrian: true}"
                stage.node.fault(f"stage {number} of junction {name} has no links; {hint}")
            for part in (stage, *stage.get("clearance", ())):
                for link in part.get("links", ()):
                    if (other := junction_of.setdefault(link, name)) != name:
                        line = entries[other].node.label.line
                        message = f"link {link} is in two junctions: {other} (line {line}) and {name}"
                        part.node.at("links", link).fault(message)
                _check_protected(part)
    return junction_of


def _check_protected(part: Entry) -> None:
    green = set(part.get("links", ()))
    for link in part.get("protected", ()):
        if part.sound and link not in green:
            part.node.at("protected", link).fault(f"link {link} is protected here, but has no green")


def build_junctions(
    entries: Entries, signals: Mapping[str, Any], link_entries: Entries, links: Mapping[str, Link]
) -> dict[str, Junction]:
    """The junctions whose entries are sound."""
    defaults = {key: signals.get(key, getattr(_DEFAULT_STAGE, key)) for key in TIMING}
    junctions = {}
    for name, entry in entries.items():
        if entry.sound and entry["stages"]:
            junctions[name] = _junction(name, entry, _overridden(defaults, entry), link_entries)
            _check_timings(junctions[name], entry)
            _check_effective_greens(junctions[name], entry, links)
    return junctions


def _overridden(timing: Mapping[str, Any], entry: Entry) -> dict[str, Any]:
    return {key: entry.get(key, value) for key, value in timing.items()}


def _junction(name: str, entry: Entry, timing: Mapping[str, Any], links: Entries) -> Junction:
    stages = entry["stages"]
    return Junction(
        name,
        tuple(
            _stage(stage, following, _overridden(timing, stage), links)
            for stage, following in zip(stages, (*stages[1:], stages[0]), strict=True)
        ),
        entry.get("double_cycle", False),
        HeldPlan(**entry["held"]) if "held" in entry else None,
        entry.get("position"),
        tuple(ProgramPhase(**phase) for phase in entry.get("program", ())),
        control=_control(entry),
        schedule=tuple(ProgramSwitch(**switch) for switch in entry.get("schedule", ())),
    )


def _control(entry: Entry) -> Control:
    control: Control = entry.get("control", "fixed")
    if control not in get_args(Control):
        entry.node.at("control").fault(f"control must be fixed, actuated or external, not {control}")
    return control


def _stage(entry: Entry, following: Entry, timing: dict[str, Any], links: Entries) -> Stage:
    clearance = tuple(Clearance(**part) for part in entry.get("clearance", ()))
    if clearance and "intergreen" not in entry:
        timing["intergreen"] = sum(part.duration for part in clearance)
    green, carried_on = entry.get("links", ()), set(following.get("links", ()))
    ending = [name for name in green if name not in carried_on]
    for key, strictest, names in (
        ("min_green", max, green),
        ("max_green", min, green),
        ("intergreen", max, ending),
    ):
        # Each link asks for its own value or the default. A value that the stage states itself always counts.
        asked = [links[name].get(key, timing[key]) if name in links else timing[key] for name in names]
        if key in entry or (clearance and key == "intergreen"):
            asked.append(timing[key])
        timing[key] = strictest((value for value in asked if value is not None), default=timing[key])
    return Stage(green, protected=entry.get("protected", ()), clearance=clearance, **timing)


def _shortest_spans(junction: Junction) -> list[int]:
    return [stage.min_green + stage.intergreen for stage in junction.sequence]


def _check_timings(junction: Junction, entry: Entry) -> None:
    for index, stage in enumerate(junction.stages):
        node, what = entry.node.at("stages", index), f"stage {index + 1} of junction {junction.id}"
        if stage.max_green is not None and stage.max_green < stage.min_green:
            node.fault(
                f"{what} has a max_green of {stage.max_green} s, below its min_green of {stage.min_green} s"
            )
        cleared = sum(part.duration for part in stage.clearance)
        if stage.clearance and cleared != stage.intergreen:
            message = f"the clearance of {what} lasts {cleared} s, but its intergreen is {stage.intergreen} s"
            node.at("clearance").fault(message)
    needed = sum(_shortest_spans(junction))
    if needed > LONGEST_CYCLE:
        message = f"junction {junction.id} needs a cycle of {needed} s, above the limit of {LONGEST_CYCLE} s"
        entry.node.label.fault(message)
    if junction.held:
        for fault in timing_faults(junction, junction.held.cycle, junction.held.stage_starts):
            entry.node.at("held").fault(f"as held, junction {junction.id} {fault}")
    for phase in entry.get("program", ()):
        if phase.get("stage", 1) > len(junction.stages):
            phase.node.at("stage").fault(f"junction {junction.id} has no stage {phase['stage']}")


def _check_effective_greens(junction: Junction, entry: Entry, links: Mapping[str, Link]) -> None:
    *starts, cycle = accumulate(_shortest_spans(junction), initial=0)
    names = dict.fromkeys(name for stage in junction.stages for name in stage.links if name in links)
    if len(names) > MOST_LINKS_AT_A_JUNCTION:
        entry.node.label.fault(f"junction {junction.id} has over {MOST_LINKS_AT_A_JUNCTION} links, the limit")
        return
    if cycle > LONGEST_CYCLE:  # already refused
        return
    shortest = Plan(cycle, {junction.id: tuple(starts)})
    for name in names:
        windows = window_times(junction, shortest, green_windows(junction, links[name]))
        if not any(length for _, length in windows):
            entry.node.label.fault(
                f"link {name} has no effective green when junction {junction.id} runs its "
                "minimum greens; raise min_green or end_lag, or lower start_lag"
            )
