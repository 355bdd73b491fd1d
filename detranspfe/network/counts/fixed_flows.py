"""Counts as fixed flows: each stop line carries exactly its count, whether or not the counts balance."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from detranspfe.network.counts.balancing import Flows, Sections, link_flows, turn_flows
from detranspfe.network.counts.decomposition import Turn, routes_along
from detranspfe.network.elements import Network, Route
from detranspfe.spelling import listed

# A difference is large when it passes both: a share of the larger flow, and veh/h.
LARGE_SHARE, LARGE_FLOW = 0.1, 20.0


@dataclass(frozen=True)
class Imbalance:
    """Traffic that appears or vanishes between two sets of stop lines. Flows are in veh/h."""

    upstream: tuple[str, ...]
    downstream: tuple[str, ...]
    sent: float
    received: float

    def __str__(self) -> str:
        difference = self.received - self.sent
        return (
            f"{listed(self.upstream)} send {self.sent:,.0f} veh/h, but {listed(self.downstream)} "
            f"carry {self.received:,.0f}: {abs(difference):,.0f} {'join' if difference > 0 else 'leave'} "
            f"on the way ({abs(difference) / max(self.sent, self.received):.0%})"
        )


@dataclass(frozen=True)
class FixedFlows:
    routes: tuple[Route, ...]  # all keep their flows
    flows: Mapping[str, float]  # on every link
    imbalances: tuple[Imbalance, ...]  # the large ones, largest first
    uncounted: tuple[str, ...]  # stop lines whose flows were inferred


def fixed_flows(
    network: Network, counts: Mapping[str, float], turn_counts: Mapping[tuple[str, str], float] | None = None
) -> FixedFlows:
    """Routes that put `counts`, in veh/h by link id, on the turns that `Link.next` allows.

    A link without a count gets the flow that its neighbours imply. Routes start and end at the network's
    zones where their links have any, and otherwise at `before LINK` and `after LINK`.
    """
    sections = Sections(network)
    flows = link_flows(sections, counts)
    onward = turn_flows(sections, flows, turn_counts or {})
    joining = flows - np.bincount(sections.after, onward, len(flows))
    leaving = flows - np.bincount(sections.before, onward, len(flows))
    pairs = zip(sections.before.tolist(), sections.after.tolist(), strict=True)
    turns: dict[Turn, float] = dict(zip(pairs, onward.tolist(), strict=True))
    for link, (joins, leaves) in enumerate(zip(joining.tolist(), leaving.tolist(), strict=True)):
        turns[None, link], turns[link, None] = joins, leaves
    stop_lines = (link.id for link in network.links.values() if link.saturation_flow and not link.is_crossing)
    return FixedFlows(
        _routes(network, turns),
        dict(zip(sections.ids, flows.tolist(), strict=True)),
        _imbalances(sections, flows, joining, leaving),
        tuple(name for name in stop_lines if name not in counts),
    )


def _routes(network: Network, turns: dict[Turn, float]) -> tuple[Route, ...]:
    ids, controller = list(network.links), network.junction_of_link()
    origin_of = {link: zone for zone, links in reversed(list(network.origins.items())) for link in links}
    flows: dict[tuple[int, ...], float] = defaultdict(float)
    for links, flow in routes_along(turns, [controller.get(name, index) for index, name in enumerate(ids)]):
        flows[tuple(links)] += flow
    routes = []
    for numbers, flow in sorted(flows.items()):
        names = tuple(ids[number] for number in numbers)
        origin = origin_of.get(names[0], f"before {names[0]}")
        destination = next(iter(network.links[names[-1]].exits), f"after {names[-1]}")
        routes.append(Route(origin, destination, names, round(flow, 6), keep=True))
    return tuple(routes)


def _imbalances(sections: Sections, flows: Flows, joining: Flows, leaving: Flows) -> tuple[Imbalance, ...]:
    """What enters from a zone, or exits to one, is no imbalance."""
    sent = sections.upstream(flows - leaving * sections.is_exit)
    received = sections.downstream(flows - joining * sections.is_entry)
    difference = np.abs(sent - received)
    large = np.flatnonzero(difference > np.maximum(LARGE_FLOW, LARGE_SHARE * np.maximum(sent, received)))
    return tuple(
        Imbalance(
            tuple(sections.ids[link] for link in np.flatnonzero(sections.feeds == section)),
            tuple(sections.ids[link] for link in np.flatnonzero(sections.starts == section)),
            float(sent[section]),
            float(received[section]),
        )
        for section in sorted(large, key=lambda section: -difference[section])
    )
