"""The streets as netconvert's plain files: nodes, edges, connections and signal programs."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement

from detranspfe.errors import InputError
from detranspfe.network.elements import Point
from detranspfe.network.streets import Node, Road
from detranspfe.spelling import listed
from detranspfe.streets.geometry import Way, leg_of
from detranspfe.streets.priority import is_all_way_stop
from detranspfe.sumo.scenario.drivers import crossing_speed
from detranspfe.sumo.scenario.programs import Signal
from detranspfe.sumo.scenario.roadway import ROUNDABOUT_RADIUS, Piece, Roadway
from detranspfe.sumo.scenario.roundabouts import RING_SPEED, Ring

# From this far before the line, in m, a driver who must give way sees whether to brake. SUMO's 4.5 halts all.
_SIGHT = 60.0
_SIDEWALK_WIDTH = 2.0  # m


class PlainNet:
    def __init__(self, roadway: Roadway, signals: Mapping[str, Signal]) -> None:
        self._roadway, self._signals, self._streets = roadway, signals, roadway.streets
        self.nodes, self.edges = Element("nodes"), Element("edges")
        self.connections, self.signalled = Element("connections"), Element("tlLogics")
        self.rings = {name: Ring(roadway, name) for name in roadway.ways if roadway.is_roundabout(name)}
        self._pieces = {name: list(pieces) for name, pieces in roadway.pieces.items()}
        self._joined: set[tuple[str, str, int, int]] = set()
        for name, ring in self.rings.items():
            self._add_ring(ring, roadway.ways[name])
        for node in self._streets.nodes.values():
            if node.kind != "end" and node.id not in self.rings:
                self._add_junction(node, roadway.ways.get(node.id, []))
        for road in self._streets.roads.values():
            self._add_road(road)

    def _add_node(self, name: str, point: Point, **attributes: str) -> None:
        SubElement(self.nodes, "node", attributes, id=name, x=f"{point[0]:.2f}", y=f"{point[1]:.2f}")

    def _add_junction(self, node: Node, ways: Sequence[Way]) -> None:
        links = [*(way.link for way in ways), *(crossing.link for crossing in node.crossings)]
        controllers = list(dict.fromkeys(self._signals[k].controller for k in links if k in self._signals))
        if len(controllers) > 1:
            raise InputError(
                f"{node.id} has the controllers {listed(controllers)}, but SUMO allows it only one"
            )
        if controllers:
            attributes = {"type": "traffic_light_right_on_red", "tl": controllers[0]}
        elif is_all_way_stop(ways):
            attributes = {"type": "allway_stop"}
        else:
            kind = "priority_stop" if any(way.movement.sign == "stop" for way in ways) else "priority"
            attributes = {"type": kind, "rightOfWay": "edgePriority"}
        self._add_node(self._roadway.node_ids[node.id], node.position, **attributes)
        for way in ways:
            source, target = self._pieces[way.road.id][-1], self._pieces[way.onto.id][0]
            speed = f"{crossing_speed(self._streets, way):.2f}"
            for pair in self._lane_pairs(way, source, len(target.lanes)):
                joined = self._connect(source, target, *pair, speed=speed, visibility=str(_SIGHT))
                if signal := self._signals.get(way.link):
                    SubElement(
                        self.signalled,
                        "connection",
                        joined,
                        tl=signal.controller,
                        linkIndex=str(signal.index),
                    )
        for crossing in node.crossings:
            leg = leg_of(self._streets, node.id, self._streets.roads[crossing.road])
            edges = " ".join(self._pieces[road.id][-1 if road.node == node.id else 0].id for road in leg)
            index, name = str(self._signals[crossing.link].index), self._roadway.node_ids[node.id]
            SubElement(self.connections, "crossing", node=name, edges=edges, linkIndex=index)

    def _lane_pairs(self, way: Way, source: Piece, targets: int) -> Iterator[tuple[int, int]]:
        """A turn takes the nearest lanes. Through lanes fan out over all."""
        own = [
            n
            for n, place in enumerate(source.lanes)
            if place is not None and way.turn in way.road.lanes[place].turns
        ]
        if way.kind == "through" and len(own) <= targets:
            yield from ((own[n * len(own) // targets], n) for n in range(targets))
        else:
            shift = targets - len(own) if way.kind == "across" else 0
            yield from ((lane, max(0, min(n + shift, targets - 1))) for n, lane in enumerate(own))

    def _connect(
        self, source: Piece, target: Piece, start: int, end: int, **attributes: str
    ) -> dict[str, str]:
        """Lanes are counted from the kerb, without the sidewalk. Returns what names the connection."""
        first = self._roadway.first_lane
        names = {
            "from": source.id,
            "to": target.id,
            "fromLane": str(first + start),
            "toLane": str(first + end),
        }
        if (source.id, target.id, start, end) not in self._joined:
            self._joined.add((source.id, target.id, start, end))
            SubElement(self.connections, "connection", names | attributes)
        return names

    def _add_road(self, road: Road) -> None:
        pieces, roadway = self._pieces[road.id], self._roadway
        # At a junction with signs, the roads that have none come first.
        is_minor = any(
            way.sign for turn, way in road.movements.items() if turn == "T" or "T" not in road.movements
        )
        for piece in pieces:
            edge = self._add_edge(piece, road.speed, road.lane_width, 1 if is_minor else 2)
            edge.attrib |= {"length": f"{piece.length:.2f}"} | ({"name": road.street} if road.street else {})
        if roadway.is_end(road.origin):
            self._add_node(pieces[0].start, pieces[0].shape[0])
        if roadway.is_end(road.node):
            self._add_node(pieces[-1].end, pieces[-1].shape[-1])
        if not road.movements:
            SubElement(self.connections, "connection", {"from": pieces[-1].id})
        for before, after in itertools.pairwise(pieces):
            kind = "zipper" if None in before.lanes else "priority"
            self._add_node(before.end, before.shape[-1], type=kind, radius="0", keepClear="false")
            kept = {place: n for n, place in enumerate(before.lanes) if place is not None}
            for n, place in enumerate(after.lanes):  # a bay branches from the nearest lane
                start = kept[min(kept, key=lambda own: abs(own - (place or 0)))]
                self._connect(before, after, start, n, length="1", speed=f"{road.speed:.2f}")
            for n in range(before.lanes.count(None)):
                self._connect(before, after, n, after.lanes.index(next(iter(kept))))

    def _add_edge(self, piece: Piece, speed: float, width: float, priority: int) -> Element:
        first = self._roadway.first_lane
        attributes = {
            "id": piece.id,
            "from": piece.start,
            "to": piece.end,
            "numLanes": str(first + len(piece.lanes)),
            "speed": f"{speed:.2f}",
            "width": f"{width:.2f}",
            "priority": str(priority),
            "disallow": "pedestrian",
            "shape": " ".join(f"{x:.2f},{y:.2f}" for x, y in piece.shape),
        }
        edge = SubElement(self.edges, "edge", attributes)
        if first:
            SubElement(edge, "lane", index="0", allow="pedestrian", width=str(_SIDEWALK_WIDTH))
        return edge

    def _add_ring(self, ring: Ring, ways: Sequence[Way]) -> None:
        for arc, following in zip(ring.arcs, ring.arcs[1:] + ring.arcs[:1], strict=True):
            self._add_node(arc.start, arc.shape[0], type="priority")
            self._add_edge(arc, RING_SPEED, Road.lane_width, 3)
            for lane in range(len(arc.lanes)):
                self._connect(arc, following, lane, lane)
        names = " ".join(arc.id for arc in ring.arcs)
        SubElement(self.edges, "roundabout", nodes=names, edges=names)
        centre = self._streets.nodes[ways[0].road.node].position

        def outside(shape: Sequence[Point]) -> list[Point]:
            return [point for point in shape if math.dist(point, centre) > ROUNDABOUT_RADIUS]

        for way in ways:
            arcs, entry, exit = ring.arcs_of(way), self._pieces[way.road.id], self._pieces[way.onto.id]
            first, last, lanes = arcs[0], arcs[-1], len(arcs[0].lanes)
            if entry[-1].end != first.start:
                entry[-1] = replace(
                    entry[-1],
                    end=first.start,
                    shape=(entry[-1].shape[0], *outside(entry[-1].shape[1:]), first.shape[0]),
                )
            if exit[0].start != last.end:
                exit[0] = replace(
                    exit[0],
                    start=last.end,
                    shape=(last.shape[-1], *outside(exit[0].shape[:-1]), exit[0].shape[-1]),
                )
            for lane in range(len(entry[-1].lanes)):
                self._connect(entry[-1], first, lane, min(lane, lanes - 1))
            for lane in range(min(lanes, len(exit[0].lanes))):
                self._connect(last, exit[0], lane, lane)
