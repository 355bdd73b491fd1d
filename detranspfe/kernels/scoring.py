"""One evaluation, for BLOCK plans of one cycle length at a time.

plan → effective greens → equilibrium flows → cyclic flow profiles → performance index
"""

from detranspfe.kernels.anchors import spread, start_from_anchor
from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.assignment import (
    flows_moved,
    guess_flows,
    guess_loading,
    spread_flows,
    update_costs,
)
from detranspfe.kernels.averages import solve_averages
from detranspfe.kernels.compiling import part
from detranspfe.kernels.newton import solve_newton
from detranspfe.kernels.profiles import forget_profiles, settle_profiles
from detranspfe.kernels.signals import time_windows
from detranspfe.kernels.simd import (
    Mask,
    anywhere,
    double,
    everywhere,
    maximum,
    minimum,
    single,
    where,
)

# What is taken from the anchor: nothing, all that the plan leaves unchanged, or its flows whatever the plan.
IN_FULL, NEAR_ANCHOR, AT_ANCHOR_FLOWS = range(3)

# The tolerances of an estimate near the anchor: in veh/h, and in vehicles a cycle.
NEAR_FLOW_TOLERANCE = 1.0
NEAR_PROFILE_TOLERANCE = 0.05


@part
def settle_block(net: Net, work: Work, mode: int, cycle: int) -> Mask:
    """Brings `work.state` to the plans in `work.given_start`. Returns those that missed a tolerance."""
    anchor = work.anchor
    constants = net.constants
    near = mode == NEAR_ANCHOR and cycle == anchor.cycle[0]
    work.cycle_in_full[0] = cycle if mode == IN_FULL else 0
    flow_tolerance, feedback_tolerance = constants.flow_tolerance, constants.feedback_tolerance
    profile_tolerance = constants.profile_tolerance
    if near or mode == AT_ANCHOR_FLOWS:
        start_from_anchor(net, work)
    # Time counts from the first stage start, so that moving all offsets together changes no bit.
    origin = single(anchor.origin[0]) if near else work.given_start[0]
    regreened, retimed = time_windows(net, work, cycle, origin)
    if near:
        choosing = (retimed if constants.profile_delay else regreened) & everywhere(net.choice.pairs > 0)
        if anywhere(choosing):
            spread(anchor.routing, work.routing.tables)
        flow_tolerance = max(flow_tolerance, NEAR_FLOW_TOLERANCE)
        feedback_tolerance = max(feedback_tolerance, 2 * NEAR_FLOW_TOLERANCE)
        profile_tolerance = max(profile_tolerance, NEAR_PROFILE_TOLERANCE)
    else:
        choosing = everywhere(mode != AT_ANCHOR_FLOWS)
        forget_profiles(net, work)
        if mode != AT_ANCHOR_FLOWS:
            guess_flows(net, work)

    has_feedback = net.choice.lanes > 0 and (constants.profile_delay or net.lanes.any_coupled)
    failed, weight, last_moved = everywhere(False), double(1.0), double(1e300)
    for round_ in range(constants.max_feedback_rounds):
        if not anywhere(choosing):
            break
        from_profiles = constants.profile_delay and round_ > 0
        if from_profiles:
            settle_profiles(net, work, choosing, profile_tolerance)
        update_costs(net, work, choosing, weight, from_profiles)
        if round_ == 0 and not near:
            guess_loading(net, work)
        if constants.use_averages:
            unsolved = solve_averages(net, work, choosing)
        else:
            unsolved = solve_newton(net, work, choosing, flow_tolerance)
        failed = (failed & ~choosing) | unsolved
        spread_flows(net, work, choosing)
        if not has_feedback:
            choosing = everywhere(False)
        elif round_ > 0:
            moved = flows_moved(net, work) / weight
            choosing &= ~(moved <= feedback_tolerance)
            weight = where(moved > 0.7 * last_moved, maximum(weight * 0.7, 0.1), minimum(weight * 1.1, 1.0))
            last_moved = moved
    return failed | choosing | settle_profiles(net, work, everywhere(True), profile_tolerance)
