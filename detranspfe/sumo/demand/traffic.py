"""The traffic of a scenario: how many vehicles of each type make each journey, and when."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.xml_stream import Element
from detranspfe.sumo.demand.departures import Departures, Series, Window, busy_window
from detranspfe.sumo.demand.doubts import Doubt
from detranspfe.sumo.demand.journeys import Journey
from detranspfe.sumo.demand.reader import DemandReader
from detranspfe.sumo.demand.vehicles import VehicleType
from detranspfe.sumo.demand.walks import crossing_flows
from detranspfe.sumo.reading.coverage.decisions import SHOWN_BY_A_RUN, Decision
from detranspfe.sumo.reading.footways import Crossing
from detranspfe.sumo.reading.scenario import Scenario
from detranspfe.sumo.reading.streets import Streets

# Simulates this time, and gives a `vehicle` element for each that was due to leave.
Recorder = Callable[[Window], Iterable[Element]]


@dataclass(frozen=True)
class Traffic:
    window: Window
    flows: Mapping[Journey, Mapping[VehicleType, float]]  # veh/h
    departures: Mapping[Journey, Sequence[Departures]]  # in the window
    skipped: Mapping[str, float]  # what was left out, and how many of it
    walkers: Mapping[Crossing, float] = field(default_factory=dict)  # an hour
    doubts: tuple[Doubt, ...] = ()
    random: frozenset[Journey] = frozenset()  # those with a flow whose vehicles leave at random


def read_traffic(
    scenario: Scenario,
    streets: Streets,
    begin: float | None,
    end: float | None,
    keep: frozenset[str],
    recorder: Recorder | None = None,
) -> Traffic:
    """`begin` and `end` override the scenario's. `keep` names classes and types that keep their route."""
    reader = DemandReader(scenario, streets, keep)
    reader.read_files()
    limits = Window(reader.simulated.begin if begin is None else begin, end or reader.simulated.end)
    if recorder:
        reader.take_vehicles(recorder(_time_to_simulate(reader, limits)))
    if unknown := keep - reader.names_in_use:
        known = ", ".join(sorted(reader.names_in_use)[:12])
        raise InputError(f"--keep: no vehicle has the class or type {min(unknown)}; there are {known}")

    everyone = [entry for entries in reader.vehicles.values() for entry in entries]
    window = busy_window([entry.within(limits) for entry in everyone], limits)
    if window is None:
        raise InputError(Finding(_why_no_demand(everyone, limits, reader), str(scenario.path)))
    window = Window(window.begin if begin is None else begin, end or window.end)

    flows: dict[Journey, dict[VehicleType, float]] = defaultdict(dict)
    times: dict[Journey, list[Departures]] = defaultdict(list)
    for (journey, vehicle_type), entries in reader.vehicles.items():
        inside = [part for entry in entries if (part := entry.within(window)).vehicles > 0]
        vehicles = sum(part.vehicles for part in inside)
        reader.skipped["vehicles outside the time window"] += sum(e.vehicles for e in entries) - vehicles
        if inside:
            flows[journey][vehicle_type] = vehicles / window.hours
            times[journey] += inside
    walks = {
        ends: sum(entry.within(window).vehicles for entry in entries) / window.hours
        for ends, entries in reader.walks.items()
    }
    return Traffic(
        window,
        flows,
        times,
        {what: count for what, count in reader.skipped.items() if count >= 0.5},
        crossing_flows(streets.footways, walks),
        tuple(d for d in reader.doubts.within(window) if not (recorder and d.cause in SHOWN_BY_A_RUN)),
        frozenset(
            j for (j, _), own in reader.vehicles.items() if any(e.end > e.begin and not e.period for e in own)
        ),
    )


def _time_to_simulate(reader: DemandReader, limits: Window) -> Window:
    if math.isfinite(limits.end):
        return limits
    ends = [entry.end for entries in reader.vehicles.values() for entry in entries]
    return Window(limits.begin, max(limits.begin + 3600, reader.doubts.last_departure, *ends) + 1)


def _why_no_demand(everyone: list[Series], limits: Window, reader: DemandReader) -> str:
    if not any(entry.vehicles for entry in everyone):
        others = "".join(f"; skipped {count:.0f} {what}" for what, count in reader.skipped.items() if count)
        hidden = (d for d in reader.doubts.within(limits) if d.cause in (Decision.COUNT, Decision.UNSORTED))
        others += "".join(f". It has {', '.join(doubt.names)}: {doubt.cause.value}" for doubt in hidden)
        return f"no demand: its route and additional files hold no trips, vehicles or flows to import{others}"
    until = f"to {limits.end:g} s" if math.isfinite(limits.end) else "on"
    first, last = min(entry.begin for entry in everyone), max(entry.end for entry in everyone)
    return (
        f"no demand in the time window from {limits.begin:g} s {until}: "
        f"vehicles leave from {first:g} s to {last:g} s. Set --begin and --end"
    )
