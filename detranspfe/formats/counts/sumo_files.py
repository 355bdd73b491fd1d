"""SUMO's counts: `edgeRelation` for a turn and `edge` for a street, within each `interval`."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.counts.tallies import ENTERED, LEFT, Interval, Place, Tally, Vehicles
from detranspfe.formats.text.xml_stream import Element, read_elements

_EDGE_COUNTS = ("count", ENTERED, LEFT)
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
            tallies += _of_edge(element)
    if not tallies:
        message = "found no counts; they are `edgeRelation` or `edge` elements within an `interval`"
        raise InputError(Finding(message, str(path)))
    if has_shares and max(tally.count for tally in tallies) <= 1:
        raise InputError(tallies[0].finding("these are turning shares, not counts; give each turn a `count`"))
    return tallies


def _of_edge(element: Element) -> Iterator[Tally]:
    """Trips start and end on edges, so what enters one is not what leaves it."""
    parts, edges = element.all("lane") or [element], (element.require("id"),)
    has_both = {ENTERED, LEFT} <= parts[0].attributes.keys() and "count" not in parts[0].attributes
    for end in (ENTERED, LEFT) if has_both else ("",):
        yield _tally(
            element, edges, sum(_count(part, (end,) if end else _EDGE_COUNTS) for part in parts), end
        )


def _count(element: Element, names: tuple[str, ...]) -> float:
    """An edge with other measures than a count was not counted."""
    name = next((name for name in names if name in element.attributes), None)
    if name is None and element.tag == "edgeRelation":
        raise element.error("`count` is missing")
    return element.number(name) if name else float("nan")


def _tally(element: Element, edges: tuple[str, ...], count: float, side: str = "") -> Tally:
    begin, end = element.number("begin"), element.number("end")
    if end <= begin:
        raise element.error("its interval must end after it begins")
    place = Place(links=edges, in_sumo=True, end=side)
    return Tally(place, Vehicles(), Interval(end - begin, begin), count, str(element.file), element.line)
