"""Delimited text as sheets: one for each delimiter that it might use."""

import csv
import re
from collections.abc import Iterable, Iterator

from detranspfe.errors import Finding, InputError
from detranspfe.formats.tables.sheet import Row, Sheet
from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.limits import MOST_TABLE_CELLS, MOST_TABLE_COLUMNS
from detranspfe.formats.text.source import Source

# The comma comes late, since it also stands inside the numbers of files that use the others.
_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=([\t;,|])"?$', re.IGNORECASE | re.MULTILINE)


def delimited_sheets(source: Source, zones: Ids) -> list[Sheet]:
    declared = _DECLARED.match(source.text)
    delimiters = declared[1] if declared else [mark for mark in _DELIMITERS if mark in source.text]
    check_size(source, delimiters)
    sheets, failures = [], []
    for delimiter in delimiters:
        try:
            sheets.append(Sheet(source, list(delimited_rows(source, delimiter)), zones, delimiter))
        except InputError as error:
            failures.append(error)
    if failures and not sheets:
        raise failures[0]
    return sheets


def check_size(source: Source, delimiters: Iterable[str]) -> None:
    if source.text.count("\n") + max(map(source.text.count, delimiters), default=0) > MOST_TABLE_CELLS:
        raise InputError(Finding(f"the table has over {MOST_TABLE_CELLS:,} cells, the limit", source.name))


def delimited_rows(source: Source, delimiter: str) -> Iterator[Row]:
    """The rows that are not blank."""
    # The extra empty line is swallowed only by a quote that never closes.
    lines = [*source.text.split("\n"), ""]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if cells and reader.line_num == len(lines):
                raise csv.Error
            if len(cells) > MOST_TABLE_COLUMNS:
                message = f"this row has over {MOST_TABLE_COLUMNS:,} cells, the limit"
                raise InputError(source.finding(message, start + 1, 1))
            row = Row(start + 1, cells, columns=_columns(lines[start], cells))
            if row.filled:
                yield row
            start = reader.line_num
    except csv.Error:
        message = "a double quote in this row is never closed, or a cell is far too long"
        raise InputError(source.finding(message, start + 1, max(1, lines[start].find('"') + 1))) from None


def _columns(line: str, cells: list[str]) -> list[int]:
    columns, place = [], 0
    for cell in cells:
        # Quotes and spaces may have been taken from before the cell.
        place = max(place, line.find(cell, place, place + len(cell) + 40))
        columns.append(place + 1)
        place += len(cell) + 1
    return columns
