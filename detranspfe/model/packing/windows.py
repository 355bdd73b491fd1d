"""When each link has effective green, as times relative to its junction's stage starts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from detranspfe.network.elements import Clearance, Junction, Link, Stage
from detranspfe.network.orders.rings import runs_on
from detranspfe.network.plan import Plan, in_cycle, whole_timing


@dataclass(frozen=True)
class Window:
    """From one stage start plus a lag to another. Stages index `Junction.sequence`."""

    opens_stage: int
    opens_lag: float
    closes_stage: int
    closes_lag: float
    closes_next_cycle: int  # how many cycles later the closing stage start is
    ends_unprotected: bool = False


ALWAYS = Window(0, 0.0, 0, 0.0, closes_next_cycle=1)


@dataclass(frozen=True)
class _Phase:
    """A stretch of unchanging signals, which begins `before` seconds ahead of the start of stage `anchor`."""

    shown: Stage | Clearance
    stage: Stage
    anchor: int
    before: int
    least_duration: int


def green_windows(junction: Junction, link: Link) -> list[Window]:
    """When the link may go, which a turn on red always may."""
    return [ALWAYS] if link.gives_way and link.gives_way.on_red else signal_windows(junction, link)


def signal_windows(junction: Junction, link: Link) -> list[Window]:
    """One window for each unbroken run of stages and clearances that list the link.

    Those of different rings may overlap, by as much as the plan makes them.
    """
    if junction.phases:
        return _ring_windows(junction, link, protected=False)
    return _windows(junction, link, lambda shown: link.id in shown.links)


def displayed_windows(junction: Junction, link: Link) -> list[Window]:
    """The greens that the link's signal shows, with no start or end lag."""
    return signal_windows(junction, replace(link, start_lag=0, end_lag=0))


def protected_windows(junction: Junction, link: Link) -> list[Window]:
    """The parts of its green in which a link need not give way."""
    if link.gives_way and link.gives_way.on_red:
        return [replace(window, ends_unprotected=False) for window in signal_windows(junction, link)]
    if junction.phases:
        return _ring_windows(junction, link, protected=True)
    return _windows(junction, link, lambda shown: link.id in shown.protected)


def _ring_windows(junction: Junction, link: Link, protected: bool) -> list[Window]:
    stages, successors = junction.sequence, junction.successors
    own = [k for k, stage in enumerate(stages) if link.id in (stage.protected if protected else stage.links)]
    # Of the phases that start together at a barrier, the first comes first in the sequence.
    onward = {
        k: next(other for other in own if other in junction.starting_with(successors[k]))
        for k in own
        if link.id in runs_on(junction, k, protected)
    }
    windows = []
    for first in own:
        last, cycles = first, 0
        for _ in own:
            if last in onward:
                last, cycles = onward[last], cycles + (successors[last] == 0)
        if last in onward:
            return [ALWAYS]
        if first not in onward.values():
            start_lag = stages[first].start_lag if link.start_lag is None else link.start_lag
            end_lag = stages[last].end_lag if link.end_lag is None else link.end_lag
            closes_lag = end_lag - junction.intergreen_times[last]
            cycles += successors[last] == 0
            unprotected = link.id not in stages[last].protected
            windows.append(Window(first, start_lag, successors[last], closes_lag, cycles, unprotected))
    return windows


def on_whole_seconds(junction: Junction, windows: list[Window]) -> list[Window]:
    """The kernels take whole starts, so the fractions of a held junction's starts join its lags."""
    if not junction.held:
        return windows
    cycle, starts = junction.held.cycle, junction.held.stage_starts
    period, whole = whole_timing(cycle, starts)
    fractions = [
        in_cycle(start * period / cycle - own, period) for start, own in zip(starts, whole, strict=True)
    ]
    return [
        replace(
            window,
            opens_lag=window.opens_lag + fractions[window.opens_stage],
            closes_lag=window.closes_lag + fractions[window.closes_stage],
        )
        for window in windows
    ]


def _phases(junction: Junction) -> Iterator[_Phase]:
    stages = junction.sequence
    for index, stage in enumerate(stages):
        yield _Phase(stage, stage, index, 0, stage.min_green)
        following = stages[(index + 1) % len(stages)]
        green, protected = set(following.links), set(following.protected)
        carried_over = Clearance(
            stage.intergreen,
            tuple(link for link in stage.links if link in green),
            tuple(link for link in stage.protected if link in protected),
        )
        before = stage.intergreen
        for clearance in stage.clearance or (carried_over,):
            if clearance.duration:
                yield _Phase(clearance, stage, index + 1, before, clearance.duration)
            before -= clearance.duration


def _windows(junction: Junction, link: Link, is_open: Callable[[Stage | Clearance], bool]) -> list[Window]:
    phases, stages = list(_phases(junction)), len(junction.sequence)
    count, shown = len(phases), [is_open(phase.shown) for phase in phases]
    if all(shown):
        return [ALWAYS]

    def run_end(start: int) -> int:
        return next(end for end in range(start, 3 * count + 1) if shown[end % count] != shown[start % count])

    def start_lag(phase: _Phase) -> float:
        return phase.stage.start_lag if link.start_lag is None else link.start_lag

    windows = []
    for first in (index for index in range(count) if shown[index] and not shown[index - 1]):
        end = run_end(first)
        reopens = run_end(end)
        opening, last, closing = phases[first], phases[(end - 1) % count], phases[end % count]
        # An end lag may not reach into the link's next green.
        gap = sum(phases[index % count].least_duration for index in range(end, reopens))
        end_lag = last.stage.end_lag if link.end_lag is None else link.end_lag
        end_lag = min(end_lag, gap + start_lag(phases[reopens % count]))
        closes = closing.anchor + stages * (end // count) - stages * (opening.anchor // stages)
        windows.append(
            Window(
                opening.anchor % stages,
                start_lag(opening) - opening.before,
                closes % stages,
                end_lag - closing.before,
                int(closes >= stages),
                link.id not in last.shown.protected,
            )
        )
    return windows


def window_times(junction: Junction, plan: Plan, windows: list[Window]) -> list[tuple[float, float]]:
    """(opens, length) of each window under a plan, in seconds of the junction's own cycle.

    Time in two windows counts in the one that opened first.
    """
    cycle, starts = plan.cycle_of(junction.id), plan.stage_starts[junction.id]
    since_first = [(start - starts[0]) % cycle for start in starts]
    times = []
    for window in windows:
        opens = since_first[window.opens_stage] + window.opens_lag
        closes = since_first[window.closes_stage] + window.closes_lag + cycle * window.closes_next_cycle
        times.append(((starts[0] + opens) % cycle, min(max(closes - opens, 0.0), cycle)))
    return [_uncovered(times, index, cycle) for index in range(len(times))] if junction.phases else times


def _uncovered(times: list[tuple[float, float]], index: int, cycle: float) -> tuple[float, float]:
    opens, length = times[index]
    covered = 0.0
    for other, (other_opens, other_length) in enumerate(times):
        since = in_cycle(opens - other_opens, cycle)
        if since or other < index:
            covered = max(covered, min(other_length - since, length))
    return (opens + covered) % cycle, length - covered
