"""One evaluation, for BLOCK plans at a time.

plan → effective greens → equilibrium flows → cyclic flow profiles → performance index
"""

from detranspfe.kernels.anchors import spread, start_from_anchor
from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.assignment.equilibrium import (
    flows_moved,
    guess_flows,
    guess_loading,
    spread_flows,
    update_costs,
)
from detranspfe.kernels.assignment.newton import solve_newton
from detranspfe.kernels.assignment.successive_averages import solve_averages
from detranspfe.kernels.profiles.propagation import forget_profiles, settle_profiles
from detranspfe.kernels.runtime.compiling import part
from detranspfe.kernels.runtime.simd import (
    Mask,
    anywhere,
    double,
    everywhere,
    maximum,
    minimum,
    single,
    where,
)
from detranspfe.kernels.stop_lines.cycles import is_mixed
from detranspfe.kernels.stop_lines.greens import time_windows

# What is taken from the anchor: nothing, all that the plan leaves unchanged, or its flows whatever the plan.
IN_FULL, NEAR_ANCHOR, AT_ANCHOR_FLOWS = range(3)

# The tolerances of an estimate near the anchor: in veh/h, and in vehicles a cycle.
NEAR_FLOW_TOLERANCE = 1.0
NEAR_PROFILE_TOLERANCE = 0.05


@part
def settle_block(net: Net, work: Work, mode: int, cycle: int) -> Mask:
    """Brings `work.state` to the plans in `work.given_start`. Returns those that missed a tolerance."""
    near = mode == NEAR_ANCHOR and cycle == work.anchor.cycle[0]
    work.cycle_in_full[0] = cycle if mode == IN_FULL and not is_mixed(work) else 0
    if near or mode == AT_ANCHOR_FLOWS:
        start_from_anchor(net, work)
    # Time counts from the first stage start, so that moving all offsets together changes no bit.
    origin = single(work.anchor.origin[0]) if near else work.given_start[0]
    regreened, retimed = time_windows(net, work, cycle, origin)
    if near:
        choosing = (retimed if net.constants.profile_delay else regreened) & everywhere(net.choice.pairs > 0)
        if anywhere(choosing):
            spread(work.anchor.routing, work.routing.tables)
    else:
        choosing = everywhere(mode != AT_ANCHOR_FLOWS)
        forget_profiles(net, work)
        if mode != AT_ANCHOR_FLOWS:
            guess_flows(net, work)
    tolerance = max(net.constants.profile_tolerance, NEAR_PROFILE_TOLERANCE * near)
    failed = _choose_routes(net, work, choosing, near, tolerance)
    return failed | settle_profiles(net, work, everywhere(True), tolerance)


@part
def _choose_routes(net: Net, work: Work, choosing: Mask, near: bool, profile_tolerance: float) -> Mask:
    """Solves for the equilibrium, again while its flows change the costs. Returns those that failed."""
    constants = net.constants
    flow_tolerance = max(constants.flow_tolerance, NEAR_FLOW_TOLERANCE * near)
    feedback_tolerance = max(constants.feedback_tolerance, 2 * NEAR_FLOW_TOLERANCE * near)
    has_feedback = net.choice.lanes > 0 and (constants.profile_delay or net.lanes.any_coupled)
    failed, weight, last_moved = everywhere(False), double(1.0), double(1e300)
    for round_ in range(constants.max_feedback_rounds):
        if not anywhere(choosing):
            break
        from_profiles = constants.profile_delay and round_ > 0
        if from_profiles:
            settle_profiles(net, work, choosing, profile_tolerance)
        update_costs(net, work, choosing, weight, from_profiles)
        guessed = round_ == 0 and not near
        if guessed:
            guess_loading(net, work)
        if constants.use_averages:
            unsolved = solve_averages(net, work, choosing)
        else:
            unsolved = solve_newton(net, work, choosing, flow_tolerance)
        failed = (failed & ~choosing) | unsolved
        moved = flows_moved(net, work) / weight
        changed = choosing & (everywhere(guessed) | (moved > 0.0))
        if anywhere(changed):
            spread_flows(net, work, changed)
        if not has_feedback:
            choosing = everywhere(False)
        elif not guessed and from_profiles == constants.profile_delay:  # this round had the real costs
            choosing &= ~(moved <= feedback_tolerance)
            # Flows that swing to and fro are given only part of the change in costs.
            weight = where(moved > 0.7 * last_moved, maximum(weight * 0.7, 0.1), minimum(weight * 1.1, 1.0))
            last_moved = moved
    return failed | choosing
