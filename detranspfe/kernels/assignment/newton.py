"""The logit equilibrium by Newton's method on the paths' utilities.

With y(u) the path times that result from loading utilities u, it drives the gap g = −α·y − u to its mean
within each pair. A step δ changes path flows by h·δ, so it solves

    δ + α·AᵀDA(h·δ) = g        within each pair, up to a constant

where A is the lane-path incidence and D the lanes' slopes of delay. That operator is symmetric and positive
definite when products are weighted by h, so conjugate gradients solve it with no matrix.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.assignment.logit import load_paths, price_lanes
from detranspfe.kernels.assignment.sparse import sum_to_lanes, sum_to_paths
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
# With so many paths, this share does while the gap is this many tolerances wide.
MANY_PATHS, ROUGH_ACCURACY, WIDE = 200, 0.01, 60.0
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
        is_rough = (worst > WIDE * tolerance) & everywhere(net.choice.paths >= MANY_PATHS)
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
    sum_to_paths(choice.ways, solver.total)
    level = rows_from(solver.total, choice.ways.first_path)
    for pair in range(choice.pairs):
        first, end = choice.path_start[pair], choice.path_start[pair + 1]
        mean = double(0.0)
        for path in range(first, end):
            time = level[path] + choice.time[path]
            level[path] = fma(time, net.constants.dispersion, routing.utility[path])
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
    """Conjugate gradients, in single precision. Leaves δ in `solver.step`, and `solver.residual`.

    The curvature along a direction follows from the lanes alone, so each step visits the paths only once.
    """
    solver, weight = work.solver, work.routing.weight
    norm, change = single(0.0), rows_from(solver.change, net.choice.ways.first_path)
    for path in range(net.choice.paths):
        gap = solver.gap[path]
        solver.step[path], solver.residual[path], solver.direction[path] = 0.0, gap, 0.0
        change[path] = weight[path] * gap
        norm = fma(change[path], gap, norm)
    for k in range(net.choice.lanes):
        solver.lane_direction[k] = 0.0
    enough, keep, length = norm * accuracy, single(0.0), single(0.0)
    for _ in range(MOST_GRADIENT_STEPS):
        length = fma(keep * keep, length, norm)  # squared; the residual is orthogonal to the last direction
        curvature = length + _respond(net, work, keep)
        new_norm = _advance(net, work, keep, where(active, norm / maximum(curvature, 1e-30), 0.0))
        active &= new_norm > enough
        keep, norm = where(active, new_norm / norm, 0.0), new_norm
        if not anywhere(active):
            break


@part
def _respond(net: Net, work: Work, keep: Single) -> Single:
    """The lanes' part of the curvature along the direction that is the residual plus `keep` times the last.

    The paths' `solver.change` comes in as the residual's h·δ, and leaves as the direction's change of α·y.
    """
    choice, solver = net.choice, work.solver
    dispersion, curvature = single(net.constants.dispersion), single(0.0)
    sum_to_lanes(choice.ways, solver.change)
    for k in range(choice.lanes):
        flow = solver.lane_direction[k] = fma(keep, solver.lane_direction[k], solver.change[k])
        response = solver.change[k] = flow * solver.slope[k] * dispersion
        curvature = fma(response, flow, curvature)
    sum_to_paths(choice.ways, solver.change)
    solver.passes[1] += 1
    return curvature


@part
def _advance(net: Net, work: Work, keep: Single, distance: Single) -> Single:
    """Moves along that direction. Returns the squared residual, and leaves its flows in `solver.change`."""
    choice, solver, weight = net.choice, work.solver, work.routing.weight
    norm, change = single(0.0), rows_from(solver.change, choice.ways.first_path)
    for pair in range(choice.pairs):
        first, end = choice.path_start[pair], choice.path_start[pair + 1]
        mean = single(0.0)
        for path in range(first, end):
            mean = fma(change[path], weight[path], mean)
        mean *= 1.0 / choice.demand[pair]
        for path in range(first, end):
            direction = fma(keep, solver.direction[path], solver.residual[path])
            residual = fma(-distance, change[path] + (direction - mean), solver.residual[path])
            step, flow = fma(distance, direction, solver.step[path]), weight[path] * residual
            solver.direction[path], solver.residual[path] = direction, residual
            solver.step[path], change[path] = step, flow
            norm = fma(flow, residual, norm)
    return norm
