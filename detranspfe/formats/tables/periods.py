"""The period that a heading or a title says its figures cover, as in `Count (15 min)` or `07:00-09:00`."""

import re
from collections.abc import Iterator
from typing import NamedTuple

HOUR, DAY = 3600.0, 86_400.0

_LONGEST_TEXT = 300
_SECONDS_IN = {
    "s|secs?|seconds?|sek|sekunden?": 1.0,
    "m|mins?|mn|minutes?|minuten?|minutos?|minuti": 60.0,
    "h|hrs?|hours?|std|stunden?|heures?|horas?|ore|uur": HOUR,
    "d|days?|tage?|jours?|d[ií]as?|giorn[oi]": DAY,
    "weeks?|wk": 7 * DAY,
    "months?": 30 * DAY,
    "years?|yr|annum": 365 * DAY,
}
_AMOUNTS = {"quarter": 0.25, "half": 0.5, "one": 1, "two": 2, "three": 3, "four": 4, "five": 5, "six": 6}
_AMOUNTS |= {"eight": 8, "ten": 10, "twelve": 12, "fifteen": 15, "twenty": 20, "thirty": 30, "sixty": 60}
_NAMED_RATES = {
    "hourly|vph|vphpl|pcuph": HOUR,
    "daily|aadt|aawt|adt|vpd|dtv": DAY,
    "weekly": 7 * DAY,
    "monthly": 30 * DAY,
    "yearly|annual": 365 * DAY,
}

_START, _END = r"(?<![^\W_])", r"(?![^\W_])"
_AMOUNT = rf"[0-9]+/[1-9]|[0-9]+(?:[.,][0-9]+)?|[¼½]|{'|'.join(_AMOUNTS)}"
_UNIT = rf"(?P<unit>{'|'.join(_SECONDS_IN)})"
_GAP = r"(?:[ _-]?(?:of )?(?:an? )?)"
# `km/h` is no flow, and in `O/D`, `N/S` and `d/m/y` a slash divides nothing.
_RATE = re.compile(
    rf"(?:(?<!km)(?<!\b[^\Wv])(?<!\b[^\Wv] )/ ?|{_START}(?:per|pro|par|por|every|each)[ _-]?)"
    rf"(?:(?P<amount>{_AMOUNT}){_GAP})?{_UNIT}{_END}(?![/\\](?!l))",
    re.IGNORECASE,
)
_LENGTH = re.compile(
    rf"(?:{_START}|(?<=[a-z])(?=[0-9]))(?<![0-9][:.,])(?P<amount>{_AMOUNT}){_GAP}{_UNIT}(?P<rate>ly)?"
    rf"(?: ?(?P<minutes>[0-5][0-9]) ?min)?{_END}",
    re.IGNORECASE,
)
_NAMED_RATE = re.compile(rf"{_START}(?:{'|'.join(_NAMED_RATES)}){_END}", re.IGNORECASE)
_PEAK_HOUR = re.compile(rf"{_START}(?:peak|design)[ _-]?h(?:ou)?r{_END}", re.IGNORECASE)
_TIME = r"([0-2]?[0-9])(?:([:.h_]?)([0-5][0-9])(?::00)?)? ?([ap](?=\.?m\b)|h|uhr)?(?:\.?m\b\.?)?"
_CLOCK_RANGE = re.compile(
    rf"(?<![0-9.:/-]){_TIME} ?(?:[-‐‑–—~_]|to|until|bis|à|and) ?{_TIME}(?![0-9]|[./-][0-9])(?:h?rs)?{_END}",
    re.IGNORECASE,
)


class Period(NamedTuple):
    words: str  # as typed
    seconds: float
    is_rate: bool = False  # `veh/h` and `per 15 min` say what the figures are; `07:00-09:00` only suggests it
    begin: float | None = None  # seconds since midnight, if times of day are given


def periods_in(text: str) -> list[Period]:
    """All that the text states. A rate, such as veh/h, sets aside any other."""
    found = [period for period, _ in _search(text)]
    return [period for period in found if period.is_rate] or found


def without_periods(text: str) -> str:
    for _, (start, end) in _search(text):
        text = text[:start] + " " * (end - start) + text[end:]
    return text


def _search(text: str) -> Iterator[tuple[Period, tuple[int, int]]]:
    """Each period and its place. The words of one are never part of another."""
    rest = text[:_LONGEST_TEXT]
    readers = (_CLOCK_RANGE, _clock_range), (_RATE, _length), (_LENGTH, _length)
    for pattern, read in (*readers, (_NAMED_RATE, _named_rate), (_PEAK_HOUR, lambda m: Period(m[0], HOUR))):
        for match in list(pattern.finditer(rest)):
            if period := read(match):
                yield period, match.span()
                rest = rest[: match.start()] + " " * len(match[0]) + rest[match.end() :]


def _length(match: re.Match[str]) -> Period | None:
    parts = match.groupdict()
    amount, unit = _amount(parts["amount"] or "1"), parts["unit"].lower()
    # `500 m` is a distance, `2D` a name, `1990s` a decade, and `2030 day` no length of time.
    if (unit == "m" and amount not in (5, 10, 15, 20, 30, 60)) or 1900 <= amount < 2100 or not amount:
        return None
    if unit == "d" and match.re is _LENGTH:
        return None
    seconds = amount * _look_up(unit, _SECONDS_IN) + 60 * int(parts.get("minutes") or 0)
    return Period(match[0].strip(), seconds, match.re is _RATE or bool(parts["rate"]))


def _amount(text: str) -> float:
    above, _, below = text.replace("¼", "1/4").replace("½", "1/2").replace(",", ".").partition("/")
    return _AMOUNTS.get(text.lower()) or float(above) / float(below or 1)


def _named_rate(match: re.Match[str]) -> Period:
    return Period(match[0], _look_up(match[0], _NAMED_RATES), is_rate=True)


def _look_up(word: str, table: dict[str, float]) -> float:
    return next(value for names, value in table.items() if re.fullmatch(names, word, re.IGNORECASE))


def _clock_range(match: re.Match[str]) -> Period | None:
    hours, marks, minutes, suffixes = (match.groups("")[part::4] for part in range(4))
    if ":" not in marks and not any(suffixes):
        # Without a sign of the clock, `1-12` is a range of zones, `2015-2020` of years, `3.04-9.04` of dates.
        is_years = not any(marks) and all(hour in ("19", "20") for hour in hours)
        if is_years or not all(minute and int(minute) % 5 == 0 for minute in minutes):
            return None
    if max(map(int, hours)) > 24:
        return None
    begin, end = (
        int(hour) * HOUR + int(minute or 0) * 60 for hour, minute in zip(hours, minutes, strict=True)
    )
    first, last = (suffix.lower() for suffix in suffixes)
    if last in ("a", "p"):
        end = end % (DAY / 2) + DAY / 2 * (last == "p")
    if first in ("a", "p"):
        begin = begin % (DAY / 2) + DAY / 2 * (first == "p")
    elif last in ("a", "p"):  # as in `11-1 pm`
        begin = (end - (end - begin) % (DAY / 2)) % DAY
    seconds = (end - begin) % DAY or DAY
    # `07:00-07:14` includes its last minute.
    return Period(match[0].strip(), seconds + 60 * (seconds % 300 == 240), begin=begin)
