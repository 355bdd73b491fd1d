"""What the signals show, as spans of time. These are displayed greens, with no start or end lag."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from detranspfe.model.packing.windows import displayed_windows, protected_windows, window_times
from detranspfe.network.elements import Junction, Link
from detranspfe.network.plan import Plan


class Span(NamedTuple):
    start: float
    length: float

    @property
    def end(self) -> float:
        return self.start + self.length


Spans = tuple[Span, ...]


def green_spans(junction: Junction, link: Link, plan: Plan) -> Spans:
    """Each starts within the junction's cycle, and may run past its end."""
    windows = displayed_windows(junction, link)
    return tuple(Span(*times) for times in window_times(junction, plan, windows) if times[1])


def priority_spans(junction: Junction, link: Link, plan: Plan) -> Spans:
    """The parts of its green in which the link gives way to nobody."""
    if not link.gives_way and not junction.phases:
        return green_spans(junction, link, plan)
    windows = protected_windows(junction, replace(link, start_lag=0, end_lag=0))
    return tuple(Span(*times) for times in window_times(junction, plan, windows) if times[1])


def repeated(spans: Iterable[Span], cycle: float, start: float, end: float) -> list[Span]:
    """Every recurrence of the spans between two times, cut to fit, with those that touch joined."""
    rounds = range(math.floor(start / cycle) - 1, math.ceil(end / cycle))
    joined: list[Span] = []
    for span in sorted(Span(span.start + number * cycle, span.length) for span in spans for number in rounds):
        if joined and span.start <= joined[-1].end:
            joined[-1] = Span(joined[-1].start, span.end - joined[-1].start)
        else:
            joined.append(span)
    return overlaps(joined, [Span(start, end - start)])


def overlaps(first: Iterable[Span], second: list[Span]) -> list[Span]:
    shared = ((max(a.start, b.start), min(a.end, b.end)) for a in first for b in second)
    return [Span(start, end - start) for start, end in shared if end > start]
