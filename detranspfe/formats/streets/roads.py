"""The roads of a corridor file: their lanes, and the road that each turn takes."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from detranspfe.formats.streets.layout import Approach, Layout, side_at
from detranspfe.formats.text.grammar import Entry
from detranspfe.formats.text.limits import LONGEST_TIME
from detranspfe.formats.text.source import Node
from detranspfe.network.streets import HEADINGS, SIDES, TURNS, Lane, Movement, Road, road_id
from detranspfe.spelling import listed
from detranspfe.streets.geometry import bearing, turn_kind, turned

_USUAL_SPEEDS = {"metric": 50.0, "us": 30.0}
_HEADING_TOWARDS = {side_at(direction): heading for heading, direction in HEADINGS.items()}
# Degrees to the right of straight on, likeliest first. The first is taken where there is no leg yet.
_ANGLES = {"U": (180,), "L2": (-135, -90), "L": (-90, -45, -135), "R2": (135, 90), "R": (90, 45, 135)}
_OWN_KEYS = ("volume", "permitted_flow", "on_red_flow", "start_lag", "end_lag", "shared_lane_share")


class Roads:
    """Builds `roads`, adding the ends that traffic leaves by. Faults go to the file's source."""

    def __init__(self, top: Entry, layout: Layout, metres: float, metres_a_second: float) -> None:
        self._top, self._layout = top, layout
        self._metres, self._metres_a_second = metres, metres_a_second
        self.roads = {road_id(*key): self._bare(approach) for key, approach in layout.approaches.items()}
        self._leaving: dict[str, list[Road]] = defaultdict(list)
        for road in self.roads.values():
            self._leaving[road.origin].append(road)
        self._exit_lanes: dict[str, int] = {}  # of the roads that were not typed
        legs = {name: self._legs(name) for name in layout.junctions}
        for key, approach in layout.approaches.items():
            name = road_id(*key)
            self.roads[name] = self._with_turns(self.roads[name], approach, legs.get(approach.node))
        for name, count in self._exit_lanes.items():
            self.roads[name] = replace(self.roads[name], lanes=(Lane(),) * count)

    def nearest(self, key: str, approach: Approach, default: Any = None) -> Any:
        """A value that an approach, its junction or the file may give."""
        entries = (approach.entry, self._layout.places[approach.node], self._top)
        return next((entry[key] for entry in entries if key in entry), default)

    def _bare(self, approach: Approach) -> Road:
        speed = self.nearest("speed", approach, _USUAL_SPEEDS[self._top.get("units", "metric")])
        width = self.nearest("lane_width", approach)
        if approach.length > LONGEST_TIME * speed * self._metres_a_second:
            approach.entry.node.label.fault(
                f"{approach.heading} at {approach.node} takes over a day to drive"
            )
        return Road(
            approach.node,
            approach.heading,
            approach.origin,
            approach.length,
            speed * self._metres_a_second,
            (),
            street=approach.entry.get("street", ""),
            bends=approach.bends,
            lane_width=round(width * self._metres, 3) if width else Road.lane_width,
            grade=approach.entry.get("grade", 0.0),
            heavy_vehicles=self.nearest("heavy_vehicles", approach, 0.0),
        )

    def _legs(self, junction: str) -> dict[str, str]:
        """The neighbour on each side."""
        arriving = (self.roads.get(road_id(junction, heading)) for heading in HEADINGS)
        legs = {side_at(HEADINGS[road.heading] + 180): road.origin for road in arriving if road}
        for road in self._leaving[junction]:
            if road.node not in legs.values():
                legs.setdefault(side_at(self._setting_off(road)), road.node)
        return legs

    def _setting_off(self, road: Road) -> float:
        return (
            bearing(self._layout.positions[road.origin], road.bends[0])
            if road.bends
            else HEADINGS[road.heading]
        )

    def _with_turns(self, road: Road, approach: Approach, legs: dict[str, str] | None) -> Road:
        entry, what = approach.entry, f"{road.heading} at {road.node}"
        typed = entry["lanes"]
        if legs is None:
            lanes = (Lane(),) * typed if isinstance(typed, int) else typed
        else:
            lanes = self._plain_lanes(road, typed, legs, entry.node) if isinstance(typed, int) else typed
        lanes = tuple(replace(lane, bay=lane.bay and round(lane.bay * self._metres, 4)) for lane in lanes)
        turns = [turn for turn in TURNS if any(turn in lane.turns for lane in lanes)]
        for turn in TURNS:
            if turn in entry and turn not in turns:
                entry.node.at(turn).label.fault(f"no lane of {what} carries {turn}; add it to `lanes`")
        if legs is None and turns:
            entry.node.at("lanes").fault(f"{road.node} is an end, where nobody turns; give a number of lanes")
            return road
        movements = {}
        for turn, side in _sides(road, turns, legs or {}).items():
            details = entry.get(turn, {})
            if onto := self._onto(road, turn, side, approach, legs or {}):
                movements[turn] = self._movement(onto, turn, details, approach)
                if onto in self._exit_lanes:
                    self._exit_lanes[onto] = max(
                        self._exit_lanes[onto], sum(turn in lane.turns for lane in lanes)
                    )
        return replace(road, lanes=lanes, movements=movements)

    def _plain_lanes(self, road: Road, count: int, legs: Mapping[str, str], node: Node) -> tuple[Lane, ...]:
        """Every lane goes straight on, and the outer ones turn too, wherever there is a way."""
        sides = _sides(road, ["L", "T", "R"], legs)
        turns = [
            turn for turn in "LTR" if sides[turn] in legs and self._is_open(road.node, legs[sides[turn]])
        ]
        if "T" not in turns and len(turns) == 1:
            doubt = f"a number of lanes leaves open which turns {road.heading} at {road.node} has"
            node.fault(f"{doubt}; name them, as in LT T or L R")
        if "T" in turns or not turns:
            places = {"L": [0], "T": range(count), "R": [count - 1]}
            return tuple(Lane(tuple(t for t in turns or "T" if n in places[t])) for n in range(count))
        if count == 1:
            return (Lane(tuple(turns)),)
        return tuple(Lane((turns[0] if number < count / 2 else turns[-1],)) for number in range(count))

    def _is_open(self, junction: str, neighbour: str) -> bool:
        return neighbour not in self._layout.junctions or any(
            r.node == neighbour for r in self._leaving[junction]
        )

    def _onto(self, road: Road, turn: str, side: str, approach: Approach, legs: dict[str, str]) -> str | None:
        junction, details = road.node, approach.entry.get(turn, {})
        leaving = self._leaving[junction]
        neighbour = details.get("to", legs.get(side))
        if found := [other for other in leaving if neighbour in (other.id, other.node)]:
            return min(found, key=lambda other: abs(turned(self._setting_off(other), SIDES[side]))).id
        if "to" in details:
            ends = {name: side for side, name in legs.items() if name not in self._layout.junctions}
            if neighbour not in ends:
                known = listed(dict.fromkeys([*(other.node for other in leaving), *ends]))
                details.node.at("to").fault(f"no road leads from {junction} to {neighbour}, only to {known}")
                return None
            side = ends[neighbour]
        elif neighbour in self._layout.junctions:
            approach.entry.node.at("lanes").fault(
                f"{road.heading}{turn} at {junction} leads to {neighbour}, which has no approach "
                f"from {junction}; add one there, or take out {turn} if the street is one-way"
            )
            return None
        elif neighbour is None:
            neighbour = legs[side] = self._layout.new_end(junction, side, 0.0, self._layout.places[junction])
        return self._exit(road, side, neighbour)

    def _exit(self, feeder: Road, side: str, end: str) -> str:
        """The way out to an end is like the way in from it."""
        way_in = self.roads.get(road_id(feeder.node, _HEADING_TOWARDS[side_at(SIDES[side] + 180)]))
        length = way_in.length if way_in else self._layout.usual_length
        like = way_in or replace(feeder, bends=(), street="")
        road = Road(
            end,
            _HEADING_TOWARDS[side],
            feeder.node,
            length,
            like.speed,
            (),
            {},
            like.street,
            like.bends[::-1],
        )
        if road.id in self.roads:
            self._layout.places[end].node.label.fault(f"two roads reach the end {end} as {road.heading}")
        self.roads[road.id], self._exit_lanes[road.id] = replace(road, lane_width=like.lane_width), 1
        self._leaving[feeder.node].append(road)
        return road.id

    def _movement(self, onto: str, turn: str, details: Mapping[str, Any], approach: Approach) -> Movement:
        place = self._layout.places[approach.node]
        signed = next((sign for sign in ("stop", "yield") if approach.heading in place.get(sign, ())), None)
        kerb_side = turn_kind(turn, self._top.get("drive_on", "right")) == "kerb"
        return Movement(
            onto,
            saturation_flow=details.get("saturation_flow", self.nearest("saturation_flow", approach)),
            on_red=details.get("on_red", kerb_side and self.nearest("turn_on_red", approach, False)),
            sign=details.get("sign", signed),
            **{key: details[key] for key in _OWN_KEYS if key in details},
        )


def _sides(road: Road, turns: list[str], legs: Mapping[str, str]) -> dict[str, str]:
    """The side that each turn leaves by. A turn takes a skewed leg if there is no square one."""
    ahead = HEADINGS[road.heading]
    free = {round(turned(ahead, SIDES[side])) % 360 for side in legs}
    angles = {}
    for turn, likely in (*_ANGLES.items(), ("T", (0, -45, 45))):
        if turn in turns:
            wanted = [angle for angle in likely if angle % 360 in free]
            angles[turn] = wanted[0] if wanted else likely[0]
            free.discard(angles[turn] % 360)
    return {turn: side_at(ahead + angles[turn]) for turn in turns}
