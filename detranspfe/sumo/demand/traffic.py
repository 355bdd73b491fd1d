"""The traffic of a scenario: how many vehicles of each type make each journey, and when."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.xml_stream import Element
from detranspfe.sumo.demand.departures import Departures, Window, busy_window, read_departures
from detranspfe.sumo.demand.journeys import STOPPING_PLACES, Journey, JourneyCatalogue
from detranspfe.sumo.demand.type_catalogue import TypeCatalogue, has_rerouting_device
from detranspfe.sumo.demand.vehicles import DEFAULT_TYPE, VehicleType
from detranspfe.sumo.reading.scenario import Scenario
from detranspfe.sumo.reading.streets import Streets

_SERVICE_CLASSES = ("bus", "tram", "rail_urban", "subway", "rail", "rail_electric", "rail_fast")
_NOT_MODELLED = {
    "person": "persons",
    "personFlow": "person flows",
    "container": "containers",
    "containerFlow": "container flows",
    "rerouter": "rerouters",
    "calibrator": "calibrators",
    "variableSpeedSign": "variable speed signs",
}


@dataclass(frozen=True)
class Traffic:
    window: Window
    flows: Mapping[Journey, Mapping[VehicleType, float]]  # veh/h
    departures: Mapping[Journey, Sequence[Departures]]
    skipped: Mapping[str, float]  # what was left out, and how many of it


def read_traffic(
    scenario: Scenario, streets: Streets, begin: float | None, end: float | None, keep: frozenset[str]
) -> Traffic:
    """`begin` and `end` override the scenario's. `keep` names classes and types that keep their route."""
    reader = _Reader(scenario, streets, keep)
    for element in scenario.elements("additional-files", "route-files"):
        reader.read(element)
    if unknown := keep - reader.names_in_use:
        known = ", ".join(sorted(reader.names_in_use)[:12])
        raise InputError(f"--keep: no vehicle has the class or type {min(unknown)}; there are {known}")

    limits = Window(reader.simulated.begin if begin is None else begin, end or reader.simulated.end)
    departures = [entry for entries in reader.departures.values() for entry in entries]
    window = busy_window(departures, limits)
    if window is None:
        raise InputError(Finding(_why_no_demand(departures, limits, reader.skipped), str(scenario.path)))
    window = Window(window.begin if begin is None else begin, end or window.end)

    flows: dict[Journey, dict[VehicleType, float]] = defaultdict(dict)
    times: dict[Journey, list[Departures]] = defaultdict(list)
    for (journey, vehicle_type), entries in reader.departures.items():
        vehicles = sum(entry.within(window) for entry in entries)
        reader.skipped["vehicles outside the time window"] += sum(e.vehicles for e in entries) - vehicles
        if vehicles > 0:
            flows[journey][vehicle_type] = vehicles / window.hours
            times[journey] += entries
    skipped = {what: count for what, count in reader.skipped.items() if count >= 0.5}
    return Traffic(window, flows, times, skipped)


def _why_no_demand(departures: list[Departures], limits: Window, skipped: Mapping[str, float]) -> str:
    if not any(entry.vehicles for entry in departures):
        others = "".join(f"; skipped {count:.0f} {what}" for what, count in skipped.items() if count)
        return f"no demand: its route and additional files hold no trips, vehicles or flows to import{others}"
    until = f"to {limits.end:g} s" if math.isfinite(limits.end) else "on"
    first, last = min(entry.begin for entry in departures), max(entry.end for entry in departures)
    return (
        f"no demand in the time window from {limits.begin:g} s {until}: "
        f"vehicles leave from {first:g} s to {last:g} s. Set --begin and --end"
    )


class _Reader:
    """Takes elements in the order SUMO loads them, so whatever one refers to has been read before it."""

    def __init__(self, scenario: Scenario, streets: Streets, keep: frozenset[str]) -> None:
        end = scenario.number("end", -1)
        self.simulated = Window(scenario.number("begin", 0), end if end >= 0 else math.inf)
        self.departures: dict[tuple[Journey, VehicleType], list[Departures]] = defaultdict(list)
        self.skipped: dict[str, float] = defaultdict(float)
        self.names_in_use: set[str] = set()
        self._keep = keep
        self._scale = scenario.number("scale", 1)
        self._device_share = min(1.0, max(0.0, scenario.number("device.rerouting.probability", 0)))
        self._types = TypeCatalogue()
        self._journeys = JourneyCatalogue(streets, prefer_zones=scenario.flag("device.rerouting.with-taz"))

    def read(self, element: Element) -> None:
        for route in (part for part in element.walk() if part.tag == "route"):
            self.skipped["further laps of repeated routes"] += max(0, route.number("repeat", 0, signed=True))
        if element.tag in ("trip", "vehicle", "flow"):
            self._add_vehicles(element)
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
        elif element.tag in _NOT_MODELLED:
            self.skipped[_NOT_MODELLED[element.tag]] += 1

    def _add_vehicles(self, element: Element) -> None:
        departures = read_departures(element, self.simulated)
        if departures is None:
            self.skipped["vehicles with a triggered departure"] += 1
            return
        type_name = element.get("type", DEFAULT_TYPE)
        fleet = self._types.fleet(type_name, element)
        journeys = self._journeys.shares(element, next(iter(fleet)).vehicle_class)
        if not journeys:
            self.skipped["vehicles placed by longitude and latitude"] += departures.vehicles
            return
        for vehicle_type, type_share in fleet.items():
            names = {type_name, vehicle_type.id, vehicle_type.vehicle_class}
            self.names_in_use |= names
            keep = bool(names & self._keep) or _is_service(element, vehicle_type)
            equipped = 1.0 if vehicle_type.reroutes or has_rerouting_device(element) else self._device_share
            vehicles = departures.vehicles * type_share * self._scale * vehicle_type.scale
            for journey, share in journeys.items():
                own = replace(journey, vehicle_class=vehicle_type.vehicle_class, keep=keep or journey.keep)
                for variant, part in _split_by_device(own, equipped):
                    entry = departures._replace(vehicles=vehicles * share * part)
                    self.departures[variant, vehicle_type].append(entry)


def _is_service(element: Element, vehicle_type: VehicleType) -> bool:
    return bool(element.get("line") or element.all("stop")) or vehicle_type.vehicle_class in _SERVICE_CLASSES


def _split_by_device(journey: Journey, equipped: float) -> Iterator[tuple[Journey, float]]:
    """The shares that SUMO re-routes and leaves alone, when this share has a rerouting device."""
    rerouted = equipped if journey.route and not journey.keep else 0.0
    if rerouted > 0:
        yield replace(journey, rerouted=True), rerouted
    if rerouted < 1:
        yield journey, 1 - rerouted
