"""The logit equilibrium by the paper's successive averages of link costs (Pseudocode 1).

It stops when the mean flows of the last three loadings (equation 4) move by at most κ (equation 5):
sqrt(Σ (v̄_new − v̄_old)²) / Σ v̄ ≤ κ.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.assignment.logit import load_paths, price_lanes, value_paths
from detranspfe.kernels.runtime.compiling import kernel
from detranspfe.kernels.runtime.simd import Mask, anywhere, double, everywhere, fma, sqrt, where

MEMORY = 3


@kernel
def solve_averages(net: Net, work: Work, active: Mask) -> Mask:
    """Solves for the active plans, from an empty network. Returns those that did not meet the rule."""
    solver, routing, lanes = work.solver, work.routing, net.choice.lanes
    for k in range(lanes):
        routing.flow[k] = 0.0
    for j in range(1, net.constants.max_iterations + 1):
        price_lanes(net, work)
        for k in range(lanes):
            earlier = routing.mean_delay[k]
            mean = solver.total[k] if j == 1 else fma(solver.total[k] - earlier, 1.0 / j, earlier)
            routing.mean_delay[k] = solver.total[k] = where(active, mean, earlier)
        value_paths(net, work, active)
        load_paths(net, work)
        moved, total = double(0.0), double(net.choice.uncontested_flow)
        for k in range(lanes):
            oldest = MEMORY * k + j % MEMORY
            change = (routing.flow[k] - solver.history[oldest]) * (1.0 / MEMORY)
            moved = fma(change, change, moved)
            total += routing.flow[k]
            solver.history[oldest] = routing.flow[k]
        active &= everywhere(j <= MEMORY) | ~(sqrt(moved) <= total * net.constants.averages_tolerance)
        if not anywhere(active):
            break
    return active
