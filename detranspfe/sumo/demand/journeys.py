"""Where the vehicles of a trip, vehicle or flow element go."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from sumolib.geomhelper import distancePointToPolygon

from detranspfe.formats.text.xml_stream import Element, parse_number
from detranspfe.sumo.reading.streets import Edge, Edges, Streets

STOPPING_PLACES = ("busStop", "trainStop", "containerStop", "chargingStation", "parkingArea")


@dataclass(frozen=True)
class Place:
    """Where journeys start or end: an edge, or a zone or junction with a choice of edges."""

    name: str
    edges: Edges


@dataclass(frozen=True)
class Journey:
    origin: Place
    destination: Place
    via: Edges = ()
    route: Edges = ()  # empty if SUMO finds the route when the vehicle leaves
    vehicle_class: str = ""
    keep: bool = False  # never takes another route
    rerouted: bool = False  # has a route, but also a device with which SUMO replaces it


class JourneyCatalogue:
    """The routes, zones and stopping places read so far."""

    def __init__(self, streets: Streets, prefer_zones: bool) -> None:
        self._streets, self._prefer_zones = streets, prefer_zones
        self._routes: dict[str, dict[Journey, float]] = {}
        self._stop_lanes: dict[str, str] = {}
        # Both by "from" or "to", and an id.
        self._zones: dict[tuple[str, str], Edges] = {}
        self._junctions: dict[tuple[str, str], Edges] = defaultdict(tuple)
        for edge in streets.edges.values():
            self._junctions["from", edge.start_node] += (edge,)
            self._junctions["to", edge.end_node] += (edge,)

    def add_route(self, element: Element) -> None:
        """A route or a routeDistribution."""
        self._routes[element.require("id")] = self._route_choice(element)

    def add_zone(self, element: Element) -> None:
        for end, tag in (("from", "tazSource"), ("to", "tazSink")):
            names = element.get("edges").split() + [child.require("id") for child in element.all(tag)]
            self._zones[end, element.require("id")] = self._edges(names, element)

    def add_stopping_place(self, element: Element) -> None:
        self._stop_lanes[element.require("id")] = element.require("lane")

    def shares(self, element: Element, vehicle_class: str) -> dict[Journey, float]:
        """The journeys among which one element's vehicles are shared; none if it gives longitudes."""
        if "route" in element.attributes:
            return self._named_route(element.get("route"), element)
        for child in element.children:
            if child.tag in ("route", "routeDistribution"):
                return self._route_choice(child)
        if any(name.endswith("LonLat") for name in element.attributes):
            return {}
        via = self._edges(element.get("via").split(), element) or tuple(self._stop_edges(element))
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
            return {Journey(*ends, route=edges, keep=bool(element.all("stop"))): 1.0}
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
            edges = self._edges([element.get(end)], element)
        elif name := zone or junction:
            # With --junction-taz a junction's id names a zone too.
            edges = self._zones.get((end, name)) or self._junctions[end, name]
            if not edges:
                raise element.error(f"no edge leads {end} the zone or junction {name}")
            return Place(name, edges)
        elif element.get(f"{end}XY"):
            edges = (self._nearest_edge(element, f"{end}XY", vehicle_class),)
        else:
            edges = fallback
        if not edges:
            raise element.error(f"has neither a route nor `{end}`")
        return Place(edges[0].id, edges)

    def _nearest_edge(self, element: Element, name: str, vehicle_class: str) -> Edge:
        point = [parse_number(part) for part in element.get(name).split(",")][:2]
        if len(point) < 2 or None in point:
            raise element.error(f"`{name}` must be x,y")
        edges = self._streets.edges.values()
        usable = [edge for edge in edges if edge.is_open_to(vehicle_class)]
        return min(usable or edges, key=lambda edge: distancePointToPolygon(point, edge.shape))

    def _stop_edges(self, element: Element) -> Iterator[Edge]:
        for stop in element.all("stop"):
            place = next((stop.get(kind) for kind in STOPPING_PLACES if stop.get(kind)), "")
            lane = stop.get("lane") or self._stop_lanes.get(place, "")
            name = stop.get("edge") or lane.rpartition("_")[0]
            if name in self._streets.edges:
                yield self._streets.edges[name]

    def _edges(self, names: list[str], user: Element) -> Edges:
        try:
            return tuple(self._streets.edges[name] for name in names if not name.startswith(":"))
        except KeyError as error:
            raise user.error(f"the edge {error.args[0]} is not in the net") from None
