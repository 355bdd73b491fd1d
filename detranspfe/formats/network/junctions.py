"""Junctions from their entries in a network file, with the timing defaults filled in."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from detranspfe.formats.network.keys import TIMING
from detranspfe.formats.network.rings import build_phases, build_reference
from detranspfe.formats.text.grammar import Entry
from detranspfe.formats.text.limits import MOST_LINKS_AT_A_JUNCTION
from detranspfe.model.packing.windows import green_windows, window_times
from detranspfe.network.elements import (
    Clearance,
    HeldPlan,
    Junction,
    Link,
    ProgramPhase,
    ProgramSwitch,
    Stage,
)
from detranspfe.network.orders.safety_times import SafetyTimes
from detranspfe.network.orders.signals import signals_of
from detranspfe.network.plan import Plan, tidy, timing_faults
from detranspfe.network.settings import LONGEST_CYCLE
from detranspfe.network.splits import starts_from_splits

Entries = Mapping[str, Entry]

_DEFAULT_STAGE = Stage(())


def controlled_links(entries: Entries) -> dict[str, str]:
    """The junction of each signalled link. Reports a link in two junctions and a stage with no links."""
    junction_of: dict[str, str] = {}
    for name, entry in entries.items():
        if entry.sound:
            _check_kind(name, entry)
        parts = list(entry.get("phases", {}).values())
        for number, stage in enumerate(entry.get("stages", ()), start=1):
            if stage.sound and not stage.get("links") and not stage.get("pedestrian"):
                hint = "if all traffic waits in it, write {pedestrian: true}"
                stage.node.fault(f"stage {number} of junction {name} has no links; {hint}")
            parts += (stage, *stage.get("clearance", ()))
        for part in parts:
            for key, link in [(k, link) for k in ("links", "permitted") for link in part.get(k, ())]:
                if (other := junction_of.setdefault(link, name)) != name:
                    line = entries[other].node.label.line
                    message = f"link {link} is in two junctions: {other} (line {line}) and {name}"
                    part.node.at(key, link).fault(message)
            _check_protected(part)
        for ending, times in entry.get("intergreens", {}).items():
            for link in (link for link in (ending, *times) if entry.sound and junction_of.get(link) != name):
                entry.node.at("intergreens", ending).label.fault(
                    f"junction {name} does not control link {link}"
                )
    return junction_of


def _check_kind(name: str, entry: Entry) -> None:
    if not entry.get("stages") and not entry.get("phases"):
        (entry.node.at("stages") if "stages" in entry else entry.node.label).fault(
            f"junction {name} has no stages"
        )
    for key in ("stages", "intergreens") if "phases" in entry else ("yellow", "all_red"):
        if key in entry:
            kind = "`stages`, not `phases`" if "phases" in entry else "`phases`; stages take an `intergreen`"
            cause = "give `stages` or `phases`, not both" if key == "stages" else f"`{key}` goes with {kind}"
            entry.node.at(key).label.fault(f"in junction {name}, {cause}")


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
        if not entry.sound:
            continue
        junction = _junction(name, entry, _overridden(defaults, entry), link_entries)
        if junction.stages:
            junctions[name] = junction
            _check_timings(junction, entry)
            _check_effective_greens(junction, entry, links)
            _check_intergreens(junction, entry, links)
    return junctions


def _overridden(timing: Mapping[str, Any], entry: Entry) -> dict[str, Any]:
    return {key: entry.get(key, value) for key, value in timing.items()}


def _junction(name: str, entry: Entry, timing: Mapping[str, Any], links: Entries) -> Junction:
    stages = entry.get("stages", ())
    phases = build_phases(name, entry, timing, links) if entry.get("phases") else ()
    numbers = [phase.number for phase in phases] or list(range(1, len(stages) + 1))
    held = entry.get("held")
    return Junction(
        name,
        tuple(
            _stage(stage, following, _overridden(timing, stage), links)
            for stage, following in zip(stages, stages[1:] + stages[:1], strict=True)
        ),
        entry.get("double_cycle", False),
        HeldPlan(tidy(held["cycle"]), tuple(map(tidy, held["stage_starts"]))) if held else None,
        entry.get("position"),
        tuple(ProgramPhase(**phase) for phase in entry.get("program", ())),
        phases,
        build_reference(name, entry, numbers) if numbers else None,
        entry.get("name"),
        entry.get("fixed", False),
        entry.get("intergreens", {}),
        control=entry.get("control", "fixed"),
        schedule=tuple(ProgramSwitch(**switch) for switch in entry.get("schedule", ())),
    )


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
    stated = {key: entry[key] for key in ("protected", "name", "fixed") if key in entry}
    return Stage(green, clearance=clearance, **stated, **timing)


def _shortest_timing(junction: Junction) -> tuple[float, tuple[float, ...]]:
    return starts_from_splits(
        junction, [stage.min_green + stage.intergreen for stage in junction.sequence], 0
    )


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
    needed, _ = _shortest_timing(junction)
    if needed > LONGEST_CYCLE:
        message = f"junction {junction.id} needs a cycle of {needed} s, above the limit of {LONGEST_CYCLE} s"
        entry.node.label.fault(message)
    if junction.held:
        for fault in timing_faults(junction, junction.held.cycle, junction.held.stage_starts, existing=True):
            entry.node.at("held").fault(f"as held, junction {junction.id} {fault}")
    for phase in entry.get("program", ()):
        if phase.get("stage", 1) > len(junction.stages):
            phase.node.at("stage").fault(f"junction {junction.id} has no stage {phase['stage']}")


def _check_intergreens(junction: Junction, entry: Entry, links: Mapping[str, Link]) -> None:
    """The matrix governs only new stage changes, which a user may not expect."""
    if not junction.intergreens or entry.node.source.faults.count:
        return
    signals = signals_of(replace(junction, program=()), links)
    times, group = SafetyTimes(signals.stages, signals.crossings), signals.group_of_link
    for ending, stated in junction.intergreens.items():
        for starting in (link for link in stated if ending in group and link in group):
            if (gap := min(times.gaps(group[ending], group[starting]), default=math.inf)) < stated[starting]:
                entry.node.at("intergreens", ending, starting).warn(
                    f"the stages of junction {junction.id} let link {starting} start {gap:g} s after link "
                    f"{ending} ends; raise the stage's intergreen, as the matrix governs only new changes"
                )


def _check_effective_greens(junction: Junction, entry: Entry, links: Mapping[str, Link]) -> None:
    cycle, starts = _shortest_timing(junction)
    names = dict.fromkeys(name for stage in junction.stages for name in stage.links if name in links)
    if len(names) > MOST_LINKS_AT_A_JUNCTION:
        entry.node.label.fault(f"junction {junction.id} has over {MOST_LINKS_AT_A_JUNCTION} links, the limit")
        return
    if cycle > LONGEST_CYCLE:  # already refused
        return
    shortest = Plan(round(cycle), {junction.id: starts})
    for name in names:
        windows = window_times(junction, shortest, green_windows(junction, links[name]))
        if not any(length for _, length in windows):
            entry.node.label.fault(
                f"link {name} has no effective green when junction {junction.id} runs its "
                "minimum greens; raise min_green or end_lag, or lower start_lag"
            )
