"""Reads each count of a table, with what its row, its column and its sheet say of it."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from detranspfe.errors import InputError
from detranspfe.formats.counts.sheets import labels
from detranspfe.formats.counts.sheets.labels import Label, label
from detranspfe.formats.counts.sheets.layout import FLAG, FLAGS, Column, Table
from detranspfe.formats.counts.sheets.timing import Timing
from detranspfe.formats.counts.tallies import CAR, EVERY_KIND, HEAVY, Naming, Place, Tally, Vehicles
from detranspfe.formats.tables import words
from detranspfe.formats.tables.demand.flows import read_figures
from detranspfe.formats.tables.sheet import Row
from detranspfe.formats.tables.workbook import UNSAVED_FORMULA
from detranspfe.formats.text.csv_text import restore
from detranspfe.formats.text.grammar import FLOW
from detranspfe.formats.text.source import Node
from detranspfe.spelling import shortened

LEGS, HEADINGS = "legs", "headings"  # what a bare `North` may stand for

_MISSING = re.compile(r"[-‐‑‒–—―−_*?x.]{0,3}|n[/.]?[ad]\.?|nan|null|none|missing|no data|#n/a", re.IGNORECASE)
_FILLED_DOWN = (labels.JUNCTION, labels.DIRECTION, labels.LEG)


class _RowLabels(NamedTuple):
    junction: tuple[str, ...]
    links: tuple[str, ...]
    movement: Label
    vehicles: Vehicles


class TableReader:
    """`naming` and `vehicles` are what the sheet as a whole says."""

    def __init__(self, table: Table, naming: Naming, vehicles: Vehicles, compass: str | None) -> None:
        self._table, self._naming, self._vehicles, self._compass = table, naming, vehicles, compass
        self._blank = 0.0 if _leaves_zeros_blank(table) else math.nan

    def tallies(self) -> Iterator[Tally]:
        table = self._table
        rows, labelled = self._labelled_rows()
        timing, figures = Timing(table, rows, labelled), self._figures(rows)
        parts: dict[_RowLabels, list[tuple[Column, Place, Vehicles]]] = {}
        assigned = unassigned = 0.0
        for number, (row, own) in enumerate(zip(rows, labelled, strict=True)):
            if own not in parts:
                parts[own] = [(c, self._place(own, c, row), self._part(own, c)) for c in table.columns]
            for column, place, vehicles in parts[own]:
                if timed := timing.interval(number, column):
                    count = self._count(row, column.index, figures) * timed[1]
                    if place.links or place.heading:
                        assigned += count if count > 0 else 0
                        yield Tally(place, vehicles, timed[0], count, table.sheet.source.name, row.line)
                    elif count > 0:
                        unassigned += count
        if unassigned and assigned:
            share = unassigned / (assigned + unassigned)
            message = f"{unassigned:,.0f} vehicles ({share:.0%}) belong to no approach, and are left out"
            table.sheet.node(table.headings[0], table.headings[0].filled[0]).warn(message)

    def _labelled_rows(self) -> tuple[list[Row], list[_RowLabels]]:
        """Less notes, totals, and rows of people or bicycles."""
        table, rows, labelled = self._table, [], []
        every = [index for indices in table.roles.values() for index in indices]
        carried = [index for name in _FILLED_DOWN for index in table.roles.get(name, ())]
        above: dict[int, str] = {}
        for typed in table.rows:
            row = typed.with_merged(every)
            if not any(map(row.text, every)) or any(_is_total(row, index, table) for index in every):
                continue
            if len(row.filled) == 1 and not (self._blank == 0 or row.is_figure(row.filled[0])):
                continue
            self._check_width(row)
            above |= {index: row.text(index) for index in carried if row.text(index)}
            if own := self._labels(row, above):
                rows.append(row)
                labelled.append(own)
        return rows, labelled

    def _check_width(self, row: Row) -> None:
        """A row with a cell too many or too few may have any of them out of place."""
        headings, sheet = self._table.headings[-1], self._table.sheet
        width, needed = max(len(own.cells) for own in self._table.headings), self._table.columns[-1].index + 1
        if sheet.delimiter and (row.filled[-1] >= width or (len(row.cells) < needed and self._blank != 0)):
            message = f"this row has {len(row.cells)} cells, but line {headings.line} has {width}"
            advice = "write * for a missing count" if len(row.cells) < needed else "put such text in quotes"
            cause = "" if len(row.cells) < needed else f"a cell may hold a {sheet.delimiter!r}, so "
            sheet.node(row, min(width, len(row.cells) - 1)).fault(f"{message}; {cause}{advice}")

    def _labels(self, row: Row, above: dict[int, str]) -> _RowLabels | None:
        def texts(*roles: str) -> list[str]:
            indices = (index for name in roles for index in self._table.roles.get(name, ()))
            return [_unguarded(text) for index in indices if (text := row.text(index) or above.get(index))]

        legs = [label(text) for text in texts(labels.LEG)]
        found = [own._replace(heading=labels.opposite(own.heading)) if own.is_bare else own for own in legs]
        found = [*map(label, texts(labels.DIRECTION, labels.MOVEMENT)), *found]
        classes = [label(text) for text in texts(labels.CLASS)]
        if any(own.is_other for own in (*found, *classes)):
            return None
        kinds = next((own.kinds for own in classes if own.kinds), frozenset[str]())
        for flag in texts(FLAG):
            kinds = frozenset([HEAVY if FLAGS.get(flag.casefold()) else CAR])
        heading = next((own.heading for own in found if own.heading), "")
        turn = next((own.turn for own in found if own.turn), "")
        links = (*texts(labels.LINK)[-1:], *texts(labels.ONWARD)[:1])
        if not (heading or turn or links):
            links = tuple(texts(labels.MOVEMENT)[:1])
        elif heading and not turn and texts(labels.MOVEMENT) and not label(texts(labels.MOVEMENT)[0]).heading:
            heading = ""  # a turn that the counter could not tell
        vehicles = Vehicles(kinds, " ".join(texts(labels.CLASS, labels.PART, FLAG)))
        return _RowLabels(
            tuple(sorted(texts(labels.JUNCTION), key=str.isdigit)), links, Label(heading, turn=turn), vehicles
        )

    def _place(self, row: _RowLabels, column: Column, typed: Row) -> Place:
        heading = column.label.heading or row.movement.heading
        is_link = row.links and not row.junction and self._table.sheet.zones.find(row.links[0])
        if column.link or (row.links and not heading) or (is_link and not column.label.is_movement):
            return Place(links=(column.link,) if column.link else row.links)
        if column.label.is_bare and self._compass is None:
            node = self._table.sheet.node(self._table.headings[0], column.index)
            raise InputError(
                node.finding(
                    "a bare point of the compass could be the leg that traffic comes from, or the way that "
                    "it heads; write From North or Southbound, or add `compass: legs` or `compass: headings`"
                )
            )
        if column.label.is_bare and self._compass == LEGS:
            heading = labels.opposite(heading)
        names = row.junction or (row.links if labels.JUNCTION not in self._table.roles else ())
        naming = Naming(names, " ".join(names), is_stated=True) if names else self._naming
        return Place(naming, heading, column.label.turn or row.movement.turn)

    def _part(self, row: _RowLabels, column: Column) -> Vehicles:
        sheet, kinds = self._vehicles, column.label.kinds
        if labels.role(column.name) == labels.COUNT and not (row.vehicles.kinds or sheet.kinds):
            # Beside a column of trucks, that of counts is the total.
            kinds = EVERY_KIND if any(other.label.kinds for other in self._table.columns) else kinds
        own = labels.plain(column.name) if kinds and kinds != EVERY_KIND else ""
        name = " ".join(filter(None, (sheet.name, row.vehicles.name, own)))
        return Vehicles(row.vehicles.kinds or kinds or sheet.kinds, name)

    def _figures(self, rows: Sequence[Row]) -> dict[str, float]:
        """The value of each text that has separators, a sign or decimals."""
        sheet = self._table.sheet
        nodes: dict[str, Node] = {}
        for row in rows:
            for column in self._table.columns:
                text = row.text(column.index)
                if not text.isdigit() and column.index not in row.numbers and row.is_figure(column.index):
                    nodes.setdefault(text, sheet.node(row, column.index))
        read = read_figures(nodes.values(), sheet)
        return {text: read.get(node, math.nan) for text, node in nodes.items()}

    def _count(self, row: Row, index: int, figures: dict[str, float]) -> float:
        text = row.text(index)
        if not text:
            return self._blank
        value = row.numbers.get(index, float(text) if text.isdecimal() else figures.get(text))
        if value is not None and (0 <= value <= FLOW.high or math.isnan(value)):
            return value
        node = self._table.sheet.node(row, index)
        if value is not None:
            FLOW.checked(value, node, "a count")
        elif text == UNSAVED_FORMULA:
            node.fault("this formula has no result in the file; save it from a spreadsheet")
        elif not _MISSING.fullmatch(text):
            node.fault(f"a count must be a number, or * if it is missing, not {shortened(text)}")
        return math.nan


def _unguarded(text: str) -> str:
    return text[2:-1] if text.startswith('="') and text.endswith('"') else restore(text)


def _is_total(row: Row, index: int, table: Table) -> bool:
    is_class = index in table.roles.get(labels.CLASS, ())
    return (
        not is_class
        and not row.is_figure(index)
        and words.is_total(row.text(index))
        and not table.sheet.zone(row, index)
    )


def _leaves_zeros_blank(table: Table) -> bool:
    """As GRIDSMART does: known by its name, or by one-letter turns under their headings and no 0 at all."""
    titles = " ".join(
        cell for row in (*table.sheet.rows[:20], *table.headings) for cell in row.cells
    ).casefold()
    if "gridsmart" in titles or "unassigned" in titles:
        return True
    is_lettered = len(table.headings) > 1 and all(len(column.name) == 1 for column in table.columns)
    has_total = any(words.is_total(row.text(row.filled[0])) for row in table.rows[-3:])
    timed = (row for row in table.rows if not words.is_total(row.text(row.filled[0])))
    return (
        is_lettered
        and has_total
        and not any(row.text(c.index) == "0" for row in timed for c in table.columns)
    )
