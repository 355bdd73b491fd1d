"""Takes the elements of the demand in the order SUMO loads them, and notes who leaves when."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from detranspfe.errors import InputError
from detranspfe.formats.text.xml_stream import Element, parse_number, read_elements
from detranspfe.sumo.demand.departures import Series, Window, is_triggered, read_series
from detranspfe.sumo.demand.doubts import Doubt, DoubtCollector
from detranspfe.sumo.demand.journey_catalogue import STOPPING_PLACES, JourneyCatalogue
from detranspfe.sumo.demand.journeys import Journey, Place
from detranspfe.sumo.demand.people import legs_of
from detranspfe.sumo.demand.type_catalogue import TypeCatalogue, rerouting_share
from detranspfe.sumo.demand.vehicles import DEFAULT_TYPE, VehicleType
from detranspfe.sumo.reading.coverage.decisions import Decision
from detranspfe.sumo.reading.coverage.elements import doubts_in
from detranspfe.sumo.reading.scenario import Scenario, is_true
from detranspfe.sumo.reading.streets import Streets

_SERVICE_CLASSES = ("bus", "tram", "rail_urban", "subway", "rail", "rail_electric", "rail_fast")
_VEHICLES = ("trip", "vehicle", "flow")
_PERSONS = ("person", "personFlow")
_CONTAINERS = ("container", "containerFlow")


class DemandReader:
    def __init__(self, scenario: Scenario, streets: Streets, keep: frozenset[str]) -> None:
        end = scenario.number("end", -1)
        self.simulated = Window(scenario.begin, end if end >= 0 else math.inf)
        self.vehicles: dict[tuple[Journey, VehicleType], list[Series]] = defaultdict(list)
        self.walks: dict[tuple[Place, Place], list[Series]] = defaultdict(list)
        self.skipped: dict[str, float] = defaultdict(float)
        self.doubts = DoubtCollector(self.simulated)
        self.names_in_use: set[str] = set()
        self._scenario, self._streets, self._keep = scenario, streets, keep
        self._scale = scenario.number("scale", 1)
        self._spread = scenario.number("random-depart-offset", 0)
        self._device_share = scenario.number("device.rerouting.probability", 0)
        self._equipped = set(scenario.text("device.rerouting.explicit").replace(",", " ").split())
        self._types = TypeCatalogue()
        self._journeys = JourneyCatalogue(streets, prefer_zones=scenario.flag("device.rerouting.with-taz"))
        self._triggered: list[Element] = []
        self._boardings: dict[str, Series] = {}  # by the vehicle or line waited for
        self._flows: set[str] = set()

    def read_files(self) -> None:
        scenario = self._scenario
        self.doubts.add_options(scenario)
        for (cause, name), edges in self._streets.doubts.items():
            self.doubts.add(Doubt(cause, (name,), edges=frozenset(edges)))
        state = list(scenario.elements("load-state"))
        types = (element for element in state if element.tag in ("vType", "vTypeDistribution"))
        for element in (*types, *scenario.elements("additional-files")):
            self._read(element)
        for path in scenario.files("route-files"):
            elements = read_elements(path)
            for element in self._in_order(elements) if scenario.number("route-steps", 200) > 0 else elements:
                self._read(element)
        self._release_triggered()
        self._note_state(state)

    def take_vehicles(self, recorded: Iterable[Element]) -> None:
        """Puts the vehicles of a simulation in the place of those of the files."""
        self.vehicles.clear()
        self.skipped = defaultdict(
            float, {what: n for what, n in self.skipped.items() if "vehicles" not in what}
        )
        for element in recorded:
            time = element.number("depart", signed=True)
            self._add_vehicles(element, Series(time, time, 1.0))

    def _in_order(self, elements: Iterable[Element]) -> Iterator[Element]:
        """SUMO reads a route file as the time goes on, and ignores whatever comes too late in it."""
        latest = -math.inf
        for element in elements:
            timed = element.tag in _VEHICLES + _PERSONS + _CONTAINERS and element.get("depart") != "begin"
            series = read_series(element, self.simulated) if timed else None
            if series and series.within(Window(self.simulated.begin, math.inf)).vehicles:
                if series.begin < latest:
                    lost = [series.times(self._scale)] if element.tag in _VEHICLES else []
                    self.doubts.add_vehicles(
                        [(Decision.UNSORTED, f"unsorted routes in {element.file.name}")], lost
                    )
                    continue
                latest = latest if element.get("line") else series.begin
            yield element

    def _read(self, element: Element) -> None:
        for route in (part for part in element.walk() if part.tag == "route"):
            self.skipped["further laps of repeated routes"] += max(0, route.number("repeat", 0, signed=True))
        if element.tag in _VEHICLES:
            self._flows |= {element.get("id")} if element.tag == "flow" else set()
            if is_triggered(element):
                self._triggered.append(element)
            else:
                self._add_vehicles(element)
        elif element.tag in _PERSONS:
            self._add_persons(element)
        elif element.tag in _CONTAINERS:
            self.skipped["containers and container flows"] += 1
        elif element.tag == "vType":
            self._types.add_type(element)
        elif element.tag == "vTypeDistribution":
            self._types.add_distribution(element)
        elif element.tag in ("route", "routeDistribution"):
            self._journeys.add_route(element)
        elif element.tag == "taz":
            self._journeys.add_zone(element)
        elif element.tag in STOPPING_PLACES:
            self._journeys.add_stopping_place(element)
        else:
            self.doubts.add_fixture(element)

    def _add_vehicles(self, element: Element, given: Series | None = None) -> None:
        """`given` are their departures, if the element does not state them."""
        type_name = element.get("type", DEFAULT_TYPE)
        fleet = self._types.fleet(type_name, element)
        journeys = self._journeys.shares(element, next(iter(fleet)).vehicle_class)
        doubts = [*doubts_in(element), *self._journeys.doubts_about(element)]
        if element.tag == "flow" and len({kind.scale for kind in fleet}) > 1:
            doubts.append((Decision.COUNT, "flows whose types differ in scale"))
        for vehicle_type, share in fleet.items():
            series = [given] if given else self._departures(element, self._scale * vehicle_type.scale)
            series = [part.times(share) for part in series]
            self.doubts.add_vehicles([*doubts, *self._types.doubts[vehicle_type.id]], series)
            if not journeys:
                self.skipped["vehicles placed by longitude and latitude"] += sum(
                    part.vehicles for part in series
                )
            vehicle_type = self._entering_as(element, vehicle_type)
            names = {type_name, vehicle_type.id, vehicle_type.vehicle_class}
            self.names_in_use |= names
            keep = (
                bool(names & self._keep or element.get("line"))
                or vehicle_type.vehicle_class in _SERVICE_CLASSES
            )
            for journey, part in journeys.items():
                own = replace(journey, vehicle_class=vehicle_type.vehicle_class, keep=keep or journey.keep)
                for variant, fitted in _split_by_device(own, self._rerouted_share(element, vehicle_type)):
                    self.vehicles[variant, vehicle_type] += [each.times(part * fitted) for each in series]

    def _entering_as(self, element: Element, vehicle_type: VehicleType) -> VehicleType:
        lane = element.get("departLane") or self._scenario.text("default.departlane")
        speed = element.get("departSpeed") or self._scenario.text("default.departspeed")
        if (speed_number := parse_number(speed)) is not None:  # recorded vehicles each have their own
            speed = "max" if speed_number else "0"
        return replace(vehicle_type, depart_lane=lane, depart_speed=speed) if lane or speed else vehicle_type

    def _departures(self, element: Element, scale: float) -> list[Series]:
        series = read_series(element, self.simulated, scale)
        if series is None:
            return []
        parts = series.delayed_up_to(self._spread, self.simulated.begin)
        begin = parse_number(element.get("begin"))
        if scale != 1 and begin is not None and begin < self.simulated.begin:
            # SUMO passes over a scaled flow's early vehicles, but --begin may reach back to them.
            whole = read_series(element, self.simulated._replace(begin=begin), scale) or series
            parts.append(Series(*whole.within(Window(begin, self.simulated.begin))))
        return parts

    def _rerouted_share(self, element: Element, vehicle_type: VehicleType) -> float:
        if is_true(element.get("reroute")) or element.get("id") in self._equipped:
            return 1.0
        stated = (rerouting_share(element), vehicle_type.rerouting_share, self._device_share)
        return min(1.0, max(0.0, next(share for share in stated if share is not None)))

    def _add_persons(self, element: Element) -> None:
        series = read_series(element, self.simulated, self._scale)
        if series is None:  # they start inside a vehicle
            return
        try:
            legs = list(legs_of(element, series.begin, self._journeys))
        except InputError:
            self.skipped["persons whose way could not be followed"] += series.vehicles
            return
        if not self._streets.footways.crossings and (not legs or any(leg.on_foot for leg in legs)):
            self.skipped["persons on foot, as the net has no signalled crossing"] += series.vehicles
        for leg in legs:
            later = series.shifted(leg.after)
            if leg.vehicle_type:
                for kind, share in self._types.fleet(leg.vehicle_type, element).items():
                    journey = Journey(leg.origin, leg.destination, vehicle_class=kind.vehicle_class)
                    self.vehicles[journey, kind].append(later.times(share))
                    doubts = [
                        (Decision.COUNT, "personTrip, counted as if all drive who may"),
                        *self._types.doubts[kind.id],
                    ]
                    self.doubts.add_vehicles(doubts, [later.times(share)])
            elif any(line.partition(":")[0] == "taxi" for line in leg.lines):
                self.doubts.add_vehicles([(Decision.ROUTES, "taxi rides")], [later])
            elif leg.lines:
                for line in leg.lines:
                    self._boardings.setdefault(line, later)
            elif self._streets.footways.crossings:
                self.walks[leg.origin, leg.destination].append(later)

    def _release_triggered(self) -> None:
        """A vehicle that waits for a passenger leaves with the first who comes for it."""
        for element in self._triggered:
            if element.tag != "flow" and (boarding := self._boardings.get(element.get("id"))):
                self._add_vehicles(element, Series(boarding.begin, boarding.begin, self._scale))
            else:
                count = element.number("number", 1)
                self.skipped["vehicles with a triggered departure"] += count
                self.doubts.add(Doubt(Decision.COUNT, ("triggered departures",), count))

    def _note_state(self, state: list[Element]) -> None:
        if count := sum(element.tag == "vehicle" for element in state):
            self.doubts.add(Doubt(Decision.COUNT, ("the saved state of load-state",), count))
        for flow in (e for e in state if e.tag == "flowState" and e.get("id") not in self._flows):
            series = read_series(replace(flow, tag="flow"), self.simulated)
            self.doubts.add_vehicles(
                [(Decision.COUNT, "the saved state of load-state")], filter(None, [series])
            )


def _split_by_device(journey: Journey, equipped: float) -> Iterator[tuple[Journey, float]]:
    """The shares that SUMO re-routes and leaves alone, when this share has a rerouting device."""
    rerouted = equipped if journey.route and not journey.keep else 0.0
    if rerouted > 0:
        yield replace(journey, rerouted=True), rerouted
    if rerouted < 1:
        yield journey, 1 - rerouted
