"""Plans as real vectors.

Timings are the paper's decision variables, in seconds: the cycle C, an offset θ for each junction and a
green φ for each stage. Greens that do not fill the cycle are rescaled until they do.
"""

import numpy as np

from detranspfe.network.space import Rows
from detranspfe.search.plans.barriers import Barriers
from detranspfe.search.plans.decoding import decode, memory_needed
from detranspfe.search.plans.limits import FREE, Indices, Limits, Reals


class Encoding:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        junctions, cycle = limits.junctions, limits.stages[0]
        self.cycle_step = int(cycle["next"])  # 2 if some junction runs on half the common cycle
        # Those of the greens, in a plan's row.
        self.columns = 1 + np.flatnonzero(limits.stages["held_start"][1:] == FREE)
        self.offsets, self.greens = slice(1, 1 + len(junctions)), slice(1 + len(junctions), None)
        sizes, self._stages = junctions["end"] - junctions["first"], limits.stages[self.columns]
        self._most_starts = int(sizes.max(initial=1))
        self.junction_of_green = np.arange(len(junctions)).repeat(sizes)
        longest = limits.cycles(np.array(cycle["most"]))
        self.barriers = Barriers(self._stages, self.junction_of_green)
        least = self._stages["least"].astype(np.float64)
        most = np.minimum(
            self._stages["most"], least + self.barriers.spare(least[:, None], longest[:, None])[:, 0]
        )
        self.low = np.array([cycle["least"], *[0] * len(junctions), *least], np.float64)
        self.high = np.array([cycle["most"], *longest, *most], np.float64)

    def rows(self, timings: Reals) -> Rows:
        """A feasible plan for each vector of timings whose cycle is in range."""
        return self.rows_and_misfit(timings)[0]

    def rows_on(self, timings: Reals, cycles: Indices) -> Rows:
        """As `rows`, with a row of cycles for each, in place of the junctions' own."""
        limits, rows = self._limits._replace(junctions=self._limits.junctions.copy()), []
        for own, limits.junctions["cycle"] in zip(timings, cycles, strict=True):
            rows.append(self._decoded(limits, own[None])[0])
        return np.vstack(rows)

    def rows_and_misfit(self, timings: Reals) -> tuple[Rows, Reals]:
        """The plans, and for each the paper's E: the seconds by which its greens missed the cycle."""
        return self._decoded(self._limits, timings)

    def _decoded(self, limits: Limits, timings: Reals) -> tuple[Rows, Reals]:
        rows, misfit = np.empty((len(timings), len(self._limits.stages)), np.int32), np.empty(len(timings))
        size = self._most_starts
        decode(limits, timings, rows, misfit, np.zeros(memory_needed(size)), np.empty((size, size), np.int64))
        return rows, misfit

    def timings(self, rows: Rows) -> Reals:
        timings = np.empty((*rows.shape[:-1], len(self.low)))
        timings[..., 0], timings[..., self.offsets] = rows[..., 0], rows[..., self._limits.junctions["first"]]
        cycles = self._limits.cycles(rows[..., 0])[..., self.junction_of_green]
        splits = (rows[..., self._stages["next"]] - rows[..., self.columns] - 1) % cycles + 1
        timings[..., self.greens] = splits - self._stages["intergreen"]
        return timings

    def cycle_of_each(self, common: Reals | Rows) -> Reals:
        """For each of these common cycles, the cycle to which each variable belongs."""
        own = self._limits.cycles(common)
        return np.column_stack([common, own, own[:, self.junction_of_green]])

    def in_range(self, cycles: Reals | Rows) -> Reals:
        """The nearest common cycles that a plan may have."""
        return (np.rint(cycles / self.cycle_step) * self.cycle_step).clip(self.low[0], self.high[0])

    def rescaled(self, rows: Rows, cycles: Reals | Rows) -> Rows:
        """The plans stretched to other common cycles, or to the nearest that are in range."""
        timings = self.timings(rows)
        timings[:, 0] = self.in_range(cycles)
        timings[:, self.offsets] *= self._limits.cycles(timings[:, 0]) / self._limits.cycles(rows[:, 0])
        return self.rows(timings)

    def from_unit(self, vectors: Reals) -> Reals:
        """Timings for points of the unit cube, in which an offset is a share of the cycle."""
        timings = np.ascontiguousarray(self.low + vectors.clip(0, 1) * (self.high - self.low))
        timings[:, self.offsets] = vectors[:, self.offsets] % 1 * self._limits.cycles(timings[:, 0])
        return timings

    def to_unit(self, timings: Reals) -> Reals:
        vector = (timings - self.low) / np.maximum(self.high - self.low, 1)
        vector[self.offsets] = timings[self.offsets] / self._limits.cycles(np.array(timings[0]))
        return vector
