"""The six sections of a combined UTDF file, as Synchro wrote it or as a spreadsheet saved it again."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.tables.delimited import check_size, delimited_rows
from detranspfe.formats.tables.sheet import Row
from detranspfe.formats.text.decoding import decoded
from detranspfe.formats.text.files import read_bytes
from detranspfe.formats.text.grammar import Number
from detranspfe.formats.text.limits import LARGEST_UTDF_BYTES
from detranspfe.formats.text.source import Faults, Source, without_garbage_collection
from detranspfe.spelling import listed, shortened
from detranspfe.utdf.reading.records import DATA, ID, WHOLE_ROW, Dialect, Records

VERSION = 8

# The headings that come before the values.
_KEYS = {
    "Network": ("RECORDNAME",),
    "Nodes": ("INTID",),
    **dict.fromkeys(("Links", "Lanes", "Timeplans", "Phases"), ("RECORDNAME", "INTID")),
}
_SECTION = re.compile(r"\[\s*(\w[\w ]*?)\s*\]")
_HEADINGS = re.compile(r'^[ \t,;|"]*?(?:RECORDNAME|INTID)[ "]*([\t;,|])', re.IGNORECASE | re.MULTILINE)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WHAT_TO_SAVE = "have Synchro write a combined UTDF file, which is one CSV file with every section"

Section = dict[str, Records]  # by id


@dataclass(frozen=True)
class UtdfFile:
    path: Path
    data: bytes
    dialect: Dialect
    network: Records
    nodes: Section
    links: Section
    lanes: Section
    timeplans: Section
    phases: Section


@without_garbage_collection()
def read_utdf(path: Path) -> UtdfFile:
    data = read_bytes(path, LARGEST_UTDF_BYTES)
    if data.startswith(_WORKBOOKS):
        message = f"this is a workbook or a program's own file; save it as CSV, or {_WHAT_TO_SAVE}"
        raise InputError(Finding(message, str(path)))
    source = decoded(path, data, Faults())
    headings = _HEADINGS.search(source.text)
    dialect = Dialect(source, headings[1] if headings else ",")
    check_size(source, dialect.delimiter)
    blocks = _blocks(dialect, delimited_rows(source, dialect.delimiter))
    _check_complete(source, blocks)
    dialect.decimal_mark = _decimal_mark(blocks)
    sections = {name: _section(dialect, name, rows) for name, rows in blocks.items()}
    _check_last_controller(sections["Phases"])
    network = sections["Network"][""]
    if (version := network.number_or("UTDFVERSION", DATA, Number(0, 1000), VERSION)) != VERSION:
        network.node("UTDFVERSION", DATA).warn(f"this is UTDF {version:g}, read as if it were UTDF {VERSION}")
    return UtdfFile(path, data, dialect, network, *(sections[name] for name in list(_KEYS)[1:]))


def _blocks(dialect: Dialect, rows: Iterable[Row]) -> dict[str, list[Row]]:
    """The rows of each known section, from its `[Name]` on."""
    blocks: dict[str, list[Row]] = {}
    current: list[Row] = []
    for row in rows:
        if match := _SECTION.fullmatch(row.text(row.filled[0])):
            name, current = match[1].capitalize(), []
            if name in blocks:
                first = blocks[name][0].line
                raise dialect.error(row, f"[{name}] comes a second time, after line {first}; keep one plan")
            if name in _KEYS:
                blocks[name] = current
        current.append(row)
    return blocks


def _check_complete(source: Source, blocks: dict[str, list[Row]]) -> None:
    if not (missing := [f"[{name}]" for name in _KEYS if name not in blocks]):
        return
    kind = "a fragment or is cut short" if blocks else "not a combined UTDF file"
    # Point at where the first missing section should have been.
    order = list(_KEYS)
    later = [
        rows[0].line for name, rows in blocks.items() if order.index(name) > order.index(missing[0][1:-1])
    ]
    line = min(later, default=max((rows[-1].line for rows in blocks.values()), default=1))
    raise InputError(source.finding(f"this is {kind}: it has no {listed(missing)}; {_WHAT_TO_SAVE}", line, 1))


def _decimal_mark(blocks: dict[str, list[Row]]) -> str:
    """No time or setting has thousands, so a comma among their digits is a decimal one."""
    rows = (row for name in ("Network", "Timeplans", "Phases") for row in blocks[name])
    has_comma = any(re.fullmatch(r"\s*[0-9]+,[0-9]{1,2}\s*", cell) for row in rows for cell in row.cells)
    return "," if has_comma else "."


def _section(dialect: Dialect, name: str, rows: list[Row]) -> Section:
    keys = _KEYS[name]
    top = next((n for n, row in enumerate(rows[:4]) if keys[0] in _columns(row)), None)
    if top is None or not _columns(rows[top]).keys() >= set(keys):
        raise dialect.error(rows[top or 0], f"[{name}] has no row of headings that starts {','.join(keys)}")
    columns = _columns(rows[top])
    for index in rows[top].filled:
        if columns[heading := rows[top].text(index).upper()] != index:
            raise dialect.error(rows[top], f"[{name}] has two columns headed {shortened(heading)}", index)
    record_at, id_at = columns.pop("RECORDNAME", -1), columns.pop("INTID", -1)
    section = {"": Records(dialect, name, "", columns, rows[top])} if name == "Network" else {}
    for row in rows[top + 1 :]:
        record = row.text(record_at) if record_at >= 0 else WHOLE_ROW
        if not record and not row.text(id_at):
            continue  # a note in the margin
        owner = _id(dialect, row, id_at, name) if id_at >= 0 else ""
        if record_at >= 0 and not record:
            raise dialect.error(row, f"this row of [{name}] has no RECORDNAME")
        if owner not in section:
            section[owner] = Records(dialect, name, owner, columns, row)
        if (first := section[owner].rows.setdefault(record.lower(), row)).cells != row.cells:
            what = shortened(f"{record} of node {owner}" if record and owner else record or f"node {owner}")
            raise dialect.error(row, f"{what} comes a second time in [{name}], after line {first.line}")
    return section


def _columns(row: Row) -> dict[str, int]:
    """Cells under an empty heading are strays, and are not read."""
    return {row.text(index).upper(): index for index in row.filled}


def _id(dialect: Dialect, row: Row, index: int, section: str) -> str:
    text = row.text(index)
    value = ID.checked(dialect.number(text), dialect.node(row, index), f"INTID in [{section}]")
    if value is None:
        raise dialect.source.faults.error()
    return str(value)


def _check_last_controller(phases: Section) -> None:
    """A file that was cut short ends in a controller without the times that all the others have."""
    timed = [records for records in phases.values() if records.filled("MaxGreen")]
    for record in ("Yellow", "AllRed", "MinSplit", "Start", "End", "Yield", "LocalStart", "LocalYield170"):
        if len(timed) > 1 and not timed[-1].row(record) and all(other.row(record) for other in timed[:-1]):
            last = timed[-1]
            message = f"[Phases] is cut short: node {last.id} has no {record}, which all the others have"
            raise last.dialect.error(max(last.rows.values(), key=lambda row: row.line), message)
