"""The rows of a binary xls workbook."""

import io
from typing import Any

from detranspfe.formats.tables.sheet import Row
from detranspfe.formats.text.limits import MOST_TABLE_CELLS


def old_workbook_rows(data: bytes) -> tuple[dict[str, list[Row]], set[str]]:
    """The rows of each sheet by its title, and the titles of hidden sheets."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), ragged_rows=True, on_demand=True, formatting_info=True
    )
    rows, hidden, cells = {}, set(), 0
    for title in book.sheet_names():
        sheet = book.sheet_by_name(title)
        if (cells := cells + sum(map(sheet.row_len, range(sheet.nrows)))) > MOST_TABLE_CELLS:
            raise ValueError(f"it has over {MOST_TABLE_CELLS:,} cells, the limit")
        own = [_row(line + 1, sheet.row(line), book.datemode) for line in range(sheet.nrows)]
        for top, end, column, _ in sheet.merged_cells:
            if (cells := cells + end - top) > MOST_TABLE_CELLS:
                raise ValueError(f"it has over {MOST_TABLE_CELLS:,} merged cells, the limit")
            for row in own[top + 1 : end]:
                row.merged[column] = own[top].text(column)
        rows[title] = [row for row in own if row.filled]
        if sheet.visibility:
            hidden.add(title)
    return rows, hidden


def _row(line: int, cells: list[Any], date_mode: int) -> Row:
    """Cells are spelt as those of an xlsx workbook are."""
    import xlrd

    row = Row(line, [])
    for index, cell in enumerate(cells):
        text = str(cell.value)
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            row.numbers[index], text = cell.value, text.removesuffix(".0")
        elif cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, date_mode)
            text = str(moment.time() if cell.value < 2 else moment)
        elif cell.ctype == xlrd.XL_CELL_ERROR:
            text = xlrd.error_text_from_code[cell.value]
        elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
            text = str(bool(cell.value))
        row.cells.append(text)
    return row
