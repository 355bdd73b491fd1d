"""Where the vehicles of a trip, vehicle or flow element go."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from detranspfe.formats.text.xml_stream import Element
from detranspfe.sumo.reading.streets import Edge, Edges


@dataclass(frozen=True)
class Place:
    """Where journeys start or end: an edge, or a zone or junction with a choice of edges."""

    name: str
    edges: Edges


class Dwell(NamedTuple):
    """Positions are in metres, from the edge's end if negative."""

    edge: Edge
    seconds: float
    lane: int = 0
    begin: float | None = None
    end: float | None = None
    is_aside: bool = False  # out of the lane, as in a lay-by


@dataclass(frozen=True)
class Journey:
    origin: Place
    destination: Place
    via: Edges = ()
    route: Edges = ()  # empty if SUMO finds the route when the vehicle leaves
    vehicle_class: str = ""
    keep: bool = False  # never takes another route
    rerouted: bool = False  # has a route, but also a device with which SUMO replaces it
    dwells: tuple[Dwell, ...] = ()


def is_cut(element: Element) -> bool:
    return "departEdge" in element.attributes or "arrivalEdge" in element.attributes


def driven_parts(journey: Journey, element: Element) -> Iterator[tuple[Journey, float]]:
    """What departEdge and arrivalEdge leave of a route, with the share of each way if they are random."""

    def positions(name: str, among: range, default: int) -> Sequence[int]:
        if element.get(name) == "random":
            return among
        return [int(element.get(name))] if element.get(name) in map(str, among) else [default]

    count = len(journey.route)
    if not count:
        yield journey, 1.0
        return
    firsts = positions("departEdge", range(count), 0)
    for first in firsts:
        lasts = positions("arrivalEdge", range(first, count), count - 1)
        for last in lasts:
            edges = journey.route[first : last + 1]
            origin, destination = Place(edges[0].id, edges[:1]), Place(edges[-1].id, edges[-1:])
            yield (
                replace(journey, origin=origin, destination=destination, route=edges),
                1 / len(firsts) / len(lasts),
            )
