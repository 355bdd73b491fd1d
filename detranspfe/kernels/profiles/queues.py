"""The periodic queue at a stop line, and the departures, delay and stops that follow from it.

m[i] = max(0, m[i−1] + IN[i] − GO[i])        OUT[i] = min(m[i−1] + IN[i], GO[i])
w[i] = (red steps left after i) + m[i]·headway

IN is held to capacity, so the queue empties once a cycle, and one cycle from m = 0 finds the periodic start.
"""

from detranspfe.kernels.arrays import Net, Work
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


@kernel
def run_queue(
    net: Net, work: Work, lane: int, period: int, arrivals: Singles, headway: Single, departures: Singles
) -> tuple[Single, Single]:
    """The sum of the queue, and a cycle's stops, in which an arrival counts by the share that its wait earns.

    It completes the lane scratch's `wait`, and fills `departures` and `queue` if something will read them.
    """
    discharge, wait, queue, queued = work.lane.discharge, work.lane.wait, single(0.0), single(0.0)
    keep_departures, keep_queue = departures_matter(net, work, lane), length_matters(net, work, lane)
    fill_beyond_cycle(work, discharge, period, 0.0)
    fill_beyond_cycle(work, wait, period, 0.0)
    for i in range(period):
        queue = maximum(queue + (arrivals[i] - discharge[i]), 0.0)
    fill_beyond_cycle(work, discharge, period, UNKNOWN)  # no queue is left to count there
    # Each step waits on the last, so the first piece of the stops is counted here at no cost.
    stops, piece = single(0.0), _piece(net, 0)
    for i in range(period):
        arriving, go = arrivals[i], discharge[i]
        if keep_departures:
            departures[i] = maximum(minimum(queue + arriving, go), TRICKLE)
        queue = maximum(queue + (arriving - go), 0.0)
        waited = wait[i] = fma(queue, headway, wait[i])
        stops = fma(arriving, _share_of_a_stop(net, piece, waited), stops)
        if keep_queue:
            work.lane.queue[i] = queue
        queued += queue
    for number in range(1, net.stop_shares.pieces):
        piece = _piece(net, number)
        for i in range(period):
            stops = fma(arrivals[i], _share_of_a_stop(net, piece, wait[i]), stops)
    return queued, stops


@inline
def _piece(net: Net, number: int) -> tuple[Single, Single, Single]:
    shares = net.stop_shares
    return shares.line[number], shares.intercept[number], shares.slope[number]


@inline
def _share_of_a_stop(net: Net, piece: tuple[Single, Single, Single], wait: Single) -> Single:
    line, intercept, slope = piece
    wait = minimum(wait, net.stop_shares.full_stop)
    return fma(look_up(slope, line, wait), wait, look_up(intercept, line, wait))
