"""Ridge regression of a territory's cost, as a logarithm, that a few jammed runs cannot lead astray."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from detranspfe.search.plans.limits import Indices, Reals

_LEAST_NOISE = 0.01
_OUTLIER = 1.5  # standard deviations, beyond which a run counts for less
_RARE_EFFECTS = 2.5  # times as large as those on steady costs
_LUCK = 0.03  # the standard deviation of a seed's effect


class Fit(NamedTuple):
    level: float  # the cost where all terms are 0
    effects: Reals
    variances: Reals  # of those


class Costs(NamedTuple):
    """One territory's, in each run."""

    territory: int
    logs: Reals
    is_rare: bool  # mostly 0


def by_territory(costs: Reals) -> Iterator[Costs]:
    """Each one's steady costs, and apart from them those of its jams and its standoffs, if it had any."""
    for part, territory in np.argwhere(costs.any(axis=0)).tolist():
        own = costs[:, part, territory]
        yield Costs(territory, np.log(own + own.mean() * (1.0 if part else 0.01)), is_rare=bool(part))


def fit(terms: Reals, costs: Costs, seeds: Indices, spreads: Reals) -> Fit:
    """A row of terms for each run. Before any run, effects are 0, give or take their `spreads`."""
    logs = costs.logs
    spreads, luck = spreads * (_RARE_EFFECTS if costs.is_rare else 1.0), seeds[:, None] == np.unique(seeds)
    design = np.column_stack([terms, luck, np.ones(len(logs))])
    prior = np.diag(np.concatenate([spreads, np.full(luck.shape[1], _LUCK), [10.0]]) ** -2.0)
    errors = logs - (middle := np.median(logs))
    noise, trust = logs.std() / 2 + _LEAST_NOISE, np.ones(len(logs))
    for _ in range(3):
        weighted = design.T * (trust / noise**2)
        covariance = np.linalg.inv(weighted @ design + prior)
        found = covariance @ (weighted @ errors)
        # Each run's error if it were left out, since few runs fit many terms too well.
        leverage = np.minimum((weighted * (covariance @ design.T)).sum(axis=0), 0.9)
        residuals = np.abs(errors - design @ found) / np.sqrt(1 - leverage)
        if costs.is_rare:  # here the outliers are the signal
            noise = max(float(np.sqrt(np.mean(residuals**2))), _LEAST_NOISE)
        else:
            noise = max(1.5 * float(np.median(residuals)), _LEAST_NOISE)
            trust = np.minimum(1, _OUTLIER * noise / (residuals + 1e-12))
    count = len(spreads)
    return Fit(float(np.exp(middle + found[-1])), found[:count], covariance.diagonal()[:count])
