"""Packs the ways in which a full lane holds up others, and the rings that they form."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from detranspfe.kernels.arrays import Feeds
from detranspfe.kernels.congestion_arrays import Holds, Periods
from detranspfe.model.evaluation import Column
from detranspfe.model.packing.numbering import Numbering, multiply, starts

# A ring that holds more vehicles than this fills only after its queues have cost more than a lock would.
_LONGEST_RING = 200.0
_LEAST_RING_FLOW = 1.0  # veh/h

# These are fitted to SUMO.
_BAR_GRIP = 0.5  # the share of a minor road's traffic that a standing major road bars
_STICKING = 0.175  # the chance that a ring with no room stays locked
_SLACK_RING = 25.0  # vehicles; a ring that holds this many has room to work loose three times in four


class _Hold(NamedTuple):
    full: int
    held: int
    feed: int
    lag: int
    storage: float
    grip: float
    bystanders: float


def pack_holds(
    numbering: Numbering, feeds: Feeds, periods: Periods, pooling: Column, yielding: Column, spillback: bool
) -> Holds:
    flows = multiply(feeds.flow, numbering.free_flow_turn_flows)
    through_links = list(_through_links(numbering, feeds, pooling)) if spillback else []
    holds = through_links + (list(_at_bays(numbering, pooling)) if spillback else [])
    position = np.argsort(feeds.order).tolist()

    def rank(index: int) -> tuple[int, int]:
        """A bay's overflow joins the lane beside it before that lane holds up those behind."""
        hold = holds[index]
        return (
            (-position[hold.full], 1)
            if hold.feed >= 0
            else (-max(position[hold.full], position[hold.held]), 0)
        )

    rings = _rings(
        numbering, holds, [hold.feed >= 0 and flows[hold.feed] >= _LEAST_RING_FLOW for hold in holds]
    )
    bars = np.array(list(_bars(numbering, through_links)), int).reshape(-1, 2)
    # The variance of a lane's flow between periods, and that of a Poisson count that just fills it.
    unevenness = np.average((periods.flow_scale - 1) ** 2, axis=0, weights=periods.hours)
    return Holds(
        count=len(holds),
        link_start=starts(
            np.bincount(np.array([h.full for h in through_links], int), minlength=len(position))
        ),
        **{name: [getattr(hold, name) for hold in holds] for name in _Hold._fields},
        spread=[math.sqrt(1 / max(h.storage, 1.0) + min(unevenness[h.full], 1.0)) for h in holds],
        bars=len(bars),
        barring=bars[:, 0],
        barred=bars[:, 1],
        bar_share=_BAR_GRIP * np.minimum(yielding[bars[:, 1]], 1.0),
        order=sorted(range(len(holds)), key=rank),
        sticking=[_STICKING / (1 + sum(holds[h].storage for h in ring) / _SLACK_RING) ** 2 for ring in rings],
        rings=len(rings),
        ring_start=starts(map(len, rings)),
        ring_hold=[hold for ring in rings for hold in ring],
    )


def _link_storage(numbering: Numbering, lane: int) -> float | None:
    """None for a bay, whose overflow stands in the lane beside it."""
    own = [numbering.links[link] for link, _ in numbering.members[lane]]
    return min((link.storage for link in own if link.storage and not link.bay_of), default=None)


def _through_links(numbering: Numbering, feeds: Feeds, pooling: Column) -> Iterator[_Hold]:
    """Where a link has several lanes, those bound for a full one stand in only one of them."""
    turn_flows = numbering.free_flow_turn_flows + 1e-9
    link_flows = np.bincount(np.array([onto for _, onto in numbering.turns], int), turn_flows)
    for lane, is_free in enumerate(numbering.is_free):
        if is_free or not (storage := _link_storage(numbering, lane)):
            continue
        for platoon in range(*feeds.platoon_start[lane : lane + 2]):
            for feed in range(*feeds.feed_start[platoon : platoon + 2]):
                if numbering.is_free[source := int(feeds.source[feed])]:
                    continue
                shares = dict(numbering.members[source])
                turns = feeds.flow.column[feeds.flow.start[feed] : feeds.flow.start[feed + 1]]
                bound = sum(turn_flows[turn] * shares[numbering.turns[turn][0]] for turn in turns)
                used = (link for link in shares if numbering.turns_into[link])
                joining = min(1.0, bound / sum(link_flows[link] * shares[link] for link in used))
                aside = (1 - joining) * pooling[source]
                yield _Hold(lane, source, feed, feeds.lag[platoon], storage, joining + aside, aside)


def _at_bays(numbering: Numbering, pooling: Column) -> Iterator[_Hold]:
    """A bay's queue stands in the way of the lane beside it, and that lane's queue shuts the bay."""
    storages: dict[tuple[int, int], float] = {}
    for index, link in enumerate(numbering.links):
        if link.bay_of and link.storage:
            own, beside = (
                numbering.lanes_of_link[index],
                numbering.lanes_of_link[numbering.link_index[link.bay_of]],
            )
            for pair in ((bay, lane) for bay in own for lane in beside if lane not in own):
                storages[pair] = min(link.storage, storages.get(pair, link.storage))
    for (bay, lane), storage in storages.items():
        if not numbering.is_free[bay] and not numbering.is_free[lane]:
            yield _Hold(bay, lane, -1, 0, storage, pooling[lane], pooling[lane])
            yield _Hold(lane, bay, -1, 0, storage, 1.0, 1.0)


def _bars(numbering: Numbering, holds: Sequence[_Hold]) -> Iterator[tuple[int, int]]:
    """Each hold, with each unsignalled lane that gives way to the held one."""
    minor: dict[int, dict[int, None]] = defaultdict(dict)
    for index, link in enumerate(numbering.links):
        if link.gives_way and not numbering.is_signalled[index]:
            for foe in link.gives_way.to:
                for major in numbering.lanes_of_link[numbering.link_index[foe]]:
                    minor[major] |= dict.fromkeys(numbering.lanes_of_link[index])
    for index, hold in enumerate(holds):
        yield from ((index, lane) for lane in minor[hold.held] if lane != hold.held)


def _rings(numbering: Numbering, holds: Sequence[_Hold], usable: Sequence[bool]) -> list[list[int]]:
    """For each lane, the ring through it that holds the fewest vehicles.

    A held lane passes the jam on by filling up itself, or by standing across the way of another.
    """
    behind: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for index, hold in enumerate(holds):
        if usable[index]:
            crossed = (
                name for link, _ in numbering.members[hold.held] for name in numbering.links[link].crosses
            )
            lanes = (lane for name in crossed for lane in numbering.lanes_of_link[numbering.link_index[name]])
            behind[hold.full] += [
                (index, lane) for lane in dict.fromkeys([hold.held, *lanes]) if lane != hold.full
            ]
    rings: dict[frozenset[int], list[int]] = {}
    for start in list(behind):
        frontier: list[tuple[float, int, list[int]]] = [(0.0, start, [])]
        seen = set()
        while frontier:
            vehicles, lane, way = heapq.heappop(frontier)
            if lane == start and way:
                rings.setdefault(frozenset(way), way)
                break
            if lane not in seen:
                seen.add(lane)
                for index, jammed in behind.get(lane, ()):
                    if jammed != start and jammed in seen:
                        continue
                    if (more := vehicles + holds[index].storage) <= _LONGEST_RING:
                        heapq.heappush(frontier, (more, jammed, [*way, index]))
    return list(rings.values())
