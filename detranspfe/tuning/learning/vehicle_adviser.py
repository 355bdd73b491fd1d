"""The vehicle model's part in the rounds: it scores designs junction by junction, actuation and all."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from detranspfe.search.plans.limits import Reals
from detranspfe.tuning.designs.settings import Design, Setting
from detranspfe.tuning.learning.adviser import NEGLIGIBLE

Costs = Callable[[Sequence[tuple[Design, int]]], Reals]  # [trial, kind of cost, territory]


class VehicleAdviser:
    def __init__(self, costs: Costs, signals: Sequence[str], baseline: Design, seeds: int) -> None:
        self._costs, self._signals, self._seeds = costs, signals, range(seeds)
        self._known: dict[tuple[Setting, ...], Reals] = {}
        [self._baseline] = self._means([baseline])
        self._floor = NEGLIGIBLE * self._baseline.mean() + 1e-9

    def scores(self, designs: Sequence[Design]) -> Reals:
        return self._means(designs).sum(axis=1) + 1e-9

    def log_ratios(self, designs: Sequence[Design]) -> list[Mapping[str, float]]:
        ratios = np.log((self._means(designs) + self._floor) / (self._baseline + self._floor)).tolist()
        return [
            dict.fromkeys(design, 0.0) | dict(zip(self._signals, own, strict=False))
            for design, own in zip(designs, ratios, strict=True)
        ]

    def with_options(self, design: Design, options: Design) -> Design:
        return {**design, **options}

    def _means(self, designs: Sequence[Design]) -> Reals:
        keys = [tuple(design.values()) for design in designs]
        if new := {key: design for key, design in zip(keys, designs, strict=True) if key not in self._known}:
            costs = self._costs([(design, seed) for design in new.values() for seed in self._seeds])
            costs = costs.sum(axis=1).reshape(len(new), len(self._seeds), -1)
            self._known.update(zip(new, costs.mean(axis=1), strict=True))
        return np.array([self._known[key] for key in keys])
