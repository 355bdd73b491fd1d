"""The periodic queue at a stop line, and the departures, delay and stops that follow from it.

m[i] = max(0, m[i−1] + IN[i] − GO[i])        OUT[i] = min(m[i−1] + IN[i], GO[i])
w[i] = (red steps left after i) + m[i]·headway

IN is held to capacity, so the queue empties once a cycle, and one cycle from m = 0 finds the periodic start.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.profiles.platoons import departures_matter
from detranspfe.kernels.profiles.storage import length_matters
from detranspfe.kernels.runtime.compiling import kernel
from detranspfe.kernels.runtime.look_up import look_up
from detranspfe.kernels.runtime.simd import Single, fma, maximum, minimum, single
from detranspfe.kernels.runtime.structs import Singles
from detranspfe.kernels.stop_lines.cycles import fill_beyond_cycle
from detranspfe.kernels.stop_lines.greens import UNKNOWN

# Keeps the tail of a platoon clear of subnormal numbers, which some CPUs handle very slowly.
TRICKLE = 1e-20


@kernel
def run_queue(
    net: Net, work: Work, lane: int, period: int, arrivals: Singles, headway: Single, departures: Singles
) -> Single:
    """Completes `wait` of the lane scratch, and returns the sum of the queue.

    `departures` and `queue` are filled only if something will read them.
    """
    discharge, wait, queue, queued = work.lane.discharge, work.lane.wait, single(0.0), single(0.0)
    keep_departures, keep_queue = departures_matter(net, work, lane), length_matters(net, work, lane)
    fill_beyond_cycle(work, discharge, period, 0.0)
    fill_beyond_cycle(work, wait, period, 0.0)
    for i in range(period):
        queue = maximum(queue + (arrivals[i] - discharge[i]), 0.0)
    fill_beyond_cycle(work, discharge, period, UNKNOWN)  # no queue is left to count there
    for i in range(period):
        arriving, go = arrivals[i], discharge[i]
        if keep_departures:
            departures[i] = maximum(minimum(queue + arriving, go), TRICKLE)
        queue = maximum(queue + (arriving - go), 0.0)
        wait[i] = fma(queue, headway, wait[i])
        if keep_queue:
            work.lane.queue[i] = queue
        queued += queue
    return queued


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
