"""Packs the roads into the kernels' arrays, once, and sizes a simulation's state."""

import numpy as np
from numpy.typing import NDArray

from detranspfe.microsim.kernels import arrays
from detranspfe.microsim.kernels.routing import SAMPLES
from detranspfe.microsim.kernels.walkers import REMEMBERED
from detranspfe.network.roads import PRIORITY, Roads

_MOST_REMAINING = 20_000_000  # goals × edges; beyond that, drivers keep to the routes found at import
_APPROACHES_FOR_EACH_VEHICLE = 8
_WALKING_SPEED = 1.2  # m/s; SUMO's walkers, as they dawdle
_SEEN_BEFORE = 1.5  # s before they step off
_SETTING_OFF = 2.0  # m/s²
_HEEDED, _PAST = 11.0, 1.5  # m before and beyond the middle of a way, between which a walker bars it


def pack_roads(roads: Roads, reroute: bool) -> arrays.Roads:
    goals, turns = _pack_turns(roads, reroute)
    stops, streams = roads["stops"], roads["streams"]
    return arrays.Roads(
        signals=len(roads["signals"]),
        crossings=len(roads["crossings"]),
        crossing_signal=roads["crossings"]["signal"],
        walkers=roads["crossings"]["walkers"] / 3600,
        segments=_pack_segments(roads),
        ways=_pack_ways(roads),
        cuts=_pack_cuts(roads),
        turns=turns,
        streams=arrays.Streams(
            count=len(streams),
            route_start=roads.starts("routes"),
            route=roads["routes"]["edge"],
            goal=goals,
            classes=1 << streams["class"],
            stop_start=roads.starts("stops"),
            **{f"stop_{key}": stops[key] for key in ("lane", "begin", "end", "seconds", "is_aside")},
        ),
    )


def _pack_segments(roads: Roads) -> arrays.Segments:
    lanes, ways = roads["lanes"], roads["ways"]
    by_target = np.argsort(ways["target"], kind="stable")
    return arrays.Segments(
        lanes=len(lanes),
        count=len(lanes) + len(ways),
        length=np.concatenate([roads["edges"]["length"][lanes["edge"]], ways["length"]]),
        speed=np.concatenate([lanes["speed"], ways["speed"]]),
        classes=np.concatenate([lanes["classes"], roads.way_classes]),
        edge=lanes["edge"],
        beside=_beside(roads),
        is_roundabout=roads["edges"]["is_roundabout"],
        first_lane=roads.starts("lanes"),
        out_start=len(lanes) + roads.starts("ways"),
        in_start=np.searchsorted(ways["target"][by_target], np.arange(len(lanes) + 1)),
        in_way=len(lanes) + by_target,
    )


def _beside(roads: Roads) -> list[int]:
    """Inside a junction, vehicles change between parallel ways on which they do not give way."""
    edges, used, ways = (
        roads["lanes"]["edge"].tolist(),
        (roads["lanes"]["classes"] > 0).tolist(),
        roads["ways"],
    )

    def lane(own: int, side: int) -> int:
        other = own + side
        return (
            other if 0 <= other < len(edges) and edges[other] == edges[own] and used[other] else arrays.NONE
        )

    is_free = ((ways["rule"] == PRIORITY) | (ways["signal"] >= 0)) & (ways["waiting"] == 0)
    ends = ways[["source", "target"]].tolist()
    free = {pair: len(edges) + number for number, pair in enumerate(ends) if is_free[number]}
    return [lane(own, side) for own in range(len(edges)) for side in (-1, 1)] + [
        free.get((lane(source, side), lane(target, side)), arrays.NONE)
        if (source, target) in free
        else arrays.NONE
        for source, target in ends
        for side in (-1, 1)
    ]


def _pack_ways(roads: Roads) -> arrays.Ways:
    lanes, ways, conflicts = len(roads["lanes"]), roads["ways"], roads["conflicts"]

    def by_segment(by_way: NDArray, for_lanes: int = 0) -> NDArray:
        return np.concatenate([np.full(lanes, for_lanes), by_way])

    return arrays.Ways(
        **{
            key: by_segment(ways[key])
            for key in (
                "source",
                "target",
                "waiting",
                "visibility",
                "bend",
                "rule",
                "looks_at_end",
                "keeps_clear",
            )
        },
        signal=by_segment(ways["signal"], arrays.NONE),
        is_watched=by_segment(np.isin(np.arange(len(ways)), roads["yields"]["to"])),
        yield_start=by_segment(roads.starts("yields")),
        yields_to=lanes + roads["yields"]["to"],
        conflict_start=by_segment(roads.starts("conflicts")),
        foe=lanes + conflicts["foe"],
        **{key: conflicts[key] for key in ("kind", "begin", "foe_begin", "foe_end")},
    )


