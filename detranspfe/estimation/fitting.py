"""Fits path flows to counts, and travel times to those flows, in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from detranspfe.estimation.multipliers import Fitter, Values, geh
from detranspfe.estimation.traffic import Traffic
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.counts.counted import Count
from detranspfe.network.problem import Problem

# Counts that the matrix alone cannot meet may change drivers' preferences among routes, this freely.
_FREEDOM = 0.3
_CLOSE_FIT = 0.5  # GEH
_WORTHWHILE = 0.8  # the share of the misfit that preferences must bring it under
_MOST_ROUNDS, _PATIENCE, _MEMORY = 25, 4, 5
_SETTLED = 0.05  # GEH between the flows that were fitted and those that the model then gives
_MOSTLY_SEEN = 0.5


@dataclass(frozen=True)
class Fitted:
    """Arrays are by path, in the order of the prior's path sets."""

    problem: Problem
    prior_flows: Values
    flows: Values  # the model's own, under the existing plan
    misfits: Values  # GEH, by count
    growth: float  # the factor on the whole prior
    has_preferences: bool

    @classmethod
    def as_it_is(cls, traffic: Traffic, counts: Sequence[Count]) -> "Fitted":
        flows = path_flows(traffic.problem)
        misfits = geh(traffic.crossings(counts) @ flows, np.array([count.flow for count in counts]))
        return cls(traffic.problem, flows, flows, misfits, 1.0, False)

    @property
    def misfit(self) -> float:
        return float(np.sqrt(np.mean(self.misfits**2)))


def path_flows(problem: Problem) -> Values:
    """Under the existing plan, or at free flow if there is none."""
    evaluator, plan = Evaluator(problem), problem.existing_plan
    return evaluator.evaluate(plan).path_flows if plan else evaluator.free_flow_path_flows()


def fit(traffic: Traffic, counts: Sequence[Count], has_scale: bool = True) -> Fitted:
    """Without `has_scale`, the prior says only how the pairs compare."""
    rounds = _Rounds(traffic, counts, has_scale)
    matrix = rounds.by_matrix()
    has_choice = (
        len(traffic.paths) > len(traffic.pairs) and traffic.problem.settings.assignment.dispersion > 0
    )
    if matrix.misfits.max() < _CLOSE_FIT or not has_choice:
        return matrix
    routes = rounds.by_routes(matrix)
    return routes if routes.misfit < _WORTHWHILE * matrix.misfit else matrix


class _Rounds:
    def __init__(self, traffic: Traffic, counts: Sequence[Count], has_scale: bool) -> None:
        self._traffic, self._crossings = traffic, traffic.crossings(counts)
        self._counted = np.array([count.flow for count in counts])
        self._prior = self._flows(traffic.demands, np.zeros(len(traffic.paths)))
        is_free = ~traffic.is_given[traffic.pair_of]
        self._targets = np.maximum(self._counted - self._crossings @ (self._prior * ~is_free), 0.0)
        self._movable = self._crossings.multiply(is_free).tocsr()
        # Counts that see most of the traffic say how all of it has grown.
        seen = self._prior[self._movable.sum(axis=0) > 0].sum()
        is_telling = seen > 0 and (not has_scale or seen >= _MOSTLY_SEEN * self._prior[is_free].sum())
        self._growth = (
            max(1e-6, self._targets.sum() / (self._movable @ self._prior).sum()) if is_telling else 1.0
        )

    def _flows(self, demands: Values, extra_times: Values) -> Values:
        """With every path listed, none is searched for again."""
        problem = self._traffic.revised(demands, extra_times)
        return path_flows(replace(problem, network=replace(problem.network, origins={})))

    def _log_shares(self, flows: Values) -> Values:
        pair_of = self._traffic.pair_of
        return np.log(np.maximum(flows / np.maximum(np.bincount(pair_of, flows), 1e-300)[pair_of], 1e-200))

    def _fitter(self, freedom: float) -> Fitter:
        prior = self._traffic.demands * np.where(self._traffic.is_given, 1.0, self._growth)
        return Fitter(self._movable, self._traffic.pair_of, prior, self._targets, freedom)

    def _result(self, demands: Values, flows: Values, extra_times: Values | None = None) -> Fitted:
        problem = self._traffic.revised(demands, extra_times)
        misfits = geh(self._crossings @ flows, self._counted)
        return Fitted(problem, self._prior, flows, misfits, float(self._growth), extra_times is not None)

    def by_matrix(self) -> Fitted:
        """Fits the matrix at the model's route shares, which then change with it. The best round is kept."""
        fitter, mixer, pair_of = self._fitter(0.0), _Mixer(), self._traffic.pair_of
        utilities, multipliers = self._log_shares(self._prior), None
        tried = []
        for _ in range(_MOST_ROUNDS):
            loading = fitter.fit(utilities, multipliers)
            multipliers, flows = loading.multipliers, self._flows(loading.demands, np.zeros(len(pair_of)))
            misfits = geh(self._crossings @ flows, self._counted)
            tried.append((misfits @ misfits, loading.demands, flows))
            best = min(range(len(tried)), key=lambda number: tried[number][0])
            fitted = self._crossings @ (loading.demands[pair_of] * loading.shares)
            is_settled = geh(self._crossings @ flows, fitted).max() < max(_SETTLED, misfits.max() / 10)
            if is_settled or len(tried) - best > _PATIENCE:
                break
            change = self._log_shares(flows) - utilities
            change -= np.bincount(pair_of, change * loading.shares)[pair_of]
            utilities = mixer.next(utilities, change, np.sqrt(flows))
        return self._result(*tried[best][1:])

    def by_routes(self, start: Fitted) -> Fitted:
        """Fits path flows at the delays of `start`. Extra times then make them the model's own choice."""
        traffic, pair_of = self._traffic, self._traffic.pair_of
        utilities = self._log_shares(start.flows)
        loading = self._fitter(_FREEDOM).fit(utilities)
        times = _perceived_times(traffic, loading.demands[pair_of] * loading.shares)
        dispersion = traffic.problem.settings.assignment.dispersion
        extra_times = -(utilities + loading.preferences) / dispersion - times
        least = np.full(len(traffic.pairs), np.inf)
        np.minimum.at(least, pair_of, extra_times)
        extra_times -= least[pair_of]
        return self._result(loading.demands, self._flows(loading.demands, extra_times), extra_times)


def _perceived_times(traffic: Traffic, flows: Values) -> Values:
    """As route choice sees them, with these flows on the paths."""
    times = np.array([path.free_flow_time for pair in traffic.pairs for path in pair.paths])
    plan, settings = traffic.problem.existing_plan, traffic.problem.settings.assignment
    if plan is None or not settings.reroute:
        return times
    pinned = traffic.pinned(flows)
    running = np.array([pair.paths[0].free_flow_time for pair in pinned.path_sets])
    return times + settings.perceived_delay * (Evaluator(pinned).evaluate(plan).path_times - running)


class _Mixer:
    """Anderson's acceleration. Congestion undoes much of each change, so plain rounds would crawl."""

    def __init__(self) -> None:
        self._past: list[tuple[Values, Values]] = []

    def next(self, point: Values, change: Values, weights: Values) -> Values:
        self._past = [*self._past[-_MEMORY:], (point + change, change)]
        ends, changes = (np.diff(np.array(own), axis=0) for own in zip(*self._past, strict=True))
        if not len(ends):
            return point + change
        mix = np.linalg.lstsq((changes * weights).T, change * weights, rcond=1e-4)[0]
        return point + change - mix @ ends
