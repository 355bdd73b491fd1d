"""Chooses the days and the hour to model, and divides it into periods."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from detranspfe.errors import InputError
from detranspfe.formats.counts.adding import Series
from detranspfe.formats.counts.options import Options
from detranspfe.formats.counts.timeline import Timeline, Values, timeline
from detranspfe.formats.tables.periods import DAY, HOUR
from detranspfe.formats.tables.periods import Period as StatedPeriod
from detranspfe.network.settings import Period
from detranspfe.spelling import counted, listed

_QUARTER = 900.0
_MOST_PERIODS = 12  # each costs as much to score as a steady demand does


@dataclass(frozen=True)
class Peak:
    flows: Values  # veh/h by count and period; NaN for a count that was not taken then
    minutes: tuple[float, ...]
    periods: tuple[Period, ...]
    factor: float | None
    notes: tuple[str, ...]


def find_peak(counts: Sequence[Series], junctions: Sequence[Hashable], options: Options) -> Peak:
    """`junctions` says which counts were taken together."""
    counts = _on_days(counts, options)
    timed = [{own: count for own, count in series.items() if own.begin is not None} for series in counts]
    steady, notes = _steady_flows(counts, options)
    if not any(timed):
        return Peak(steady[:, None], (60.0,), (), None, notes)

    days = _common_days(timed, junctions) if options.days is None else set()
    on_days = [{own: n for own, n in series.items() if not days or own.day in days} for series in timed]
    line = timeline(on_days, min(days, default=None))
    begin, end = line.busiest(_candidates(line, options))
    window = line.between(begin, end)
    cuts = _cuts(window)
    rates = window.filled()
    flows = np.array([_mean(window, rates, a, b) for a, b in pairwise(cuts)]).T
    minutes = np.diff(cuts) / 60
    totals = np.nansum(flows, axis=0)
    mean = float(np.average(totals, weights=minutes))
    scales = totals / mean if mean else np.ones_like(totals)
    flows = np.where(np.isnan(flows), steady[:, None] * scales, flows)
    periods = tuple(
        Period(name=_clock(start), minutes=round(float(length), 3), scale=round(float(scale), 4))
        for start, length, scale in zip(cuts, minutes, scales, strict=False)
        if len(minutes) > 1 and minutes.max() * 60 <= DAY
    )
    has_quarters = periods and minutes.max() * 60 == _QUARTER and mean > 0
    factor = float(1 / scales.max()) if has_quarters else None

    is_found = isinstance(options.period or options.usual_period, str | None)
    kind = "Peak hour" if is_found and end - begin == HOUR else "Period"
    text = f"{kind} {_clock(begin)}-{_clock(end)}{_day_text(line, begin, timed, len(days))}"
    notes += (text + (f", peak hour factor {factor:.2f}" if factor else ""),)
    if gaps := int((np.isnan(window.rates) & ~np.isnan(rates))[:, window.is_counted].sum()):
        notes += (f"{counted(gaps, 'missing interval')} filled in from the same movement's other intervals",)
    return Peak(flows, tuple(minutes.tolist()), periods, factor, notes)


def _on_days(counts: Sequence[Series], options: Options) -> Sequence[Series]:
    if (days := options.days) is None:
        return counts
    dates = sorted({own.day for series in counts for own in series if own.day})
    if not any(day in days for day in dates):
        known = f"they are of {listed(map(_date, dates))}" if dates else "they have no dates"
        raise InputError(options.nodes["day"].finding(f"the counts have no such day; {known}"))
    return [{own: n for own, n in series.items() if own.day is None or own.day in days} for series in counts]


def _steady_flows(counts: Sequence[Series], options: Options) -> tuple[Values, tuple[str, ...]]:
    """Of the counts that have no time. Of several named peaks, the one asked for, or else the busiest."""
    rates: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    lengths = set()
    for number, series in enumerate(counts):
        for interval, count in series.items():
            if interval.begin is None:
                rates[interval.name][number].append(count * HOUR / interval.seconds)
                lengths.add(interval.seconds)
    named = [name for name in rates if name]
    chosen = max(named, key=lambda name: sum(map(np.mean, rates[name].values())), default="")
    if named and isinstance(options.period, str) and (chosen := options.period) not in named:
        raise InputError(options.nodes["period"].finding(f"the counts are only of {listed(named)}"))
    flows = np.full(len(counts), np.nan)
    for number, own in (rates[""] | rates[chosen]).items():
        flows[number] = np.mean(own)
    notes = [f"Counts over {seconds / 60:g} min are scaled to veh/h" for seconds in sorted(lengths - {HOUR})]
    return flows, (*notes, *[f"The {chosen} counts are taken"] * (len(named) > 1))


def _common_days(counts: Sequence[Series], junctions: Sequence[Hashable]) -> set[date]:
    """Those on which every junction was counted."""
    days: dict[Hashable, set[date | None]] = defaultdict(set)
    for junction, series in zip(junctions, counts, strict=True):
        if series:
            days[junction] |= {interval.day for interval in series}
    return {day for day in set.intersection(*days.values()) if day}


def _candidates(line: Timeline, options: Options) -> list[tuple[float, float]]:
    period = options.period
    if period is None:
        return (options.usual_period and _covered(line, options.usual_period)) or line.hours()
    if isinstance(period, str):
        first, last = {"AM": (0, 12), "PM": (12, 24)}.get(period, (10, 15))
        spans = [(a, b) for a, b in line.hours() if first * HOUR <= (a + b) / 2 % DAY < last * HOUR]
    else:
        spans = _covered(line, period)
    if not spans:
        changes = line.edges[np.flatnonzero(np.diff(line.is_counted, prepend=False, append=False))]
        runs = dict.fromkeys(f"{_clock(a)}-{_clock(b)}" for a, b in changes.reshape(-1, 2))
        message = f"the counts do not cover this period; they are of {listed(runs)}"
        raise InputError(options.nodes["period"].finding(message))
    return spans


def _covered(line: Timeline, period: StatedPeriod) -> list[tuple[float, float]]:
    """That period of each day, where all of it was counted."""
    starts = [(period.begin or 0) + day * DAY for day in range(int(line.edges[-1] // DAY) + 1)]
    spans = [(start, start + period.seconds) for start in starts]
    within = [(begin, end) for begin, end in spans if line.edges[0] <= begin and end <= line.edges[-1]]
    return [span for span in within if line.between(*span).is_counted.all()]


def _cuts(window: Timeline) -> list[float]:
    """The edges of the periods: those of the intervals, but a quarter of an hour apart or more."""
    begin, end = float(window.edges[0]), float(window.edges[-1])
    shortest = _QUARTER * math.ceil((end - begin) / _QUARTER / _MOST_PERIODS)
    cuts = [begin]
    for edge in window.edges[1:-1].tolist():
        if edge - cuts[-1] >= shortest and end - edge >= _QUARTER / 3:
            cuts.append(edge)
    return [*cuts, end]


def _mean(window: Timeline, rates: Values, begin: float, end: float) -> Values:
    seconds = np.diff(window.edges.clip(begin, end))
    return rates @ seconds / seconds.sum()


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def _date(day: date) -> str:
    return f"{day:%a} {day.isoformat()}"


def _day_text(line: Timeline, begin: float, counts: Sequence[Series], common_days: int) -> str:
    if line.first_day:
        choice = f" (the busiest of {common_days} days; `day` chooses others)" if common_days > 1 else ""
        return f" on {_date(line.first_day + timedelta(begin // DAY))}{choice}"
    days = sorted({own.day for series in counts for own in series if own.day})
    if len(days) > 1:
        return f", each count's mean over its days among {listed(map(_date, days), 5)}"
    return f" on {_date(days[0])}" if days else ""
