"""Keeps a scenario's demand as it is, though we run on past its end to let the streets clear.

Left alone, SUMO would stretch the flows that have no end, and load traffic that the scenario never reaches.
"""

import math
import os
from dataclasses import replace
from xml.etree import ElementTree

from detranspfe.formats.text.xml_stream import Element, parse_number
from detranspfe.sumo.demand.departures import Window

_TRAVELLERS = ("vehicle", "trip", "person", "container")
_FLOWS = ("flow", "personFlow", "containerFlow")
_RATES_PER_HOUR = ("vehsPerHour", "personsPerHour", "containersPerHour", "perHour")
_RATES = ("period", "probability", *_RATES_PER_HOUR)
_DAY = 86400.0  # how long a flow lasts if neither it nor the scenario has an end


def ended(element: Element, simulated: Window, last: float) -> Element | None:
    """The element itself if it needs no change, or None if all of it leaves from `last` on.

    `simulated` is the scenario's own time, which may have no end.
    """
    if element.tag not in _TRAVELLERS + _FLOWS:
        return element
    stated = element.attributes
    begin = parse_number(element.get("begin" if element.tag in _FLOWS else "depart"))
    begin = simulated.begin if begin is None else begin
    if begin >= last:
        return None
    has_rate = any(rate in stated for rate in _RATES)
    if element.tag in _TRAVELLERS or (has_rate and "number" in stated and "end" not in stated):
        return element if _counted_out(element, begin) <= last else _changed(element, end=last, number=None)
    end = element.number("end", simulated.end if math.isfinite(simulated.end) else begin + _DAY)
    if end <= begin:
        return element if "end" in stated else None
    if end <= last:
        return element if "end" in stated else _changed(element, end=end)
    if has_rate or not element.number("number"):
        return _changed(element, end=last)
    return _changed(element, end=last, number=None, period=(end - begin) / element.number("number"))


def _counted_out(element: Element, begin: float) -> float:
    """When the last of a flow's `number` leaves. At a random rate that is unknown, and it is left to run."""
    per_hour = next((element.number(name) for name in _RATES_PER_HOUR if name in element.attributes), 0)
    period = 3600 / per_hour if per_hour else parse_number(element.get("period")) or 0
    return begin + period * (element.number("number", 1) - 1)


def _changed(element: Element, **values: float | None) -> Element:
    attributes = element.attributes | {name: str(value) for name, value in values.items()}
    return replace(element, attributes={k: v for k, v in attributes.items() if values.get(k, 0) is not None})


def movable_text(element: Element) -> str:
    """The element as a line of XML that means the same in any folder."""
    return f"{ElementTree.tostring(_movable(element), 'unicode')}\n"


def _movable(element: Element) -> ElementTree.Element:
    attributes = dict(element.attributes)
    for name in attributes.keys() & {"href", "file"}:
        if (source := element.file.parent / attributes[name]).is_file():
            attributes[name] = os.path.abspath(source)
    copy = ElementTree.Element(element.tag, attributes)
    copy.extend(map(_movable, element.children))
    return copy
