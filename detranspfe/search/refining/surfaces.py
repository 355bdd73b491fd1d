"""What the runs so far say of each territory's cost: a Gaussian process for its logarithm.

It is a sum of smooth parts. One is a function of the junction's own timings, and one for each neighbour is a
function of both their timings and of the shift between them. What the runs do not show moves nothing.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from detranspfe.search.plans.limits import Indices, Reals
from detranspfe.search.refining.regression import Costs, by_territory
from detranspfe.search.refining.timings import Space

# Differences over which costs lose their likeness, in shakes.
_OWN, _CYCLE, _SHIFT = 10.0, 16.0, 10.0
# Variances, against that of the junction's own part.
_NEIGHBOUR, _CLOCK = 0.5, 0.1
_NOISES, _RARE_NOISES = (0.003, 0.015, 0.08), (0.1, 1.0, 10.0)
_CURVATURE = 20.0  # of a logarithm with a split, as a rule
_SHALLOWEST = 0.1  # of that
_LUCK = 0.3  # of the noise, that runs with one seed share
_JAM = 0.4  # above the usual run, beyond which it matters less and less how bad one was


class Samples(NamedTuple):
    """A row of each for each run."""

    points: Reals
    costs: Reals
    seeds: Indices


class _Term(NamedTuple):
    """One number of a point, or the difference of two."""

    place: int
    length: float
    is_angle: bool = False
    less: int | None = None


def _parts(
    space: Space, nearness: Reals, spill: Reals, by_clock: bool
) -> Iterator[tuple[frozenset[_Term], float]]:
    """Those of one territory's cost, each with its variance."""
    home, groups = int(nearness.argmax()), space.group_of.max() + 1

    def own(junction: int) -> set[_Term]:
        numbers = groups + len(nearness) + np.flatnonzero(space.junction_of == junction)
        return {_Term(space.group_of[junction], _CYCLE), *(_Term(index, _OWN) for index in numbers)}

    for junction in np.flatnonzero(nearness).tolist():
        terms, is_timed = own(home) | own(junction), space.is_timed[home] and space.is_timed[junction]
        if junction != home and is_timed and space.group_of[home] == space.group_of[junction]:
            terms.add(_Term(groups + max(home, junction), _SHIFT, True, groups + min(home, junction)))
        yield frozenset(terms), 1.0 if junction == home else _NEIGHBOUR * nearness[junction] ** 2
        if junction == home and is_timed and by_clock:
            yield frozenset([_Term(groups + home, _SHIFT, True)]), _CLOCK
    for junction in np.flatnonzero(spill).tolist():
        if junction != home:
            yield frozenset(own(junction)), spill[junction] ** 2


class Surfaces:
    def __init__(self, space: Space, nearness: Reals, spill: Reals, by_clock: bool) -> None:
        """`nearness` and `spill` are [territory, junction], as the `Bench` has them.

        Once the cycles are settled, it may matter `by_clock` when a junction starts, as departures are fixed.
        """
        territories = [dict(_parts(space, *own, by_clock)) for own in zip(nearness, spill, strict=True)]
        parts = list(dict.fromkeys(part for own in territories for part in own))
        terms = sorted(frozenset().union(*parts), key=repr)
        each = np.eye(len(space.start))
        self._terms = np.array(
            [each[own.place] - (0 if own.less is None else each[own.less]) for own in terms]
        )
        self._in_shakes = np.array([own.length for own in terms])
        self._is_angle = np.array([own.is_angle for own in terms])
        self._uses = np.array([[term in part for part in parts] for term in terms], float)
        self._variances = np.array([[own.get(part, 0.0) for own in territories] for part in parts])

    def fit(self, samples: Samples, centre: Reals, shake: float) -> None:
        self._lengths = shake * self._in_shakes
        self._seen = np.vstack([samples.points, centre]) @ self._terms.T
        # An angle lies on a circle whose circumference is 1.
        circling = np.exp(1j * math.tau * self._seen) / math.tau
        places = np.where(self._is_angle, circling, self._seen) / self._lengths
        alike = [_likeness(np.ascontiguousarray(places[:, used > 0]).view(float)) for used in self._uses.T]
        noise = np.eye(len(samples.seeds)) + _LUCK * (samples.seeds[:, None] == samples.seeds)
        fits, variances, depth = [], [], 2 * _CURVATURE * (_OWN * shake) ** 2
        for own in by_territory(samples.costs):
            if (shares := self._variances[:, own.territory]).any():
                kernel = np.sum([shares[part] * alike[part] for part in np.flatnonzero(shares)], axis=0)
                fits.append(_fitted(kernel, noise, own, depth))
                variances.append(shares)
        self._levels = np.array([level for level, _ in fits])
        self._weights = np.array([weights for _, weights in fits]).reshape(-1, len(places)).T
        self._shares = np.array(variances).reshape(-1, len(alike)).T

    def slope(self, point: Reals) -> Reals:
        """Of the whole cost."""
        apart = self._terms @ point - self._seen
        angles = math.pi * apart
        distances = np.where(self._is_angle, np.sin(angles) / math.pi, apart) / self._lengths
        alike = np.exp(-0.5 * distances**2 @ self._uses)
        costs = np.exp(self._levels + ((alike @ self._shares) * self._weights).sum(axis=0))
        pulls = (alike * ((self._weights * costs) @ self._shares.T)) @ self._uses.T
        changes = distances * np.where(self._is_angle, np.cos(angles), 1) / self._lengths
        return -(pulls * changes).sum(axis=0) @ self._terms


def _likeness(places: Reals) -> Reals:
    places = places - places.mean(axis=0)
    halves = 0.5 * (places**2).sum(axis=1)
    return np.exp(places @ places.T - halves - halves[:, None])


def _fitted(kernel: Reals, noise: Reals, costs: Costs, depth: float) -> tuple[float, Reals]:
    """A level, and a weight for each run and then for the centre, under the likeliest noise.

    The centre's weight makes a bowl around it, which is expected to have this depth. Without one, the least
    slope would seem to go on for ever, and a step would follow the noise.
    """
    logs, bowl = costs.logs, -kernel[-1, :-1]
    if not costs.is_rare:
        excess = np.maximum(logs - np.median(logs) - _JAM, 0)
        logs = logs - excess + _JAM * np.log1p(excess / _JAM)
    found, sides = [], np.column_stack([np.ones(len(logs)), bowl, logs])
    for variance in _RARE_NOISES if costs.is_rare else _NOISES:
        factor = cho_factor(kernel[:-1, :-1] + variance * noise, check_finite=False)
        solved = cho_solve(factor, sides, check_finite=False)
        sums = sides.T @ solved
        level_out = sums[1:, 1:] - np.outer(sums[0, 1:], sums[0, 1:]) / sums[0, 0]
        doubt = level_out[1, 1] / len(logs) / depth**2
        own_depth = max(
            (level_out[0, 1] + doubt * depth) / (level_out[0, 0] + doubt + 1e-12), _SHALLOWEST * depth
        )
        mix = np.array([(sums[0, 1] * own_depth - sums[0, 2]) / sums[0, 0], -own_depth, 1.0])
        unlikeliness = (
            len(logs) * math.log(max(mix @ sums @ mix, 1e-12)) + 2 * np.log(factor[0].diagonal()).sum()
        )
        found.append((unlikeliness, -mix[0], np.append(solved @ mix, -own_depth)))
    return min(found, key=lambda own: own[0])[1:]
