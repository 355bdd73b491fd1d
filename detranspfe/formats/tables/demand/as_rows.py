"""A table with one row for each origin and destination."""

from collections.abc import Iterator
from dataclasses import dataclass

from detranspfe.errors import InputError
from detranspfe.formats.tables import words
from detranspfe.formats.tables.sheet import TITLE_ROWS, Cell, Row, Sheet
from detranspfe.formats.tables.words import CLASS, DESTINATION, FLOW, ORIGIN
from detranspfe.formats.text.source import Node
from detranspfe.spelling import listed


@dataclass(frozen=True)
class AsRows:
    sheet: Sheet
    top: int
    columns: dict[str, int]  # by role
    headed: bool = True

    def cells(self) -> Iterator[Cell]:
        sheet, headings, flow = self.sheet, self.sheet.rows[self.top], self.columns[FLOW]
        has_next_heading = bool(headings.text(flow + 1))
        labels = [index for role, index in self.columns.items() if role != FLOW]
        for typed in sheet.body(self.top + self.headed):
            row = typed.with_merged(labels)
            if not sheet.check_width(row, headings, needed=flow + 1):
                continue
            if not has_next_heading and row.is_figure(flow + 1):
                sheet.node(row, flow + 1).fault("this number has no heading; is it part of the flow?")
            elif ends := self._ends(row):
                vehicle_class = row.text(self.columns[CLASS]) if CLASS in self.columns else ""
                yield Cell(*ends, sheet.node(row, flow), row.numbers.get(flow), vehicle_class)

    def is_remark(self, index: int) -> bool:
        return index != self.columns[FLOW]

    def _ends(self, row: Row) -> tuple[Node | None, Node | None] | None:
        """Origin and destination, of which a total lacks one or both. None after a fault."""
        sheet, roles = self.sheet, (ORIGIN, DESTINATION)
        ends: dict[str, Node] = {}
        is_total = False
        for role in roles:
            index = self.columns[role]
            text = row.text(index)
            if zone := sheet.zone(row, index):
                ends[role] = sheet.node(row, index, zone)
            elif words.is_total(text):
                is_total = True
            elif zone := self._subtotal_of(text):
                ends[role], is_total = sheet.node(row, index, zone), True
            elif text:
                ends[role] = sheet.node(row, index)
        if not ends:
            is_total = any(sheet.is_total(row, index) for index in row.filled)
        if len(ends) == len(roles) and is_total:
            sheet.node(row, self.columns[ORIGIN]).fault(
                "a total cannot have both an origin and a destination"
            )
        elif len(ends) < len(roles) and not is_total:
            missing = next(role for role in roles if role not in ends)
            sheet.node(row, self.columns[missing]).fault(f"this row has no {missing}")
        else:
            return ends.get(ORIGIN), ends.get(DESTINATION)
        return None

    def _subtotal_of(self, text: str) -> str | None:
        """The zone of a label such as `A Total` or `Total A`."""
        rest, _, last_word = text.rpartition(" ")
        if words.is_total(last_word):
            return self.sheet.zones.find(rest)
        first_word, _, rest = text.partition(" ")
        return self.sheet.zones.find(rest) if words.is_total(first_word) else None


def find_headed_rows(sheet: Sheet) -> AsRows | None:
    for top, row, columns in _headings(sheet):
        if FLOW in columns:
            return _checked(sheet, top, row, columns)
    return None


def find_loosely_headed_rows(sheet: Sheet) -> AsRows | None:
    """Origin and destination are named, but the flow has a heading such as `AM peak`."""
    for top, row, columns in _headings(sheet):
        others = [index for index in row.filled if not words.role(row.text(index))]
        if len(others) != 1:
            names = f", not {listed(map(row.text, others))}" if others else ""
            message = f"head the column that holds the demand `flow`{names}"
            raise InputError(sheet.node(row, (others or row.filled)[0]).finding(message))
        sheet.node(row, others[0]).warn(f"column {row.text(others[0])} is read as the flow")
        return _checked(sheet, top, row, {**columns, FLOW: others})
    return None


def find_bare_rows(sheet: Sheet) -> AsRows | None:
    """With no headings, three columns are origin, destination and flow."""
    for top, row in enumerate(sheet.rows[:TITLE_ROWS]):
        if len(filled := row.filled) > 1 and not sheet.is_comment(row):
            if len(filled) == 3 and sheet.zone(row, filled[0]) and sheet.zone(row, filled[1]):
                columns = dict(zip((ORIGIN, DESTINATION, FLOW), filled, strict=True))
                return AsRows(sheet, top, columns, headed=False) if row.is_figure(filled[2]) else None
            break
    return None


def _headings(sheet: Sheet) -> Iterator[tuple[int, Row, dict[str, list[int]]]]:
    for top, row in enumerate(sheet.rows[:TITLE_ROWS]):
        columns: dict[str, list[int]] = {}
        for index in row.filled:
            if role := words.role(row.text(index)):
                columns.setdefault(role, []).append(index)
        # A matrix too may have `From` in its corner, and a zone named D or Q.
        mostly_zones = sum(bool(sheet.zone(row, index)) for index in row.filled) > max(1, len(row.filled) - 3)
        only_roles = FLOW in columns and all(words.role(row.text(index)) for index in row.filled)
        if ORIGIN in columns and DESTINATION in columns and (only_roles or not mostly_zones):
            yield top, row, columns


def _checked(sheet: Sheet, top: int, row: Row, columns: dict[str, list[int]]) -> AsRows:
    for role, indices in columns.items():
        if len(indices) > 1:
            message = (
                f"columns {listed(map(row.text, indices))} could each be the {role}; keep or name only one"
            )
            raise InputError(sheet.node(row, indices[1]).finding(message))
    return AsRows(sheet, top, {role: index for role, (index,) in columns.items()})
