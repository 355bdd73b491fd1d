"""Chooses the groups of junctions that share a cycle, and each group's cycle.

The network is timed briefly at several cycles, the *rungs*. Each junction's cost on each rung, with and
without coordination, then says where a group does better on a cycle of its own than with its neighbours.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from detranspfe.network.plan import Plan
from detranspfe.search.layouts.arrangement import Ground
from detranspfe.search.layouts.layout import Layout, Variant, spliced
from detranspfe.search.optimizers.hybrid.choosing.clusters import choose
from detranspfe.search.optimizers.hybrid.choosing.groups import Groups, nearest
from detranspfe.search.optimizers.hybrid.choosing.steps import Anneal, Found, Measure
from detranspfe.search.optimizers.hybrid.choosing.sweeps import Steps
from detranspfe.search.plans.limits import Reals

_RUNG_RATIO = 1.14
_BRIEF_HEAT = 0.005
_FOR_RUNGS = 0.75  # of the evaluations; the rest settle the plan that is put together from them


class _Rung(NamedTuple):
    plan: Plan
    layout: Layout
    coordinated: Reals  # each junction's cost; infinite if it is not on the rung
    drifting: Reals


class Grouping:
    def __init__(self, ground: Ground) -> None:
        self._freedom, self._names = ground.freedom, ground.freedom.names
        self._streets, self._groups = ground.traffic.streets, Groups(ground)

    def regroup(self, best: Found, evaluations: int) -> Steps[Found]:
        """Its cycles are even where they can be, so that a junction may later run twice in one."""
        freedom, layout = self._freedom, self._freedom.layout_of(best.plan)
        span = freedom.span
        count = round(np.log(span[-1] / span[0]) / np.log(_RUNG_RATIO)) + 1
        ladder = sorted({nearest(span, cycle, even=True) for cycle in np.geomspace(span[0], span[-1], count)})
        doubled = [cycle for cycle in ladder if cycle >= 2 * span[0] and freedom.vary.cycles]
        each = int(_FOR_RUNGS * evaluations / (1 + len(ladder) + len(doubled)))
        evened = self._groups.stretched(layout, 1.0, even=freedom.vary.cycles).variants
        rungs = [(yield from self._rung(best.plan, evened, each))]
        plain: dict[int, _Rung] = {}
        for cycle in ladder:
            once = {
                name: Variant(own.order, freedom.given[name].halved, cycle)
                for name, own in layout.variants.items()
            }
            if changes := self._fitting(once):
                plain[cycle] = yield from self._rung(best.plan, changes, each, redraft=True)
                rungs.append(plain[cycle])
            if changes and cycle in doubled and (twice := self._halved_where_better(changes, plain, cycle)):
                rungs.append((yield from self._rung(plain[cycle].plan, changes | twice, each)))
        return (yield from self._assemble(rungs, self._groups.smallest(layout), evaluations))

    def stretch(self, best: Found, factors: Sequence[float], evaluations: int) -> Steps[Found]:
        """Tries each group's cycle at these multiples."""
        layout = self._freedom.layout_of(best.plan)
        each, rungs = int(_FOR_RUNGS * evaluations / (1 + len(factors))), []
        for factor in (1.0, *factors):
            rungs.append(
                (yield from self._rung(best.plan, self._groups.stretched(layout, factor).variants, each))
            )
        return (yield from self._assemble(rungs, self._groups.of(layout), evaluations))

    def unite(self, best: Found, evaluations: int) -> Steps[Found]:
        """Tries adjoining groups whose cycles are much the same on one."""
        before = self._freedom.layout_of(best.plan)
        if (layout := self._groups.united(before)) == before:
            return best
        return (yield Anneal(layout.recentred(), best.plan, evaluations, _BRIEF_HEAT))

    def _fitting(self, variants: Mapping[str, Variant]) -> dict[str, Variant]:
        """Those of the units whose every junction can run so."""
        units = (
            unit
            for unit in self._freedom.units
            if all(self._freedom.fits(name, variants[name]) for name in unit)
        )
        return {name: variants[name] for unit in units for name in unit}

    def _halved_where_better(
        self, once: Mapping[str, Variant], plain: Mapping[int, _Rung], cycle: int
    ) -> dict[str, Variant]:
        half = plain[min(plain, key=lambda other: abs(other - cycle / 2))]
        twice = {}
        for name, is_better in zip(self._names, half.drifting < plain[cycle].drifting, strict=True):
            if (
                is_better
                and name in once
                and len(once[name].order) > 1
                and len(self._freedom.halvings(name)) > 1
            ):
                twice[name] = once[name]._replace(halved=True)
        twice = {name: own for name, own in twice.items() if self._freedom.fits(name, own)}
        return twice if len(twice) < len(once) else {}

    def _rung(
        self, plan: Plan, changes: Mapping[str, Variant], evaluations: int, redraft: bool = False
    ) -> Steps[_Rung]:
        layout = self._freedom.layout_of(plan).with_variants(changes).recentred()
        timed = yield Anneal(layout, plan, evaluations, _BRIEF_HEAT, redraft)
        measured = yield Measure(layout, timed.plan)
        assert measured.costs is not None
        costs = np.where([name in changes for name in self._names], measured.costs, np.inf)
        return _Rung(timed.plan, layout, costs[0], costs.max(axis=0))

    def _assemble(
        self, rungs: Sequence[_Rung], units: Iterable[Iterable[str]], evaluations: int
    ) -> Steps[Found]:
        costs, bonds = self._bonds(rungs)
        number = {name: j for j, name in enumerate(self._names)}
        chosen = choose([[number[name] for name in unit] for unit in units], costs, bonds)
        plan = spliced(rungs[0].plan, {self._names[j]: rungs[rung].plan for j, rung in chosen.items()})
        layout = self._groups.without_idle_halves(self._freedom.layout_of(plan))
        return (yield Anneal(layout.recentred(), plan, int((1 - _FOR_RUNGS) * evaluations), _BRIEF_HEAT))

    def _bonds(self, rungs: Sequence[_Rung]) -> tuple[Reals, dict[tuple[int, int], Reals]]:
        """Each junction's cost alone, and each street's part of what coordination saves at its two ends."""
        cycles = np.array([[own.cycle for own in rung.layout.variants.values()] for rung in rungs])
        coordinated, drifting = (np.array([rung[column] for rung in rungs]) for column in (2, 3))
        ties = {ends: tie * (cycles[:, ends[0]] == cycles[:, ends[1]]) for ends, tie in self._streets.items()}
        total = np.zeros(cycles.shape)
        for ends, tie in ties.items():
            total[:, ends] += tie[:, None]
        tied = (total > 0) & np.isfinite(coordinated)
        saved = np.zeros(cycles.shape)
        saved[tied] = (drifting[tied] - coordinated[tied]) / total[tied]
        bonds = {ends: tie * saved[:, ends].sum(axis=1) for ends, tie in ties.items()}
        return np.where(tied, drifting, coordinated), bonds
