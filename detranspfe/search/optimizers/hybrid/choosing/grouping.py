"""Chooses the groups of junctions that share a cycle, and each group's cycle.

The network is timed briefly at several cycles, the *rungs*. Each junction's cost on each rung, with and
without coordination, then says where a group does better on a cycle of its own than with its neighbours.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from detranspfe.network.plan import Plan
from detranspfe.search.layouts.arrangement import Ground
from detranspfe.search.layouts.layout import Layout, Variant, spliced
from detranspfe.search.optimizers.hybrid.choosing.clusters import choose
from detranspfe.search.optimizers.hybrid.choosing.steps import Anneal, Found, Measure
from detranspfe.search.optimizers.hybrid.choosing.sweeps import Steps
from detranspfe.search.plans.limits import Reals

_RUNG_RATIO = 1.14
_ALIKE = 0.06  # cycles that differ by this share do about as well
_BRIEF_HEAT = 0.005
_FOR_RUNGS = 0.75  # of the evaluations; the rest settle the plan that is put together from them


class _Rung(NamedTuple):
    plan: Plan
    layout: Layout
    coordinated: Reals  # each junction's cost; infinite if it is not on the rung
    drifting: Reals


class Grouping:
    def __init__(self, ground: Ground) -> None:
        self._freedom, self._names, self._streets = (
            ground.freedom,
            ground.freedom.names,
            ground.traffic.streets,
        )
        number = {name: j for j, name in enumerate(self._names)}
        self._units = [[number[name] for name in unit] for unit in ground.freedom.units]

    def regroup(self, best: Found, evaluations: int) -> Steps[Found]:
        """Its cycles are even where they can be, so that a junction may later run twice in one."""
        freedom, layout = self._freedom, self._freedom.layout_of(best.plan)
        span = freedom.span
        count = round(np.log(span[-1] / span[0]) / np.log(_RUNG_RATIO)) + 1
        ladder = sorted(
            {_nearest(span, cycle, even=True) for cycle in np.geomspace(span[0], span[-1], count)}
        )
        doubled = [cycle for cycle in ladder if cycle >= 2 * span[0] and freedom.vary.cycles]
        each = int(_FOR_RUNGS * evaluations / (1 + len(ladder) + len(doubled)))
        evened = self._stretched(layout, 1.0, even=freedom.vary.cycles)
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
        return (yield from self._assemble(rungs, self._units, int((1 - _FOR_RUNGS) * evaluations)))

    def stretch(self, best: Found, factors: Sequence[float], evaluations: int) -> Steps[Found]:
        """Tries each group's cycle at these multiples, and at the nearest other if that is the same."""
        layout = self._freedom.layout_of(best.plan)
        each, rungs = int(_FOR_RUNGS * evaluations / (1 + len(factors))), []
        for factor in (1.0, *factors):
            rungs.append((yield from self._rung(best.plan, self._stretched(layout, factor), each)))
        return (yield from self._assemble(rungs, self._groups(layout), int((1 - _FOR_RUNGS) * evaluations)))

    def unite(self, best: Found, evaluations: int) -> Steps[Found]:
        """Puts each group on the cycle of a larger one that it adjoins, if the two are much the same."""
        layout = before = self._freedom.layout_of(best.plan)
        for group in sorted(self._groups(layout), key=len, reverse=True):
            members = {self._names[j]: layout.variants[self._names[j]] for j in group}
            now, cycles = members[self._names[group[0]]].cycle, self._freedom.cycles(members.items())
            beside = {self._names[j] for ends in self._streets if set(ends) & set(group) for j in ends}
            sizes = {cycle: len(names) for cycle, names in layout.groups().items() if beside & set(names)}
            alike = (cycle for cycle in sizes if cycle in cycles and abs(cycle / now - 1) <= _ALIKE)
            cycle = max(alike, key=sizes.__getitem__, default=now)
            layout = layout.with_variants({name: own._replace(cycle=cycle) for name, own in members.items()})
        if layout == before:
            return best
        return (yield Anneal(layout.recentred(), best.plan, evaluations, _BRIEF_HEAT))

    def _groups(self, layout: Layout) -> list[list[int]]:
        """The units, joined wherever a street runs between two on one cycle."""
        cycles = [variant.cycle for variant in layout.variants.values()]
        group_of = {j: group for group in map(list, self._units) for j in group}
        for one, other in self._streets:
            if (
                cycles[one] == cycles[other]
                and group_of[one] is not group_of[other]
                and self._freedom.vary.cycles
            ):
                group_of[one] += group_of[other]
                group_of |= dict.fromkeys(group_of[other], group_of[one])
        return [group for j, group in group_of.items() if j == group[0]]

    def _stretched(self, layout: Layout, factor: float, even: bool = False) -> dict[str, Variant]:
        changes: dict[str, Variant] = {}
        for group in self._groups(layout):
            members = [(self._names[j], layout.variants[self._names[j]]) for j in group]
            now, cycles = members[0][1].cycle, self._freedom.cycles(members)
            least = np.sign(factor - 1) * cycles.step
            cycle = _nearest(cycles, now + max((factor - 1) * now, least, key=abs), even)
            changes |= {name: own._replace(cycle=cycle) for name, own in members}
        return changes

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
        better = dict(zip(self._names, half.drifting < plain[cycle].drifting, strict=True))
        twice = {
            name: own._replace(halved=True) for name, own in once.items() if better[name] and not own.halved
        }
        twice = {
            n: own
            for n, own in twice.items()
            if True in self._freedom.halvings(n) and self._freedom.fits(n, own)
        }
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

    def _assemble(self, rungs: Sequence[_Rung], units: list[list[int]], evaluations: int) -> Steps[Found]:
        costs, bonds = self._bonds(rungs)
        chosen = {self._names[j]: rungs[rung].plan for j, rung in choose(units, costs, bonds).items()}
        plan = spliced(rungs[0].plan, chosen)
        layout = self._without_idle_halves(self._freedom.layout_of(plan))
        return (yield Anneal(layout.recentred(), plan, evaluations, _BRIEF_HEAT))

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

    def _without_idle_halves(self, layout: Layout) -> Layout:
        """A group in which every junction runs twice is a group on half the cycle, and within its bounds."""
        freedom = self._freedom
        for group in self._groups(layout):
            members = {self._names[j]: layout.variants[self._names[j]] for j in group}
            once = [(name, own._replace(halved=False)) for name, own in members.items()]
            idle = all(own.halved and not freedom.given[name].halved for name, own in members.items())
            if idle and (cycles := freedom.cycles(once)):
                cycle = _nearest(cycles, once[0][1].cycle / 2, even=False)
                layout = layout.with_variants({name: own._replace(cycle=cycle) for name, own in once})
        return layout


def _nearest(cycles: range, wanted: float, even: bool) -> int:
    return min(cycles, key=lambda cycle: (even and cycle % 2, abs(cycle - wanted)))
