"""The sheets of a workbook."""

import bisect
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from detranspfe.errors import Finding, InputError
from detranspfe.formats.tables.old_workbook import old_workbook_rows
from detranspfe.formats.tables.sheet import Row, Sheet
from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.limits import LARGEST_TABLE_BYTES, MEGABYTE, MOST_TABLE_CELLS
from detranspfe.formats.text.source import Faults, Source
from detranspfe.spelling import did_you_mean, listed

UNSAVED_FORMULA = "=?"  # stands in a cell whose formula has no result in the file

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)""")

Place = tuple[str, int, int]  # sheet, line and index in the row


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def workbook_sheets(path: Path, data: bytes, zones: Ids, faults: Faults) -> dict[str, Sheet]:
    is_old = data.startswith(_OLD_EXCEL)
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            rows, hidden = old_workbook_rows(data) if is_old else _all_rows(data, zones)
    except Exception as error:  # both libraries let through whatever a damaged part raises
        cause = str(error).partition("\n")[0] or type(error).__name__
        kind = "an xls workbook, and may be password-protected" if is_old else "an xlsx workbook"
        message = f"cannot be read as {kind} ({cause}); save the table as xlsx or as CSV"
        raise InputError(Finding(message, str(path))) from error
    return {
        title: Sheet(
            Source(f"{path}#{title}", _as_text(own), faults, path),
            own,
            zones,
            hidden=title in hidden,
            title=title,
        )
        for title, own in rows.items()
    }


def _all_rows(data: bytes, zones: Ids) -> tuple[dict[str, list[Row]], set[str]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > LARGEST_TABLE_BYTES:
            raise ValueError(f"it unpacks to over {LARGEST_TABLE_BYTES // MEGABYTE} MB, the limit")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
    cells = dict(_cells(book))
    if formulas := {place for place, cell in cells.items() if cell.data_type == "f"}:
        results = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        cells = dict(_cells(results))
    # Programs that write formulas without working them out leave no result, or a zero for every one.
    worked_out = any(cells[place].value != 0 for place in formulas & cells.keys())
    unsaved = formulas - cells.keys() if worked_out else formulas

    rows: dict[str, dict[int, Row]] = {sheet.title: {} for sheet in book.worksheets}
    for place in sorted(cells.keys() | unsaved):
        title, line, index = place
        row = rows[title].setdefault(line, Row(line, []))
        row.cells += [""] * (index - len(row.cells))
        row.cells.append(UNSAVED_FORMULA if place in unsaved else _text(cells[place], zones))
        if place not in unsaved and type(cells[place].value) in (int, float):
            row.numbers[index] = float(cells[place].value)
    for sheet in book.worksheets:
        _mark_merged(sheet, rows[sheet.title])
    hidden = {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}
    return {title: [row for row in own.values() if row.filled] for title, own in rows.items()}, hidden


def _mark_merged(sheet: Any, rows: dict[int, Row]) -> None:
    from openpyxl.utils import range_boundaries

    # A sheet that openpyxl streams does not list its merged cells.
    with sheet._get_source() as source:
        ranges = _MERGED.findall(source.read())
    lines, marked = sorted(rows), 0
    for cells in ranges:
        column, top, _, bottom = range_boundaries(cells.decode())
        below = lines[bisect.bisect(lines, top) : bisect.bisect(lines, bottom)]
        if (marked := marked + len(below)) > MOST_TABLE_CELLS:
            raise ValueError(f"it has over {MOST_TABLE_CELLS:,} merged cells, the limit")
        if top in rows:
            for line in below:
                rows[line].merged[column - 1] = rows[top].text(column - 1)


def _cells(book: Any) -> Iterator[tuple[Place, Any]]:
    """Those that hold something, if only the empty text that a formula gave."""
    count = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state too few rows
        for line, row in enumerate(sheet.iter_rows(), start=1):
            count += len(row) + 1
            if count > MOST_TABLE_CELLS:
                raise ValueError(f"it has over {MOST_TABLE_CELLS:,} cells, the limit")
            for index, cell in enumerate(row):
                if cell.value is not None or cell.data_type == "str":
                    yield (sheet.title, line, index), cell


def _text(cell: Any, zones: Ids) -> str:
    """A number that the sheet shows as 010 or 1.10 is that zone, if there is one."""
    if type(cell.value) not in (int, float):
        return "" if cell.value is None else str(cell.value)
    if padded := re.fullmatch(r"0+(?:\.(0+))?", cell.number_format or ""):
        shown = f"{cell.value:0{len(padded[0])}.{len(padded[1] or '')}f}"
        if zones.find(shown) and float(shown) == cell.value:
            return shown
    return repr(cell.value).removesuffix(".0")


def _as_text(rows: list[Row]) -> str:
    """What errors show as the source line."""
    lines = [""] * (rows[-1].line if rows else 0)
    for row in rows:
        lines[row.line - 1] = " ".join(" | ".join(row.cells).splitlines())
    return "\n".join(lines)


def path_and_sheet(path: Path) -> tuple[Path, str]:
    """A path that ends in `.xlsx#AM` names the sheet AM."""
    book, _, title = path.name.partition("#")
    if os.path.exists(path) or not book.lower().endswith((".xlsx", ".xlsm", ".xls")):
        return path, ""
    return path.parent / book, title


def chosen_sheets(sheets: dict[str, Sheet], title: str, path: Path) -> list[Sheet]:
    """The one with this title, or else all that are not hidden."""
    if title and title not in sheets:
        hint = did_you_mean(title, sheets) or f"; it has {listed(sheets)}"
        raise InputError(Finding(f"the workbook has no sheet {title}{hint}", str(path)))
    return [sheets[title]] if title else [sheet for sheet in sheets.values() if not sheet.hidden]
