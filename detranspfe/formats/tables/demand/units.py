"""How many hours a demand table's figures cover, by its headings, titles and notes."""

import re
from collections.abc import Iterator

from detranspfe.errors import InputError
from detranspfe.formats.tables.periods import HOUR, Period, periods_in
from detranspfe.formats.tables.sheet import Layout, Row, Sheet
from detranspfe.formats.text.source import Node

# A mean over more than this would hide the peak that signals must serve.
_LONGEST_HOURS = 4
_COLUMN_OF_PERIODS = re.compile(
    r"(time[ _]?)?(period|interval|slice|window)|time|units?|duration", re.IGNORECASE
)


def hours_covered(sheet: Sheet, layout: Layout) -> float:
    """Announces any period but an hour. Raises InputError if it is too long, or if two disagree."""
    stated = list(_in_headings(sheet, layout))
    if not any(period.is_rate for period, _ in stated):
        around = list(_around(sheet, layout))
        stated += [(period, node) for period, node in around if period.is_rate] or around
    if not stated:
        return 1.0
    (period, node), *others = stated
    way_out = "if the figures are hourly flows, write veh/h in the heading or the title"
    for other, place in others:
        if other.seconds != period.seconds:
            message = f'this says "{other.words}", but line {node.line} says "{period.words}"; keep only one'
            raise InputError(place.finding(message if period.is_rate else f"{message}, or {way_out}"))
    hours = period.seconds / HOUR
    if hours > _LONGEST_HOURS:
        message = f'flows must be in veh/h, or for up to {_LONGEST_HOURS} h, but this says "{period.words}"'
        raise InputError(node.finding(message if period.is_rate else f"{message}; {way_out}"))
    if hours != 1:
        message = (
            f'this says "{period.words}", so every figure is multiplied by {1 / hours:.4g} to give veh/h'
        )
        node.warn(message if period.is_rate else f"{message}; {way_out}")
    return hours


def _in_cell(sheet: Sheet, row: Row, index: int) -> Iterator[tuple[Period, Node]]:
    if not sheet.zone(row, index):
        yield from ((period, sheet.node(row, index)) for period in periods_in(row.text(index)))


def _in_headings(sheet: Sheet, layout: Layout) -> Iterator[tuple[Period, Node]]:
    headings = sheet.rows[layout.top]
    for index in headings.filled:
        if not layout.is_remark(index):
            yield from _in_cell(sheet, headings, index)


def _around(sheet: Sheet, layout: Layout) -> Iterator[tuple[Period, Node]]:
    """In titles, a column of periods, the name of the sheet, and notes."""
    headings, below = sheet.rows[layout.top], sheet.rows[layout.top + 1 :]
    for row in sheet.rows[: layout.top]:
        for index in row.filled:
            yield from _in_cell(sheet, row, index)
    for index in headings.filled:
        if _COLUMN_OF_PERIODS.fullmatch(headings.text(index)):
            for row in {row.text(index): row for row in below}.values():
                yield from _in_cell(sheet, row, index)
    yield from ((period, sheet.node(headings, 0)) for period in periods_in(sheet.title))
    # A note below the table may speak of anything, so only a rate counts there.
    for row in below:
        if not any(map(row.is_figure, row.filled)):
            notes = periods_in(" ".join(row.cells))
            yield from ((period, sheet.node(row, row.filled[0])) for period in notes if period.is_rate)
