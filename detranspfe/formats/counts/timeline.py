"""Counts in intervals of any length, on one line of time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from detranspfe.errors import InputError
from detranspfe.formats.counts.adding import Series
from detranspfe.formats.counts.tallies import Interval
from detranspfe.formats.tables.periods import DAY, HOUR

Values = NDArray[np.float64]

_MOST_CELLS = 30_000_000
_FILLING_ROUNDS = 30
# The peak is looked for among the times when this share of the best-counted time's traffic was counted.
_WELL_COVERED = 0.8


@dataclass(frozen=True)
class Timeline:
    """`rates[i, j]` is the flow of count i, in veh/h, from `edges[j]` to `edges[j + 1]`, or NaN."""

    edges: Values
    rates: Values
    first_day: date | None  # on which time 0 falls; None if days are laid over each other

    @property
    def seconds(self) -> Values:
        return np.diff(self.edges)

    def between(self, begin: float, end: float) -> "Timeline":
        first = max(0, int(np.searchsorted(self.edges, begin, "right")) - 1)
        last = min(len(self.edges) - 1, int(np.searchsorted(self.edges, end)))
        return Timeline(
            self.edges[first : last + 1].clip(begin, end), self.rates[:, first:last], self.first_day
        )

    @property
    def is_counted(self) -> NDArray[np.bool_]:
        """For each stretch of time, whether anything was."""
        return np.count_nonzero(~np.isnan(self.rates), axis=0) > 0

    def filled(self) -> Values:
        """A missing rate is its count's usual share of the others at that time. A row of NaN stays so."""
        known = ~np.isnan(self.rates)
        vehicles = np.where(known, self.rates, 0.0) * self.seconds
        profile = np.ones(len(self.seconds))
        for _ in range(_FILLING_ROUNDS):
            share = vehicles.sum(axis=1) / np.maximum(known @ (profile * self.seconds), 1e-12)
            profile = vehicles.sum(axis=0) / np.maximum((share @ known) * self.seconds, 1e-12)
        usual = np.where(known.any(axis=1), share, np.nan)[:, None] * profile
        return np.where(known, self.rates, usual)

    def hours(self) -> list[tuple[float, float]]:
        """Each run of whole intervals that just covers an hour, or else the unbroken runs that there are."""
        breaks = self.edges[:-1][~self.is_counted]
        spans = []
        for begin in self.edges[:-1][self.is_counted]:
            stop = next(iter(breaks[breaks > begin]), self.edges[-1])
            end = self.edges[min(len(self.edges) - 1, int(np.searchsorted(self.edges, begin + HOUR)))]
            spans.append((float(begin), float(min(stop, end))))
        longest = min(HOUR, max((end - begin for begin, end in spans), default=0))
        return [(begin, end) for begin, end in spans if end - begin >= longest]

    def busiest(self, spans: Sequence[tuple[float, float]]) -> tuple[float, float]:
        """By the sum of all counts, so that every junction has the same peak."""
        filled = np.nan_to_num(self.filled())
        weights = filled @ self.seconds + 1e-9
        totals, covered = filled.sum(axis=0), weights @ ~np.isnan(self.rates)

        def means(values: Values) -> Values:
            running = np.concatenate([[0], np.cumsum(values * self.seconds)])
            begins, ends = np.array(spans).T
            return (np.interp(ends, self.edges, running) - np.interp(begins, self.edges, running)) / (
                ends - begins
            )

        coverage = means(covered)
        return spans[
            int(np.argmax(np.where(coverage >= _WELL_COVERED * coverage.max(), means(totals).round(6), -1)))
        ]


def timeline(counts: Sequence[Series], first_day: date | None) -> Timeline:
    """With no first day, each time has the mean of its days. Where intervals overlap, the shortest holds."""

    def span(interval: Interval) -> tuple[float, float]:
        days = (interval.day - first_day).days if first_day and interval.day else 0
        begin = days * DAY + (interval.begin or 0.0)
        return begin, begin + interval.seconds

    spans = {interval: span(interval) for series in counts for interval in series}
    edges = np.unique(np.array(list(spans.values())))
    if len(edges) * len(counts) > _MOST_CELLS:
        raise InputError("the counts have too many intervals; choose some with `day`, or cut the files down")
    places = {interval: slice(*np.searchsorted(edges, own).tolist()) for interval, own in spans.items()}
    rates = np.full((len(counts), len(edges) - 1), np.nan)
    for row, series in zip(rates, counts, strict=True):
        by_length = defaultdict(list)
        for interval in series:
            by_length[interval.seconds].append(interval)
        for seconds in sorted(by_length, reverse=True):
            total, days = np.zeros_like(row), np.zeros_like(row)
            for interval in by_length[seconds]:
                total[places[interval]] += series[interval] * HOUR / seconds
                days[places[interval]] += 1
            row[days > 0] = total[days > 0] / days[days > 0]
    return Timeline(edges, rates, first_day)
