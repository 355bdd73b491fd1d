"""From stage starts to windows of effective green."""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.runtime.compiling import inline, kernel, part
from detranspfe.kernels.runtime.simd import (
    Mask,
    Single,
    anywhere,
    double,
    everywhere,
    floor,
    fma,
    maximum,
    minimum,
    single,
    where,
    wrapped,
)
from detranspfe.kernels.runtime.structs import Singles
from detranspfe.kernels.stop_lines.cycles import cycles_of

# A `stale` above every tolerance.
UNKNOWN = 1e30


@inline
def _within_cycle(time: Single, cycle: Single) -> Single:
    return time - floor(time / cycle) * cycle


@inline
def _window_time(net: Net, work: Work, window: int, period: Single) -> tuple[Single, Single]:
    signals, times = net.signals, work.stage_time
    start = times[signals.opens_stage[window]]
    span = times[signals.closes_stage[window]] - start + signals.closes_next_cycle[window] * period
    lags = signals.closes_lag[window] - signals.opens_lag[window]
    return _within_cycle(start + signals.opens_lag[window], period), minimum(
        maximum(span + lags, 0.0), period
    )


@part
def _uncovered_time(net: Net, work: Work, link: int, window: int, period: Single) -> tuple[Single, Single]:
    """Time that lies in two green windows of a link, or two protected ones, goes to the first to open."""
    signals = net.signals
    first, end = signals.green_start[link], signals.protected_start[link]
    if window >= end:
        first, end = end, signals.green_start[link + 1]
    opens, length = _window_time(net, work, window, period)
    covered = single(0.0)
    for other in range(first, end):
        other_opens, other_length = _window_time(net, work, other, period)
        since = wrapped(opens - other_opens, period)
        cover = minimum(other_length - since, length)
        covered = maximum(covered, cover if other < window else where(since > 0.0, cover, 0.0))
    return _within_cycle(opens + covered, period), length - covered


@kernel
def time_windows(net: Net, work: Work, cycle: int, origin: Single) -> tuple[Mask, Mask]:
    """Sets windows and green shares from `work.given_start`, and marks lanes they outdate.

    Time on the common cycle counts from `origin`. Returns the plans in which some window changed its
    length, and those in which one moved or changed at all.
    """
    signals, state, times = net.signals, work.state, work.stage_time
    for junction in range(signals.junctions + 1):
        period = work.own_cycle[junction] if work.own_cycle[junction] else cycle
        work.period[junction] = period
        if junction < signals.junctions:
            first = work.given_start[signals.stage_start[junction]]
            shift = origin if period == cycle else single(0.0)
            offset = _within_cycle(first - shift, cycles_of(work, period))
            for stage in range(signals.stage_start[junction], signals.stage_start[junction + 1]):
                times[stage] = offset + wrapped(work.given_start[stage] - first, cycles_of(work, period))

    regreened, retimed = everywhere(False), everywhere(False)
    for link in range(net.links.count):
        cycles = cycles_of(work, work.period[net.links.junction[link]])
        green, changed = double(0.0), everywhere(False)
        for window in range(signals.green_start[link], signals.green_start[link + 1]):
            if signals.may_overlap[link]:
                opens, length = _uncovered_time(net, work, link, window, cycles)
            else:
                opens, length = _window_time(net, work, window, cycles)
            regreened |= length != state.length[window]
            changed |= (length != state.length[window]) | (opens != state.opens[window])
            state.opens[window], state.length[window] = opens, length
            if window < signals.protected_start[link]:
                green += double(length)
        state.green[link] = green / double(cycles)
        retimed |= changed
        if anywhere(changed):
            for entry in range(net.links.lane_start[link], net.links.lane_start[link + 1]):
                lane = net.links.lane[entry]
                state.stale[lane] = where(changed, UNKNOWN, state.stale[lane])
    return regreened, retimed


@inline
def green_in_step(wait: Single, red: Single, period: Single) -> Single:
    """The part of a step that is green, if the next green begins `wait` after it, at the end of `red`."""
    return minimum(maximum(wait - (red - 1.0), 0.0), minimum(period - wait, 1.0))


@kernel
def draw_windows(
    work: Work, first: int, end: int, period: int, rate: Single, green: Singles, red_left: Singles
) -> None:
    """`green[i]` becomes `rate` times the part of step i in the windows; `red_left[i]` the wait for one."""
    cycles = cycles_of(work, period)
    if first == end:
        for i in range(period):
            green[i], red_left[i] = 0.0, cycles
    for window in range(first, end):
        until, red = work.state.opens[window], cycles - work.state.length[window]
        in_whole_steps = not anywhere((floor(until) != until) | (floor(red) != red))
        for i in range(period):
            until -= 1.0
            wait = wrapped(until, cycles)
            is_red = wait <= red - 1.0
            if window > first:
                green[i] = fma(green_in_step(wait, red, cycles), rate, green[i])
                red_left[i] = minimum(where(is_red, wait, 0.0), red_left[i])
            elif in_whole_steps:  # the same as below, in half the time
                green[i], red_left[i] = where(is_red, 0.0, rate), where(is_red, wait, 0.0)
            else:
                green[i], red_left[i] = green_in_step(wait, red, cycles) * rate, where(is_red, wait, 0.0)


@kernel
def overlap(work: Work, first: int, end: int, other_first: int, other_end: int, period: int) -> Single:
    """Seconds a cycle for which two sets of windows are both open."""
    state, total = work.state, single(0.0)
    for window in range(first, end):
        for other in range(other_first, other_end):
            lead = _within_cycle(state.opens[other] - state.opens[window], single(period))
            closes = lead + state.length[other]
            total += maximum(minimum(closes, state.length[window]) - lead, 0.0)
            total += maximum(minimum(closes - period, state.length[window]), 0.0)
    return total
