"""Reads what a running SUMO writes, and scores those who were due to leave in the window."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple
from xml.etree import ElementTree

from detranspfe.sumo.simulation import arguments
from detranspfe.sumo.simulation.testbed import Testbed
from detranspfe.sumo.simulation.trials import LaneUse, Outcome, Shown, Trial

PRINTED = "detranspfe-printed.txt"
MESSAGES = "detranspfe-messages.txt"

_STEP = re.compile(rb"<step ([^>]*)/>")
_ATTRIBUTE = re.compile(rb'(\w+)="([^"]*)"')
_TELEPORT = re.compile(r"Teleporting vehicle '(.*?)';")
_TIME = re.compile(r"time[= ](\d+(?:\.\d+)?)")
_PARTICULARS = re.compile(r"'[^']*'|-?\d[\d.]*")


class Trip(NamedTuple):
    id: str
    vehicle_type: str
    lane: str  # empty if it never entered
    due: float
    arrival: float  # infinite if it never arrived
    waited: float  # to be inserted
    lost: float  # that wait included


class _Sample(NamedTuple):
    time: float
    present: int  # running, or waiting to enter
    halted: int


class _GrowingFile:
    def __init__(self, path: Path) -> None:
        self._path, self._position = path, 0

    def new_lines(self) -> bytes:
        if not self._path.exists():
            return b""
        with self._path.open("rb") as file:
            file.seek(self._position)
            added = file.read()
        whole = added[: added.rfind(b"\n") + 1]
        self._position += len(whole)
        return whole


class Outputs:
    """No figure depends on when `read` was called, nor on how long SUMO ran on after `is_complete`."""

    def __init__(self, testbed: Testbed, trial: Trial, folder: Path) -> None:
        self._testbed, self._trial, self._folder = testbed, trial, folder
        self._printed = _GrowingFile(folder / PRINTED)
        self._trip_file = _GrowingFile(folder / arguments.TRIPS)
        self._parser: ElementTree.XMLPullParser = ElementTree.XMLPullParser(["end"])
        self._samples: list[_Sample] = []
        self._trips: list[Trip] = []
        self._walks: list[float] = []  # seconds lost by each scored pedestrian
        self.was_interrupted = False

    def read(self) -> bool:
        """Takes in what has been written since the last call. False if the simulation has not moved on."""
        printed = self._printed.new_lines()
        self.was_interrupted |= b"Interrupt signal" in printed
        steps = [dict(_ATTRIBUTE.findall(step)) for step in _STEP.findall(printed)]
        for step in steps:
            running, waiting, halting = (int(step[name]) for name in (b"running", b"waiting", b"halting"))
            self._samples.append(_Sample(float(step[b"time"]), running + waiting, halting + waiting))
        self._parser.feed(self._trip_file.new_lines())
        for *_, element in self._parser.read_events():
            assert isinstance(element, ElementTree.Element)
            if element.tag == "tripinfo":
                self._trips.append(_trip(element, self._testbed.stop))
                element.clear()
            elif element.tag == "personinfo":
                self._add_person(element)
        return bool(steps)

    @property
    def halted(self) -> float:
        halted = sum(sample.halted for sample in self._samples if self._in_window(sample.time))
        return halted * arguments.SAMPLE_SECONDS

    @property
    def is_complete(self) -> bool:
        """Whether every vehicle that was about at the end of the window has arrived."""
        if self._testbed.has_persons or self._trial.keep_outputs_in or not self._samples:
            return False
        census = next((sample for sample in self._samples if sample.time >= self._testbed.window.end), None)
        if census is None or (
            self._trial.lanes and self._samples[-1].time <= arguments.lanes_end(self._testbed)
        ):
            return False
        return sum(trip.due <= census.time < trip.arrival for trip in self._trips) >= census.present

    def scored_trips(self) -> list[Trip]:
        return [trip for trip in self._trips if self._in_window(trip.due)]

    def messages(self) -> str:
        return (self._folder / MESSAGES).read_text(errors="replace")

    def outcome(self, dropped: Sequence[Trip] = ()) -> Outcome:
        """`dropped` are scored vehicles of which SUMO wrote nothing."""
        trips = [*self.scored_trips(), *dropped]
        scored = {trip.id for trip in trips}
        buses = [t.lost for t in trips if t.vehicle_type.partition("@")[0] in self._testbed.bus_types]
        messages = self.messages()
        last_arrival = max((trip.arrival for trip in trips), default=0)
        return Outcome(
            lost_time=fmean(trip.lost for trip in trips) if trips else 0.0,
            teleports=sum(vehicle in scored for vehicle in _TELEPORT.findall(messages)),
            not_inserted=sum(not trip.lane for trip in trips),
            vehicles=len(trips),
            unfinished=sum(bool(trip.lane) and math.isinf(trip.arrival) for trip in trips),
            pedestrian_time=fmean(self._walks) if self._walks else None,
            bus_time=fmean(buses) if buses else None,
            pedestrians=len(self._walks),
            halted=self.halted,
            warnings=_warnings(messages, until=last_arrival),
            lanes=self._lanes(trips) if self._trial.lanes else {},
            states=self._states() if self._trial.states else {},
        )

    def _in_window(self, time: float) -> bool:
        return self._testbed.window.begin <= time < self._testbed.window.end

    def _add_person(self, person: ElementTree.Element) -> None:
        walks = person.findall("walk")
        if walks and self._in_window(float(person.get("depart", -1))):
            # A walk that is cut short has no time loss, only the time that it stood.
            losses = ([float(walk.get(name, 0)) for name in ("timeLoss", "waitingTime")] for walk in walks)
            self._walks.append(sum(loss if loss > 0 else max(0.0, stood) for loss, stood in losses))
        person.clear()

    def _elements(self, name: str, tag: str) -> Iterator[ElementTree.Element]:
        """Of a file that may lack its end."""
        parser: ElementTree.XMLPullParser = ElementTree.XMLPullParser(["end"])
        parser.feed(_GrowingFile(self._folder / name).new_lines())
        for *_, element in parser.read_events():
            if isinstance(element, ElementTree.Element) and element.tag == tag:
                yield element

    def _lanes(self, trips: Sequence[Trip]) -> dict[str, LaneUse]:
        waited: dict[str, float] = defaultdict(float)
        for trip in trips:
            waited[trip.lane] += trip.waited
        lanes = {}
        for lane in self._elements(arguments.LANES, "lane"):
            use = LaneUse(*(float(lane.get(name, 0)) for name in arguments.LANE_MEASURES))
            lanes[lane.attrib["id"]] = use._replace(lost=use.lost + waited[lane.attrib["id"]])
        for lane in self._elements(arguments.WALKS, "lane"):
            use = lanes.get(lane.attrib["id"], LaneUse(0, 0, 0, 0))
            lanes[lane.attrib["id"]] = use._replace(lost=use.lost + float(lane.get("waitingTime", 0)))
        return lanes

    def _states(self) -> dict[str, tuple[Shown, ...]]:
        states = defaultdict(list)
        for change in (element.attrib for element in self._elements(arguments.STATES, "tlsState")):
            if (time := float(change["time"])) < self._testbed.window.end:
                states[change["id"]].append(Shown(time, change["programID"], change["state"]))
        return {signal: tuple(shown) for signal, shown in states.items()}


def _trip(element: ElementTree.Element, stop: float) -> Trip:
    info = element.attrib
    depart, waited, arrival = float(info["depart"]), float(info["departDelay"]), float(info["arrival"])
    return Trip(
        info["id"],
        info["vType"],
        info["departLane"] if depart >= 0 else "",
        round((depart if depart >= 0 else stop) - waited, 3),
        arrival if arrival >= 0 else math.inf,
        waited,
        waited + float(info["timeLoss"]),
    )


def _warnings(messages: str, until: float) -> dict[str, int]:
    first: dict[str, str] = {}
    counts: Counter[str] = Counter()
    for line in messages.splitlines():
        time = _TIME.search(line)
        if line.startswith("Warning: ") and not (time and float(time[1]) > until):
            counts[first.setdefault(_PARTICULARS.sub("", line), line.removeprefix("Warning: "))] += 1
    return dict(counts.most_common())
