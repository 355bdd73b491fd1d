"""The interval that each row of a count table covers."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import date, timedelta

from detranspfe.formats.counts.sheets import clock, labels
from detranspfe.formats.counts.sheets.clock import Moment
from detranspfe.formats.counts.sheets.layout import Column, Table
from detranspfe.formats.counts.tallies import Interval
from detranspfe.formats.tables.periods import DAY, HOUR, Period, periods_in
from detranspfe.formats.tables.sheet import Row
from detranspfe.formats.text.grammar import number_in
from detranspfe.spelling import shortened

_UNITS = {r"\bs\b|\bsec|^begin$": 1.0, r"\bmin": 60.0, r"^hour$": HOUR}
_LONGEST_IN_MINUTES = 240  # a duration with no unit is in seconds beyond this


class Timing:
    """`rows` are those with counts, and `series` tells apart what they count."""

    def __init__(self, table: Table, rows: Sequence[Row], series: Sequence[Hashable]) -> None:
        self._table = table
        self._stated = _stated_periods(table)
        self._day = _stated_day(table)
        self._column_lengths = clock.lengths(
            {column.start.time for column in table.columns if column.start and column.start.time is not None},
            self._shortest(None),
        )
        self._intervals = self._of_rows(rows, series)

    def interval(self, number: int, column: Column) -> tuple[Interval, float] | None:
        """Of a cell in row `number`, with the factor from its figure to vehicles. None in a row of totals."""
        if (own := self._intervals[number]) is None:
            return None
        period = column.period or (self._stated[-1] if self._stated else None)
        if column.start and column.start.time is not None:
            seconds = column.start.seconds or self._column_lengths[column.start.time]
            own = own._replace(seconds=seconds, begin=column.start.time)
        elif not own.seconds:
            name = own.name or column.label.time_of_day
            own = Interval(period.seconds if period else HOUR, period and period.begin, own.day, name)
        is_rate = period and period.is_rate and (column.period or re.match("/|vph|per", period.words))
        return own, own.seconds / period.seconds if period and is_rate else 1.0

    def _shortest(self, column: Column | None) -> float | None:
        periods: list[Period] = [*self._stated, *([column.period] if column and column.period else [])]
        return min(
            (own.seconds for own in periods if own.begin is None and own.seconds <= HOUR), default=None
        )

    def _read(self, rows: Sequence[Row], role: str) -> list[Moment | None]:
        """Of several columns for one role, the one that says the most."""
        best: list[Moment | None] = [None] * len(rows)
        for index in self._table.roles.get(role, ()):
            texts = [row.text(index) for row in rows]
            found = clock.moments(set(texts), self._unit(index, texts))
            if len(set(found.values())) > len(set(best) - {None}):
                best = [found.get(text) for text in texts]
        return best

    def _unit(self, index: int, texts: Sequence[str]) -> float | None:
        heading = self._table.heading(index).casefold()
        if heading == "end" and (starts := self._table.roles.get(labels.START)):
            heading = self._table.heading(starts[0]).casefold()
        unit = next((unit for pattern, unit in _UNITS.items() if re.search(pattern, heading)), None)
        numbers = [number for text in texts if (number := number_in(text)) is not None]
        is_clock = any(0 < number < 1 for number in numbers) or (unit != 1 and max(numbers, default=0) > 24)
        return None if is_clock else unit

    def _of_rows(self, rows: Sequence[Row], series: Sequence[Hashable]) -> list[Interval | None]:
        """An interval of no seconds leaves its time to the headings."""
        starts, ends, dates = (self._read(rows, role) for role in (labels.START, labels.END, labels.DATE))
        if not any(starts) and len({found.time for found in dates if found}) > 1:
            starts = dates
        stamps = starts if any(starts) else ends
        days, day = [], self._day
        for stamp, dated in zip(stamps, dates, strict=True):
            day = (stamp and stamp.day) or (dated and dated.day) or day
            days.append(day)
        if not any(stamp and stamp.time is not None for stamp in stamps):
            return [Interval(0, None, day, self._name(row)) for row, day in zip(rows, days, strict=True)]

        times = {n: stamp.time for n, stamp in enumerate(stamps) if stamp and stamp.time is not None}
        self._check_unread([row for number, row in enumerate(rows) if number not in times])
        steps = self._steps(rows, times, list(zip(series, days, strict=True)))
        intervals: list[Interval | None] = [None] * len(rows)
        for number, time in times.items():
            stamp, end = stamps[number], ends[number]
            assert stamp
            seconds = stamp.seconds or self._duration(rows[number]) or steps[number]
            if stamps is starts and end and end.time is not None and stamp.time is not None:
                seconds = (end.time - stamp.time) % DAY or seconds
                seconds += {240: 60, 299: 1}.get(int(seconds % 300), 0)  # 07:00 to 07:14 is 15 minutes
            begin = time - seconds * (stamps is ends and not stamp.seconds)
            intervals[number] = _within_day(seconds, begin, days[number])
        return intervals

    def _steps(
        self, rows: Sequence[Row], times: dict[int, float], series: Sequence[Hashable]
    ) -> dict[int, float]:
        """The length of each row's interval, by the times around it. Afternoons are put right in `times`."""
        members = defaultdict(list)
        for number in times:
            members[series[number]].append(number)
        stated = self._shortest(self._table.columns[0])
        for numbers in members.values():
            if (first := clock.afternoon_start([times[number] for number in numbers])) is not None:
                times.update({number: times[number] + DAY / 2 for number in numbers[first:]})
        # A sparse series, such as one of buses, has the intervals of the rest of its junction.
        starts = defaultdict(set)
        for number, time in times.items():
            starts[self._junction(rows[number])].add(time)
        everywhere = set(times.values())
        if len(everywhere) == 1 and not stated:
            stated = self._stated[-1].seconds if self._stated else HOUR
        lengths = {
            key: clock.lengths(own if len(own) > 1 else everywhere, stated) for key, own in starts.items()
        }
        steps = {number: lengths[self._junction(rows[number])][time] for number, time in times.items()}
        # Counts at 08:00 and 17:00 are of two peak hours.
        return {number: step if step <= 2 * HOUR or stated else HOUR for number, step in steps.items()}

    def _junction(self, row: Row) -> tuple[str, ...]:
        return tuple(row.text(index) for index in self._table.roles.get(labels.JUNCTION, ()))

    def _duration(self, row: Row) -> float | None:
        for index in self._table.roles.get(labels.DURATION, ()):
            heading = self._table.heading(index).casefold()
            if (value := number_in(row.text(index))) and 0 < value <= DAY:
                in_seconds = re.search(r"sec|\bs\b", heading) or (
                    "min" not in heading and value > _LONGEST_IN_MINUTES
                )
                return value if in_seconds else 60 * value
        return None

    def _name(self, row: Row) -> str:
        texts = [
            *(row.text(index) for index in self._table.roles.get(labels.START, ())),
            self._table.sheet.title,
        ]
        return next((name for text in texts if (name := labels.label(text).time_of_day)), "")

    def _check_unread(self, rows: Sequence[Row]) -> None:
        """Rows with words or nothing for a time are totals, factors and the like."""
        roles = self._table.roles
        index = next(iter(roles.get(labels.START) or roles.get(labels.END) or roles[labels.DATE]))
        for row in rows:
            text = row.text(index)
            if re.search("[0-9]", text) and not re.search("(?i)tot|sum|peak|hour|hr|min|%|phf|vol", text):
                self._table.sheet.node(row, index).fault(f"{shortened(text)} is not a time, such as 07:15")


def _stated_periods(table: Table) -> list[Period]:
    """Those of titles, and of the headings of labels. That of a speed, say, tells nothing of the counts."""
    texts = [row.text(index) for row in (*table.notes, *table.headings[:-1]) for index in row.filled]
    texts += [table.heading(index) for indices in table.roles.values() for index in indices]
    found = [period for text in texts for period in periods_in(text)]
    return found or periods_in(table.sheet.title)


def _stated_day(table: Table) -> date | None:
    for row in table.notes:
        text = " ".join(map(row.text, row.filled))
        if re.search(r"(?i)\b(date|day|counted)\b", text) and "print" not in text.casefold():
            if day := clock.find_date(text)[0] or clock.find_date(text, day_first=True)[0]:
                return day
            if (found := clock.moment(row.text(row.filled[-1]))) and found.day:
                return found.day
    return clock.find_date(table.sheet.title)[0]


def _within_day(seconds: float, begin: float, day: date | None) -> Interval:
    if day is None:
        return Interval(seconds, begin % DAY)
    return Interval(seconds, begin % DAY, day + timedelta(begin // DAY))
