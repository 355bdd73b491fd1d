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
from detranspfe.tuning.learning.similarity import Reals, Similarity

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
        similarities: Mapping[str, Similarity],
        neighbours: Mapping[str, Mapping[str, float]],
    ) -> None:
        self._similarities, self._neighbours = similarities, neighbours
        self._seen = {name: [seen.design[name] for seen in observations] for name in similarities}
        self._felt_by = {
            name: [name, *(t for t in neighbours if name in neighbours[t])] for name in neighbours
        }
        seeds = np.array([seen.seed for seen in observations])
        chance = _SEED**2 * (seeds[:, None] == seeds) + _GUESS_NOISE**2 * np.diag(
            [o.is_guess for o in observations]
        )
        alike = {name: similarities[name](own, own) for name, own in self._seen.items()}
        self._fits = {}
        for name, own in self._seen.items():
            lost = np.log([seen.lost[name] for seen in observations])
            modelled = np.array([ratios[name] for ratios in by_model])
            self._fits[name] = _fit(self._kernel(name, alike, own, own), chance, lost, modelled)

    def total(self, design: Design, by_model: Mapping[str, float]) -> float:
        rows = self._rows(design, list(design))
        return sum(
            float(np.exp(self._mean(t, rows, [design[t]], np.array([by_model[t]]))[0])) for t in self._fits
        )

    def prospects(
        self, design: Design, name: str, options: Sequence[Setting], by_model: Sequence[Mapping[str, float]]
    ) -> Prospects:
        """`options` begins with the design's own setting. `by_model` has an entry for each."""
        affected = self._felt_by[name]
        rows = self._rows(design, [other for t in affected for other in (t, *self._neighbours[t])])
        rows[name] = self._similarities[name](options, self._seen[name])
        mean, covariance = np.zeros(len(options)), np.zeros((len(options),) * 2)
        alike = {other: self._similarities[other]([design[other]], [design[other]]) for other in rows}
        alike[name] = self._similarities[name](options, options)
        for territory in affected:
            own, fit = options if territory == name else [design[territory]], self._fits[territory]
            lost = np.exp(
                self._mean(territory, rows, own, np.array([ratios[territory] for ratios in by_model]))
            )
            mean += lost - lost[0]
            changes = fit.scale * self._kernel(territory, rows, own, self._seen[territory])
            changes = changes - changes[0]
            among = fit.scale * self._kernel(territory, alike, own, own)
            prior = among - among[0] - among[:, :1] + among[0, 0]
            covariance += lost[0] ** 2 * (prior - changes @ fit.inverse @ changes.T)
        return Prospects(mean, covariance)

    def _rows(self, design: Design, names: Sequence[str]) -> dict[str, Reals]:
        return {
            name: self._similarities[name]([design[name]], self._seen[name]) for name in dict.fromkeys(names)
        }

    def _kernel(
        self, name: str, alike: Mapping[str, Reals], some: Sequence[Setting], others: Sequence[Setting]
    ) -> Reals:
        """A neighbour matters in other ways to a signal that keeps to a cycle than to one that runs free."""
        timed = np.equal.outer([own.is_timed for own in some], [own.is_timed for own in others])
        around = sum(strength * alike[other] for other, strength in self._neighbours[name].items())
        return alike[name] + _NEIGHBOUR * around * (1 + timed) / 2

    def _mean(self, name: str, rows: Mapping[str, Reals], own: Sequence[Setting], by_model: Reals) -> Reals:
        fit = self._fits[name]
        kernel = fit.scale * self._kernel(name, rows, own, self._seen[name])
        kernel = kernel + _SLOPE**2 * np.outer(by_model, fit.by_model) + 1
        return fit.level + _TRUST * by_model + kernel @ fit.weights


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
