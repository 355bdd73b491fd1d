"""The phases of a junction with rings, from their entries in a network file."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from detranspfe.formats.text.grammar import Entry
from detranspfe.network.phases import NEMA_PLACES, OffsetReference, Phase
from detranspfe.spelling import listed

_PLACE = ("group", "ring", "position")
_FIELDS = {field.name for field in fields(Phase)}
_HIGHEST_NUMBER = 99


def build_phases(
    name: str, entry: Entry, timing: Mapping[str, Any], links: Mapping[str, Entry]
) -> tuple[Phase, ...]:
    """Empty after a fault. `timing` holds the junction's defaults."""
    faults, before = entry.node.source.faults, entry.node.source.faults.count
    if "intergreen" in entry:
        entry.node.at("intergreen").label.fault(f"junction {name} has phases, so give `yellow` and `all_red`")
    defaults = {**timing, **{key: entry[key] for key in ("yellow", "all_red") if key in entry}}
    phases: dict[tuple[int, ...], Phase] = {}
    for label, own in entry["phases"].items():
        if not (phase := _phase(label, own, f"phase {label} of junction {name}", defaults, links)):
            continue
        other = phases.setdefault((phase.group, phase.ring, phase.position), phase)
        if other is not phase:
            own.node.label.fault(
                f"phases {other.number} and {label} of junction {name} have the same group, ring and position"
            )
    return tuple(phases.values()) if faults.count == before else ()


def _phase(
    label: str, entry: Entry, what: str, defaults: Mapping[str, Any], links: Mapping[str, Entry]
) -> Phase | None:
    node = entry.node.label
    if label not in map(str, range(1, _HIGHEST_NUMBER + 1)):
        node.fault(
            f"{what} must have a number from 1 to {_HIGHEST_NUMBER} for its key; words go under `name`"
        )
        return None
    usual = dict(zip(_PLACE, NEMA_PLACES.get(int(label), ()), strict=False))
    values = {key: value for key, value in {**defaults, **usual, **entry}.items() if key in _FIELDS}
    # A clearance is a safety timing, so it has no default.
    if missing := [key for key in (*_PLACE, "yellow", "all_red") if key not in values]:
        node.fault(f"{what} has no {listed(missing, 5)}")
        return None
    lit = [links[link] for link in entry.get("links", ()) + entry.get("permitted", ()) if link in links]
    values["min_green"] = max([values["min_green"], *(link.get("min_green", 0) for link in lit)])
    longest = [values["max_green"], *(link.get("max_green") for link in lit)]
    values["max_green"] = min(filter(None, longest), default=None)
    phase = Phase(int(label), **values)
    if both := [link for link in phase.links if link in phase.permitted]:
        entry.node.at("permitted", both[0]).fault(
            f"link {both[0]} is under both `links` and `permitted` in {what}"
        )
    if phase.most_split is not None and phase.most_split < phase.least_split:
        least = phase.least_split - phase.clearance
        node.fault(f"{what} has a max_green of {phase.max_green:g} s, below the {least:g} s that it needs")
    if (asked := max((link.get("intergreen", 0) for link in lit), default=0)) > phase.clearance:
        node.fault(f"{what} clears in {phase.clearance:g} s, but a link of it has an intergreen of {asked} s")
    return phase


def build_reference(name: str, entry: Entry, numbers: list[int]) -> OffsetReference | None:
    if "reference" not in entry:
        return None
    reference = OffsetReference(**entry["reference"])
    if not reference.phases or not set(reference.phases) <= set(numbers):
        known = listed(map(str, sorted(numbers)), 16)
        entry.node.at("reference", "phases").fault(
            f"the offset of junction {name} must refer to some of {known}"
        )
    return reference
