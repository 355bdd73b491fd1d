"""What a scenario has that the model does not, and how many vehicles are at stake."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from detranspfe.formats.text.xml_stream import Element
from detranspfe.sumo.demand.departures import Series, Window, read_series
from detranspfe.sumo.reading.coverage.decisions import Decision
from detranspfe.sumo.reading.coverage.elements import doubts_in
from detranspfe.sumo.reading.coverage.options import OPTIONS
from detranspfe.sumo.reading.scenario import Scenario


@dataclass(frozen=True)
class Doubt:
    """At stake are `vehicles`, and all that pass any of `edges`."""

    cause: Decision
    names: tuple[str, ...]
    vehicles: float = 0.0  # infinite for all of them
    edges: frozenset[str] = frozenset()


@dataclass
class DoubtCollector:
    """The window is known only once all demand has been read, so each stake keeps its times until then."""

    simulated: Window
    _names: dict[Decision, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    _vehicles: dict[Decision, list[Series]] = field(default_factory=lambda: defaultdict(list))
    _others: list[tuple[Window, Doubt]] = field(default_factory=list)

    def add_vehicles(self, doubts: Iterable[tuple[Decision, str]], series: Iterable[Series]) -> None:
        causes = set()
        for cause, name in doubts:
            self._names[cause][name] = None
            causes.add(cause)
        for part in series if causes else ():
            for cause in causes:
                self._vehicles[cause].append(part)

    def add(self, doubt: Doubt, period: Window | None = None) -> None:
        self._others.append((period or Window(-math.inf, math.inf), doubt))

    def add_options(self, scenario: Scenario) -> None:
        for name in scenario.options:
            if cause := OPTIONS.warning(name, scenario.text(name)):
                self.add(Doubt(cause, (f"the option {name}={scenario.text(name)}",), math.inf))

    def add_fixture(self, element: Element) -> None:
        """Something that acts on the traffic which passes it, such as a rerouter or a calibrator."""
        lanes = f"{element.get('lane')} {element.get('lanes')}".split()
        edges = {lane.rpartition("_")[0] for lane in lanes}
        edges |= {*element.get("edges").replace(";", " ").split(), *element.get("edge").split()}
        edges |= {element.get("id")} if element.tag == "vaporizer" else set()
        for cause, name in doubts_in(element):
            if element.tag == "calibrator":
                flows = (_calibrated(flow, self.simulated) for flow in element.all("flow"))
                self.add_vehicles([(cause, name)], filter(None, flows))
            for part in element.all("interval") + element.all("flow") or [element]:
                period = Window(part.number("begin", 0), part.number("end", math.inf))
                self.add(Doubt(cause, (name,), 0.0 if edges else math.inf, frozenset(edges)), period)

    @property
    def last_departure(self) -> float:
        return max((part.end for series in self._vehicles.values() for part in series), default=-math.inf)

    def within(self, window: Window) -> Iterator[Doubt]:
        """One for each cause."""
        for cause in Decision:
            own = [
                doubt
                for period, doubt in self._others
                if doubt.cause is cause and period.begin < window.end and period.end > window.begin
            ]
            if vehicles := sum(part.within(window).vehicles for part in self._vehicles[cause]):
                own.append(Doubt(cause, tuple(self._names[cause]), vehicles))
            if own:
                names = dict.fromkeys(name for doubt in own for name in doubt.names)
                edges = frozenset(edge for doubt in own for edge in doubt.edges)
                yield Doubt(cause, tuple(names), sum(doubt.vehicles for doubt in own), edges)


def _calibrated(flow: Element, simulated: Window) -> Series | None:
    """The vehicles that a calibrator aims at. One that sets only a speed or a type has none."""
    sets_flow = flow.attributes.keys() & {"vehsPerHour", "perHour", "period", "number"}
    return read_series(flow, simulated) if sets_flow else None
