"""Packs how departures travel between lanes, and the order in which lanes are visited."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from detranspfe.kernels.arrays import Feeds
from detranspfe.model.packing.numbering import ENTRY, Numbering, Row, multiply, sparse, starts
from detranspfe.network.settings import ProfileSettings

# Source lane to its flow, as a weighted sum of turn flows.
Sources = dict[int, dict[int, float]]


def pack_feeds(numbering: Numbering, settings: ProfileSettings) -> Feeds:
    lanes = range(len(numbering.members))
    platoons = [_platoons(numbering, lane, settings.travel_time_factor) for lane in lanes]
    arriving = [(lane, sources) for lane in lanes for sources in platoons[lane].values()]
    opposing = [(lane, _opposing(numbering, link)) for lane in lanes for link, _ in numbering.members[lane]]
    groups = arriving + opposing
    source = [lane for _, sources in groups for lane in sources]
    target = [lane for lane, sources in groups for _ in sources]
    rows: list[Row] = [row for _, sources in groups for row in sources.values()]
    group_start = starts(len(sources) for _, sources in groups)
    lag = np.array([lag for by_lag in platoons for lag in by_lag], np.int32)

    flow = sparse(rows)
    order = _visiting_order(
        len(lanes), source, target, multiply(flow, numbering.free_flow_turn_flows).tolist()
    )
    position = np.argsort(order)
    read_early = np.zeros(len(lanes), np.int32)
    read_early[[u for u, a in zip(source, target, strict=True) if position[a] <= position[u]]] = 1
    return Feeds(
        source=source,
        target=target,
        flow=flow,
        platoon_start=starts(map(len, platoons)),
        feed_start=group_start[: len(arriving) + 1],
        lag=lag,
        smoothing=1 / (1 + settings.platoon_dispersion * lag),
        opposing_start=group_start[len(arriving) :],
        outgoing_start=starts(np.bincount(np.array(source, int), minlength=len(lanes))),
        outgoing=np.argsort(source, kind="stable"),
        order=order,
        read_early=read_early,
    )


def _platoons(numbering: Numbering, lane: int, travel_time_factor: float) -> dict[int, Sources]:
    by_lag: dict[int, Sources] = defaultdict(lambda: defaultdict(dict))
    for index, share in numbering.members[lane]:
        link = numbering.links[index]
        for turn in numbering.turns_into[index]:
            if (before := numbering.turns[turn][0]) != ENTRY:
                time = link.free_flow_time + numbering.links[before].turn_times.get(link.id, 0.0)
                lag = max(0, math.floor(travel_time_factor * time + 0.5))
                for source, source_share in numbering.lanes_of_link[before].items():
                    by_lag[lag][source][turn] = share * source_share
    return by_lag


def _opposing(numbering: Numbering, link: int) -> Sources:
    sources: Sources = defaultdict(dict)
    if gives_way := numbering.links[link].gives_way:
        for foe in (numbering.link_index[name] for name in gives_way.to):
            for source, share in numbering.lanes_of_link[foe].items():
                # Vehicles ahead on the link's own lane are its queue, not its opposition.
                if source not in numbering.lanes_of_link[link]:
                    for turn in numbering.turns_into[foe]:
                        sources[source][turn] = share
    return sources


def _visiting_order(
    lanes: int, source: Sequence[int], target: Sequence[int], flow: Sequence[float]
) -> list[int]:
    """Topological where possible. A loop is broken at the lane that waits for the least part of its flow."""
    outgoing = defaultdict(list)
    total = [0] * lanes
    for u, a, amount in zip(source, target, flow, strict=True):
        weight = 1 + int(amount)  # whole numbers reach exactly zero
        outgoing[u].append((a, weight))
        total[a] += weight
    waiting = list(total)
    candidates = [(1.0 if total[lane] else 0.0, lane) for lane in range(lanes)]
    heapq.heapify(candidates)
    placed: dict[int, None] = {}
    while candidates:
        _, lane = heapq.heappop(candidates)
        if lane not in placed:
            placed[lane] = None
            for fed, weight in outgoing[lane]:
                waiting[fed] -= weight
                heapq.heappush(candidates, (waiting[fed] / total[fed], fed))
    return list(placed)
