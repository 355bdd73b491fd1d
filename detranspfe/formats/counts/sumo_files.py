"""SUMO's counts: `edgeRelation` for a turn and `edge` for a street, within each `interval`."""

import codecs
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.counts.tallies import Interval, Place, Tally, Vehicles
from detranspfe.formats.text.xml_stream import Element, read_elements

# `left` is what crosses a stop line; `entered` lacks the trips that start on the edge.
_EDGE_COUNTS = ("count", "left", "entered")
_TURN_COUNTS = ("count", "ratio", "probability")
_STARTS = (b"<", b"\x1f\x8b", codecs.BOM_UTF16_LE + b"<\0", codecs.BOM_UTF16_BE + b"\0<")


def is_xml(data: bytes) -> bool:
    return data[:200].removeprefix(codecs.BOM_UTF8).lstrip().startswith(_STARTS)


def read_sumo_counts(path: Path) -> list[Tally]:
    """Times are those of the simulation, so an interval may begin after the first midnight."""
    tallies, has_shares = [], False
    for element in read_elements(path):
        if element.tag == "edgeRelation":
            edges = (element.require("from"), *element.get("via").split(), element.require("to"))
            has_shares |= "count" not in element.attributes
            tallies.append(_tally(element, edges, _count(element, _TURN_COUNTS)))
        elif element.tag == "edge" and "begin" in element.attributes:
            count = sum(_count(part, _EDGE_COUNTS) for part in element.all("lane") or [element])
            tallies.append(_tally(element, (element.require("id"),), count))
    if not tallies:
        message = "found no counts; they are `edgeRelation` or `edge` elements within an `interval`"
        raise InputError(Finding(message, str(path)))
    if has_shares and max(tally.count for tally in tallies) <= 1:
        raise InputError(tallies[0].finding("these are turning shares, not counts; give each turn a `count`"))
    return tallies


def _count(element: Element, names: tuple[str, ...]) -> float:
    """An edge with other measures than a count was not counted."""
    name = next((name for name in names if name in element.attributes), None)
    if name is None and element.tag == "edgeRelation":
        raise element.error("`count` is missing")
    return element.number(name) if name else float("nan")


def _tally(element: Element, edges: tuple[str, ...], count: float) -> Tally:
    begin, end = element.number("begin"), element.number("end")
    if end <= begin:
        raise element.error("its interval must end after it begins")
    place = Place(links=edges, in_sumo=True)
    return Tally(place, Vehicles(), Interval(end - begin, begin), count, str(element.file), element.line)
