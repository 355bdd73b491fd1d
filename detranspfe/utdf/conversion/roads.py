"""The nodes and roads of the study. Wherever a street leaves it, there is an end."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import fmean

from detranspfe.network.phases import Phase
from detranspfe.network.streets import HEADINGS, Lane, Movement, Node, NodeKind, Road, road_id
from detranspfe.streets.geometry import bearing, moved, turned
from detranspfe.utdf.conversion.lane_groups import ApproachLanes, approach_lanes
from detranspfe.utdf.conversion.movements import (
    Greens,
    greens_of,
    named_phases,
    sign_of,
    signalled_movement,
)
from detranspfe.utdf.reading.layout import Approach, Layout, NodeType
from detranspfe.utdf.reading.movements import FREE, StatedMovement, read_movements
from detranspfe.utdf.reading.records import WHOLE_ROW
from detranspfe.utdf.reading.sections import UtdfFile

_STUB_LENGTH = 30.0  # m


@dataclass
class Roads:
    nodes: dict[str, Node] = field(default_factory=dict)
    roads: dict[str, Road] = field(default_factory=dict)
    greens: dict[str, dict[str, Greens]] = field(default_factory=dict)  # by node and link
    lanes: dict[str, ApproachLanes] = field(default_factory=dict)  # by road
    uncounted: list[str] = field(default_factory=list)  # nodes


def convert_roads(
    file: UtdfFile, layout: Layout, junctions: list[str], phases: Mapping[str, Mapping[int, Phase]]
) -> Roads:
    """`phases` are those of each signalised node's controller."""
    return _Builder(file, layout, junctions, phases).built


class _Builder:
    def __init__(
        self, file: UtdfFile, layout: Layout, junctions: list[str], phases: Mapping[str, Mapping[int, Phase]]
    ) -> None:
        self.file, self.layout, self.phases, self.built = file, layout, phases, Roads()
        self.leaving = {(a.origin, a.first): a for each in layout.approaches.values() for a in each.values()}
        self.stated = {node: read_movements(file.lanes[node], file.network, layout) for node in junctions}
        for node, approaches in self.stated.items():
            found = {road_id(node, heading): approach_lanes(turns) for heading, turns in approaches.items()}
            self.built.lanes |= {road: lanes for road, lanes in found.items() if lanes}
            if any(found.values()):
                self.built.nodes[node] = self._junction(node)
            if any(found.values()) and not any(turn.flow for turns in approaches.values() for turn in turns):
                self.built.uncounted.append(node)
        self.junctions = set(self.built.nodes)
        for node, approaches in self.stated.items():
            for heading in approaches:
                if lanes := self.built.lanes.get(road_id(node, heading)):
                    self._add_approach(layout.approaches[node][heading], lanes)

    def _junction(self, node: str) -> Node:
        kind: NodeKind = "signal" if node in self.phases else "priority"
        if self.layout.types[node] == NodeType.ROUNDABOUT:
            kind = "roundabout"
        traffic: dict[str, float] = defaultdict(float)
        spellings: dict[str, str] = {}
        for heading, approach in self.layout.approaches[node].items():
            name = spellings.setdefault(approach.street.casefold(), approach.street)
            traffic[name] += sum(turn.flow for turn in self.stated[node].get(heading, ()))
        streets = sorted(filter(None, traffic), key=lambda name: -traffic[name])
        name = " & ".join(streets) or self.file.nodes[node].words(WHOLE_ROW, "DESCRIPTION")
        return Node(node, self.layout.positions[node], kind, name)

    def _add_approach(self, approach: Approach, lanes: ApproachLanes) -> None:
        node, phases = approach.node, self.phases.get(approach.node)
        is_counted = node not in self.built.uncounted
        road = self._road(approach)
        movements = {}
        for stated, group in lanes.members():
            # Synchro lists every turn that the geometry allows, used or not.
            is_needed = bool(stated.lanes or stated.flow)
            if not is_needed and (is_counted or stated.turn == "U" or not self._is_open(approach, stated)):
                continue
            onto = self._onto(approach, stated)
            if phases:
                movement = signalled_movement(stated, group, lanes, phases, onto)
                greens = greens_of(stated, group, phases)
                self.built.greens.setdefault(node, {})[road.link(stated.turn)] = greens
                if stated.flow and not any(greens) and FREE not in sum(named_phases(stated, group), ()):
                    self._warn(
                        node, "Phase1", stated, "has traffic but no phase that exists, so it flows freely"
                    )
            elif self.built.nodes[node].kind == "roundabout":
                movement = Movement(onto, sign="yield")
            else:
                movement = Movement(onto, sign=sign_of(self.stated[node][approach.heading]))
            volume = round(stated.flow, 2) if is_counted else None
            share = lanes.shares.get(stated.turn)
            movements[stated.turn] = replace(movement, volume=volume, shared_lane_share=share)
        for stray in lanes.strays:
            self._warn(node, "Lanes", stray, "has traffic but no lane, so it is put in the nearest")
        members = [stated for stated, _ in lanes.members()]
        widths = [stated.width for stated in members if stated.width and stated.lanes]
        self.built.roads[road.id] = replace(
            road,
            lanes=tuple(
                replace(lane, turns=tuple(turn for turn in lane.turns if turn in movements))
                for lane in lanes.lanes(approach.length)
            ),
            movements=movements,
            lane_width=min(6.0, max(2.0, fmean(widths))) if widths else road.lane_width,
            heavy_vehicles=round(
                fmean([m.heavy_vehicles for m in members], [m.flow or 1e-9 for m in members]), 1
            ),
        )

    def _road(self, approach: Approach) -> Road:
        for node in (approach.origin, approach.node):
            self.built.nodes.setdefault(node, Node(node, self.layout.positions[node], "end"))
        return Road(
            approach.node,
            approach.heading,
            approach.origin,
            approach.length,
            approach.length / approach.time,
            (Lane(),) * max(1, approach.lanes),
            street=approach.street,
            bends=approach.bends,
            grade=max(-15.0, min(15.0, approach.grade)),
        )

    def _is_open(self, approach: Approach, stated: StatedMovement) -> bool:
        """Whether the turn leads to a road with lanes."""
        onward = self.leaving.get((approach.node, stated.destination))
        if onward and onward.node in self.junctions:
            return road_id(onward.node, onward.heading) in self.built.lanes
        return bool(onward and onward.lanes)

    def _onto(self, approach: Approach, stated: StatedMovement) -> str:
        onward = self.leaving.get((approach.node, stated.destination))
        if not onward or (onward.node in self.junctions and not self._is_open(approach, stated)):
            if stated.flow:
                self._warn(approach.node, "Dest Node", stated, "leads to no lane, so its traffic ends there")
            onward = self._stub(approach, stated.destination)
        road = self._road(onward)
        if onward.node not in self.junctions:
            self.built.roads[road.id] = road
        return road.id

    def _stub(self, approach: Approach, towards: str) -> Approach:
        here, there = self.layout.positions[approach.node], self.layout.positions[towards]
        direction, end = bearing(here, there), f"{approach.node}-{towards}"
        self.layout.positions[end] = moved(here, direction, _STUB_LENGTH)
        heading = min(HEADINGS, key=lambda name: abs(turned(direction, HEADINGS[name])))
        time = _STUB_LENGTH * approach.time / approach.length
        return Approach(end, heading, approach.node, approach.node, end, _STUB_LENGTH, time, 1, "", 0.0)

    def _warn(self, node: str, record: str, stated: StatedMovement, what: str) -> None:
        self.file.lanes[node].node(record, stated.column).warn(f"{stated.column} at node {node} {what}")
