"""Opens a count sheet or workbook, and says which junction and which vehicles each of its tables is of."""

import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.counts.sheets.cells import TableReader
from detranspfe.formats.counts.sheets.labels import Label, label, plain
from detranspfe.formats.counts.sheets.layout import Table, find_tables
from detranspfe.formats.counts.tallies import Naming, Tally, Vehicles
from detranspfe.formats.tables.delimited import delimited_sheets
from detranspfe.formats.tables.workbook import chosen_sheets, is_workbook, workbook_sheets
from detranspfe.formats.text.decoding import decoded
from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.source import Faults

_NAMES_JUNCTION = re.compile(
    r"(?:intersection|junction|location|site|node|study|signal)"
    r"(?: (?:name|id|code|no|number))?\s*[:#]?\s+(.+)",
    re.IGNORECASE,
)


def read_sheets(
    path: Path,
    title: str,
    data: bytes,
    ids: Ids,
    faults: Faults,
    compass: str | None,
    junctions: Mapping[str, list[str]],
) -> list[Tally]:
    """`ids` are the links. `title` names one sheet of a workbook."""
    if is_workbook(data):
        sheets = chosen_sheets(workbook_sheets(path, data, ids, faults), title, path)
        tables = [table for sheet in sheets for table in find_tables(sheet, ids.names)]
    else:
        names = [*ids.names, *junctions, *chain(*junctions.values())]
        source = decoded(path, data, faults, names, any_code_page=all(map(str.isascii, names)))
        readings = [list(find_tables(sheet, ids.names)) for sheet in delimited_sheets(source, ids)]
        tables = max(readings, key=lambda own: sum(len(table.columns) for table in own), default=[])
    read = []
    for table in tables:
        said, name = _class_of(table, path)
        if not said.is_other:
            reader = TableReader(table, _naming(table, path), Vehicles(said.kinds, name), compass)
            read.append(list(reader.tallies()))
    # A summary above or beside the intervals counts the same traffic.
    timed = [own for own in read if len({tally.interval.begin for tally in own}) > 1]
    read = timed or [own for own in read if own]
    if not read and not faults.count:
        raise InputError(
            Finding(
                "found no counts of vehicles; a table needs headings such as `link, count`, or "
                "`junction, time, NBL, NBT, ...`, or `From North` over `Left, Thru, Right`",
                str(path),
            )
        )
    return [tally for own in read for tally in own]


def _class_of(table: Table, path: Path) -> tuple[Label, str]:
    """What a title over the table, its sheet's title or the file's name says of its vehicles."""
    lone = [row.text(row.filled[0]) for row in table.notes[-2:] if len(row.filled) == 1]
    for text in (*reversed(lone), table.sheet.title):
        found = label(text)
        is_only_class = len(found.rest.split()) <= (2 if text == table.sheet.title else 0)
        if (found.kinds or found.is_other) and is_only_class:
            return found, plain(text)
    if len(kinds := label(path.stem).kinds) == 1 and not table.sheet.title:
        return Label(kinds=kinds), min(kinds)
    return Label(), plain(table.sheet.title)


def _naming(table: Table, path: Path) -> Naming:
    lines = [" ".join(map(row.text, row.filled)) for row in table.notes]
    stated = [match[1] for line in lines if (match := _NAMES_JUNCTION.fullmatch(line))]
    lone = [row.text(row.filled[0]) for row in table.notes[-1:] if len(row.filled) == 1]
    streets = [row.text(index) for row in table.headings[:-1] for index in row.filled]
    names = (path.name, table.sheet.title, *stated, *lone, path.stem)
    return Naming(tuple(filter(None, names)), " ".join([path.stem, table.sheet.title, *lines, *streets]))
