"""Predicts the time lost in each junction's territory: the model's figure, times a correction from SUMO.

As in Osorio and Bierlaire's metamodel, the traffic model gives the shape and a general term mends it. Here
that term is a Gaussian process for each territory, over the settings of its junction and their neighbours.
Every run informs all of them, so distant junctions are tuned at once.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from detranspfe.tuning.designs.settings import Design, Setting
from detranspfe.tuning.learning.similarity import Reals, Traits, likeness, timed_alike

_NEIGHBOUR = 0.25  # of a setting's variance, felt in the territory of the closest neighbour
_SEED, _SLOPE = 0.04, 0.25  # standard deviations of a seed's effect, and of the weight on the model
_TRUST = 0.8  # the weight on the model before any run
_SCALES, _NOISES = (0.3, 1.0, 3.0), (0.015, 0.03, 0.06, 0.12, 0.24)
_JAM = 0.35  # above the good runs, beyond which it hardly matters how bad one was
_GUESS_NOISE = 0.3


class Observation(NamedTuple):
    design: Design
    seed: int
    lost: Mapping[str, float]  # seconds, by junction
    is_guess: bool = False  # of a run that was given up


class Prospects(NamedTuple):
    """Seconds by which each option would change the time lost in the whole network."""

    mean: Reals
    covariance: Reals


class _Fit(NamedTuple):
    level: float
    scale: float
    inverse: Reals
    weights: Reals
    by_model: Reals


class Metamodel:
    """`by_model` is, for each observation and junction, the log of the model's ratio to a baseline."""

    def __init__(
        self,
        observations: Sequence[Observation],
        by_model: Sequence[Mapping[str, float]],
        traits: Mapping[str, Traits],
        neighbours: Mapping[str, Mapping[str, float]],
    ) -> None:
        self._traits, self._neighbours = traits, neighbours
        self._seen = {name: traits[name]([seen.design[name] for seen in observations]) for name in traits}
        self._felt_by = {
            name: [name, *(t for t in neighbours if name in neighbours[t])] for name in neighbours
        }
        seeds, guesses = np.array([(seen.seed, seen.is_guess) for seen in observations]).T
        chance = _SEED**2 * (seeds[:, None] == seeds) + _GUESS_NOISE**2 * np.diag(guesses)
        alike = {name: likeness(own, own) for name, own in self._seen.items()}
        self._fits = {}
        for name, own in self._seen.items():
            lost = np.log([seen.lost[name] for seen in observations])
            modelled = np.array([ratios[name] for ratios in by_model])
            self._fits[name] = _fit(self._kernel(name, alike, own, own), chance, lost, modelled)

    def totals(self, designs: Sequence[Design], by_model: Sequence[Mapping[str, float]]) -> Reals:
        own = {name: traits([design[name] for design in designs]) for name, traits in self._traits.items()}
        to_seen = {name: likeness(own[name], self._seen[name]) for name in own}
        return np.sum([self._lost(name, to_seen, own[name], by_model) for name in own], axis=0)

    def prospects(
        self, design: Design, name: str, options: Sequence[Setting], by_model: Sequence[Mapping[str, float]]
    ) -> Prospects:
        """`options` begins with the design's own setting. `by_model` has an entry for each."""
        around = {
            other for territory in self._felt_by[name] for other in (territory, *self._neighbours[territory])
        }
        own = {other: self._traits[other](options if other == name else [design[other]]) for other in around}
        to_seen = {other: likeness(own[other], self._seen[other]) for other in around}
        to_own = {other: likeness(own[other], own[other]) for other in around}
        mean, covariance = np.zeros(len(options)), np.zeros((len(options),) * 2)
        for territory in self._felt_by[name]:
            fit, lost = self._fits[territory], self._lost(territory, to_seen, own[territory], by_model)
            mean += lost - lost[0]
            changes = fit.scale * self._kernel(territory, to_seen, own[territory], self._seen[territory])
            changes = changes - changes[0]
            among = fit.scale * self._kernel(territory, to_own, own[territory], own[territory])
            prior = among - among[0] - among[:, :1] + among[0, 0]
            covariance += lost[0] ** 2 * (prior - changes @ fit.inverse @ changes.T)
        return Prospects(mean, covariance)

    def _kernel(self, name: str, alike: Mapping[str, Reals], some: Reals, others: Reals) -> Reals:
        """A neighbour matters in other ways to a signal that keeps to a cycle than to one that runs free."""
        around = sum(strength * alike[other] for other, strength in self._neighbours[name].items())
        return alike[name] + _NEIGHBOUR * around * (1 + timed_alike(some, others)) / 2

    def _lost(
        self, name: str, to_seen: Mapping[str, Reals], own: Reals, by_model: Sequence[Mapping[str, float]]
    ) -> Reals:
        fit, modelled = self._fits[name], np.array([ratios[name] for ratios in by_model])
        kernel = fit.scale * self._kernel(name, to_seen, own, self._seen[name])
        kernel = kernel + _SLOPE**2 * np.outer(modelled, fit.by_model) + 1
        return np.exp(fit.level + _TRUST * modelled + kernel @ fit.weights)


def _fit(kernel: Reals, chance: Reals, lost: Reals, by_model: Reals) -> _Fit:
    """With the likeliest scale and noise, and then less weight on runs that the others do not bear out."""
    ceiling = np.quantile(lost, 0.2) + _JAM
    lost = np.minimum(lost, ceiling) + _JAM * np.log1p(np.maximum(0, lost - ceiling) / _JAM)
    errors = lost - _TRUST * by_model
    level = float(np.median(errors))
    errors = errors - level
    fixed = chance + _SLOPE**2 * np.outer(by_model, by_model) + 1

    def unlikeliness(choice: tuple[float, float]) -> float:
        covariance = choice[0] * kernel + fixed + choice[1] ** 2 * np.eye(len(errors))
        doubt = np.log(choice[0]) ** 2 + np.log(choice[1] / 0.06) ** 2
        return float(errors @ np.linalg.solve(covariance, errors) + np.linalg.slogdet(covariance)[1] + doubt)

    scale, noise = min(itertools.product(_SCALES, _NOISES), key=unlikeliness)
    covariance = scale * kernel + fixed + noise**2 * np.eye(len(errors))
    inverse = np.linalg.inv(covariance)
    surprise = (inverse @ errors) ** 2 / np.diag(inverse)  # squared errors when left out, in their own units
    inverse = np.linalg.inv(covariance + np.diag(np.maximum(0, surprise - 4) / np.diag(inverse) / 2))
    return _Fit(level, scale, inverse, inverse @ errors, by_model)
