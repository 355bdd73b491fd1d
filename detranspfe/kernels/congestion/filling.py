"""What full links and full bays have in common."""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.profiles.platoons import passing_share
from detranspfe.kernels.runtime.compiling import inline
from detranspfe.kernels.runtime.simd import BLOCK, Mask, Single, single, slot, where
from detranspfe.kernels.stop_lines.delay import LEAST_FLOW

TINY = 1e-6


@inline
def served_flow(work: Work, lane: int) -> Single:
    """The veh/h for each of which the lane's profiles are kept."""
    return (single(work.state.flow[lane]) + LEAST_FLOW) * passing_share(work, lane)


@inline
def may_fill(net: Net, work: Work, hold: int) -> Mask:
    holds = net.congestion.holds
    return work.state.max_queue[holds.full[hold]] * (1.0 + holds.spread[hold]) > 0.75 * holds.storage[hold]


@inline
def time_to_empty(net: Net, lane: int, storage: float, period: int) -> int:
    """The whole seconds in which a full lane discharges, and less than a cycle."""
    return min(int(storage * 3600.0 / net.congestion.saturation_flow[lane]), period - 1)


@inline
def clear_hold(work: Work, hold: int, plans: Mask) -> None:
    state = work.state
    state.green_lost[hold] = where(plans, 0.0, state.green_lost[hold])
    state.hold_wait[hold] = where(plans, 0.0, state.hold_wait[hold])
    state.holding[hold] = where(plans, 0.0, state.holding[hold])


@inline
def first_stage(net: Net, work: Work, lane: int) -> tuple[Single, int, int]:
    """Its start in each plan, and the earliest and latest of those.

    A run of cycles begins there, so that the clock's origin plays no part.
    """
    junction = net.lanes.junction[lane]
    start, earliest, latest = work.stage_time[net.signals.stage_start[junction]], work.period[junction], 0
    for place in range(BLOCK):
        earliest, latest = min(earliest, int(slot(start, place))), max(latest, int(slot(start, place)))
    return start, earliest, latest
