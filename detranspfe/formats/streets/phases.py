"""A junction's phases from their names or numbers: who has green, who gives way, and what may not meet."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from detranspfe.formats.streets.phase_names import Named, movements_in, nema_name
from detranspfe.formats.text.grammar import Entry
from detranspfe.formats.text.source import Node
from detranspfe.network.phases import NEMA_PLACES, Phase
from detranspfe.spelling import listed
from detranspfe.streets.geometry import Way
from detranspfe.streets.greens import Slot
from detranspfe.streets.priority import rank

PHASE_TIMES = ("min_green", "max_green", "yellow", "all_red")
_GREEN_EXTENSION = 2.0  # s of yellow that drivers use, which make up for their start


@dataclass
class Draft:
    """One phase at one node."""

    number: int
    name: str
    slot: Slot
    entry: Mapping[str, Any]
    node: Node
    named: Named
    ways: list[Way] = field(default_factory=list)  # with green
    permitted: list[Way] = field(default_factory=list)  # those of them that give way

    def is_own_phase_of(self, way: Way) -> bool:
        """Whether it shows that turn across traffic an arrow, apart from the rest of its approach."""
        beside = (other for other in self.named.ways if other.road is way.road and other.kind != "across")
        return way.kind == "across" and way in self.named.singly and not any(beside)

    def phase(self, defaults: Mapping[str, Any]) -> Phase:
        given = {**defaults, **self.entry}
        times = {key: given[key] for key in (*PHASE_TIMES, "fixed", "recall", "extension") if key in given}
        if not self.ways and "yellow" not in self.entry:
            times["yellow"] = 0.0
        clearance = times.get("yellow", Phase.yellow) + times.get("all_red", Phase.all_red)
        end_lag = (
            Phase.start_lag + clearance - given["lost_time"] if "lost_time" in given else _GREEN_EXTENSION
        )
        return Phase(
            self.number,
            self.slot.ring,
            self.slot.group,
            self.slot.position,
            tuple(way.link for way in self.ways if way not in self.permitted),
            tuple(way.link for way in self.permitted),
            end_lag=round(end_lag, 3),
            name=self.entry.get("name", self.name),
            **times,
        )


def draft_phases(name: str, entry: Entry, ways: Sequence[Way], phase_2: str, drive_on: str) -> list[Draft]:
    """Faults go to the file's source. `ways` are all the movements of the junction."""
    faults = entry.node.source.faults
    before = faults.count
    ways = [way for way in ways if way.movement.sign is None]
    free = _listed_under("free", entry, ways, name)
    ways = [way for way in ways if way not in free]
    drafts = _drafts(name, entry, ways, entry.get("phase_2", phase_2), drive_on)
    also_permitted = _listed_under("permitted", entry, ways, name)
    if faults.count > before:
        return drafts
    for draft in drafts:
        arrows_only = [
            way
            for way in draft.named.with_approach
            if any(other.is_own_phase_of(way) for other in drafts)
            and way not in (*also_permitted, *draft.named.singly)
            and not _shares_a_lane(way, draft.named.with_approach)
        ]
        draft.ways = [way for way in draft.named.ways if way not in arrows_only]
    for one, other in itertools.product(drafts, repeat=2):
        if one.slot.overlaps(other.slot):
            _settle_meetings(name, one, other)
    if unserved := [way for way in ways if not any(way in draft.ways for draft in drafts)]:
        movements = listed(way.road.heading + way.turn for way in unserved)
        hint = "add a phase, or list what no signal stops under `free`"
        entry.node.at("phases").fault(f"no phase of junction {name} gives {movements} a green; {hint}")
    return drafts


def _listed_under(key: str, entry: Entry, ways: Sequence[Way], junction: str) -> list[Way]:
    return (
        movements_in(" ".join(entry[key]), ways, entry.node.at(key), junction).ways if entry.get(key) else []
    )


def _shares_a_lane(way: Way, others: Sequence[Way]) -> bool:
    turns = {other.turn for other in others if other.road is way.road and other.kind != "across"}
    return any(way.turn in lane.turns and turns.intersection(lane.turns) for lane in way.road.lanes)


def _drafts(name: str, entry: Entry, ways: Sequence[Way], phase_2: str, drive_on: str) -> list[Draft]:
    typed, node = entry["phases"], entry.node.at("phases")
    texts = [] if isinstance(typed, dict) else [phase["movements"][0] for phase in typed]
    numbers = list(typed) if isinstance(typed, dict) else texts if any(map(str.isdigit, texts)) else []
    phases = list(typed.values() if isinstance(typed, dict) else typed)
    drafts: list[Draft] = []
    for position, phase in enumerate(phases, start=1):
        number, slot, text = position, Slot(1, 1, position), " + ".join(phase["movements"])
        if numbers:
            label, most = numbers[position - 1], len(NEMA_PLACES) if texts else 99
            if label not in map(str, range(1, most + 1)) or label in numbers[: position - 1]:
                forms = "list names, as [EW, NS]; or numbers, as [2, 4, 6, 8]; or both, as {2: EW, 4: NS}"
                phase.node.label.fault(f"phases are numbered from 1 to {most}, each once; {forms}")
                continue
            number = int(label)
            text = nema_name(number, phase_2, drive_on) if texts else text
            # A phase beyond the usual eight, such as one for pedestrians, runs alone after them.
            group, ring, _ = NEMA_PLACES.get(number, (3, 1, 1))
            slot = Slot(group, ring, position)
        slot = slot._replace(**{key: phase[key] for key in ("ring", "group") if key in phase})
        drafts.append(
            Draft(number, text, slot, phase, phase.node, movements_in(text, ways, phase.node, name))
        )
    if not phases:
        node.fault(f"junction {name} has no phases; list them in running order, as in [EW, NS]")
    return drafts


def _settle_meetings(junction: str, own: Draft, other: Draft) -> None:
    """Each movement of `own` that meets one of `other` with priority gives way, if it safely can."""
    for way, foe in itertools.product(own.ways, other.ways):
        if not way.meets(foe) or rank(way) < rank(foe):
            continue
        clashes = rank(way) == rank(foe) or own.is_own_phase_of(way) or not _faces(way, foe)
        if way.crosses(foe) and clashes:
            if (own.number, way.link) <= (other.number, foe.link) or rank(way) != rank(foe):
                where = f"phase {own.number}" if own is other else f"phases {own.number} and {other.number}"
                together = "" if own is other else ", which run together in two rings"
                own.node.fault(
                    f"{way.road.heading}{way.turn} and {foe.road.heading}{foe.turn} cross, but both "
                    f"have green in {where} of junction {junction}{together}; give one another phase"
                )
                return
        elif rank(way) > rank(foe) and way not in own.permitted:
            own.permitted.append(way)


def _faces(way: Way, foe: Way) -> bool:
    """Whether the foe is oncoming traffic, which a turning driver can see and wait for."""
    return 112.5 <= (way.entry - foe.entry) % 360 <= 247.5
