"""The vehicles of one run of SUMO, for traffic that the files alone do not show."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from detranspfe.formats.text.xml_stream import Element, read_elements
from detranspfe.sumo.demand.departures import Window
from detranspfe.sumo.reading.scenario import Scenario
from detranspfe.sumo.simulation.arguments import TRIPS
from detranspfe.sumo.simulation.simulator import run_once
from detranspfe.sumo.simulation.testbed import scenario_testbed
from detranspfe.sumo.simulation.trials import Trial

_ROUTES = "detranspfe-routes.xml"
_DEFAULT_SEED = 23423  # SUMO's own


class Recording:
    """Under the scenario's own programs and seed."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.never_inserted = 0  # they were due, but SUMO gives them no route

    def __call__(self, window: Window) -> Iterator[Element]:
        """Each is a `vehicle` with the time at which it was due, and the edges that it drove."""
        options = {
            "vehroute-output": _ROUTES,
            "vehroute-output.last-route": "true",
            "vehroute-output.write-unfinished": "true",
        }
        # The model would send vehicles that are free to choose back into a street that a rerouter closes.
        diverted = any(element.tag == "rerouter" for element in self._scenario.elements("additional-files"))
        with tempfile.TemporaryDirectory(prefix="sumo") as scratch:
            seed, folder = int(self._scenario.number("seed", _DEFAULT_SEED)), Path(scratch)
            trial = Trial(seed, options=options, keep_outputs_in=folder)
            self.never_inserted = run_once(scenario_testbed(self._scenario, window), trial).not_inserted
            trips = {
                trip.get("id"): trip.attributes
                for trip in read_elements(folder / TRIPS)
                if trip.tag == "tripinfo"
            }
            for vehicle in read_elements(folder / _ROUTES):
                if vehicle.tag == "vehicle" and vehicle.all("route") and vehicle.get("id") in trips:
                    yield _as_driven(vehicle, trips[vehicle.get("id")], diverted)


def _as_driven(vehicle: Element, trip: dict[str, str], diverted: bool) -> Element:
    """A calibrator may put a vehicle on in the middle of its route, or take it off."""
    edges = vehicle.all("route")[0].get("edges").split()
    first, last = (trip.get(lane, "").rpartition("_")[0] for lane in ("departLane", "arrivalLane"))
    edges = edges[edges.index(first) :] if first in edges else edges
    edges = edges[: edges.index(last) + 1] if last in edges and last != edges[-1] else edges
    attributes = {
        "id": vehicle.get("id"),
        "line": vehicle.get("line"),
        "type": trip["vType"].partition("@")[0],
        "depart": str(round(float(trip["depart"]) - float(trip["departDelay"]), 3)),
    }
    chooses = "routing_" in trip.get("devices", "") and not diverted
    device = Element(
        "param", {"key": "has.rerouting.device", "value": str(chooses)}, vehicle.file, vehicle.line
    )
    route = Element("route", {"edges": " ".join(edges)}, vehicle.file, vehicle.line)
    return Element("vehicle", attributes, vehicle.file, vehicle.line, [route, device, *vehicle.all("stop")])
