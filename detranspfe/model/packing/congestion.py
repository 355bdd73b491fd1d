"""Packs periods, the lanes' own constants, and the paths that count by their passengers."""

import math
from collections import Counter

import numpy as np

from detranspfe.kernels.arrays import Feeds, Lanes
from detranspfe.kernels.congestion_arrays import Congestion, Periods, Riders
from detranspfe.model.evaluation import Column
from detranspfe.model.packing.holds import pack_holds
from detranspfe.model.packing.numbering import Numbering, multiply, starts
from detranspfe.network.problem import Problem
from detranspfe.network.settings import Settings

_LEAST_YIELDING = 0.03  # a share of a lane's traffic; rarer waits are cut short by the end of green
_TRACE_FLOW = 1e-9  # veh/h, so that an empty lane has means too


def is_congested(settings: Settings) -> bool:
    """Whether the index needs more than the paper's equations."""
    profiles = settings.profiles
    hcm = profiles.random_delay == "hcm"
    return bool(hcm or profiles.spillback or settings.periods or settings.costs.occupancy)


def usual_occupancy(problem: Problem) -> float:
    """That of the class with most traffic. It scales all delay, and only other classes are followed."""
    flows: Counter[float] = Counter()
    for pair in problem.path_sets:
        if occupancy := problem.settings.costs.occupancy.get(pair.vehicle_class, 1.0):
            flows[occupancy] += pair.flow  # type: ignore[assignment]
    return max(flows, key=flows.__getitem__, default=1.0)


def pack_congestion(problem: Problem, numbering: Numbering, lanes: Lanes, feeds: Feeds) -> Congestion:
    settings, links = problem.settings, numbering.links
    link_flows = np.bincount(
        np.array([onto for _, onto in numbering.turns], int), numbering.free_flow_turn_flows, len(links)
    )
    lane_of = np.repeat(np.arange(lanes.count), np.diff(lanes.member_start))
    flows = link_flows[lanes.member_link] * lanes.member_share + _TRACE_FLOW

    def lane_means(by_link: list[float]) -> Column:
        return np.bincount(lane_of, flows * np.take(by_link, lanes.member_link)) / np.bincount(lane_of, flows)

    pooling = lane_means([sum(share**2 for share in own.values()) for own in numbering.lanes_of_link])
    yielding = lane_means([float(bool(link.gives_way and not link.gives_way.flow)) for link in links])
    periods = _pack_periods(problem, numbering, lanes, feeds)
    return Congestion(
        wanted=is_congested(settings),
        spillback=settings.profiles.spillback,
        saturation_flow=1 / lane_means([1 / (link.saturation_flow or 1.0) for link in links]),
        pooling=pooling,
        is_signalled=[numbering.is_signalled[users[0][0]] for users in numbering.members],
        yielding=np.where(yielding > _TRACE_FLOW, np.maximum(yielding, _LEAST_YIELDING), 0.0),
        periods=periods,
        holds=pack_holds(numbering, feeds, periods, pooling, yielding, settings.profiles.spillback),
        riders=_pack_riders(problem, numbering),
    )


def _pack_periods(problem: Problem, numbering: Numbering, lanes: Lanes, feeds: Feeds) -> Periods:
    """A lane's flow rises and falls as it would if all traffic chose its paths at free flow."""
    settings = problem.settings
    hours = [period.minutes / 60 for period in settings.periods] or [settings.profiles.period_hours]
    if not settings.periods:
        return _periods(hours, np.ones((1, 2, lanes.count)), feeds)
    scales = np.array([pair.period_scales for pair in problem.path_sets]).reshape(-1, len(hours))
    path = np.repeat(np.arange(len(numbering.paths)), [len(turns) for turns in numbering.path_turns])
    turn = np.array([turn for turns in numbering.path_turns for turn in turns], int)
    mean_flows = numbering.free_flow_path_flows + _TRACE_FLOW
    path_flows = np.repeat(scales, np.diff(numbering.path_start), axis=0).T * mean_flows

    opposing = slice(feeds.opposing_start[0], None)

    def own_and_opposing(flows: Column) -> list[Column]:
        turns = np.bincount(turn, flows[path], len(numbering.turns)).astype(float)
        met = np.bincount(feeds.target[opposing], multiply(feeds.flow, turns)[opposing], lanes.count)
        return [multiply(lanes.flow, turns) + _TRACE_FLOW, met.astype(float) + _TRACE_FLOW]

    by_period = np.array([own_and_opposing(flows) for flows in path_flows]) / own_and_opposing(mean_flows)
    return _periods(hours, by_period, feeds)


def _periods(hours: list[float], scales: Column, feeds: Feeds) -> Periods:
    """`scales` is [period, (its own flow, the opposing flow), lane]."""
    in_order = scales.swapaxes(1, 2)[:, feeds.order] - [0.0, 1.0]
    return Periods(len(hours), hours, scales[:, 0], scales[:, 0].max(axis=0), in_order)


def _pack_riders(problem: Problem, numbering: Numbering) -> Riders:
    profiles, usual = problem.settings.profiles, usual_occupancy(problem)
    flows, occupancies, legs = [], [], []
    for index, _, occupancy, dwells in rider_paths(problem):
        own: list[tuple[int, int, float]] = []
        running, dwelling, before = 0.0, 0.0, None
        for number in numbering.paths[index]:
            link, shares = numbering.links[number], numbering.lanes_of_link[number]
            running += link.free_flow_time + (before.turn_times.get(link.id, 0.0) if before else 0.0)
            dwelling, before = dwelling + dwells.get(link.id, 0.0), link
            if link.saturation_flow:
                lag = max(0, math.floor(profiles.travel_time_factor * running + 0.5))
                lane = max(shares, key=shares.__getitem__)
                own.append((lane, lag + round(dwelling), 1 / (1 + profiles.platoon_dispersion * lag)))
                running, dwelling = 0.0, 0.0
        flows.append(numbering.free_flow_path_flows[index])
        occupancies.append(occupancy / usual)
        legs.append(own)
    lane, lag, smoothing = np.array([leg for own in legs for leg in own]).reshape(-1, 3).T
    return Riders(len(legs), flows, occupancies, starts(map(len, legs)), lane, lag, smoothing)


def rider_paths(problem: Problem) -> list[tuple[int, str, float, dict[str, float]]]:
    """The place among all paths, class, occupancy and dwell times of each path that is followed."""
    if not (occupancies := problem.settings.costs.occupancy):
        return []
    usual = usual_occupancy(problem)
    paths = [(pair.vehicle_class, path) for pair in problem.path_sets for path in pair.paths]
    return [
        (index, name, occupancies.get(name, 1.0), dict(path.dwell_times))
        for index, (name, path) in enumerate(paths)
        if occupancies.get(name, 1.0) != usual
    ]
