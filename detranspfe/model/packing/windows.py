"""When each link has effective green, as times relative to its junction's stage starts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from detranspfe.network.elements import Clearance, Junction, Link, Stage
from detranspfe.network.plan import Plan


@dataclass(frozen=True)
class Window:
    """From one stage start plus a lag to another. Stages index `Junction.sequence`."""

    opens_stage: int
    opens_lag: float
    closes_stage: int
    closes_lag: float
    closes_next_cycle: bool  # the closing stage start is that of the following cycle
    ends_unprotected: bool = False


ALWAYS = Window(0, 0.0, 0, 0.0, closes_next_cycle=True)


@dataclass(frozen=True)
class _Phase:
    """A stretch of unchanging signals, which begins `before` seconds ahead of the start of stage `anchor`."""

    shown: Stage | Clearance
    stage: Stage
    anchor: int
    before: int
    least_duration: int


def green_windows(junction: Junction, link: Link) -> list[Window]:
    """One window for each unbroken run of stages and clearances that list the link."""
    return _windows(junction, link, lambda shown: link.id in shown.links)


def protected_windows(junction: Junction, link: Link) -> list[Window]:
    """The parts of its green in which a link need not give way."""
    return _windows(junction, link, lambda shown: link.id in shown.protected)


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
                closes >= stages,
                link.id not in last.shown.protected,
            )
        )
    return windows


def window_times(junction: Junction, plan: Plan, windows: list[Window]) -> list[tuple[float, float]]:
    """(opens, length) of each window under a plan, in seconds of the junction's own cycle."""
    cycle, starts = plan.cycle_of(junction.id), plan.stage_starts[junction.id]
    since_first = [(start - starts[0]) % cycle for start in starts]
    times = []
    for window in windows:
        opens = since_first[window.opens_stage] + window.opens_lag
        closes = since_first[window.closes_stage] + window.closes_lag + cycle * window.closes_next_cycle
        times.append(((starts[0] + opens) % cycle, min(max(closes - opens, 0.0), cycle)))
    return times
