"""Links and given routes, from their entries in a network file."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from detranspfe.formats.text.grammar import Entry
from detranspfe.network.elements import GiveWay, Link, Route

_LINK_FIELDS = {field.name for field in fields(Link)}
_SHARE_TOLERANCE = 0.002  # lets three shares of 0.333 pass
_MOST_FLOW_ON_A_LANE = 2600  # veh/h
_LANE_COUNTS = set("23456789")


def build_links(entries: Mapping[str, Entry], junction_of: Mapping[str, str]) -> dict[str, Link]:
    """The links whose entries are sound. Faults between entries are reported for all."""
    for name, entry in entries.items():
        _check_saturation_flow(name, entry, junction_of)
        _check_turns(name, entry, entries)
        _check_bay(name, entry, entries, junction_of)
        _check_giving_way(name, entry, junction_of)
        _check_lane_count(name, entry)
    _check_shared_lanes(entries, junction_of)
    return {name: _link(name, entry) for name, entry in entries.items() if entry.sound}


def _link(name: str, entry: Entry) -> Link:
    values = {key: value for key, value in entry.items() if key in _LINK_FIELDS}
    if "gives_way" in entry:
        values["gives_way"] = GiveWay(**entry["gives_way"])
    return Link(name, **{**values, "lanes": _lane_shares(name, entry)})


def _lanes(name: str, entry: Entry) -> Any:
    """Ids, or shares by id. A number of lanes stands for so many that no other link shares."""
    lanes = entry.get("lanes", ())
    if isinstance(lanes, int):
        return tuple(f"{name} lane {number}" for number in range(1, lanes + 1)) if lanes > 1 else ()
    return lanes


def _check_lane_count(name: str, entry: Entry) -> None:
    lanes, node = entry.get("lanes"), entry.node.at("lanes")
    if isinstance(lanes, int) and lanes > 1 and entry.get("saturation_flow", 0) > _MOST_FLOW_ON_A_LANE:
        flow = entry["saturation_flow"]
        node.warn(
            f"with `lanes`, saturation_flow holds for each lane, so link {name} has {lanes * flow:g} veh/h; "
            f"if {flow:g} is for all of them, write {flow / lanes:.0f}"
        )
    elif isinstance(lanes, tuple) and len(lanes) == 1 and lanes[0] in _LANE_COUNTS and not node.at(0).quoted:
        node.warn(
            f"link {name} has one lane, named {lanes[0]}; for {lanes[0]} lanes write `lanes: {lanes[0]}`, "
            "or to keep the name put it in quotes"
        )


def _check_giving_way(name: str, entry: Entry, junction_of: Mapping[str, str]) -> None:
    gives_way = entry.get("gives_way")
    if gives_way is None or not gives_way.sound:
        return
    if name in gives_way.get("to", ()):
        gives_way.node.at("to", name).fault(f"link {name} cannot give way to itself")
    if "flow" not in gives_way and (
        "to" not in gives_way or (gives_way.get("on_red") and not gives_way["to"])
    ):
        gives_way.node.label.fault(f"gives_way of link {name} has no to; name the links, or state a `flow`")
    if gives_way.get("on_red") and name not in junction_of:
        gives_way.node.at("on_red").fault(f"link {name} turns on red, but no junction gives it a green")


def _lane_shares(name: str, entry: Entry) -> dict[str, float]:
    lanes = _lanes(name, entry)
    if not lanes or isinstance(lanes, tuple):
        return {lane: 1 / len(lanes) for lane in lanes}
    total = math.fsum(lanes.values())
    if abs(total - 1) > _SHARE_TOLERANCE:
        entry.node.at("lanes").fault(f"the lane shares of link {name} sum to {total:g}, not 1")
    elif abs(total - 1) > 1e-9:
        return {lane: share / total for lane, share in lanes.items()}
    return lanes


def _check_saturation_flow(name: str, entry: Entry, junction_of: Mapping[str, str]) -> None:
    if "saturation_flow" in entry or not entry.sound:
        return
    needs = [f"it has {key}" for key in ("lanes", "gives_way") if entry.get(key)]
    if name in junction_of:
        needs.append(f"junction {junction_of[name]} controls it")
    if needs:
        entry.node.label.fault(f"link {name} needs a saturation_flow, since {needs[0]}")


def _check_turns(name: str, entry: Entry, entries: Mapping[str, Entry]) -> None:
    following = set(entry.get("next", ()))
    for onward, time in entry.get("turn_times", {}).items():
        node = entry.node.at("turn_times", onward)
        if onward not in following:
            node.label.fault(f"link {name} has a turn time for link {onward}, which is not in its next")
        elif onward in entries and time + entries[onward].get("free_flow_time", math.inf) < 0:
            node.fault(f"the turn from link {name} makes the travel time on link {onward} negative")


def _check_bay(name: str, entry: Entry, entries: Mapping[str, Entry], junction_of: Mapping[str, str]) -> None:
    if (beside := entry.get("bay_of", "")) not in entries or not entry.sound:
        return
    if beside == name:
        entry.node.at("bay_of").fault(f"link {name} cannot be a bay of itself")
    elif "storage" not in entry:
        entry.node.at("bay_of").fault(f"link {name} needs a storage: the vehicles that fit in its bay")
    elif junction_of.get(beside) != junction_of.get(name):
        entry.node.at("bay_of").fault(f"link {name} is a bay of link {beside}, but at another junction")


def _check_shared_lanes(entries: Mapping[str, Entry], junction_of: Mapping[str, str]) -> None:
    first_on: dict[str, str] = {}
    for name, entry in entries.items():
        for lane in _lanes(name, entry):
            other = first_on.setdefault(lane, name)
            if junction_of.get(other) != junction_of.get(name):
                message = f"links {other} and {name} share lane {lane}, but not one junction's signals"
            elif lane in entries and not entries[lane].given("lanes"):
                message = f"lane {lane} has the id of a link that names no lanes; name it in that link too"
            else:
                continue
            entry.node.at("lanes", lane).label.fault(message)


def build_routes(entries: Iterable[Entry], links: Mapping[str, Link]) -> tuple[Route, ...]:
    turns = {(link.id, onward) for link in links.values() for onward in link.next}
    routes = []
    for entry in entries:
        if not entry.sound:
            continue
        for index, turn in enumerate(itertools.pairwise(entry["links"]), start=1):
            if turn not in turns and turn[0] in links:
                message = f"the route goes from link {turn[0]} to link {turn[1]}, which is not in its next"
                entry.node.at("links", index).fault(message)
        for link in entry.get("dwell_times", {}):
            if link not in entry["links"]:
                entry.node.at("dwell_times", link).label.fault(f"the route does not use link {link}")
        routes.append(Route(**with_vehicle_class(entry)))
    return tuple(routes)


def with_vehicle_class(entry: Entry) -> dict[str, Any]:
    """The entry as keyword arguments, since `class` cannot name a field."""
    return {"vehicle_class" if key == "class" else key: value for key, value in entry.items()}
