"""Finds the table in a file, and reads its trips."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.tables.delimited import delimited_sheets
from detranspfe.formats.tables.demand.as_matrix import find_matrix
from detranspfe.formats.tables.demand.as_rows import (
    find_bare_rows,
    find_headed_rows,
    find_loosely_headed_rows,
)
from detranspfe.formats.tables.demand.flows import read_flows
from detranspfe.formats.tables.demand.trips import Trips, Zones
from detranspfe.formats.tables.demand.units import hours_covered
from detranspfe.formats.tables.sheet import Layout, Sheet
from detranspfe.formats.tables.workbook import chosen_sheets, is_workbook, path_and_sheet, workbook_sheets
from detranspfe.formats.text.decoding import decoded
from detranspfe.formats.text.files import read_bytes
from detranspfe.formats.text.limits import LARGEST_TABLE_BYTES
from detranspfe.formats.text.source import Faults
from detranspfe.spelling import listed

# From the most certain to the least.
_FINDERS = (find_headed_rows, find_matrix, find_loosely_headed_rows, find_bare_rows)


def read_demand_table(path: Path, zones: Zones, faults: Faults) -> tuple[list[Trips], str]:
    """The trips, and the SHA-256 of the file. A path that ends in `.xlsx#AM` names the sheet AM."""
    path, title = path_and_sheet(path)
    data = read_bytes(path, LARGEST_TABLE_BYTES)
    if is_workbook(data):
        found = _only_table(workbook_sheets(path, data, zones.all, faults), title, path)
    else:
        # Only ids need the right code page; titles and notes are not read.
        plain_ids = all(map(str.isascii, zones.all.names))
        source = decoded(path, data, faults, zones.all.names, any_code_page=plain_ids)
        found = _table_in(delimited_sheets(source, zones.all))
    if found is None:
        raise InputError(
            Finding(
                "found no demand table; it needs a row of headings parted by commas, semicolons or tabs: "
                f"either origin, destination and flow, or the zones of a matrix ({listed(zones.all.names)})",
                str(path),
            )
        )
    sheet, layout = found
    faults_before = faults.count
    _check_titles(sheet, layout)
    trips = read_flows(layout.cells(), sheet, hours_covered(sheet, layout))
    if not trips and faults.count == faults_before:
        sheet.node(sheet.rows[layout.top], 0).fault("the table holds no trips")
    return trips, hashlib.sha256(data).hexdigest()


def _table_in(sheets: Sequence[Sheet]) -> tuple[Sheet, Layout] | None:
    return next(((sheet, layout) for find in _FINDERS for sheet in sheets if (layout := find(sheet))), None)


def _only_table(sheets: dict[str, Sheet], title: str, path: Path) -> tuple[Sheet, Layout] | None:
    chosen = chosen_sheets(sheets, title, path)
    tables = {sheet.title: table for sheet in chosen if (table := _table_in([sheet]))}
    if len(tables) > 1:
        example = f"{path.name}#{next(iter(tables))}"
        raise InputError(
            Finding(f"sheets {listed(tables)} all hold demand; name one, as in {example}", str(path))
        )
    return next(iter(tables.values()), None)


def _check_titles(sheet: Sheet, layout: Layout) -> None:
    """What stands above the table is passed over, so it must not be trips."""
    for row in sheet.rows[: layout.top]:
        if not sheet.is_comment(row) and sheet.holds_trips(row):
            line = sheet.rows[layout.top].line
            sheet.node(row, row.filled[0]).fault(f"these trips stand above the headings on line {line}")
