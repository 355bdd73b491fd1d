"""The dates and times of a count sheet's rows, and the length of the interval that each starts."""

import re
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from detranspfe.formats.tables.periods import DAY, HOUR, periods_in

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})(?![0-9:])"
_DATES = [
    re.compile(rf"(?<![0-9]){pattern}", re.IGNORECASE)
    for pattern in (
        r"(?P<year>[0-9]{4})[-/.](?P<month>[0-9]{1,2})[-/.](?P<day>[0-9]{1,2})",
        r"(?P<year>20[0-9]{2})(?P<month>[01][0-9])(?P<day>[0-3][0-9])(?![0-9])",
        rf"(?P<day>[0-9]{{1,2}})\.(?P<month>[0-9]{{1,2}})\.{_YEAR}",
        rf"(?P<first>[0-9]{{1,2}})(?P<mark>[-/])(?P<second>[0-9]{{1,2}})(?P=mark){_YEAR}",
        rf"(?P<year>[0-9]{{4}}) {_MONTH} (?P<day>[0-9]{{1,2}})",
        rf"(?P<day>[0-9]{{1,2}})(?:st|nd|rd|th)?[-. ]+{_MONTH}[-, ]+{_YEAR}",
        rf"{_MONTH} (?P<day>[0-9]{{1,2}})(?:st|nd|rd|th)?,? {_YEAR}",
    )
]
_TIME = re.compile(
    r"(?P<hour>[0-9]{1,2})(?:[:.h](?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9](?:\.[0-9]*)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?m?\.?|h|uhr)?\s*(?:z|utc|[-+][01][0-9](?::?[03]0)?)?",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b[.,]?", re.IGNORECASE)
_SERIAL_ZERO, _SERIALS = date(1899, 12, 30), (20_000, 80_000)  # spreadsheets count days from then


class Moment(NamedTuple):
    day: date | None = None
    time: float | None = None  # s since midnight
    seconds: float | None = None  # where the text gives an end too


def moments(texts: Collection[str], unit: float | None = None) -> dict[str, Moment]:
    """Those of a column's texts that are dates or times. Plain numbers are in `unit`, or else as in 0715."""
    both = [{text: moment(text, day_first, unit) for text in texts} for day_first in (False, True)]

    def doubt(read: dict[str, Moment | None]) -> tuple[int, timedelta]:
        """Month first, unless day first reads more dates, or brings them closer together."""
        days = [found.day for found in read.values() if found and found.day]
        return -len(days), max(days) - min(days) if days else timedelta()

    return {text: found for text, found in min(both, key=doubt).items() if found}


def moment(text: str, day_first: bool = False, unit: float | None = None) -> Moment | None:
    text = " ".join(text.strip("=\"'").split())
    if re.fullmatch(r"[0-9]{1,6}([.,][0-9]+)?", text) and (found := _number(text.replace(",", "."), unit)):
        return found
    day, rest = find_date(text, day_first)
    rest = _WEEKDAY.sub("", rest).strip(" T,")
    if not rest:
        return Moment(day) if day else None
    ranges = [period for period in periods_in(rest) if period.begin is not None and period.words == rest]
    # After a date, 07:15:00-05:00 ends in a time zone.
    if ranges and not (day and re.search(r":..:..[-+]..:?..$", rest)):
        return Moment(day, ranges[0].begin, ranges[0].seconds)
    match = _TIME.fullmatch(rest)
    if not match or not (match["minute"] or match["half"]) or (hour := int(match["hour"])) > 24:
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] in "pP")
    seconds = hour * HOUR + 60 * int(match["minute"] or 0) + round(float(match["second"] or 0))
    return Moment(day, seconds)


def _number(text: str, unit: float | None) -> Moment | None:
    value = float(text)
    if unit:
        return Moment(time=value * unit)
    if _SERIALS[0] < value < _SERIALS[1]:
        day = _SERIAL_ZERO + timedelta(int(value))
        return Moment(day, round(value % 1 * 1440) * 60.0)
    if 0 < value < 1:
        return Moment(time=round(value * 1440) * 60.0)
    hour, minute = divmod(value, 100)
    return (
        Moment(time=hour * HOUR + minute * 60)
        if value.is_integer() and value <= 2400 and minute < 60
        else None
    )


def find_date(text: str, day_first: bool = False) -> tuple[date | None, str]:
    """The first date in the text, and the text without it."""
    for pattern in _DATES:
        if match := pattern.search(text):
            parts = match.groupdict()
            if "first" in parts:
                order = ("day", "month") if day_first else ("month", "day")
                parts |= zip(order, (parts["first"], parts["second"]), strict=True)
            month = _MONTHS.index(parts["name"].lower()) + 1 if "name" in parts else int(parts["month"])
            year = int(parts["year"])
            try:
                day = date(year + 2000 * (year < 100), month, int(parts["day"]))
            except ValueError:
                continue
            return day, f"{text[: match.start()]} {text[match.end() :]}".strip()
    return None, text


def afternoon_start(times: Sequence[float]) -> int | None:
    """Where times that run on, as in 12:45 and 1:00, pass into an afternoon that they do not mark."""
    drops = [index for index, (a, b) in enumerate(pairwise(times), start=1) if b < a]
    if len(drops) == 1 and max(times) < 13 * HOUR and HOUR <= times[drops[0]] < times[0]:
        return drops[0] if times[-1] < 12 * HOUR else None
    return None


def lengths(starts: Collection[float], stated: float | None) -> dict[float, float]:
    """The interval from each start: the shortest step between them, since a longer one may be a break."""
    ordered = sorted(starts)
    steps = [b - a for a, b in pairwise(ordered)]
    shortest = min([*steps, stated or DAY])
    found = dict.fromkeys(ordered, shortest)
    # Some surveys count by the hour outside the peaks.
    for index, (a, b) in enumerate(pairwise(steps)):
        if a == b == HOUR and not stated:
            found[ordered[index]] = found[ordered[index + 1]] = HOUR
    if len(steps) > 1 and found[ordered[-2]] == HOUR:
        found[ordered[-1]] = HOUR
    return found
