"""How an estimated demand rises and falls, where the counts are by interval."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from detranspfe.estimation.multipliers import Fitter, Values
from detranspfe.estimation.traffic import Traffic
from detranspfe.network.counts.counted import Counts
from detranspfe.network.problem import Problem
from detranspfe.network.settings import Period

# A short count is partly chance, and its vehicles may have set out in the period before.
_VARIANCE = 0.3


def in_periods_of(problem: Problem, counts: Counts) -> Problem:
    """With the counts' periods, unless the study's routes divide the same time more finely."""
    own = problem.settings.periods
    is_finer = len(own) >= len(counts.periods) and abs(_ends(own)[-1] - _ends(counts.periods)[-1]) < 1
    if not counts.periods or (is_finer and not problem.network.demand):
        return problem
    steady = Traffic(problem).with_period_scales(None)
    return replace(steady, settings=problem.settings.model_copy(update={"periods": counts.periods}))


def with_period_flows(problem: Problem, counts: Counts, path_flows: Values) -> Problem:
    """Each pair's routes follow the counts that they pass, and keep their mean flow.

    Only routes can have periods of their own. A matrix rises and falls as a whole.
    """
    if not counts.periods or problem.network.demand:
        return problem
    traffic, periods = Traffic(problem), problem.settings.periods
    minutes = np.array([period.minutes for period in periods])
    counted_in = np.searchsorted(_ends(counts.periods)[:-1], _ends(periods) - minutes / 2)
    scales = np.array([pair.period_scales for pair in traffic.pairs])
    crossings, log_shares = traffic.crossings(counts.counts), np.log(np.maximum(path_flows, 1e-200))
    # What the mean flows do not meet, those of a period should not try to.
    met = (crossings @ path_flows) / np.maximum([count.flow for count in counts.counts], 1e-9)
    for number in np.unique(counted_in):
        own = counted_in == number
        before = np.average(scales[:, own], axis=1, weights=minutes[own]) + 1e-3
        targets = met * [count.period_flows[number] for count in counts.counts]
        growth = targets.sum() / max(1e-9, (crossings @ (path_flows * before[traffic.pair_of])).sum())
        prior = traffic.demands * before
        fitted = Fitter(crossings, traffic.pair_of, prior * growth, targets, 0.0, _VARIANCE).fit(log_shares)
        scales[:, own] = (scales[:, own] + 1e-3) * (fitted.demands / np.maximum(prior, 1e-300))[:, None]
    means = np.average(scales, axis=1, weights=minutes)[:, None]
    return traffic.with_period_scales(scales / np.maximum(means, 1e-300))


def _ends(periods: Sequence[Period]) -> Values:
    return np.cumsum([period.minutes for period in periods] or [0.0])
