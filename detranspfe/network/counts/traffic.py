"""A network whose traffic is its counts, period by period."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from detranspfe.network.counts.balancing import Sections, link_flows
from detranspfe.network.counts.counted import Counts, Steps, is_given
from detranspfe.network.counts.fixed_flows import FixedFlows, fixed_flows
from detranspfe.network.elements import Network, Route
from detranspfe.network.settings import Period

_Flows = Sequence[tuple[Steps, float]]


def with_counts(network: Network, counts: Counts) -> tuple[Network, FixedFlows]:
    """The network with fixed flows in place of its traffic, but for walkers and timetabled routes.

    Its routes suit `counts.periods`. The `FixedFlows` are those of the whole time.
    """
    given = tuple(route for route in network.routes if is_given(route))
    whole = _fixed(network, [(count.steps, count.flow) for count in counts.counts], given, 1.0)
    routes = whole.routes
    if counts.periods:
        parts = [
            _fixed(network, [(c.steps, c.period_flows[number]) for c in counts.counts], given, period.scale)
            for number, period in enumerate(counts.periods)
        ]
        routes = _joined([part.routes for part in parts], counts.periods)
    return replace(network, demand=(), routes=(*routes, *given)), whole


def _fixed(network: Network, counts: _Flows, given: Sequence[Route], scale: float) -> FixedFlows:
    """The given routes are among the vehicles that were counted."""
    turns = {(steps[0][0], steps[1][0]): flow for steps, flow in counts if [*map(len, steps)] == [1, 1]}
    flows = _from_turns(network, turns)
    flows |= {steps[0][0]: flow for steps, flow in counts if [*map(len, steps)] == [1]}
    _share_out(network, flows, [(steps[0], flow) for steps, flow in counts if len(steps) == 1])
    for route in given:
        for link in flows.keys() & set(route.links):
            flows[link] = max(0.0, flows[link] - route.flow * scale)
    return fixed_flows(network, flows, turns)


def _from_turns(network: Network, turns: dict[tuple[str, str], float]) -> dict[str, float]:
    """A link all of whose turns are counted, out of it or else into it, carries their sum."""
    into: dict[str, list[float | None]] = defaultdict(list)
    out_of: dict[str, list[float | None]] = defaultdict(list)
    for link in network.links.values() if turns else ():
        for onward in link.next:
            into[onward].append(turns.get((link.id, onward)))
            out_of[link.id].append(None if link.exits else turns.get((link.id, onward)))
    sides = (*into.items(), *out_of.items())
    return {name: sum(filter(None, flows)) for name, flows in sides if None not in flows}


def _share_out(
    network: Network, flows: dict[str, float], groups: Sequence[tuple[Sequence[str], float]]
) -> None:
    """A count of a whole approach goes to those of its links that have none, as their neighbours suggest."""
    groups = [(links, flow) for links, flow in groups if not flows.keys() >= set(links)]
    if not groups:
        return
    sections = Sections(network)
    likely = dict(zip(sections.ids, link_flows(sections, flows).tolist(), strict=True))
    for links, flow in sorted(groups, key=lambda group: len(group[0])):
        weights = {name: likely[name] + 1e-6 for name in links if name not in flows}
        rest = max(0.0, flow - sum(flows.get(name, 0.0) for name in links))
        flows |= {name: rest * weight / sum(weights.values()) for name, weight in weights.items()}


def _joined(parts: Sequence[Sequence[Route]], periods: Sequence[Period]) -> tuple[Route, ...]:
    """One set of routes that has each period's flows, once the period's own scale has been applied."""
    flows: dict[tuple[str, ...], list[float]] = defaultdict(lambda: [0.0] * len(periods))
    routes = {}
    for number, (part, period) in enumerate(zip(parts, periods, strict=True)):
        for route in part if period.scale else ():
            routes[route.links] = route
            flows[route.links][number] += route.flow / period.scale
    joined = []
    for links, route in sorted(routes.items()):
        own = flows[links]
        mean = round(statistics.fmean(own), 6)
        if mean > 0:
            joined.append(
                replace(route, flow=mean, period_scales=tuple(round(flow / mean, 6) for flow in own))
            )
    return tuple(joined)
