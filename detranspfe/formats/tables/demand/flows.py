"""The numbers in a table's cells, checked against its totals.

`1.200` is 1.2 or 1200. The other numbers, the totals or the delimiter must settle which, or it is refused.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from detranspfe.formats.tables.demand.trips import Trips
from detranspfe.formats.tables.sheet import NO_TRIPS, Cell, Sheet
from detranspfe.formats.tables.workbook import UNSAVED_FORMULA
from detranspfe.formats.text.grammar import FLOW
from detranspfe.formats.text.hints import mismatch
from detranspfe.formats.text.source import Node

POINT, COMMA = ".", ","

_STRUCK_OUT = re.compile(r"[x×✕✗х*/\\.·•■]+|-+|n/?a|n\.a\.|nan", re.IGNORECASE)
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－", "0123456789.,-")


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{thousands} \xa0\u2009\u202f'’])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    whole = rf"[0-9]+|{grouped}|(?=[{decimal}][0-9])"
    return re.compile(
        rf"(?P<sign>[-+−]?)(?P<whole>{whole})(?:[{decimal}](?P<part>[0-9]*))?(?:[eE](?P<power>[-+]?[0-9]{{1,3}}))?"
    )


_SPELLINGS = {POINT: _spelling(POINT, COMMA), COMMA: _spelling(COMMA, POINT)}


# The origin, destination and class that a total covers. None, or no class, stands for all.
_Scope = tuple[str | None, str | None, str]


class _Reading(NamedTuple):
    value: float
    step: float  # of its last digit


class _Misfit(NamedTuple):
    total: Cell
    stated: float
    summed: float
    is_rounding: bool


def read_flows(typed: Iterable[Cell], sheet: Sheet, hours: float) -> list[Trips]:
    """In veh/h, from figures that cover so many hours."""
    cells = _without_repeats(cell for cell in typed if not _is_struck_out(cell))
    readings = {cell: found for cell in cells if (found := _readings(cell)) is not None}
    decimal = _decimal_mark(readings, sheet)
    if decimal is None:
        return []
    chosen = _chosen(readings, decimal)
    if all(readings.values()):  # else a flow is missing from the sums, and has been reported
        _check_totals(chosen)
    return [
        Trips(cell.origin, cell.destination, flow, cell.node, cell.vehicle_class)
        for cell, reading in chosen.items()
        if cell.origin and cell.destination
        if (flow := FLOW.checked(reading.value / hours, cell.node, "a flow")) is not None
    ]


def read_figures(nodes: Iterable[Node], sheet: Sheet) -> dict[Node, float]:
    """The numbers in other kinds of table, whose decimal mark is settled in the same way."""
    cells = (Cell(node, node, node) for node in nodes)
    readings = {cell: found for cell in cells if (found := _readings(cell))}
    decimal = _decimal_mark(readings, sheet)
    return (
        {cell.node: reading.value for cell, reading in _chosen(readings, decimal).items()} if decimal else {}
    )


def _is_struck_out(cell: Cell) -> bool:
    """Away from the diagonal, such a mark may as well mean a flow that is not known."""
    if not (cell.origin and cell.destination and cell.origin.text == cell.destination.text):
        return False
    return bool(_STRUCK_OUT.fullmatch(cell.node.text))


def _without_repeats(cells: Iterable[Cell]) -> Iterator[Cell]:
    firsts: dict[tuple[str, str, str], Cell] = {}
    for cell in cells:
        if cell.origin and cell.destination:
            origin, destination = cell.origin.text, cell.destination.text
            first = firsts.setdefault((origin, destination, cell.vehicle_class), cell)
            if first is not cell:
                lines = f"on line {first.node.line} and on line {cell.node.line}"
                cell.node.fault(f"the flow from {origin} to {destination} is given twice: {lines}")
                continue
        yield cell


def _readings(cell: Cell) -> dict[str, _Reading] | None:
    """By decimal mark. Empty after a fault, and None for a total that states nothing."""
    text = cell.node.text.translate(_FULL_WIDTH)
    if cell.is_total and text in ("", UNSAVED_FORMULA):
        return None
    if NO_TRIPS.fullmatch(text):
        return None if cell.is_total else dict.fromkeys(_SPELLINGS, _Reading(0.0, 0.0))
    found = {mark: _reading(match) for mark, form in _SPELLINGS.items() if (match := form.fullmatch(text))}
    if cell.number is not None and POINT in found:
        return dict.fromkeys(_SPELLINGS, found[POINT])
    if text == UNSAVED_FORMULA:
        cell.node.fault(
            "this formula has no result in the file; save it from a spreadsheet, or type the value"
        )
    elif not found:
        cell.node.fault(mismatch(cell.node, "a flow", "a number, or a dash for no trips"))
    return found


def _reading(match: re.Match[str]) -> _Reading:
    whole, part, power = re.sub("[^0-9]", "", match["whole"]), match["part"] or "", int(match["power"] or 0)
    value = float(f"{match['sign'].replace('−', '-')}0{whole}.{part}e{power}")
    return _Reading(value, float(f"1e{power - len(part)}"))


def _chosen(readings: dict[Cell, dict[str, _Reading]], decimal: str) -> dict[Cell, _Reading]:
    return {
        cell: found.get(decimal) or next(iter(found.values())) for cell, found in readings.items() if found
    }


def _decimal_mark(readings: dict[Cell, dict[str, _Reading]], sheet: Sheet) -> str | None:
    """None after a fault."""
    doubtful = next((cell for cell, found in readings.items() if len(set(found.values())) > 1), None)
    if doubtful is None:
        return POINT
    shown = {mark for found in readings.values() if len(found) == 1 for mark in found}
    if len(shown) == 1:
        return shown.pop()
    fitting = [mark for mark in _SPELLINGS if all(m.is_rounding for m in _misfits(_chosen(readings, mark)))]
    if len(fitting) == 1:
        return fitting[0]
    text, found = doubtful.node.text, readings[doubtful]
    if sheet.delimiter == COMMA and not shown:
        if COMMA in text:
            doubtful.node.warn(f"{text} is read as {found[POINT].value:g}, as commas also part the cells")
        return POINT
    low, high = sorted(reading.value for reading in found.values())
    doubtful.node.fault(
        f"{text} could be {low:g} or {high:g}; write it as {high:g}, or as {text}0 if it has decimals"
    )
    return None


def _check_totals(readings: dict[Cell, _Reading]) -> None:
    warned = False
    for total, stated, summed, is_rounding in _misfits(readings):
        message = f"{_name_of(total)} is {stated:.10g}, but its flows add up to {summed:.10g}"
        if not is_rounding:
            total.node.fault(message)
        elif not warned:
            total.node.warn(f"{message}; gaps this small are taken to be rounding")
            warned = True


def _misfits(readings: dict[Cell, _Reading]) -> Iterator[_Misfit]:
    totals = {cell: reading for cell, reading in readings.items() if cell.is_total}
    sums = _sums(readings) if totals else {}
    for total, stated in totals.items():
        origin, destination = (node.text if node else None for node in (total.origin, total.destination))
        summed, slack = sums.get((origin, destination, total.vehicle_class), (0, 0))
        if not math.isclose(summed, stated.value, rel_tol=1e-9):
            is_rounding = abs(summed - stated.value) <= slack + stated.step / 2 < math.inf
            yield _Misfit(total, stated.value, summed, is_rounding)


def _sums(readings: dict[Cell, _Reading]) -> dict[_Scope, tuple[float, float]]:
    """Whatever a total might cover, with the sum of those flows and the gap that rounding can explain."""
    parts: dict[_Scope, list[_Reading]] = defaultdict(list)
    for cell, reading in readings.items():
        if cell.origin and cell.destination and reading.value:
            for vehicle_class in {"", cell.vehicle_class}:
                parts[cell.origin.text, None, vehicle_class].append(reading)
                parts[None, cell.destination.text, vehicle_class].append(reading)
                parts[None, None, vehicle_class].append(reading)
    return {
        # Each figure may have been rounded by half a step, but many such errors mostly cancel.
        scope: (sum(part.value for part in own), math.hypot(*(part.step for part in own)))
        for scope, own in parts.items()
    }


def _name_of(total: Cell) -> str:
    if total.origin:
        return f"the total from {total.origin.text}"
    return f"the total to {total.destination.text}" if total.destination else "the grand total"
