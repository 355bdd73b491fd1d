"""The groups of a layout: junctions on one cycle that streets join, or that must share it."""

from collections.abc import Iterable

import numpy as np

from detranspfe.search.layouts.arrangement import Ground
from detranspfe.search.layouts.layout import Layout, Variant

_ALIKE = 0.06  # cycles that differ by this share do about as well

Group = dict[str, Variant]


class Groups:
    def __init__(self, ground: Ground) -> None:
        self._freedom, names = ground.freedom, ground.freedom.names
        ties = ground.traffic.streets
        self._streets = [(names[one], names[other]) for one, other in sorted(ties, key=lambda s: -ties[s])]

    def of(self, layout: Layout) -> list[Group]:
        """The largest first."""
        variants = layout.variants
        return self._joined(
            layout, (s for s in self._streets if variants[s[0]].cycle == variants[s[1]].cycle)
        )

    def smallest(self, layout: Layout) -> list[Group]:
        """Those that may each choose a cycle. A junction that is always green goes with a neighbour."""
        lone = (name for name, own in layout.variants.items() if len(own.order) == 1)
        closest = (next((ends for ends in self._streets if name in ends), (name, name)) for name in lone)
        return self._joined(layout, closest)

    def _joined(self, layout: Layout, streets: Iterable[tuple[str, str]]) -> list[Group]:
        group_of = {name: group for group in map(list, self._freedom.units) for name in group}
        for one, other in streets if self._freedom.vary.cycles else ():
            if group_of[one] is not group_of[other]:
                group_of[one] += group_of[other]
                group_of |= dict.fromkeys(group_of[other], group_of[one])
        groups = sorted(
            (group for name, group in group_of.items() if name == group[0]), key=len, reverse=True
        )
        return [{name: layout.variants[name] for name in group} for group in groups]

    def stretched(self, layout: Layout, factor: float, even: bool = False) -> Layout:
        """Each group's cycle changes by at least one step, unless the factor is 1."""
        for group in self.of(layout):
            now, cycles = _cycle(group), self._freedom.cycles(group.items())
            change = max((factor - 1) * now, np.sign(factor - 1) * cycles.step, key=abs)
            layout = _moved(layout, group, nearest(cycles, now + change, even))
        return layout

    def united(self, layout: Layout) -> Layout:
        """Each group takes the cycle of a larger one that it adjoins, if the two are much the same."""
        for group in self.of(layout):
            now, cycles = _cycle(group), self._freedom.cycles(group.items())
            beside = {name for ends in self._streets if group.keys() & ends for name in ends}
            sizes = {cycle: len(names) for cycle, names in layout.groups().items() if beside & set(names)}
            alike = (cycle for cycle in sizes if cycle in cycles and abs(cycle / now - 1) <= _ALIKE)
            layout = _moved(layout, group, max(alike, key=sizes.__getitem__, default=now))
        return layout

    def without_idle_halves(self, layout: Layout) -> Layout:
        """A group in which every junction runs twice is a group on half the cycle, and within its bounds."""
        for group in self.of(layout):
            once = {name: own._replace(halved=False) for name, own in group.items()}
            idle = all(own.halved and not self._freedom.given[name].halved for name, own in group.items())
            if idle and (cycles := self._freedom.cycles(once.items())):
                layout = _moved(layout, once, nearest(cycles, _cycle(group) / 2, even=False))
        return layout


def nearest(cycles: range, wanted: float, even: bool) -> int:
    return min(cycles, key=lambda cycle: (even and cycle % 2, abs(cycle - wanted)))


def _cycle(group: Group) -> int:
    return next(iter(group.values())).cycle


def _moved(layout: Layout, group: Group, cycle: int) -> Layout:
    return layout.with_variants({name: own._replace(cycle=cycle) for name, own in group.items()})
