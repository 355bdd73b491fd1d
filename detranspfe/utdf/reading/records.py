"""The cells of one node or controller in one section. Each knows its place, for errors and for editing."""

import re
from dataclasses import dataclass, field

from detranspfe.errors import InputError
from detranspfe.formats.tables.sheet import Row
from detranspfe.formats.text.grammar import Number, number_in
from detranspfe.formats.text.source import Node, Source
from detranspfe.spelling import shortened

DATA = "DATA"  # the one column of [Network] and [Timeplans]
WHOLE_ROW = ""  # the one record of a node in [Nodes]

ID = Number(0, 999_999_999, whole=True)
FLAG = Number(0, 1, whole=True)

_GROUPED = re.compile(r"-?[1-9][0-9]{0,2}(?:[,. \xa0\u202f'’][0-9]{3})+(?:[.,][0-9]+)?")
_GROUP_MARKS = " \xa0\u202f'’"


@dataclass
class Dialect:
    """How the file was saved."""

    source: Source
    delimiter: str
    decimal_mark: str = "."

    def number(self, text: str) -> float | None:
        """A leading star marks a value that was set by hand."""
        text = text.removeprefix("*")
        if _GROUPED.fullmatch(text):
            other = "," if self.decimal_mark == "." else "."
            text = text.translate(dict.fromkeys(map(ord, _GROUP_MARKS + other)))
        return number_in(text.replace(",", "."))

    def node(self, row: Row, index: int = 0) -> Node:
        columns = row.columns or [1]
        return Node(row.text(index), self.source, row.line, columns[min(index, len(columns) - 1)])

    def error(self, row: Row, message: str, index: int = 0) -> InputError:
        return InputError(self.node(row, index).finding(message))


@dataclass
class Records:
    """Records and columns are found by name, in any case. An empty or absent cell is None, not zero."""

    dialect: Dialect
    section: str
    id: str
    columns: dict[str, int]  # in upper case
    first_row: Row
    rows: dict[str, Row] = field(default_factory=dict)  # by record, in lower case

    def row(self, record: str) -> Row | None:
        return self.rows.get(record.lower())

    def text(self, record: str, column: str = DATA) -> str:
        row = self.row(record)
        return row.text(self.columns.get(column, -1)) if row else ""

    def words(self, record: str, column: str) -> str:
        """The text on one line, with nothing unprintable."""
        return " ".join("".join(c if c.isprintable() else " " for c in self.text(record, column)).split())

    def filled(self, record: str) -> list[str]:
        """The columns in which the record has a value."""
        return [column for column in self.columns if self.text(record, column)]

    def number(self, record: str, column: str, shape: Number) -> float | None:
        if not (text := self.text(record, column)):
            return None
        node = self.node(record, column)
        value = shape.checked(self.dialect.number(text), node, self.label(record, column))
        if value is None:
            raise node.source.faults.error()
        return value

    def number_or(self, record: str, column: str, shape: Number, default: float) -> float:
        value = self.number(record, column, shape)
        return default if value is None else value

    def required(self, record: str, column: str, shape: Number) -> float:
        value = self.number(record, column, shape)
        if value is None:
            raise self.error(record, column, "is missing")
        return value

    def node_id(self, record: str, column: str) -> str | None:
        """The node that a cell names. Zero names none."""
        value = self.number(record, column, ID)
        return str(value) if value else None

    def node(self, record: str, column: str) -> Node:
        row = self.row(record)
        return self.dialect.node(row or self.first_row, self.columns.get(column, 0) if row else 0)

    def label(self, record: str, column: str) -> str:
        cell = f"{record} of {column}" if record and column != DATA else record or column
        return f"{shortened(cell)} {f'at node {self.id} ' if self.id else ''}in [{self.section}]"

    def error(self, record: str, column: str, complaint: str) -> InputError:
        return InputError(self.node(record, column).finding(f"{self.label(record, column)} {complaint}"))
