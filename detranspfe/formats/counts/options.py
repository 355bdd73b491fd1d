"""The `counts` key: which files to read, which time to take, and what their labels stand for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from detranspfe.formats.counts.sheets.cells import HEADINGS, LEGS
from detranspfe.formats.counts.sheets.clock import moment
from detranspfe.formats.counts.sheets.labels import label
from detranspfe.formats.tables.periods import Period, periods_in
from detranspfe.formats.text.grammar import Either, Known, ListOf, MapOf, Record, Schema, Text
from detranspfe.formats.text.hints import mismatch
from detranspfe.formats.text.source import Node

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_SETS = {"weekday": range(5), "midweek": range(1, 4), "weekend": range(5, 7), "all": range(7)}

_TEXTS = Either({str: Text(), list: ListOf(Text())})
_OPTIONS = Record(
    {
        "files": (
            Either({**_TEXTS.shapes, dict: MapOf(Text(), _TEXTS, "files of junction")}),
            "The count files, or those of each junction by its id.",
        ),
        "period": (
            Text(),
            "Times such as 07:30-08:30, or AM or PM for that peak hour. The default is the peak.",
        ),
        "day": (_TEXTS, "Dates or days to average, such as weekdays. The default is the busiest day."),
        "junctions": (MapOf(Text(), Text(), "name"), "The id of each junction, by its name in the files."),
        "links": (
            MapOf(Text(), _TEXTS, "label"),
            "The links or approach that a label such as `A NB` counts.",
        ),
        "compass": (Text(), "Whether a bare North in a heading is one of the `legs` or of the `headings`."),
    },
    required=("files",),
)
_FORMS = Either({**_TEXTS.shapes, dict: _OPTIONS})


class _CountsKey:
    """Checks the key's form, and hands on its node to be read once the links are known."""

    def read(self, node: Node, what: str, known: Known) -> Node | None:
        faults_before = node.source.faults.count
        _FORMS.read(node, what, known)
        return node if node.source.faults.count == faults_before else None

    def schema(self) -> Schema:
        return _FORMS.schema()


COUNTS: Any = _CountsKey()


@dataclass(frozen=True)
class Days:
    dates: frozenset[date]
    weekdays: frozenset[int]

    def __contains__(self, day: date) -> bool:
        return day in self.dates or day.weekday() in self.weekdays


@dataclass(frozen=True)
class Options:
    files: list[tuple[Node, Node | None]]  # each with its junction, if that is stated
    period: Period | str | None = None  # times, or a name such as AM
    days: Days | None = None
    junctions: Mapping[str, Node] = field(default_factory=dict)
    links: Mapping[str, Node] = field(default_factory=dict)
    compass: str | None = None
    nodes: Mapping[str, Node] = field(default_factory=dict)  # by key
    usual_period: Period | None = None  # taken in place of the peak hour, if the counts cover it


def read_options(node: Node) -> Options:
    """From a node that `COUNTS` has passed."""
    keys = {key: value for key, value in node.entries.items() if not value.null} or {"files": node}
    named = keys["files"].entries.values()
    files: list[tuple[Node, Node | None]] = [(file, own.label) for own in named for file in items(own)]
    files = files or [(file, None) for file in items(keys["files"])]
    if not files:
        node.label.fault("counts names no file")
    compass = keys.get("compass")
    if compass and compass.text not in (LEGS, HEADINGS):
        compass.fault(mismatch(compass, "compass", f"{LEGS} or {HEADINGS}"))
    return Options(
        files,
        _period(keys["period"]) if "period" in keys else None,
        _days(keys["day"]) if "day" in keys else None,
        node.at("junctions").entries if "junctions" in keys else {},
        node.at("links").entries if "links" in keys else {},
        compass.text if compass else None,
        keys,
    )


def items(node: Node) -> list[Node]:
    """A list's items, or the one value that stands for a list."""
    return node.value if isinstance(node.value, list) else [node] * isinstance(node.value, str)


def _period(node: Node) -> Period | str | None:
    if seconds := re.fullmatch(r"([0-9]+) ?s? ?(?:-|to) ?([0-9]+) ?s", node.text):
        begin, end = map(float, seconds.groups())
        if end > begin:
            return Period(node.text, end - begin, begin=begin)
    times = [period for period in periods_in(node.text) if period.begin is not None]
    if len(times) == 1:
        return times[0]
    name = "" if re.search("[0-9]", node.text) else label(node.text).time_of_day
    if not name and node.text.casefold() not in ("peak", "peak hour"):
        node.fault(mismatch(node, "period", "times such as 07:30-08:30 or 3600-7200 s, or AM, PM or peak"))
    return name or None


def _days(node: Node) -> Days:
    dates, weekdays = set(), set[int]()
    for item in items(node):
        word = item.text.casefold().removesuffix("s")
        named = [number for number, name in enumerate(WEEKDAYS) if len(word) > 2 and name.startswith(word)]
        is_iso = re.match("[0-9]{4}-", item.text) or re.search("[A-Za-z]", item.text)
        if named or word in _DAY_SETS:
            weekdays.update(named or _DAY_SETS[word])
        elif is_iso and (found := moment(item.text)) and found.day:
            dates.add(found.day)
        else:
            wanted = f"a date such as 2025-10-14, a day of the week, or one of {', '.join(_DAY_SETS)}"
            item.fault(mismatch(item, "day", wanted))
    return Days(frozenset(dates), frozenset(weekdays))
