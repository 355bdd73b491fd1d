"""The cells of a table, whatever kind of file they came from."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

from detranspfe.formats.tables import words
from detranspfe.formats.text.csv_text import restore
from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.source import Node, Source

# How far down a table's headings are looked for.
TITLE_ROWS = 100
NO_TRIPS = re.compile("[-‐‑‒–—―−_]{0,3}")

_UNSEEN = " \t\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"
_FIGURE = re.compile(r"[-+−]?[.,]?[0-9][-+0-9.,'’_\seE]*")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]
    # A workbook knows which cells are numbers, so their separators are in no doubt.
    numbers: dict[int, float] = field(default_factory=dict)
    columns: list[int] | None = None  # where each cell starts in a line of text
    merged: dict[int, str] = field(default_factory=dict)  # the text of cells merged down into this row

    def text(self, index: int) -> str:
        return self.cells[index].strip(_UNSEEN) if 0 <= index < len(self.cells) else ""

    def with_merged(self, indices: Iterable[int]) -> "Row":
        """With the labels that are merged down into these columns. A figure would count twice."""
        texts = {index: self.merged[index] for index in indices if index in self.merged}
        if not texts:
            return self
        width = max(len(self.cells), max(texts) + 1)
        return replace(self, cells=[texts.get(index) or self.text(index) for index in range(width)])

    @property
    def filled(self) -> list[int]:
        return [index for index, cell in enumerate(self.cells) if cell.strip(_UNSEEN)]

    def is_figure(self, index: int) -> bool:
        return bool(_FIGURE.fullmatch(self.text(index)))


@dataclass(frozen=True)
class Sheet:
    """Blank rows are left out. `delimiter` is empty for a sheet of a workbook."""

    source: Source
    rows: list[Row]
    zones: Ids
    delimiter: str = ""
    hidden: bool = False
    title: str = ""  # of a workbook's sheet
    other_cases: Mapping[str, str] = field(default_factory=dict)  # zones by their case-folded ids

    def zone(self, row: Row, index: int) -> str | None:
        """The zone that a cell names. `'010` and `="010"` are how spreadsheets keep an id as text."""
        text = row.text(index)
        if not text:
            return None
        guarded = text[2:-1] if text.startswith('="') and text.endswith('"') else restore(text)
        exact = self.zones.find(row.cells[index]) or self.zones.find(text) or self.zones.find(guarded)
        return exact or self.other_cases.get(text.casefold())

    def in_any_case(self) -> "Sheet":
        """For where zones are headings. Zones that differ only in case must still be typed exactly."""
        counts = Counter(name.casefold() for name in self.zones.names)
        return replace(
            self, other_cases={n.casefold(): n for n in self.zones.names if counts[n.casefold()] == 1}
        )

    def node(self, row: Row, index: int, text: str | None = None) -> Node:
        column = row.columns[min(index, len(row.columns) - 1)] if row.columns else index + 1
        return Node(row.text(index) if text is None else text, self.source, row.line, column)

    def zone_node(self, row: Row, index: int) -> Node:
        return self.node(row, index, self.zone(row, index))

    def is_total(self, row: Row, index: int) -> bool:
        return not self.zone(row, index) and words.is_total(row.text(index))

    def is_comment(self, row: Row) -> bool:
        first = row.text(0)
        if not first.startswith("#") or _SPREADSHEET_ERROR.fullmatch(first):
            return False
        return first.startswith("# ") or not any(self.zone(row, i) and row.text(i)[0] == "#" for i in (0, 1))

    def holds_trips(self, row: Row) -> bool:
        """Whether a zone is followed by a figure, perhaps with some other delimiter between them."""
        filled = row.filled
        if len(filled) == 1:
            first, *rest = re.split(r"[\s,;|]+", row.text(filled[0]))
            is_prose = not all(self.zones.find(word) or not word.isalpha() for word in rest[:2])
            return bool(self.zones.find(first)) and any(map(_FIGURE.fullmatch, rest)) and not is_prose
        return bool(self.zone(row, filled[0])) and any(map(row.is_figure, filled[1:]))

    def body(self, start: int) -> Iterator[Row]:
        """The rows from `start` on, less comments and notes."""
        for row in self.rows[start:]:
            if self.is_comment(row):
                continue
            filled = row.filled
            if any(self.zone(row, index) or row.is_figure(index) for index in filled):
                yield row
            elif self.holds_trips(row):
                self.node(row, filled[0]).fault("the cells of this row are not parted as the headings are")

    def check_width(self, row: Row, headings: Row, needed: int) -> bool:
        """A row with cells too many or too few may have any of them out of place."""
        width = len(headings.cells)
        if not self.delimiter or (len(row.cells) >= needed and row.filled[-1] < width):
            return True
        message = f"this row has {len(row.cells)} cells, but line {headings.line} has {width}"
        if len(row.cells) < needed:
            message += "; write a dash where there are no trips"
        elif self.delimiter == ",":
            message += "; put a number that holds a comma in double quotes"
        self.node(row, min(width, len(row.cells) - 1)).fault(message)
        return False


@dataclass(slots=True, eq=False)
class Cell:
    """A flow as typed. A total has None for its origin, its destination or both."""

    origin: Node | None
    destination: Node | None
    node: Node
    number: float | None = None  # where the workbook holds it as one
    vehicle_class: str = ""

    @property
    def is_total(self) -> bool:
        return not (self.origin and self.destination)


class Layout(Protocol):
    @property
    def top(self) -> int:
        """The index of the table's first row."""

    def cells(self) -> Iterator[Cell]: ...

    def is_remark(self, index: int) -> bool:
        """Whether the heading of this column says nothing of the flows."""
