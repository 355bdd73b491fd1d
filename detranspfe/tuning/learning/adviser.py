"""The profile model's part in tuning: it ranks orders, and scores designs junction by junction."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Protocol

from detranspfe.model.evaluator import Evaluator
from detranspfe.network.orders.restaging import Order, safe_orders
from detranspfe.network.problem import Problem
from detranspfe.network.settings import CycleSettings
from detranspfe.tuning.designs.retiming import in_order
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Design, Setting, plan_of

_MOST_ORDERS_SCORED, _ORDERS_KEPT = 24, 3
NEGLIGIBLE = 0.02  # of the mean junction's figure; added to each, so that an idle one has a steady ratio


class Adviser(Protocol):
    def log_ratios(self, designs: Sequence[Design]) -> list[Mapping[str, float]]:
        """For each junction, the logarithm of the model's figure over that for a baseline."""

    def with_options(self, design: Design, options: Design) -> Design:
        """What to ask about, to learn of the design with these settings in it."""


class ProfileAdviser:
    def __init__(self, scope: Scope, problem: Problem, baseline: Design) -> None:
        """`problem` may be a calibrated one. Ratios are to its figures for `baseline`."""
        self._scope = scope
        # Restaged junctions need not be able to fill the whole of the config's range of cycles.
        self._problem = replace(
            problem, settings=problem.settings.model_copy(update={"cycle": CycleSettings()})
        )
        self._junction_of = problem.network.junction_of_link()
        self._evaluator = lru_cache(maxsize=4)(self._restaged_evaluator)
        self._indices = lru_cache(maxsize=2000)(self._evaluated)
        self._baseline = self.indices(baseline)
        self._floor = NEGLIGIBLE * sum(self._baseline.values()) / len(baseline) + 1e-9

    def indices(self, design: Design) -> Mapping[str, float]:
        """Each junction's part of the index, were they all in fixed time."""
        return self._indices(tuple(design[name].in_mode("fixed") for name in self._scope.network.junctions))

    def log_ratios(self, designs: Sequence[Design]) -> list[Mapping[str, float]]:
        return list(map(self._log_ratios, designs))

    def with_options(self, design: Design, options: Design) -> Design:
        """Those that run free keep their timing, so that the model need not be packed afresh for them."""
        timed = {
            n: s if s.is_timed else replace(design[n], controller=s.controller) for n, s in options.items()
        }
        return {**design, **timed}

    def _log_ratios(self, design: Design) -> dict[str, float]:
        """Zero for a signal that runs free, of which the model knows nothing."""
        ratios = dict.fromkeys(design, 0.0)
        if timed := [name for name, setting in design.items() if setting.is_timed]:
            indices = self.indices(design)
            for name in timed:
                ratios[name] = math.log((indices[name] + self._floor) / (self._baseline[name] + self._floor))
        return ratios

    def promising_orders(self, design: Design) -> dict[str, list[Order]]:
        """Each junction's best safe orders, led by the best of the shortest, which suit actuation."""
        scope, vary = self._scope, self._scope.problem.settings.vary
        drafts = {}
        for name in scope.free:
            orders = list(
                safe_orders(scope.network.junctions[name], scope.network.links, vary.order, vary.skip)
            )
            half = _MOST_ORDERS_SCORED // 2
            orders = (
                list(dict.fromkeys(orders[:half] + sorted(orders, key=len)[:half])) if len(orders) > 1 else []
            )
            timed = (scope.admitted(name, in_order(scope, name, design[name], order)) for order in orders)
            drafts[name] = list(filter(None, timed))
        scores: dict[str, dict[Order, float]] = {name: {} for name in drafts}
        for tried in in_parallel(drafts):
            indices = self.indices({**design, **tried})
            for name, setting in tried.items():
                scores[name][setting.order] = indices[name]
        ranked = {name: sorted(own, key=own.__getitem__) for name, own in scores.items()}
        return {
            name: list(dict.fromkeys(sorted(own, key=len)[:1] + own[:_ORDERS_KEPT]))
            for name, own in ranked.items()
        }

    def _evaluated(self, settings: tuple[Setting, ...]) -> Mapping[str, float]:
        design = dict(zip(self._scope.network.junctions, settings, strict=True))
        evaluator = self._evaluator(tuple((own.order, own.twice) for own in settings))
        links = evaluator.evaluate(plan_of(design, evaluator.problem.network)).links
        indices = dict.fromkeys(design, 0.0)
        for link, index in zip(links.ids, links.pi.tolist(), strict=True):
            if link in self._junction_of:
                indices[self._junction_of[link]] += index
        return indices

    def _restaged_evaluator(self, stagings: tuple[tuple[Order, bool], ...]) -> Evaluator:
        junctions = {
            name: self._scope.junction(name, replace(today, order=order, twice=twice))
            for (name, today), (order, twice) in zip(self._scope.today.items(), stagings, strict=True)
        }
        return Evaluator(self._problem.with_junctions(junctions))


def in_parallel(options: Mapping[str, Sequence[Setting]]) -> list[dict[str, Setting]]:
    """Every junction's first option, then every junction's second, and so on."""
    places = range(max(map(len, options.values()), default=0))
    return [{name: own[place] for name, own in options.items() if place < len(own)} for place in places]
