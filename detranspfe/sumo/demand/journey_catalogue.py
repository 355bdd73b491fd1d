"""Reads routes, zones and stopping places, and the journeys that elements make with them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from sumolib.geomhelper import distancePointToPolygon

from detranspfe.formats.text.xml_stream import Element, parse_number
from detranspfe.sumo.demand.journeys import Dwell, Journey, Place, driven_parts, is_cut
from detranspfe.sumo.reading.coverage.decisions import Decision
from detranspfe.sumo.reading.coverage.elements import doubts_in
from detranspfe.sumo.reading.scenario import is_true
from detranspfe.sumo.reading.streets import Edge, Edges, Streets

STOPPING_PLACES = ("busStop", "trainStop", "containerStop", "chargingStation", "parkingArea")


class JourneyCatalogue:
    """The routes, zones and stopping places read so far."""

    def __init__(self, streets: Streets, prefer_zones: bool) -> None:
        self._streets, self._prefer_zones = streets, prefer_zones
        self._routes: dict[str, dict[Journey, float]] = {}
        self._route_doubts: dict[str, list[tuple[Decision, str]]] = {}
        self._stopping_places: dict[str, Element] = {}
        # Both by "from" or "to", and an id.
        self._zones: dict[tuple[str, str], Edges] = {}
        self._junctions: dict[tuple[str, str], Edges] = defaultdict(tuple)
        for edge in streets.edges.values():
            self._junctions["from", edge.start_node] += (edge,)
            self._junctions["to", edge.end_node] += (edge,)
        for zone in streets.zones:
            self.add_zone(zone)

    def add_route(self, element: Element) -> None:
        """A route or a routeDistribution."""
        self._routes[element.require("id")] = self._route_choice(element)
        self._route_doubts[element.get("id")] = list(doubts_in(element))

    def add_zone(self, element: Element) -> None:
        for end, tag in (("from", "tazSource"), ("to", "tazSink")):
            names = element.get("edges").split() + [child.require("id") for child in element.all(tag)]
            self._zones[end, element.require("id")] = self._edges(names, element)

    def add_stopping_place(self, element: Element) -> None:
        element.require("lane")
        self._stopping_places[element.require("id")] = element

    def shares(self, element: Element, vehicle_class: str) -> dict[Journey, float]:
        """The journeys among which one element's vehicles are shared; none if it gives longitudes."""
        journeys = self._whole_journeys(element, vehicle_class)
        if element.all("stop"):
            dwells = self._dwells(element)
            journeys = {
                replace(j, keep=True, dwells=j.dwells + dwells): share for j, share in journeys.items()
            }
        if not is_cut(element):
            return journeys
        parts: dict[Journey, float] = defaultdict(float)
        for journey, share in journeys.items():
            for part, fraction in driven_parts(journey, element):
                parts[part] += share * fraction
        return parts

    def doubts_about(self, element: Element) -> Iterator[tuple[Decision, str]]:
        """Those that do not show in the element's own attributes."""
        yield from self._route_doubts.get(element.get("route"), ())
        if _is_placed_by_longitude(element):
            yield Decision.COUNT, "fromLonLat and toLonLat"
        elif is_cut(element) and any(not journey.route for journey in self._whole_journeys(element, "")):
            yield Decision.ROUTES, "departEdge or arrivalEdge of trips"

    def walked_edges(self, walk: Element) -> Edges:
        """None if it gives only its ends."""
        if "route" in walk.attributes:
            return next(iter(self._named_route(walk.get("route"), walk))).route
        return self._edges(walk.get("edges").split(), walk)

    def place(self, stage: Element, end: str, vehicle_class: str) -> Place:
        """Where a stage of a person's day starts or ends. It may end at a stopping place."""
        stop = self._stop_edge(stage) if end == "to" else None
        return self._place(stage, end, vehicle_class, fallback=(stop,) if stop else ())

    def _whole_journeys(self, element: Element, vehicle_class: str) -> dict[Journey, float]:
        if "route" in element.attributes:
            return self._named_route(element.get("route"), element)
        for child in element.children:
            if child.tag in ("route", "routeDistribution"):
                return self._route_choice(child)
        if _is_placed_by_longitude(element):
            return {}
        via = self._edges(element.get("via").split(), element)
        via += tuple(
            self._nearest_edge(element, point, vehicle_class) for point in element.get("viaXY").split()
        )
        via = via or tuple(filter(None, map(self._stop_edge, element.all("stop"))))
        origin = self._place(element, "from", vehicle_class, fallback=via[:1])
        destination = self._place(element, "to", vehicle_class, fallback=via[-1:])
        return {Journey(origin, destination, via, keep=bool(via)): 1.0}

    def _route_choice(self, element: Element) -> dict[Journey, float]:
        if "refId" in element.attributes:
            return self._named_route(element.get("refId"), element)
        if element.tag == "route":
            edges = self._edges(element.require("edges").split(), element)
            if not edges:
                raise element.error("has no edges")
            ends = Place(edges[0].id, edges[:1]), Place(edges[-1].id, edges[-1:])
            return {
                Journey(*ends, route=edges, keep=bool(element.all("stop")), dwells=self._dwells(element)): 1.0
            }
        return self._distribution(element)

    def _distribution(self, element: Element) -> dict[Journey, float]:
        given = map(parse_number, element.get("probabilities").split())
        members = [
            (self._named_route(name, element), next(given, 1.0)) for name in element.get("routes").split()
        ]
        for child in element.all("route"):
            choice = self._route_choice(child)
            members.append((choice, child.number("probability", 1.0)))
            if "id" in child.attributes:
                self._routes[child.get("id")] = choice
        weights: dict[Journey, float] = defaultdict(float)
        for choice, weight in members:
            for journey, share in choice.items():
                weights[journey] += share * (weight or 0.0)
        total = sum(weights.values())
        if total <= 0:
            raise element.error("holds no route with a probability above 0")
        return {journey: weight / total for journey, weight in weights.items()}

    def _named_route(self, name: str, user: Element) -> dict[Journey, float]:
        if name not in self._routes:
            raise user.error(f"the route {name} is not defined")
        return self._routes[name]

    def _place(self, element: Element, end: str, vehicle_class: str, fallback: Edges) -> Place:
        zone, junction = element.get(f"{end}Taz"), element.get(f"{end}Junction")
        if element.get(end) and not (zone and self._prefer_zones):
            edges = self._edges(element.get(end).split(), element)[:1]
        elif name := zone or junction:
            # With --junction-taz a junction's id names a zone too.
            edges = self._zones.get((end, name)) or self._junctions[end, name]
            if not edges:
                raise element.error(f"no edge leads {end} the zone or junction {name}")
            return Place(name, edges)
        elif element.get(f"{end}XY"):
            edges = (self._nearest_edge(element, element.get(f"{end}XY"), vehicle_class),)
        else:
            edges = fallback
        if not edges:
            raise element.error(f"has neither a route nor `{end}`")
        return Place(edges[0].id, edges)

    def _nearest_edge(self, element: Element, text: str, vehicle_class: str) -> Edge:
        point = [parse_number(part) for part in text.split(",")][:2]
        if len(point) < 2 or None in point:
            raise element.error(f"a position must be x,y, not {text!r}")
        edges = self._streets.edges.values()
        usable = [edge for edge in edges if edge.is_open_to(vehicle_class)]
        return min(usable or edges, key=lambda edge: distancePointToPolygon(point, edge.shape))

    def _place_of(self, stop: Element) -> Element:
        """The element that says where it is, which may be itself."""
        name = next((stop.get(kind) for kind in STOPPING_PLACES if stop.get(kind)), "")
        return stop if stop.get("lane") else self._stopping_places.get(name, stop)

    def _stop_edge(self, stop: Element) -> Edge | None:
        lane = self._place_of(stop).get("lane")
        return self._streets.edges.get(stop.get("edge").strip() or lane.rpartition("_")[0])

    def _dwells(self, element: Element) -> tuple[Dwell, ...]:
        dwells = []
        for stop in element.all("stop"):
            edge, place, seconds = (
                self._stop_edge(stop),
                self._place_of(stop),
                stop.number("duration", 0, signed=True),
            )
            if edge and seconds > 0:
                lane = int(parse_number(place.get("lane").rpartition("_")[2]) or 0)
                begin, end = (parse_number(place.get(key)) for key in ("startPos", "endPos"))
                is_aside = place.tag == "parkingArea" or is_true(stop.get("parking"))
                dwells.append(Dwell(edge, seconds, lane, begin, end, is_aside))
        return tuple(dwells)

    def _edges(self, names: list[str], user: Element) -> Edges:
        try:
            return tuple(self._streets.edges[name] for name in names if not name.startswith(":"))
        except KeyError as error:
            raise user.error(f"the edge {error.args[0]} is not in the net") from None


def _is_placed_by_longitude(element: Element) -> bool:
    return "fromLonLat" in element.attributes or "toLonLat" in element.attributes
