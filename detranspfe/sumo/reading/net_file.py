"""Reads a .net.xml into Streets. sumolib's objects, which have no types, stay inside this file."""

import functools
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from sumolib.net import NetReader
from sumolib.net.lane import SUMO_VEHICLE_CLASSES

from detranspfe.formats.text.xml_stream import Element, root_element
from detranspfe.streets.geometry import bearing, turned
from detranspfe.sumo.reading.coverage.decisions import Decision
from detranspfe.sumo.reading.coverage.elements import doubts_in
from detranspfe.sumo.reading.footways import FootwayCollector
from detranspfe.sumo.reading.scenario import Scenario, is_true
from detranspfe.sumo.reading.streets import Connection, Edge, Streets, Turn

# The states of an unsignalled connection that has to give way.
_MINOR_STATES = "m=swo"
_SLOWEST = 0.1  # m/s; keeps travel times finite on closed lanes


def read_streets(scenario: Scenario) -> Streets:
    reader = NetReader(withInternal=True, withPedestrianConnections=True, withMacroConnectors=True)
    programs, junctions, zones, mannered = [], [], [], []
    footways = FootwayCollector()
    watched: dict[str, frozenset[str]] = {}  # by the internal lane that starts where turners wait
    of_type: dict[str, list[tuple[Decision, str]]] = {}
    doubts: dict[tuple[Decision, str], set[str]] = defaultdict(set)
    for element in scenario.elements("net-file"):
        if element.tag == "tlLogic":
            programs.append(element)
            continue
        if element.tag == "taz":
            zones.append(element)
        elif element.tag == "type":
            of_type[element.get("id")] = list(doubts_in(element))
        elif element.tag == "edge" and not element.get("function"):
            for doubt in (*doubts_in(element), *of_type.get(element.get("type"), ())):
                doubts[doubt].add(element.get("id"))
        try:
            _feed(reader, element)
        except (KeyError, ValueError, IndexError, AttributeError) as error:
            raise element.error(f"not as netconvert writes it: {error} is missing or wrong") from None
        footways.add(element)
        if element.tag == "junction" and element.all("request"):
            junctions.append(element)
        elif element.tag == "junction" and element.get("type") == "internal":
            watched[element.get("id")] = frozenset(element.get("incLanes").split())
        elif element.tag == "connection" and (element.get("keepClear") or element.get("visibility")):
            mannered.append(element)
    net = reader.getNet()
    roads = [road for road in net.getEdges() if road.getFunction() in ("", "connector") and road.getLanes()]
    if not roads:
        raise scenario.options["net-file"].error("the file holds no edges, so it is not a SUMO net")
    edges = {road.getID(): _edge(road, number) for number, road in enumerate(roads)}
    connections = _connect(net, roads, edges, watched)
    kerbside = "l" if is_true(root_element(scenario.files("net-file")[0]).get("lefthand")) else "r"
    for raw, connection in connections.items():
        if raw.getDirection() not in ("s", kerbside):
            connection.turning = _turning(raw)
    for junction in junctions:
        _set_right_of_way(net, junction, connections)
    for element in mannered:
        _set_manners(edges, element)
    roundabouts = frozenset(name for ring in net.getRoundabouts() for name in ring.getEdges())
    return Streets(edges, tuple(programs), footways.footways(), tuple(zones), doubts, roundabouts)


def _feed(reader: NetReader, element: Element) -> None:
    reader.startElement(element.tag, element.attributes)
    for child in element.children:
        _feed(reader, child)
    reader.endElement(element.tag)


