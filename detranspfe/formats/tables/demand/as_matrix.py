"""A table with a row for each origin and a column for each destination."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from detranspfe.errors import InputError
from detranspfe.formats.tables import words
from detranspfe.formats.tables.sheet import NO_TRIPS, TITLE_ROWS, Cell, Row, Sheet
from detranspfe.formats.tables.words import DESTINATION, FLOW, ORIGIN
from detranspfe.formats.text.source import Node

_ROWS_SAMPLED = 20
_COLUMNS_SAMPLED = 5


@dataclass(frozen=True)
class AsMatrix:
    sheet: Sheet
    top: int
    headings: Row
    label: int  # the column of the origins
    origins_last: bool = False

    def cells(self) -> Iterator[Cell]:
        sheet, headings = self.sheet, self.headings
        self._check_orientation()
        rows = list(sheet.body(self.top + 1))
        destinations = self._destinations(rows)
        last = max(index for index, node in destinations.items() if node)
        for row in rows:
            # Leaving out a last cell that is on the diagonal can be read in only one way.
            needed = last + (sheet.zone(row, self.label) != sheet.zone(headings, last))
            if not sheet.check_width(row, headings, self.label + 1 if self.origins_last else needed):
                continue
            if not row.text(self.label):
                sheet.node(row, self.label).fault(
                    "this row has no origin; if it holds totals, label it Total"
                )
                continue
            origin = None if sheet.is_total(row, self.label) else sheet.zone_node(row, self.label)
            for index in row.filled:
                if index in destinations:
                    # A dense matrix is mostly zeros, which say nothing unless they are totals.
                    is_empty = row.text(index) == "0" or NO_TRIPS.fullmatch(row.text(index))
                    if not (is_empty and origin and destinations[index]):
                        yield Cell(
                            origin, destinations[index], sheet.node(row, index), row.numbers.get(index)
                        )
                elif self._holds_flows(index) and row.is_figure(index):
                    message = "this column has no destination; if it holds totals, head it Total"
                    sheet.node(headings, index, "").fault(message)

    def is_remark(self, index: int) -> bool:
        return self._holds_flows(index)

    def _holds_flows(self, index: int) -> bool:
        """What lies beyond the origins describes them, as a running number does."""
        if self.origins_last and index > self.label:
            return self.sheet.is_total(self.headings, index)
        return index < self.label if self.origins_last else index > self.label

    def _destinations(self, rows: list[Row]) -> dict[int, Node | None]:
        """By column, with None for totals. A column of remarks is left out."""
        sheet, headings = self.sheet, self.headings
        found: dict[int, Node | None] = {}
        for index in headings.filled:
            if sheet.is_total(headings, index):
                found[index] = None
            elif sheet.zone(headings, index) or any(row.is_figure(index) for row in rows):
                found[index] = sheet.zone_node(headings, index)
        # A heading merged over two rows stands in the upper one.
        for above in sheet.rows[max(0, self.top - 1) : self.top]:
            found |= {i: None for i in above.filled if not headings.text(i) and sheet.is_total(above, i)}
        return {index: node for index, node in found.items() if self._holds_flows(index)}

    def _check_orientation(self) -> None:
        """Labels that put destinations down the side may mean a transposed matrix, or a divided corner."""
        sheet, headings = self.sheet, self.headings
        doubts, first = [], headings.filled[0] if self.origins_last else self.label + 1
        below = [role for row in sheet.rows[self.top + 1 : self.top + 2] for role in self._side_roles(row)]
        if self._side_roles(headings)[:1] == [DESTINATION] and below != [ORIGIN]:
            doubts.append(sheet.node(headings, self.label))
        for above in sheet.rows[max(0, self.top - 1) : self.top]:
            if words.role(above.text(first)) == ORIGIN and ORIGIN not in self._side_roles(headings):
                doubts.append(sheet.node(above, first))
        if doubts:
            message = (
                "this label suggests that the columns are origins, but a matrix needs a row for each origin; "
                "transpose it or, if it is right as it stands, write Origin in its corner"
            )
            raise InputError(doubts[0].finding(message))

    def _side_roles(self, row: Row) -> list[str]:
        """Which of origin and destination the row's label speaks of, in its order."""
        if self.sheet.zone(row, self.label) or self.sheet.is_total(row, self.label):
            return []
        return [role for role in words.roles_in(row.text(self.label)) if role in (ORIGIN, DESTINATION)]


def find_matrix(sheet: Sheet) -> AsMatrix | None:
    """The headings are the row with most zones that also has a column of zones below and beside them."""
    sheet, best, most = sheet.in_any_case(), None, 0
    for top, row in enumerate(sheet.rows[:TITLE_ROWS]):
        below = sheet.rows[top + 1 : top + 1 + _ROWS_SAMPLED]
        zones = len({sheet.zone(row, index) for index in row.filled} - {None})
        if zones > most:
            readings = filter(None, (read(sheet, top, below) for read in (_origins_first, _origins_last)))
            # Where zones are numbers, flows look like them, but the origins are more surely zones.
            if found := max(readings, key=lambda matrix: _zones_in(sheet, below, matrix.label), default=None):
                best, most = found, zones
    return best


def _origins_first(sheet: Sheet, top: int, below: list[Row]) -> AsMatrix | None:
    row = sheet.rows[top]
    if below and sheet.zone(row, 0) and _lacks_corner(sheet, row, below):
        row = Row(row.line, ["", *row.cells], columns=[1, *(row.columns or [])])
    label = _origin_column(sheet, row, below, next(index for index in row.filled if sheet.zone(row, index)))
    return None if label is None else AsMatrix(sheet, top, row, label)


def _origins_last(sheet: Sheet, top: int, below: list[Row]) -> AsMatrix | None:
    row = sheet.rows[top]
    zones = [index for index in row.filled if sheet.zone(row, index)]
    if any(row.is_figure(index) for index in row.filled if index not in zones):
        return None  # a row of trips, not of headings
    right = [
        index
        for index in range(zones[-1] + 1, zones[-1] + 1 + _COLUMNS_SAMPLED)
        if not sheet.is_total(row, index)
    ]
    label = max(right, key=lambda index: _zones_in(sheet, below, index))
    with_flows = [other for other in below if any(map(other.is_figure, zones))]
    named = sum(bool(sheet.zone(other, label)) or sheet.is_total(other, label) for other in with_flows)
    if 2 * named <= len(with_flows) or words.role(row.text(label)) == FLOW:
        return None
    cells = row.cells + [""] * (label + 1 - len(row.cells))
    return AsMatrix(sheet, top, replace(row, cells=cells), label, origins_last=True)


def _zones_in(sheet: Sheet, rows: list[Row], column: int) -> int:
    return len({sheet.zone(row, column) for row in rows} - {None})


def _origin_column(sheet: Sheet, headings: Row, below: list[Row], first: int) -> int | None:
    """`first` is the column of the first zone among the headings."""
    more_zones = any(sheet.zone(row, first) and not row.is_figure(first) for row in below)
    if more_zones and words.role(headings.text(first)) == DESTINATION:
        return None  # the d of `o, d, flow`, in a network with a zone D
    left = range(max(0, first - _COLUMNS_SAMPLED), first)
    counts = [(_zones_in(sheet, below, index), index) for index in left]
    origins, label = max(counts, default=(0, 0))
    return label if origins else None


def _lacks_corner(sheet: Sheet, row: Row, below: list[Row]) -> bool:
    """As R writes a matrix, and as one pasted without its first tab is."""
    return bool(sheet.delimiter) and all(len(other.cells) == len(row.cells) + 1 for other in below)
