"""Checks that a config's periods, demands and classes agree with its network."""

from collections.abc import Iterator

from detranspfe.formats.text.source import Node
from detranspfe.network.problem import Problem
from detranspfe.spelling import counted, did_you_mean


def traffic_is_sound(problem: Problem, config: Node, network: Node) -> bool:
    """Reports each fault at its place. `config` and `network` are the roots of their files."""
    faults = [*_period_faults(problem, network), *_demand_faults(problem, config)]
    for node, message in [*faults, *_class_faults(problem, config)]:
        config.source.faults.add(node.finding(message))
    return not faults


def _period_faults(problem: Problem, network: Node) -> Iterator[tuple[Node, str]]:
    periods = len(problem.settings.periods)
    for number, route in enumerate(problem.network.routes):
        if periods and (given := len(route.period_scales)) not in (0, periods):
            node = network.at("routes", number, "period_scales")
            yield (
                node,
                f"the route has {given} period_scales, but the config has {counted(periods, 'period')}",
            )
            return  # the other routes would only say the same


def _demand_faults(problem: Problem, config: Node) -> Iterator[tuple[Node, str]]:
    known = {*problem.network.traffic, *(name for route in problem.network.routes for name in route.traffic)}
    names = [demand.name for demand in problem.settings.demands]
    for number, demand in enumerate(problem.settings.demands):
        if demand.name in names[:number]:
            yield config.at("demands", number, "name"), f"two demands are named {demand.name}"
        if demand.traffic is not None and demand.traffic not in known:
            hint = did_you_mean(demand.traffic, sorted(known)) or "; give it under `traffic` there"
            node = config.at("demands", number, "traffic")
            yield node, f"the network has no traffic named {demand.traffic}{hint}"


def _class_faults(problem: Problem, config: Node) -> Iterator[tuple[Node, str]]:
    network = problem.network
    demand = [*network.demand, *(row for rows in network.traffic.values() for row in rows)]
    classes = sorted(
        {row.vehicle_class for row in demand} | {route.vehicle_class for route in network.routes}
    )
    for name in problem.settings.costs.occupancy:
        if name not in classes:
            node = config.at("costs", "occupancy", name).label
            yield node, f"no traffic has the class {name}; there are {', '.join(classes)}"
