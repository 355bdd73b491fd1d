"""A plan as coordinated actuated controllers run it in an average cycle.

A phase that is not coordinated ends once it has served a cycle's traffic, or else at its force-off, and the
next starts early. The coordinated phases end when the plan says, so they gain what the others leave.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detranspfe.model.evaluation import Column
from detranspfe.network.elements import Junction, Network
from detranspfe.network.phases import DIGITS, Phase
from detranspfe.network.plan import Plan, in_cycle
from detranspfe.network.problem import Problem
from detranspfe.network.space import Rows

Indices = NDArray[np.intp]

_START_UP, _USUAL_EXTENSION = 2.0, 2.0  # s
_BUSIEST_LANE = 1.15  # a phase waits for the longest of several random queues


def flow_ratios(problem: Problem, path_flows: Column) -> dict[str, float]:
    """For each link with a stop line, flow over saturation flow in its busiest lane."""
    flows: dict[str, float] = defaultdict(float)
    paths = (path for pair in problem.path_sets for path in pair.paths)
    for path, flow in zip(paths, path_flows.tolist(), strict=True):
        for name in path.links:
            flows[name] += flow
    loads: dict[str, float] = defaultdict(float)
    lanes = {}
    for name, link in problem.network.links.items():
        if link.saturation_flow:
            lanes[name] = link.lanes or {name: 1.0}
            for lane, share in lanes[name].items():
                loads[lane] += flows[name] * share / link.saturation_flow
    return {name: max(loads[lane] for lane in own) for name, own in lanes.items()}


class _Need(NamedTuple):
    """A phase's split is the larger of `least` and `fixed + share × cycle`, unless it is forced off."""

    least: float = math.inf
    fixed: float = 0.0
    share: float = 0.0


class GapOuts:
    """For all the junctions at once. Stages are numbered as in `PlanSpace`."""

    def __init__(self, network: Network, ratios: Mapping[str, float]) -> None:
        self._junctions = list(network.junctions.values())
        needs: list[_Need] = []
        origins, successors = [], []
        # By how many phases lie between it and the yield point: each phase, and those that it waits for.
        levels: dict[int, dict[int, list[int]]] = defaultdict(dict)
        for junction in self._junctions:
            first, own = len(needs), _needs(junction, network, ratios)
            needs += own
            successors += [first + index for index in junction.successors]
            groups = _from_yield_point(junction)
            origins += [first + groups[0][0][0]] * len(own)
            depth, before = 0, list[int]()
            for rings in groups if any(need.least < math.inf for need in own) else ():
                for ring in rings:
                    for place, index in enumerate(ring):
                        levels[depth + place][first + index] = [first + ring[place - 1]] if place else before
                depth, before = depth + max(map(len, rings)), [first + ring[-1] for ring in rings]
        self._least, self._fixed, self._share = np.array(needs).reshape(-1, 3).T
        self._origins, self._successors = np.array(origins, np.intp), np.array(successors, np.intp)
        self._counts = [len(junction.sequence) for junction in self._junctions]
        self._levels = [_as_arrays(levels[depth]) for depth in sorted(levels)]

    def rows(self, rows: Rows, own_cycles: Rows) -> Rows:
        """`own_cycles` has one for each junction, or 0 where that runs the cycle of the row."""
        own = np.repeat(own_cycles, self._counts)
        starts = self._starts(
            np.where(own > 0, own, rows[..., :1]).astype(float), rows[..., 1:].astype(float)
        )
        return np.concatenate([rows[..., :1], starts], axis=-1).astype(np.int32)

    def plan(self, plan: Plan) -> Plan:
        """The network must be `as_run` for it."""
        cycles = np.repeat([plan.cycle_of(junction.id) for junction in self._junctions], self._counts)
        planned = [start for junction in self._junctions for start in plan.stage_starts[junction.id]]
        starts = map(in_cycle, self._starts(cycles, np.array(planned, float)).tolist(), cycles.tolist())
        run = {junction.id: tuple(next(starts) for _ in junction.sequence) for junction in self._junctions}
        return replace(plan, stage_starts=run)

    def _starts(self, cycles: Column, planned: Column) -> Column:
        starts = (planned - planned[..., self._origins]).round(DIGITS) % cycles
        splits = (planned[..., self._successors] - planned).round(DIGITS) % cycles
        ends, early = starts + np.where(splits > 0, splits, cycles), np.zeros_like(starts)
        needs = np.maximum(self._least, self._fixed + self._share * cycles)
        for phases, before in self._levels:
            if before.size:
                early[..., phases] = (starts[..., phases] - ends[..., before].max(axis=-1)).round(DIGITS)
            spare = ends[..., phases] - starts[..., phases] + early[..., phases] - needs[..., phases]
            ends[..., phases] -= np.floor(np.maximum(spare, 0).round(DIGITS))
        return np.where(early > 0, (planned - early) % cycles, planned)


def _as_arrays(level: Mapping[int, list[int]]) -> tuple[Indices, Indices]:
    width = max(map(len, level.values()))
    return np.array(list(level), np.intp), np.array(
        [(own * width)[:width] for own in level.values()], np.intp
    )


def _coordinated(junction: Junction) -> tuple[int, ...]:
    return junction.reference.phases if junction.reference else junction.numbers[:1]


def _from_yield_point(junction: Junction) -> tuple[tuple[tuple[int, ...], ...], ...]:
    """The barrier groups, from the one after the coordinated phases'."""
    groups, numbers, coordinated = junction.groups, junction.numbers * 2, _coordinated(junction)
    if all(len(rings) == 1 for rings in groups):  # a lone ring may as well have a barrier after every phase
        groups = tuple(((index,),) for index in range(len(junction.sequence)))
    holding = (any(numbers[k] in coordinated for ring in rings for k in ring) for rings in groups)
    after = next((place + 1 for place, holds in enumerate(holding) if holds), 0)
    return groups[after:] + groups[:after]


def _needs(junction: Junction, network: Network, ratios: Mapping[str, float]) -> list[_Need]:
    needs = [_Need()] * len(junction.sequence)
    if junction.control != "actuated" or junction.held or not junction.phases:
        return needs
    phases, coordinated = junction.phases * 2, _coordinated(junction)
    greens = Counter(link for phase in junction.phases for link in phase.links + phase.permitted)

    def need(phase: Phase) -> _Need:
        links = [network.links[name] for name in phase.links + phase.permitted]
        if not links or phase.recall == "maximum":
            return _Need()
        # Traffic that can go at other times holds a phase only if it has no other.
        waiting = [link for link in links if not (link.gives_way and link.gives_way.on_red)] or links
        waiting = [link for link in waiting if greens[link.id] == 1] or waiting
        walks = phase.recall not in ("none", "minimum") or any(link.is_crossing for link in links)
        return _Need(
            phase.least_split if walks else phase.min_green + phase.clearance,
            _START_UP + (phase.extension or _USUAL_EXTENSION) + phase.clearance,
            _BUSIEST_LANE * max(ratios.get(link.id, 0.0) for link in waiting) / (1 + junction.double_cycle),
        )

    for rings in _from_yield_point(junction):
        for ring in rings:
            for index in ring:
                if phases[index].number in coordinated:
                    break  # and a turn that lags runs to the barrier
                needs[index] = need(phases[index])
    return needs
