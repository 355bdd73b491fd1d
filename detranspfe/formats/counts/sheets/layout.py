"""Finds the tables of a sheet, and what each of their columns holds."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from detranspfe.formats.counts.sheets import labels
from detranspfe.formats.counts.sheets.clock import Moment, moment
from detranspfe.formats.counts.sheets.labels import Label, label, role
from detranspfe.formats.counts.tallies import EVERY_KIND, HEAVY
from detranspfe.formats.tables.periods import Period, periods_in
from detranspfe.formats.tables.sheet import Row, Sheet

_MOST_HEADING_ROWS = 4
_ROWS_SAMPLED = 50
FLAGS = {"true": True, "yes": True, "y": True, "1": True, "false": False, "no": False, "n": False, "0": False}
FLAG = "flag"  # the role of a column that says whether a row's vehicles are heavy
_AS_TIMES = {labels.LEG: labels.START, labels.ONWARD: labels.END}  # `From` and `To`
_NAMING_ROLES = {labels.LINK, labels.ONWARD, labels.DIRECTION, labels.LEG, labels.MOVEMENT}


@dataclass(frozen=True)
class Column:
    """One that holds counts, with all that the headings above it say."""

    index: int
    label: Label
    name: str  # its own heading
    period: Period | None = None
    start: Moment | None = None
    link: str = ""


@dataclass
class Table:
    sheet: Sheet
    notes: Sequence[Row]  # those above its headings
    headings: Sequence[Row]
    rows: Sequence[Row]
    columns: list[Column] = field(default_factory=list)
    roles: dict[str, list[int]] = field(default_factory=dict)  # the columns that label the rows

    def heading(self, index: int) -> str:
        return next((text for row in reversed(self.headings) if (text := row.text(index))), "")


def find_tables(sheet: Sheet, links: Container[str]) -> Iterator[Table]:
    rows = [row for row in sheet.rows if not row.text(0).startswith("# ")]
    spans: list[tuple[int, int]] = []  # of headings
    for index, row in enumerate(rows):
        if spans and index < spans[-1][1]:
            continue
        if _is_heading(row, links):
            end = index + 1
            while end < min(len(rows), index + _MOST_HEADING_ROWS) and _is_subheading(rows[end]):
                end += 1
            top, floor = index, max(spans[-1][1] if spans else 0, index - _MOST_HEADING_ROWS)
            while top > floor and _is_subheading(rows[top - 1], above=True):
                top -= 1
            spans.append((top, end))
    notes_from = 0
    notes: list[Row] = []
    for (top, end), (stop, _) in pairwise([*spans, (len(rows), 0)]):
        own = rows[notes_from:top]
        # A table with no title, or only that of a class, is of the same survey as the one before.
        is_new = any(label(" ".join(row.cells)).rest for row in own)
        notes = own if is_new else [*notes[-_ROWS_SAMPLED:], *own]
        table = Table(sheet, notes, rows[top:end], rows[end:stop])
        _find_roles(table)
        table.columns = _without_totals(list(_columns(table, links)))
        if table.columns and table.rows:
            yield table
        figures = [
            index for index in range(end, stop) if any(map(rows[index].is_figure, rows[index].filled[1:]))
        ]
        notes_from = figures[-1] + 1 if figures else end


def _is_heading(row: Row, links: Container[str]) -> bool:
    filled = row.filled
    texts = [row.text(index) for index in filled if not row.is_figure(index)]
    if len(filled) < 2 or not texts:
        return False
    roles = {role(text) for text in texts} if len(texts) > 1 or not row.is_figure(filled[-1]) else set()
    if len(texts) < len(filled):  # ids may be numbers
        names = [row.text(index) for index in filled[1:]]
        return role(row.text(filled[0])) == labels.START and all(name in links for name in names)
    movements = sum(label(text).is_movement or text in links for text in texts)
    if roles & _NAMING_ROLES and any(_holds_counts(text) for text in texts):
        return True
    if roles & {labels.START, labels.END, labels.JUNCTION}:
        return movements > 0 and (len(texts) > 2 or not texts[0].endswith(":"))
    # A row of a long table names a heading and a turn too, and may lack its count.
    return sum(bool(label(text).turn) for text in texts) > 1


def _holds_counts(heading: str) -> bool:
    if role(heading):
        return role(heading) == labels.COUNT
    found = label(heading)
    is_known = found.is_movement or found.kinds or found.time_of_day or periods_in(heading)
    return bool(is_known or moment(heading))


def _is_subheading(row: Row, above: bool = False) -> bool:
    texts = [row.text(index) for index in row.filled]
    if any(map(row.is_figure, row.filled)) or moment(texts[0]) or texts[0].endswith(":"):
        return False
    found = [label(text) for text in texts]
    if above:
        names_streets = row.filled[0] > 0 or role(texts[0]) in (labels.START, labels.LEG, labels.DIRECTION)
        if len(texts) == 1:
            return found[0].is_movement and row.filled[0] > 0
        return names_streets or any(own.is_movement or own.kinds for own in found[1:])
    known = sum(bool(own.is_movement or own.kinds or own.is_other) for own in found)
    return known > 1 and 2 * known >= sum(role(text) is None for text in texts)


def _find_roles(table: Table) -> None:
    sample = table.rows[:_ROWS_SAMPLED]
    width = max(len(row.cells) for row in table.headings)
    has_count = any(role(table.heading(index)) == labels.COUNT for index in range(width))
    for index in range(width):
        found, own = role(heading := table.heading(index)), label(heading)
        cells = [text for row in sample if (text := row.text(index))]
        if has_count and own.kinds == {HEAVY} and all(text.casefold() in FLAGS for text in cells):
            found = FLAG
        elif not found and cells and not (own.is_movement or own.kinds or own.is_other):
            found = _role_by_content(cells[0], is_first=not table.roles and not heading)
        elif found in _AS_TIMES and cells and ":" in cells[0] and moment(cells[0]):
            found = _AS_TIMES[found]
        elif found == labels.LEG and cells and not any(label(text).is_movement for text in cells):
            found = labels.LINK if role(table.heading(index + 1)) == labels.ONWARD else None
        if found and found != labels.COUNT:
            table.roles.setdefault(found, []).append(index)


def _role_by_content(text: str, is_first: bool) -> str | None:
    if (found := moment(text)) and (":" in text or is_first):
        return labels.DATE if found.time is None else labels.START
    return labels.DIRECTION if is_first and label(text).heading else None


def _columns(table: Table, links: Container[str]) -> Iterator[Column]:
    labelling = {index for indices in table.roles.values() for index in indices}
    own = sorted({index for row in table.headings for index in row.filled} - labelling)
    spread = [_spread(row, table.headings[-1], own) for row in table.headings[:-1]]
    for index in own:
        name = table.headings[-1].text(index)
        texts = [*(above.get(index, "") for above in spread), name]
        periods = [period for text in texts for period in periods_in(text)]
        start = next((found for text in texts if ":" in text and (found := moment(text))), None)
        link = name if name in links and not table.roles.keys() & {labels.LINK, labels.JUNCTION} else ""
        whole = _stacked(texts)
        is_named = bool(link or _holds_counts(name) or (not name and whole.is_movement))
        if is_named and not whole.is_other:
            yield Column(
                index, Label() if link else whole, name, periods[-1] if periods else None, start, link
            )


def _spread(row: Row, lowest: Row, columns: Sequence[int]) -> dict[int, str]:
    """A heading holds for the columns up to the next. One typed in mid-block holds for its block."""
    starts = [index for index in row.filled if index in columns]
    blocks: list[int] = []
    seen: set[str] = set()
    for index in columns:
        if not blocks or lowest.text(index) in seen:
            blocks.append(index)
            seen.clear()
        seen |= {lowest.text(index)} - {""}
    is_centred = bool(starts) and starts[0] > blocks[0] and len(starts) == len(blocks)
    texts = dict(zip(blocks if is_centred else starts, map(row.text, starts), strict=True))
    spread, text = {}, ""
    for index in columns:
        spread[index] = text = texts.get(index, text)
    return spread


def _stacked(texts: Sequence[str]) -> Label:
    """Lower headings are the more exact, but `Southbound` is surer than `North` wherever it stands."""
    found = [label(text) for text in reversed(texts)]
    compass = min(found, key=lambda own: (not own.heading, own.is_bare))
    return Label(
        compass.heading,
        compass.is_bare,
        next((own.turn for own in found if own.turn), ""),
        next((own.kinds for own in found if own.kinds), frozenset()),
        any(own.is_other for own in found),
        next((own.time_of_day for own in found if own.time_of_day), ""),
        " ".join(own.rest for own in found if own.rest),
    )


def _without_totals(columns: list[Column]) -> list[Column]:
    """Beside columns of turns, one with no turn is a total. So is a `Total` beside other counts."""
    for is_finer in (lambda c: c.label.turn, lambda c: c.label.heading, lambda c: c.link, lambda c: c.start):
        if finer := [column for column in columns if is_finer(column)]:
            return finer
    by_time = [column for column in columns if not column.label.kinds]
    is_total = len(by_time) > 1
    return [column for column in columns if not (is_total and column.label.kinds == EVERY_KIND)]
