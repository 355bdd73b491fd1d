"""A local model of each territory's cost: its logarithm, as a quadratic in the timings near it.

Its terms are the cycle, its junction's shift and splits, and each neighbour's splits and relative shift.
Each has a slope and a curvature, fitted by ridge regression, so what the runs do not show moves nothing.
"""

from typing import NamedTuple

import numpy as np

from detranspfe.search.plans.limits import Indices, Reals
from detranspfe.search.refining.regression import by_territory, fit
from detranspfe.search.refining.timings import Timings

_UNIT = 0.03  # of a cycle, in which terms are measured
# How far, as logarithms, a unit is expected to move a territory's cost before any run.
_OWN_SLOPE, _NEIGHBOURS_SLOPE, _CURVATURE = 0.06, 0.03, 0.45
_FADING = 0.5  # the error of the quadratic that far from the centre, in units, for each unit squared


class Slopes(NamedTuple):
    """Of the whole cost, with respect to a point."""

    gradient: Reals
    hessian: Reals


class Surfaces:
    def __init__(self, timings: Timings, nearness: Reals) -> None:
        """`nearness` is [territory, junction]: 1 for its own, and less for a neighbour."""
        self._terms = [_terms(timings, own) for own in nearness]

    def slopes(self, points: Reals, costs: Reals, seeds: Indices, centre: Reals) -> Slopes:
        """A row of `points` and of `costs` for each run. Runs with one seed share its luck."""
        gradient, hessian = np.zeros(len(centre)), np.zeros((len(centre),) * 2)
        for own in by_territory(costs):
            terms, spreads = self._terms[own.territory]
            values, bends = (points - centre) @ terms.T, _CURVATURE * spreads
            distance = values**2 @ bends
            misfit = _FADING * np.maximum(distance - np.quantile(distance, 0.25), 0)
            expected = np.concatenate([0 * spreads, bends])
            found = fit(
                np.hstack([values, values**2]), own, seeds, expected, np.hstack([spreads, bends]), misfit
            )
            slopes, curvatures = np.split(found.level * found.effects, 2)
            gradient += slopes @ terms
            hessian += (terms.T * 2 * np.maximum(curvatures, 0)) @ terms
        return Slopes(gradient, hessian)


def _terms(timings: Timings, nearness: Reals) -> tuple[Reals, Reals]:
    """What turns a point into the territory's terms, and the slope to expect of each."""
    each = np.eye(len(timings.start)) / _UNIT
    home, shifts = int(nearness.argmax()), each[timings.shifts]
    terms, spreads = [each[0] / 2, shifts[home] / 2], [_OWN_SLOPE, _OWN_SLOPE / 6]
    for junction in np.flatnonzero(nearness):
        splits = each[timings.splits][timings.junction_of_split == junction]
        spread = _OWN_SLOPE if junction == home else _NEIGHBOURS_SLOPE * nearness[junction]
        terms, spreads = [*terms, *splits], spreads + [spread] * len(splits)
        if junction != home:
            terms.append((shifts[junction] - shifts[home]) / 2)
            spreads.append(_OWN_SLOPE * nearness[junction])
    return np.array(terms), np.array(spreads)
