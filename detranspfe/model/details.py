"""Reads one plan's results out of the kernels' memory, lane by lane and link by link."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from detranspfe.kernels.arrays import Net, Work
from detranspfe.kernels.congestion.index import PERIOD_RESULTS
from detranspfe.kernels.stop_lines.delay import LEAST_FLOW
from detranspfe.model.evaluation import Column, Evaluation, Gridlock, PeriodResults, Profile, StreamResults
from detranspfe.model.packing.choices import Choices
from detranspfe.model.packing.congestion import rider_paths
from detranspfe.model.packing.numbering import Numbering, multiply, sparse
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.settings import Period

_LEAST_CHANCE = 0.01


class Details:
    def __init__(self, problem: Problem, numbering: Numbering, choices: Choices, net: Net) -> None:
        self._problem, self._numbering, self._net = problem, numbering, net
        self._link_ids = tuple(numbering.link_index)
        self._members = np.diff(net.lanes.member_start)
        self._member_lane = np.repeat(np.arange(net.lanes.count), self._members)
        self._is_free = np.array(numbering.is_free, bool)
        self._is_driven = np.array(
            [not numbering.links[users[0][0]].is_crossing for users in numbering.members], bool
        )
        self._storage = np.array(
            [
                np.fmin.reduce([numbering.links[link].storage or np.nan for link, _ in users])
                for users in numbering.members
            ]
        )
        self._choices = choices
        self._path_links = sparse([Counter(path) for path in numbering.paths], numbering.free_flow_times)
        self._link_lanes = sparse(numbering.lanes_of_link)

    def read(self, work: Work, plan: Plan, pi: float, converged: bool, profiles: bool) -> Evaluation:
        """From slot 0 of a tracing workspace."""
        lanes, driven = self._lanes(work), self._is_driven
        members = self._net.lanes
        link_flow = work.state.link_flow[:, 0].copy()
        fraction = (link_flow[members.member_link] * members.member_share + LEAST_FLOW) / (
            lanes.flow + self._members * LEAST_FLOW
        )[self._member_lane]
        path_flows = self._numbering.free_flow_path_flows.copy()
        choices = self._choices
        path_flows[choices.paths] = work.routing.path_flow[choices.alternative, 0] * choices.fraction
        return Evaluation(
            plan=plan,
            pi=pi,
            delay=float(lanes.uniform_delay[driven].sum() + lanes.random_delay[driven].sum()),
            stops=float(lanes.stops[driven].sum()),
            blocking=float(lanes.blocking.sum()),
            max_saturation=float(lanes.saturation.max(initial=0.0)),
            converged=converged,
            links=self._links(lanes, link_flow, fraction),
            lanes=lanes,
            path_flows=path_flows,
            path_times=multiply(self._path_links, multiply(self._link_lanes, self._lane_delays(work))),
            profiles=self._profiles(work, plan, lanes, fraction) if profiles else {},
            periods=self._periods(work, lanes, fraction),
            gridlocks=gridlocks(self._net, work, self._numbering.lane_ids),
            class_delays=class_delays(self._problem, self._net, work),
            pedestrian_delay=float((lanes.uniform_delay + lanes.random_delay)[~driven].sum()),
        )

    def _periods(self, work: Work, lanes: StreamResults, fraction: Column) -> tuple[PeriodResults, ...]:
        if not (periods := self._problem.settings.periods):
            return ()
        rows = work.congestion.by_period[:, 0].reshape(len(periods), -1, PERIOD_RESULTS).astype(float)
        capacity = self._by_link(fraction * lanes.capacity[self._member_lane])
        results = []
        for period, name, by_lane in zip(periods, period_names(periods), rows, strict=True):
            flow, delay, queue = (self._by_link(fraction * own[self._member_lane]) for own in by_lane.T)
            saturation = np.where(np.isnan(capacity), 0.0, flow / capacity)
            results.append(PeriodResults(name, period.minutes, flow, saturation, delay, queue))
        return tuple(results)

    def _by_link(self, by_member: Column) -> Column:
        return np.bincount(self._net.lanes.member_link, by_member, len(self._link_ids)).astype(float)

    def _lanes(self, work: Work) -> StreamResults:
        state = work.state
        flow = state.flow[:, 0].copy()
        capacity, uniform_delay = state.capacity[:, 0], state.wait[:, 0] * flow
        random_delay = work.trace.random_delay[:, 0].copy()
        max_queue, blocking = state.max_queue[:, 0].astype(float), state.blocking[:, 0].astype(float)
        if self._net.congestion.wanted:
            capacity = work.congestion.capacity[:, 0].astype(float)
            uniform_delay = work.congestion.uniform_delay[:, 0].astype(float)
        if self._net.congestion.spillback:
            max_queue, blocking = max_queue + random_delay, work.congestion.blocking[:, 0].astype(float)
        capacity = np.where(self._is_free, np.nan, capacity)
        return StreamResults(
            ids=self._numbering.lane_ids,
            flow=flow,
            capacity=capacity,
            saturation=np.where(self._is_free, 0.0, flow / capacity),
            uniform_delay=uniform_delay,
            random_delay=random_delay,
            stops=work.trace.stops[:, 0].copy(),
            max_queue=np.where(flow > 0, max_queue, 0.0),
            storage=self._storage,
            blocking=blocking,
            pi=work.trace.pi[:, 0].copy(),
        )

    def _links(self, lanes: StreamResults, flow: Column, fraction: Column) -> StreamResults:
        """A link bears its lanes' results in proportion to its part of their flow."""
        members, lane = self._net.lanes, self._member_lane

        def total(by_member: Column) -> Column:
            return self._by_link(fraction * by_member)

        # The lane whose queue takes most of its storage, or else is longest, speaks for the link.
        fullness = (lanes.max_queue / np.nan_to_num(lanes.storage, nan=1e9))[lane]
        by_link = np.lexsort((fullness, members.member_link))
        worst = lane[by_link[self._net.links.lane_start[1:] - 1]]
        capacity = total(lanes.capacity[lane])
        delay = lanes.uniform_delay + lanes.random_delay
        weighted = delay[lane] * members.member_delay_cost + lanes.stops[lane] * members.member_stop_cost
        unweighted = lanes.pi - np.bincount(lane, fraction * weighted)  # blocking's price, and passengers
        return StreamResults(
            ids=self._link_ids,
            flow=flow,
            capacity=capacity,
            saturation=np.where(np.isnan(capacity), 0.0, flow / capacity),
            uniform_delay=total(lanes.uniform_delay[lane]),
            random_delay=total(lanes.random_delay[lane]),
            stops=total(lanes.stops[lane]),
            max_queue=lanes.max_queue[worst],
            storage=lanes.storage[worst],
            blocking=total(lanes.blocking[lane]),
            pi=total(weighted + unweighted[lane]),
        )

    def _lane_delays(self, work: Work) -> Column:
        """Seconds for each vehicle: as route choice saw them, on the lanes where it looked."""
        delays = work.trace.choice_delay[:, 0].copy()
        seen = work.routing.mean_delay if self._net.constants.use_averages else work.solver.total
        delays[self._net.choice.lane] = seen[: self._net.choice.lanes, 0]
        return delays

    def _profiles(self, work: Work, plan: Plan, lanes: StreamResults, fraction: Column) -> dict[str, Profile]:
        origin = next(iter(self._problem.space.row(plan)[1:]), 0)
        departures = work.departures[:, 0].reshape(-1, work.stride)
        sums: dict[int, Column] = {}
        for member, (link, lane) in enumerate(
            zip(self._net.lanes.member_link, self._member_lane, strict=True)
        ):
            period = work.period[self._net.lanes.junction[lane]]
            arrivals, queue, discharge = work.trace.profiles[lane, :, :period].astype(float)
            if self._is_free[lane]:
                queue, discharge = np.zeros(period), np.full(period, np.nan)
            served = np.fmin(lanes.flow[lane], work.state.capacity[lane, 0])
            own = (
                np.array([arrivals, departures[lane, :period] * served, queue, discharge]) * fraction[member]
            )
            sums[link] = sums.get(link, 0.0) + np.roll(own, origin if period == plan.cycle else 0, axis=1)
        return {name: Profile(*sums[link]) for link, name in enumerate(self._link_ids)}


def period_names(periods: Sequence[Period]) -> list[str]:
    spans = pairwise(accumulate((period.minutes for period in periods), initial=0.0))
    return [period.name or f"{a:g} to {b:g} min" for period, (a, b) in zip(periods, spans, strict=True)]


def gridlocks(net: Net, work: Work, lane_ids: Sequence[str]) -> tuple[Gridlock, ...]:
    holds = net.congestion.holds
    found = [
        Gridlock(chance, tuple(lane_ids[lane] for lane in holds.held[holds.ring_hold[first:end]][::-1]))
        for chance, (first, end) in zip(
            work.congestion.locks[:, 0].tolist(), pairwise(holds.ring_start), strict=True
        )
        if chance >= _LEAST_CHANCE
    ]
    return tuple(sorted(found, key=lambda ring: -ring.chance))


def class_delays(problem: Problem, net: Net, work: Work) -> dict[str, float]:
    classes = np.array([name for _, name, *_ in rider_paths(problem)])
    flows, delays = net.congestion.riders.flow + LEAST_FLOW, work.congestion.rider_delay[:, 0]
    return {
        str(name): float(np.average(delays[classes == name], weights=flows[classes == name]))
        for name in dict.fromkeys(classes)
    }