def _edge(road: Any, number: int) -> Edge:
    lanes = road.getLanes()
    return Edge(
        road.getID(),
        number,
        length=road.getLength(),
        speed=max(_SLOWEST, *(lane.getSpeed() for lane in lanes)),
        lane_classes=tuple(_classes(lane.getPermissions()) for lane in lanes),
        shape=tuple(lanes[len(lanes) // 2].getShape()) or (road.getFromNode().getCoord(),),
        start_node=road.getFromNode().getID(),
        end_node=road.getToNode().getID(),
        lane_speeds=tuple(max(_SLOWEST, lane.getSpeed()) for lane in lanes),
    )


def _classes(permissions: set[str]) -> frozenset[str]:
    return _shared(frozenset(SUMO_VEHICLE_CLASSES if "all" in permissions else permissions))


@functools.cache
def _shared(classes: frozenset[str]) -> frozenset[str]:
    """One copy of each set, since a city has thousands of lanes and a handful of sets."""
    return classes


def _connect(
    net: Any, roads: list[Any], edges: Mapping[str, Edge], watched: Mapping[str, frozenset[str]]
) -> dict[Any, Connection]:
    connections = {}
    for road in roads:
        source = edges[road.getID()]
        for raw in (raw for lane in road.getLanes() for raw in lane.getOutgoing()):
            target = edges.get(raw.getTo().getID())
            if target is None:
                continue
            if target not in source.turns:
                source.turns[target] = Turn(source, target, reverses=raw.getDirection() in ("t", "T"))
                target.feeders.append(source.turns[target])
            turn = source.turns[target]
            connections[raw] = _connection(turn, raw, inside := _internal_lanes(net, raw))
            connections[raw].watched_lanes = watched.get(inside[1].getID()) if len(inside) > 1 else None
            turn.connections.append(connections[raw])
    return connections


def _connection(turn: Turn, raw: Any, inside: list[Any]) -> Connection:
    from_lane, to_lane = raw.getFromLane().getIndex(), raw.getToLane().getIndex()
    classes = turn.source.lane_classes[from_lane] & turn.target.lane_classes[to_lane]
    return Connection(
        turn,
        from_lane,
        to_lane,
        classes=_shared(frozenset(filter(raw.allows, classes))),
        signal=raw.getTLSID() if raw.getTLLinkIndex() >= 0 else "",
        signal_index=raw.getTLLinkIndex(),
        minor=raw.getState() in _MINOR_STATES,
        length=sum(lane.getLength() for lane in inside),
        speed=max(_SLOWEST, min((lane.getSpeed() for lane in inside), default=turn.target.speed)),
        waiting_length=inside[0].getLength() if len(inside) > 1 else 0.0,
        state=raw.getState(),
        shape=tuple(point for lane in inside for point in lane.getShape()),
        looks_at_end=any(out.getState() == "m" for lane in inside[-1:] for out in lane.getOutgoing()),
    )


def _turning(connection: Any) -> float:
    lines = connection.getFromLane().getShape()[-2:], connection.getToLane().getShape()[:2]
    if min(map(len, lines)) < 2:
        return 0.0
    before, after = (bearing(*line) for line in lines)
    return math.radians(abs(turned(before, after)))


def _internal_lanes(net: Any, connection: Any) -> list[Any]:
    lanes: list[Any] = []
    while connection and (via := connection.getViaLaneID()) and net.hasEdge(via.rpartition("_")[0]):
        if (lane := net.getLane(via)) in lanes:
            break
        lanes.append(lane)
        connection = next(iter(lane.getOutgoing()), None)
    return lanes


def _set_right_of_way(net: Any, junction: Element, connections: Mapping[Any, Connection]) -> None:
    """Requests count the junction's connections lane by lane, footways aside; responses read from the right.

    sumolib's `Node.forbids` counts them afresh for every pair, which is too slow for a city.
    """
    order = [
        connections.get(raw)
        for lane in junction.get("incLanes").split()
        if not lane.startswith(":") and net.hasEdge(lane.rpartition("_")[0])
        for raw in net.getLane(lane).getOutgoing()
        if raw.getTo().getFunction() != "walkingarea"
    ]
    has_rivals = any("1" in request.get("response") for request in junction.all("request"))
    for connection, request in zip(order, junction.all("request"), strict=False):
        if connection:
            connection.is_among_rivals = has_rivals
            connection.yields_to, connection.foes = (
                [foe for foe, bit in zip(order, reversed(bits), strict=False) if foe and bit == "1"]
                for bits in (request.get("response"), request.get("foes"))
            )


def _set_manners(edges: Mapping[str, Edge], element: Element) -> None:
    """From attributes of a connection that sumolib drops."""
    source, target = edges.get(element.get("from")), edges.get(element.get("to"))
    if source and target and target in source.turns:
        for way in source.turns[target].connections:
            if (way.from_lane, way.to_lane) == (element.number("fromLane"), element.number("toLane")):
                way.keeps_clear = is_true(element.get("keepClear", "true"))
                way.visibility = element.number("visibility") if element.get("visibility") else None
