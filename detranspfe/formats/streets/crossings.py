"""A junction's crosswalks: their lengths, the phase in which each shows walk, and the time that it needs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from detranspfe.formats.streets.layout import side_at
from detranspfe.formats.streets.phases import Draft
from detranspfe.formats.text.grammar import Entry
from detranspfe.formats.text.source import Node
from detranspfe.network.phases import Phase
from detranspfe.network.settings import PedestrianSettings
from detranspfe.network.streets import HEADINGS, SIDES, Crossing, Road, Streets
from detranspfe.spelling import listed
from detranspfe.streets.geometry import leg_bearing, leg_of, through_lanes


def typed_crossings(
    streets: Streets, name: str, entry: Entry, for_all: bool
) -> Iterator[tuple[Crossing, Mapping[str, Any], Node]]:
    """Each with its keys and its place. With `for_all`, the default is one on every leg."""
    typed, node = entry.get("crossings", ("all",) * for_all), entry.node.at("crossings")
    legs = _legs(streets, name) if typed else {}
    details = typed if isinstance(typed, dict) else {side: {} for side in (legs if "all" in typed else typed)}
    for side, keys in details.items():
        road = streets.roads.get(keys["road"]) if "road" in keys else legs.get(side)
        if road is None or name not in (road.node, road.origin) or side not in SIDES:
            node.at(side).label.fault(f"junction {name} has no such leg; it has {listed(legs)}")
            continue
        roads = leg_of(streets, name, road)
        width = sum((len(r.lanes) if r.node == name else through_lanes(r)) * r.lane_width for r in roads)
        length = keys["length"] * streets.length_unit[1] if "length" in keys else width
        yield (
            Crossing(name, side, road.id, round(length, 2), keys.get("volume", 0.0)),
            keys,
            node.at(side).label,
        )


def _legs(streets: Streets, name: str) -> dict[str, Road]:
    legs = {
        side_at(HEADINGS[road.heading] + 180): road for road in streets.roads.values() if road.node == name
    }
    for road in streets.roads.values():
        if road.origin == name and len(leg_of(streets, name, road)) == 1:
            legs.setdefault(side_at(leg_bearing(streets, road, name)), road)
    return legs


def walk_phase(
    streets: Streets, crossing: Crossing, drafts: Sequence[Draft], stated: int | None, node: Node
) -> int | None:
    """The phase for pedestrians alone, or else that of the traffic alongside."""
    leg = leg_of(streets, crossing.node, streets.roads[crossing.road])

    def drives_over(draft: Draft) -> bool:
        """Turning drivers wait for walkers, unless they have an arrow."""
        return any(
            way.road in leg or (way.onto in leg and (way.kind == "through" or draft.is_own_phase_of(way)))
            for way in draft.ways
        )

    def merit(draft: Draft) -> tuple[bool, bool, bool]:
        alongside = [way.road for way in draft.ways if way.kind == "kerb" and way.onto in leg]
        through = [way.road for way in draft.ways if way.kind == "through"]
        return draft.named.walkers, any(road in alongside for road in through), bool(through or alongside)

    safe = [own for own in drafts if not any(drives_over(o) for o in drafts if own.slot.overlaps(o.slot))]
    if chosen := [draft for draft in safe if stated in (None, draft.number)]:
        return max(chosen, key=merit).number
    when = "every phase" if stated is None else f"phase {stated}, if there is one"
    hint = f"name phase {safe[0].number}" if safe else "add a phase `ped`"
    node.fault(f"traffic drives over the {crossing.side} crossing of {crossing.node} in {when}; {hint}")
    return None


def with_crossing(
    phase: Phase, crossing: Crossing, stated: Mapping[str, Any], walkers: PedestrianSettings
) -> Phase:
    """The flashing don't-walk lets the last to step off reach the far side before the green ends."""
    flashing = float(math.ceil(round(crossing.length / walkers.walking_speed, 3)))
    return replace(
        phase,
        links=(*phase.links, crossing.link),
        walk=stated.get("walk", walkers.start_time),
        dont_walk=stated.get("dont_walk", max(phase.dont_walk, flashing)),
    )
