"""Sums over rings and barrier groups. Arrays have a row for each free stage, and a column for each plan."""

import numpy as np

from detranspfe.search.plans.limits import Indices, Reals, Table
from detranspfe.search.plans.sums import Sums


class Barriers:
    def __init__(self, stages: Table, junction_of_stage: Indices) -> None:
        _, leads, self._ring = np.unique(stages["ring_end"], return_index=True, return_inverse=True)
        _, firsts, self._group = np.unique(stages["group_end"][leads], return_index=True, return_inverse=True)
        self._junction = junction_of_stage[leads[firsts]]
        self._by_ring, self._by_group = (
            Sums.by_group(self._ring, len(leads)),
            Sums.by_group(self._group, len(firsts)),
        )
        self._by_junction = Sums.by_group(self._junction, int(junction_of_stage.max(initial=-1)) + 1)
        self._ring_lost = self._by_ring(stages["intergreen"][:, None].astype(np.float64))
        self._group_lost = self._by_group(self._ring_lost, largest=True)

    def filling(self, greens: Reals, cycles: Reals) -> Reals:
        """The greens, scaled so that rings end together and each junction's groups fill its cycle."""
        rings = self._by_ring(greens)
        groups = self._by_group(rings + self._ring_lost, largest=True) - self._group_lost
        groups *= ((cycles - self._by_junction(self._group_lost)) / self._by_junction(groups))[self._junction]
        return greens * (((groups + self._group_lost)[self._group] - self._ring_lost) / rings)[self._ring]

    def spare(self, greens: Reals, cycles: Reals) -> Reals:
        """The seconds that each stage could gain, if all the others kept these greens."""
        rings = self._by_ring(greens) + self._ring_lost
        groups = self._by_group(rings, largest=True)
        return (((cycles - self._by_junction(groups))[self._junction] + groups)[self._group] - rings)[
            self._ring
        ]
