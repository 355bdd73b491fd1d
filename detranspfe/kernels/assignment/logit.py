"""One loading of the network. Each path has a utility u, which is −α times its travel time at equilibrium.

h_p = q·exp(u_p) / Σ exp(u_p')
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.assignment.sparse import sum_to_lanes, sum_to_paths
from detranspfe.kernels.runtime.compiling import kernel
from detranspfe.kernels.runtime.simd import Mask, double, exp, maximum, single, where
from detranspfe.kernels.stop_lines.cycles import cycles_of
from detranspfe.kernels.stop_lines.delay import steady_random_delay, uniform_delay


@kernel
def price_lanes(net: Net, work: Work) -> None:
    """The delay of each contested lane at its present flow, in `solver.total`, and that delay's slope."""
    routing, solver = work.routing, work.solver
    for k in range(net.choice.lanes):
        cycle = cycles_of(work, work.period[net.lanes.junction[net.choice.lane[k]]])
        flow, capacity = routing.flow[k], routing.capacity[k]
        uniform, uniform_slope = uniform_delay(flow, capacity, routing.green[k], cycle)
        random, random_slope = steady_random_delay(flow, capacity, net)
        solver.total[k] = uniform + random + routing.delay_offset[k]
        solver.slope[k] = maximum(single(uniform_slope + random_slope), 0.0)


@kernel
def value_paths(net: Net, work: Work, active: Mask) -> None:
    """Sets the active plans' utilities from the delays in `solver.total`."""
    utility = work.routing.utility
    sum_to_paths(net.choice.ways, work.solver.total)
    for path in range(net.choice.paths):
        time = work.solver.total[net.choice.ways.first_path + path] + net.choice.time[path]
        utility[path] = where(active, time * -net.constants.dispersion, utility[path])


@kernel
def load_paths(net: Net, work: Work) -> None:
    """From utilities to path flows and contested lanes' flows. Each pair's best utility becomes 0."""
    choice, routing = net.choice, work.routing
    utility, flow = routing.utility, routing.path_flow
    for pair in range(choice.pairs):
        first, end = choice.path_start[pair], choice.path_start[pair + 1]
        best, total = utility[first], double(0.0)
        for path in range(first + 1, end):
            best = maximum(utility[path], best)
        for path in range(first, end):
            utility[path] -= best
            flow[path] = exp(utility[path])
            total += flow[path]
        scale = choice.demand[pair] / total
        for path in range(first, end):
            flow[path] *= scale
            routing.weight[path] = work.solver.total[choice.ways.first_path + path] = flow[path]
    sum_to_lanes(choice.ways, work.solver.total)
    for k in range(choice.lanes):
        routing.flow[k] = work.solver.total[k] + choice.fixed_flow[k]
    work.solver.passes[0] += 1
