"""The periodic queue at a stop line, and the departures, delay and stops that follow from it.

m[i] = max(0, m[i−1] + IN[i] − GO[i])        OUT[i] = min(m[i−1] + IN[i], GO[i])
w[i] = (red steps left after i) + m[i]·headway

IN is held to capacity, so the queue empties once a cycle, and one cycle from m = 0 finds the periodic start.
Each m waits on the last, which leaves the CPU idle. So a few steps are joined, as max(m + growth, least).
"""

from detranspfe.kernels.arrays import LaneScratch, Net, Work
from detranspfe.kernels.profiles.platoons import departures_matter
from detranspfe.kernels.profiles.storage import length_matters
from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.kernels.runtime.look_up import look_up
from detranspfe.kernels.runtime.simd import Single, fma, maximum, minimum, single
from detranspfe.kernels.runtime.structs import Singles
from detranspfe.kernels.stop_lines.cycles import fill_beyond_cycle
from detranspfe.kernels.stop_lines.greens import UNKNOWN

# Keeps the tail of a platoon clear of subnormal numbers, which some CPUs handle very slowly.
TRICKLE = 1e-20
_STEPS_AT_ONCE = 4


@kernel
def run_queue(
    net: Net, work: Work, lane: int, period: int, arrivals: Singles, headway: Single, departures: Singles
) -> Single:
    """Completes `wait` of the lane scratch, and returns the sum of the queue.

    `departures` and `queue` are filled only if something will read them.
    """
    scratch, queued = work.lane, single(0.0)
    kept = departures_matter(net, work, lane), length_matters(net, work, lane)
    discharge = scratch.discharge
    fill_beyond_cycle(work, discharge, period, 0.0)
    fill_beyond_cycle(work, scratch.wait, period, 0.0)
    queue = _queue_left(arrivals, discharge, period)
    fill_beyond_cycle(work, discharge, period, UNKNOWN)  # no queue is left to count there
    for i in range(0, period, 2):
        first = arrivals[i] - discharge[i]
        between = maximum(queue + first, 0.0)
        queued += _note_step(scratch, arrivals, departures, i, queue, between, headway, kept)
        if i + 1 < period:
            second = arrivals[i + 1] - discharge[i + 1]
            queue = maximum(queue + (first + second), maximum(second, 0.0))
            queued += _note_step(scratch, arrivals, departures, i + 1, between, queue, headway, kept)
    return queued


@inline
def _queue_left(arrivals: Singles, discharge: Singles, period: int) -> Single:
    """After one cycle from none."""
    queue = single(0.0)
    for start in range(0, period, _STEPS_AT_ONCE):
        growth, least = arrivals[start] - discharge[start], single(0.0)
        for later in range(1, _STEPS_AT_ONCE):
            if start + later < period:
                surplus = arrivals[start + later] - discharge[start + later]
                growth, least = growth + surplus, maximum(least + surplus, 0.0)
        queue = maximum(queue + growth, least)
    return queue


@inline
def _note_step(
    scratch: LaneScratch,
    arrivals: Singles,
    departures: Singles,
    i: int,
    before: Single,
    after: Single,
    headway: Single,
    kept: tuple[bool, bool],
) -> Single:
    keep_departures, keep_queue = kept
    if keep_departures:
        departures[i] = maximum(minimum(before + arrivals[i], scratch.discharge[i]), TRICKLE)
    scratch.wait[i] = fma(after, headway, scratch.wait[i])
    if keep_queue:
        scratch.queue[i] = after
    return after


@kernel
def count_stops(net: Net, work: Work, period: int, arrivals: Singles) -> Single:
    """Stops in a cycle, with each arrival counted by the share that its wait earns."""
    scratch, shares, stops = work.lane, net.stop_shares, single(0.0)
    for piece in range(shares.pieces):
        line, intercept, slope = shares.line[piece], shares.intercept[piece], shares.slope[piece]
        for i in range(period):
            wait = minimum(scratch.wait[i], shares.full_stop)
            share = fma(look_up(slope, line, wait), wait, look_up(intercept, line, wait))
            stops = fma(arrivals[i], share, stops)
    return stops
