"""The order in which `hybrid` searches timings, orders and cycles, and each one's share of the budget."""

from detranspfe.network.plan import Plan
from detranspfe.search.budget import FEW_JUNCTIONS, is_large, timing_budget
from detranspfe.search.layouts.arrangement import Ground
from detranspfe.search.layouts.layout import Layout
from detranspfe.search.layouts.variants import other_orders
from detranspfe.search.optimizers.hybrid.choosing.grouping import Grouping
from detranspfe.search.optimizers.hybrid.choosing.steps import Anneal, Found, Retime
from detranspfe.search.optimizers.hybrid.choosing.sweeps import Steps, Sweeps

_MOST_FOR_FIRST_TIMING = 0.4
_COARSE, _FINE = (0.86, 0.93, 1.07, 1.15), (0.96, 0.99, 1.01, 1.04)  # multiples of a group's cycle
_LAST_HEAT = 0.02


class Agenda:
    """It draws no random number, so telling it again what its steps found brings it to the same point."""

    def __init__(self, ground: Ground, budget: int) -> None:
        self._freedom, self.left = ground.freedom, budget
        self._sweeps, self._grouping = Sweeps(ground), Grouping(ground)
        self._reorders = any(len(self._freedom.orders(name)) > 1 for name in self._freedom.names)
        held = any(junction.held for junction in self._freedom.problem.network.junctions.values())
        self._regroups = len(self._freedom.units) > 1 or (self._freedom.vary.cycles and held)

    def steps(self) -> Steps[None]:
        freedom, junctions = self._freedom, len(self._freedom.names)
        if not (junctions and (self._reorders or self._regroups)):
            yield Retime(freedom.first_layout, None, self.left)
            return
        # With the default budget this is the very search that is made when nothing may vary.
        best = yield Retime(
            freedom.first_layout, None, min(timing_budget(junctions), self._share(_MOST_FOR_FIRST_TIMING))
        )
        if (start := freedom.problem.start_plan) and (layout := self._allowed_layout(start)):
            best = _better(best, (yield Anneal(layout, start, self._share(0.05), 0)))
        thorough = junctions <= FEW_JUNCTIONS
        if self._reorders:
            best = yield from self._choose_orders(best, thorough)
        for factors in (_COARSE, _FINE)[: 1 + thorough]:
            best = yield from (self._choose_cycles(best, factors) if self._regroups else self._sweep(best))
        while self.left > 0:
            layout = freedom.layout_of(best.plan).recentred()
            if len(layout.groups()) > 1 or is_large(junctions, self.left):
                best = _better(best, (yield Anneal(layout, best.plan, self._share(0.8), _LAST_HEAT)))
                best = _better(best, (yield Anneal(layout, best.plan, self.left, 0)))
                layout = freedom.layout_of(best.plan)
            best = _better(best, (yield Retime(layout, best.plan, self.left)))

    def _choose_orders(self, best: Found, thorough: bool) -> Steps[Found]:
        """Fewer stages may pay only at a shorter cycle, so the search also starts from the fewest."""
        best = yield from self._sweep(best)
        if thorough and (lean := self._leanest(best.plan)):
            other = yield Retime(lean, best.plan, self._share(0.1))
            best = _better(best, (yield from self._sweep(other)))
        layout = self._freedom.layout_of(best.plan)
        return _better(best, (yield Retime(layout, best.plan, self._share(0.2))))

    def _choose_cycles(self, best: Found, factors: tuple[float, ...]) -> Steps[Found]:
        other = yield from self._grouping.regroup(best, self._share(0.25))
        other = yield from self._sweep(other, cycles=True)
        best = _better(best, other)
        best = _better(best, (yield from self._grouping.stretch(best, factors, self._share(0.15))))
        return _better(best, (yield from self._grouping.unite(best, self._share(0.1))))

    def _sweep(self, best: Found, cycles: bool = False) -> Steps[Found]:
        return self._sweeps.sweep(best, self._share(0.25), cycles)

    def _share(self, share: float) -> int:
        return int(share * self.left)

    def _leanest(self, plan: Plan) -> Layout | None:
        layout = self._freedom.layout_of(plan)
        lean = {
            name: min((own, *other_orders(self._freedom, name, own)), key=lambda variant: len(variant.order))
            for name, own in layout.variants.items()
        }
        return layout.with_variants(lean) if lean != layout.variants else None

    def _allowed_layout(self, plan: Plan) -> Layout | None:
        """That of a given plan, if the search could have chosen it."""
        freedom, layout = self._freedom, self._freedom.layout_of(plan).recentred()
        variants = layout.variants
        runs = all(freedom.allows(name, own) for name, own in variants.items())
        together = all(len({variants[name].cycle for name in unit}) == 1 for unit in freedom.units)
        return layout if runs and together else None


def _better(one: Found, other: Found) -> Found:
    return other if other.pi < one.pi else one
