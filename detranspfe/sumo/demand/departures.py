"""When the vehicles of a trip, vehicle or flow element leave, and the time window that is imported."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from detranspfe.formats.text.xml_stream import Element, parse_number

_DAY = 86400.0  # how long SUMO runs a flow that has no end
_RATES_PER_HOUR = ("vehsPerHour", "personsPerHour", "containersPerHour", "perHour")
_SLICES = 16  # of even departures, which together stand for ones that build up and die away
_STRAGGLERS = 0.02  # the share of vehicles that may be cut off at each end of the window
_QUIET_SHARE = 0.25  # an end is cut if they take longer than this share of the time that the rest take


class Window(NamedTuple):
    begin: float
    end: float

    @property
    def hours(self) -> float:
        return (self.end - self.begin) / 3600


class Departures(NamedTuple):
    """Vehicles spread evenly from `begin` to `end`, or all at once if those are equal."""

    begin: float
    end: float
    vehicles: float

    def within(self, window: Window) -> float:
        if self.begin == self.end:
            return self.vehicles if window.begin <= self.begin < window.end else 0.0
        overlap = min(self.end, window.end) - max(self.begin, window.begin)
        return self.vehicles * max(0.0, overlap) / (self.end - self.begin)


class Series(NamedTuple):
    """The departures of one element. If they are regular, they are `number` at intervals of `period`."""

    begin: float
    end: float
    vehicles: float  # less than `number` where only a share of them is meant
    period: float = 0.0
    number: int = 0

    def within(self, window: Window) -> Departures:
        begin, end = max(self.begin, window.begin), min(self.end, window.end)
        if not self.period:
            return Departures(begin, end, Departures(*self[:3]).within(window))
        first, last = (min(self.number, (time - self.begin) / self.period) for time in window)
        inside = math.ceil(last - 1e-9) - math.ceil(max(0.0, first) - 1e-9)
        return Departures(begin, end, self.vehicles * max(0, inside) / self.number)

    def times(self, share: float) -> "Series":
        return self if share == 1 else self._replace(vehicles=self.vehicles * share)

    def shifted(self, seconds: float) -> "Series":
        return self._replace(begin=self.begin + seconds, end=self.end + seconds)

    def delayed_up_to(self, longest: float, since: float) -> list["Series"]:
        """With a random delay for each vehicle. SUMO has by then discarded those due before `since`."""
        if longest <= 0:
            return [self]
        begin, end, vehicles = self.within(Window(since, math.inf))
        short, long = sorted((max(0.0, end - begin), longest))
        slices = _SLICES if short else 1
        return [
            Series(begin, begin + long, vehicles / slices).shifted(short * (n + 0.5) / slices)
            for n in range(slices)
        ]


def is_triggered(element: Element) -> bool:
    """Whether it waits for a passenger, a container, another train or a TraCI client."""
    return (element.get("depart") or element.get("begin")) in (
        "triggered",
        "containerTriggered",
        "split",
        "now",
    )


def read_series(element: Element, simulated: Window, scale: float = 1.0) -> Series | None:
    """None for a triggered departure."""
    is_flow = element.tag.lower().endswith("flow")
    name = "begin" if is_flow else "depart"
    if is_triggered(element):
        return None
    at_once = element.get(name) == "begin" or (is_flow and name not in element.attributes)
    begin = simulated.begin if at_once else element.number(name)
    return _flow_series(element, begin, simulated, scale) if is_flow else Series(begin, begin, scale)


def _flow_series(element: Element, begin: float, simulated: Window, scale: float) -> Series:
    rate = _rate(element)
    number = element.number("number") if "number" in element.attributes else None
    end = element.number("end", simulated.end if math.isfinite(simulated.end) else begin + _DAY)
    if end < begin and "end" in element.attributes:
        raise element.error("ends before it begins")
    end = max(begin, end)
    if rate is None:
        if number is None:
            raise element.error("needs one of number, vehsPerHour, perHour, period and probability")
        if end == begin:
            return Series(begin, end, math.floor(number * scale + 0.5))
        rate = number / (end - begin)
    elif number is not None and rate > 0:
        end = min(begin + number / rate, end if "end" in element.attributes else math.inf)
    expected = round(rate * (end - begin), 6)
    if "probability" in element.attributes or element.get("period").startswith("exp("):
        return Series(begin, end, expected * scale)
    # The first leaves at the begin. A scale shortens the period, and rounds each flow's own number.
    count = math.floor(math.ceil(expected) * scale + 0.5)
    if (
        scale != 1 and rate and begin < simulated.begin
    ):  # SUMO passes over the early ones at their unscaled rate
        passed = math.ceil(round((simulated.begin - begin) * rate, 6))
        begin, count = begin + passed / rate, count - passed
    count = max(0, min(count, math.ceil(round((end - begin) * rate * scale, 6))))
    return Series(begin, max(begin, end), count, 1 / (rate * scale) if count else 0.0, count)


def _rate(flow: Element) -> float | None:
    """Vehicles a second."""
    for name in _RATES_PER_HOUR:
        if name in flow.attributes:
            return flow.number(name) / 3600
    if "probability" in flow.attributes:
        return flow.number("probability")
    if "period" not in flow.attributes:
        return None
    poisson = flow.get("period").startswith("exp(")
    value = parse_number(flow.get("period").removeprefix("exp(").removesuffix(")"))
    if value is None or value <= 0:
        raise flow.error(f"`period` must be a time above 0 or exp(rate), not {flow.get('period')!r}")
    return value if poisson else 1 / value


def busy_window(departures: Iterable[Departures], limits: Window) -> Window | None:
    """The part of `limits` in which traffic leaves, in whole minutes from its begin. None if none does.

    A simulation often runs on to let the network empty, and sparse services such as buses may run all day.
    Counting that time would thin every flow, so long and nearly empty ends are cut off.
    """
    inside = [d for d in departures if d.within(limits) > 0]
    if not inside:
        return None
    end = _minute_after(max(d.end for d in inside), limits.begin)
    # The window leaves its end out, so it must reach past a vehicle that leaves just then.
    if any(d.begin == end for d in inside):
        end += 1
    whole = Window(limits.begin, min(limits.end, end))
    begins, ends, vehicles = np.array(inside).T
    lengths = np.maximum(ends - begins, 1e-6)

    def left_before(time: float) -> float:
        return float(vehicles @ np.clip((time - begins) / lengths, 0, 1))

    def time_when(share: float) -> float:
        target = (1 - share) * left_before(whole.begin) + share * left_before(whole.end)
        return brentq(lambda time: left_before(time) - target, *whole, xtol=1e-3)

    early, late = time_when(_STRAGGLERS), time_when(1 - _STRAGGLERS)
    slack = max(60.0, _QUIET_SHARE * (late - early))
    begin = whole.begin if early - whole.begin <= slack else _minute_after(early, whole.begin) - 60
    end = whole.end if whole.end - late <= slack else _minute_after(late, whole.begin)
    return Window(begin, end)


def _minute_after(time: float, origin: float) -> float:
    return origin + 60 * math.ceil((time - origin) / 60)
