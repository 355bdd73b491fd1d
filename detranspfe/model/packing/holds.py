"""Packs the ways in which a full lane holds up others, and the rings that they form."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from detranspfe.kernels.arrays import Feeds
from detranspfe.kernels.congestion_arrays import Holds
from detranspfe.model.evaluation import Column
from detranspfe.model.packing.numbering import Numbering, multiply, starts

# A ring that holds more vehicles than this fills only after its queues have cost more than a lock would.
_LONGEST_RING = 200.0
_LEAST_RING_FLOW = 1.0  # veh/h


class _Hold(NamedTuple):
    full: int
    held: int
    feed: int
    lag: int
    storage: float
    grip: float
    bystanders: float


def pack_holds(numbering: Numbering, feeds: Feeds, pooling: Column, spillback: bool) -> Holds:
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

    rings = _rings(holds, [hold.feed < 0 or flows[hold.feed] >= _LEAST_RING_FLOW for hold in holds])
    return Holds(
        count=len(holds),
        link_start=starts(
            np.bincount(np.array([h.full for h in through_links], int), minlength=len(position))
        ),
        **{name: [getattr(hold, name) for hold in holds] for name in _Hold._fields},
        order=sorted(range(len(holds)), key=rank),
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


def _rings(holds: Sequence[_Hold], usable: Sequence[bool]) -> list[list[int]]:
    """For each lane, the ring through it that holds the fewest vehicles. Bays are left out."""
    behind = defaultdict(list)
    for index, hold in enumerate(holds):
        if usable[index] and hold.feed >= 0:
            behind[hold.full].append(index)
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
                for index in behind.get(lane, ()):
                    if (more := vehicles + holds[index].storage) <= _LONGEST_RING:
                        heapq.heappush(frontier, (more, holds[index].held, [*way, index]))
    return list(rings.values())