def _pack_cuts(roads: Roads) -> arrays.Cuts:
    cuts, seconds = roads["cuts"], np.arange(REMEMBERED)
    walked = _WALKING_SPEED * (seconds - _SEEN_BEFORE)
    to_go = np.column_stack([cuts["from_start"], cuts["from_end"]])[..., None] - walked
    # Drivers wait at their line, and so need not wait until a walker is past a crossing that lies far on.
    onward = np.maximum(cuts["begin"] - roads["ways"]["waiting"][cuts["way"]], 0)[:, None, None]
    past = _PAST - _WALKING_SPEED * np.sqrt(2 * onward / _SETTING_OFF)
    return arrays.Cuts(
        start=np.concatenate([np.zeros(len(roads["lanes"])), roads.starts("cuts")]),
        crossing=cuts["crossing"],
        barred=((to_go <= _HEEDED) & (to_go > -past)) @ (1 << seconds),
    )


def _pack_turns(roads: Roads, reroute: bool) -> tuple[NDArray[np.int64], arrays.Turns]:
    """Also each stream's goal. A turn takes the time of its first way."""
    ways, edge, edges = roads["ways"], roads["lanes"]["edge"].astype(np.int64), len(roads["edges"])
    pairs, first, turn_of = np.unique(
        edge[ways["source"]] * edges + edge[ways["target"]], return_index=True, return_inverse=True
    )
    source, target = np.divmod(pairs, edges)
    seconds = (ways["length"] / ways["speed"] + ways["penalty"])[first]
    classes = np.zeros(len(pairs), np.int32)
    np.bitwise_or.at(classes, turn_of, roads.way_classes)

    is_routed = roads["streams"]["is_routed"] > 0
    ends, row = np.unique(
        roads["routes"]["edge"][roads.starts("routes")[1:] - 1][is_routed], return_inverse=True
    )
    goals, remaining = np.full(len(is_routed), arrays.NONE), np.zeros(0)
    if adapts := reroute and 0 < len(ends) * edges <= _MOST_REMAINING:
        from scipy.sparse import csgraph, csr_array  # it would slow the start of every sweep

        goals[is_routed] = row
        free_flow = roads["edges"]["length"] / roads["lanes"]["speed"][roads.starts("lanes")[1:] - 1]
        backwards = csr_array((seconds + free_flow[target], (target, source)), shape=(edges, edges))
        remaining = np.minimum(csgraph.dijkstra(backwards, indices=ends), arrays.NEVER)
    starts = np.searchsorted(source, np.arange(edges + 1))
    return goals, arrays.Turns(edges, adapts, starts, target, classes, seconds, remaining)


def room_for(packed: arrays.Roads, vehicles: int) -> tuple[int, int]:
    """In approaches, and in legs: those of the given routes, and enough for most vehicles to take another."""
    legs = int(np.diff(packed.segments.first_lane)[packed.streams.route].sum())
    return (
        _APPROACHES_FOR_EACH_VEHICLE * vehicles,
        legs + packed.turns.adapts * vehicles * legs // packed.streams.count,
    )


def new_state(packed: arrays.Roads, vehicles: int) -> arrays.State:
    approaches, room = room_for(packed, vehicles)
    counts = {
        "vehicle": vehicles,
        "segment": packed.segments.count,
        "crossing": packed.crossings,
        "kerb": 2 * packed.crossings,
        "segment or crossing": packed.segments.count + packed.crossings,
        "edge": packed.turns.edges,
        "stream": packed.streams.count,
        "territory": packed.signals + 1,
        "approach": approaches,
        "leg": room,
        "speed sample": SAMPLES,
        "heap place": len(packed.turns.target) + 1,
    }
    return arrays.State.allocate(
        counts,
        fleet=arrays.Fleet.allocate(counts),
        occupancy=arrays.Occupancy.allocate(counts),
        kerbs=arrays.Kerbs.allocate(counts),
        approaches=arrays.Approaches.allocate(counts),
        legs=arrays.Legs.allocate(counts),
        routing=arrays.Routing.allocate(counts),
        totals=arrays.Totals.allocate(counts),
    )
