"""Route choice for a block: the equilibrium, and what it feeds back into the costs that shaped it.

The solvers take each lane's capacity as given. Where capacity depends on flows (give-way, shared lanes),
or delay comes from the profiles, they are run again on the updated values until the flows stand still.
"""

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.assignment.logit import load_paths, price_lanes, value_paths
from detranspfe.kernels.assignment.sparse import apply_row
from detranspfe.kernels.runtime.compiling import inline, kernel
from detranspfe.kernels.runtime.simd import (
    Double,
    Mask,
    Single,
    absolute,
    double,
    everywhere,
    fma,
    maximum,
    minimum,
    single,
    where,
)
from detranspfe.kernels.stop_lines.capacity import mean_capacity
from detranspfe.kernels.stop_lines.cycles import cycles_of
from detranspfe.kernels.stop_lines.delay import profile_delay, uniform_delay


@kernel
def guess_flows(net: Net, work: Work) -> None:
    """Starts from a loading that does not depend on the plan."""
    choice, state, routing = net.choice, work.state, work.routing
    for link in range(net.links.count):
        state.link_flow[link] = choice.first_link_flow[link]
    for lane in range(net.lanes.count):
        state.flow[lane] = choice.first_lane_flow[lane]
    for k in range(choice.lanes):
        routing.flow[k], routing.delay_offset[k] = choice.first_lane_flow[choice.lane[k]], 0.0


@kernel
def guess_loading(net: Net, work: Work) -> None:
    """Loads the paths by the delays at the guessed flows, less overloads that drivers would leave anyway."""
    price_lanes(net, work)
    for k in range(net.choice.lanes):
        half_cycle = double(0.5 * cycles_of(work, work.period[net.lanes.junction[net.choice.lane[k]]]))
        work.solver.total[k] = minimum(work.solver.total[k], half_cycle)
    value_paths(net, work, everywhere(True))
    load_paths(net, work)


@kernel
def update_costs(net: Net, work: Work, active: Mask, weight: Double, from_profiles: bool) -> None:
    """Moves the capacities and delays of route choice by `weight` towards those of the present flows."""
    state, routing = work.state, work.routing
    for k in range(net.choice.lanes):
        lane = net.choice.lane[k]
        if from_profiles:
            capacity, green, flow = state.capacity[lane], state.green_share[lane], state.flow[lane]
            cycle = cycles_of(work, work.period[net.lanes.junction[lane]])
            analytic, _ = uniform_delay(flow, capacity, green, cycle)
            offset = profile_delay(state.wait[lane], flow, capacity) - analytic
            routing.delay_offset[k] = _relax(routing.delay_offset[k], offset, weight, active)
        else:
            capacity, green = mean_capacity(net, work, lane)
        routing.capacity[k] = _relax(routing.capacity[k], capacity, weight, active)
        routing.green[k] = _relax(routing.green[k], green, weight, active)
        work.solver.previous_flow[k] = routing.flow[k]


@inline
def _relax(old: Double, new: Double, weight: Double, active: Mask) -> Double:
    return where(active, where(weight < 1.0, fma(new - old, weight, old), new), old)


@kernel
def flows_moved(net: Net, work: Work) -> Double:
    """The largest change of flow since `update_costs`."""
    moved = double(0.0)
    for k in range(net.choice.lanes):
        moved = maximum(moved, absolute(work.routing.flow[k] - work.solver.previous_flow[k]))
    return moved


@kernel
def spread_flows(net: Net, work: Work, active: Mask) -> None:
    """From path flows to link, lane and feed flows. Marks the profiles that they outdate."""
    state, turns, lanes, feeds = work.state, work.solver.turn_flow, net.lanes, net.feeds
    for turn in range(net.choice.turn_flow.rows):
        turns[turn] = apply_row(net.choice.turn_flow, turn, work.routing.path_flow)
    for link in range(net.links.count):
        state.link_flow[link] = where(active, apply_row(net.links.flow, link, turns), state.link_flow[link])
    for lane in range(lanes.count):
        state.flow[lane] = where(active, apply_row(lanes.flow, lane, turns), state.flow[lane])
        entering = where(active, single(apply_row(lanes.entering, lane, turns)), state.entering[lane])
        _outdate(net, work, lane, entering - state.entering[lane])
        state.entering[lane] = entering
    for feed in range(feeds.flow.rows):
        flow = where(active, single(apply_row(feeds.flow, feed, turns)), state.feed_flow[feed])
        _outdate(net, work, feeds.target[feed], flow - state.feed_flow[feed])
        state.feed_flow[feed] = flow


@inline
def _outdate(net: Net, work: Work, lane: int, flow_change: Single) -> None:
    hours = cycles_of(work, work.period[net.lanes.junction[lane]]) / 3600.0
    work.state.stale[lane] = fma(absolute(flow_change), hours, work.state.stale[lane])
