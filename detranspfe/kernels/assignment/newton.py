"""The logit equilibrium by Newton's method on the paths' utilities.

With y(u) the path times that result from loading utilities u, it drives the gap g = −α·y − u to its mean
within each pair. A step δ changes path flows by h·δ, so it solves

    δ + α·AᵀDA(h·δ) = g        within each pair, up to a constant

where A is the lane-path incidence and D the lanes' slopes of delay. That operator is symmetric and positive
definite when products are weighted by h, so conjugate gradients solve it with no matrix.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.assignment.logit import load_paths, price_lanes
from detranspfe.kernels.assignment.sparse import add_up, add_up_changes
from detranspfe.kernels.runtime.compiling import kernel, part
from detranspfe.kernels.runtime.simd import (
    Mask,
    Single,
    absolute,
    anywhere,
    double,
    everywhere,
    fma,
    maximum,
    minimum,
    single,
    where,
)
from detranspfe.kernels.runtime.structs import rows_from

MOST_GRADIENT_STEPS = 200
# Conjugate gradients stop at this share of the first squared residual...
GRADIENT_ACCURACY = 0.001
# ...or sooner, if that should already bring the gap down to this share of the tolerance.
SAFETY = 0.3
# In a network large enough to have stretches, this share does while the gap is this many tolerances wide.
ROUGH_ACCURACY, WIDE = 0.01, 60.0
# Steps are halved after one that left the objective climbing this much as steeply as it had been falling.
OVERSHOOT = 0.7
# A path may rise to this utility at once. Above it, its flow may grow only about as the linear model says.
NEGLIGIBLE_UTILITY = -4.0
# A steep slope of delay in s per veh/h, for telling which paths are too light to move any delay.
STEEP_SLOPE = 20.0


@kernel
def solve_newton(net: Net, work: Work, active: Mask, tolerance: float) -> Mask:
    """Moves the active plans' loading to the equilibrium. Returns those that did not get there."""
    solver, routing, utility = work.solver, work.routing, work.routing.utility
    reach = single(1.0)
    for iteration in range(net.constants.max_iterations):
        price_lanes(net, work)
        worst, fell, falls = _measure_gap(net, work, tolerance)
        active &= ~(worst <= tolerance)
        if not anywhere(active) or iteration == net.constants.max_iterations - 1:
            break
        if iteration > 0:
            reach = where(falls < -OVERSHOOT * fell, maximum(reach * 0.5, 1e-4), minimum(reach * 1.5, 1.0))
        needed = SAFETY * tolerance / worst
        is_rough = (worst > WIDE * tolerance) & everywhere(net.choice.first_path > net.choice.lanes)
        accuracy = where(is_rough, ROUGH_ACCURACY, maximum(needed * needed, GRADIENT_ACCURACY))
        _find_step(net, work, active, accuracy)
        for path in range(net.choice.paths):
            # Paths with next to no flow weigh nothing in the solve, so they take what is left of their gap.
            lightness = 1.0 / fma(routing.weight[path], STEEP_SLOPE * net.constants.dispersion, 1.0)
            step = fma(solver.residual[path], lightness, solver.step[path]) * reach
            # The flow should grow by a factor 1 + δ, not exp(δ): 2δ/(2 + δ) stands in for the logarithm.
            growth = maximum(step, 0.0)
            limit = maximum(growth / fma(growth, 0.5, 1.0), NEGLIGIBLE_UTILITY - single(utility[path]))
            utility[path] += double(where(active, minimum(step, limit), 0.0))
        load_paths(net, work)
    return active


@part
def _measure_gap(net: Net, work: Work, tolerance: float) -> tuple[Single, Single, Single]:
    """Sets `solver.gap`, and returns the most flow by which a path misses its logit share.

    Also returns how steeply Fisk's objective fell along the last move, at the start and at the end of it.
    """
    choice, solver, routing = net.choice, work.solver, work.routing
    worst, fell, falls = single(0.0), single(0.0), single(0.0)
    add_up(choice.to_paths, solver.total)
    level = rows_from(solver.total, choice.first_path)
    for pair in range(choice.pairs):
        first, end = choice.path_start[pair], choice.path_start[pair + 1]
        mean = double(0.0)
        for path in range(first, end):
            level[path] = fma(level[path], net.constants.dispersion, routing.utility[path])
            mean = fma(level[path], routing.path_flow[path], mean)
        mean *= 1.0 / choice.demand[pair]
        for path in range(first, end):
            gap, flow = single(mean - level[path]), routing.weight[path]
            moved = flow - solver.last_weight[path]
            fell, falls = fma(solver.gap[path], moved, fell), fma(gap, moved, falls)
            solver.gap[path], solver.last_weight[path] = gap, flow
            # h·g measures the miss only while g is small, so even an empty path must have its gap closed.
            worst = maximum(worst, absolute(gap) * maximum(flow, 10.0 * tolerance))
    return worst, fell, falls


@part
def _find_step(net: Net, work: Work, active: Mask, accuracy: Single) -> None:
    """Conjugate gradients, in single precision. Leaves δ in `solver.step`, and `solver.residual`."""
    solver, paths = work.solver, net.choice.paths
    step, residual, direction, weight = solver.step, solver.residual, solver.direction, work.routing.weight
    norm, change = single(0.0), rows_from(solver.change, net.choice.first_path)
    for path in range(paths):
        gap = solver.gap[path]
        step[path], residual[path], direction[path] = 0.0, gap, gap
        change[path] = weight[path] * gap
        norm = fma(change[path], gap, norm)
    enough = norm * accuracy
    for _ in range(MOST_GRADIENT_STEPS):
        curvature = _respond(net, work)
        advance = where(active, norm / maximum(curvature, 1e-30), 0.0)
        new_norm = single(0.0)
        for path in range(paths):
            residual[path] = fma(-advance, change[path], residual[path])
            new_norm = fma(weight[path] * residual[path], residual[path], new_norm)
        active &= new_norm > enough
        keep, norm = where(active, new_norm / norm, 0.0), new_norm
        for path in range(paths - 1, -1, -1):  # the last are still in the cache, and the first needed next
            step[path] = fma(advance, direction[path], step[path])
            direction[path] = fma(keep, direction[path], residual[path])
            change[path] = weight[path] * direction[path]
        if not anywhere(active):
            break


@part
def _respond(net: Net, work: Work) -> Single:
    """Applies the operator to `direction`, and returns the weighted product of the two.

    The paths' `solver.change` comes in as that of their flows, and leaves as the response.
    """
    choice, solver, weight = net.choice, work.solver, work.routing.weight
    dispersion, curvature = single(net.constants.dispersion), single(0.0)
    add_up_changes(choice.to_lanes, solver.change)
    for k in range(choice.lanes):
        solver.change[k] = solver.change[k] * solver.slope[k] * dispersion
    add_up_changes(choice.to_paths, solver.change)
    response = rows_from(solver.change, choice.first_path)
    for pair in range(choice.pairs):
        first, end = choice.path_start[pair], choice.path_start[pair + 1]
        mean = single(0.0)
        for path in range(first, end):
            mean = fma(response[path], weight[path], mean)
        mean *= 1.0 / choice.demand[pair]
        for path in range(first, end):
            response[path] += solver.direction[path] - mean
            curvature = fma(response[path], weight[path] * solver.direction[path], curvature)
    solver.passes[1] += 1
    return curvature
