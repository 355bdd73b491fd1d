"""Plans as real vectors.

Timings are the paper's decision variables, in seconds: the cycle C, an offset θ for each junction and a
green φ for each stage. Greens that do not fill the cycle are rescaled until they do.
"""

import numpy as np

from detranspfe.kernels.runtime.compiling import entry, inline
from detranspfe.network.plan import Plan
from detranspfe.network.space import PlanSpace, Rows
from detranspfe.search.plans.limits import FREE, Limits, Reals, Table


class Encoding:
    def __init__(self, space: PlanSpace, limits: Limits) -> None:
        self._space, self._limits = space, limits
        # Those of the greens, in a plan's row.
        self.columns = 1 + np.flatnonzero(limits.stages["held_start"][1:] == FREE)
        junctions, free = len(limits.junctions), self.columns - 1
        self.offsets, self.greens = slice(1, 1 + junctions), slice(1 + junctions, None)
        needed = np.bincount(space.junction_of_stage, space.min_green + space.intergreen)
        longest = space.min_green + space.max_cycle - needed[space.junction_of_stage]
        most = np.minimum(space.max_green, longest)[free]
        self.low = np.array([space.min_cycle, *[0] * junctions, *space.min_green[free]], np.float64)
        self.high = np.array([space.max_cycle, *[space.max_cycle] * junctions, *most], np.float64)

    def rows(self, timings: Reals) -> Rows:
        """A feasible plan for each vector of timings whose cycle is in range."""
        return self.rows_and_misfit(timings)[0]

    def rows_and_misfit(self, timings: Reals) -> tuple[Rows, Reals]:
        """The plans, and for each the paper's E: the seconds by which its greens missed the cycle."""
        rows, misfit = np.empty((len(timings), self._space.width), np.int32), np.empty(len(timings))
        _decode(self._limits.junctions, self._limits.stages, timings, rows, misfit)
        return rows, misfit

    def timings(self, rows: Rows) -> Reals:
        timings = np.empty((*rows.shape[:-1], len(self.low)))
        timings[..., 0], timings[..., self.offsets] = rows[..., 0], rows[..., self._limits.junctions["first"]]
        timings[..., self.greens] = self._space.greens(rows)[..., self.columns - 1]
        return timings

    def rescaled(self, rows: Rows, cycles: Rows) -> Rows:
        """The plans stretched to other cycles, or to the nearest that are in range."""
        timings = self.timings(rows)
        timings[:, 0] = cycles.clip(self._space.min_cycle, self._space.max_cycle)
        timings[:, self.offsets] *= timings[:, :1] / rows[:, :1]
        return self.rows(timings)

    def on_common_cycle(self, plan: Plan) -> Rows:
        """The nearest row to a plan whose cycle may be out of range, or differ between junctions."""
        space = self._space
        own = np.array([plan.cycle_of(name) for name in space.junction_ids], np.int64)
        row = space.row(plan)
        spans = (row[1 + space.next_stage] - row[1:] - 1) % own[space.junction_of_stage] + 1
        timings = self.timings(row[None])
        timings[0, 0] = min(max(plan.cycle, space.min_cycle), space.max_cycle)
        timings[0, self.offsets] *= timings[0, 0] / own[space.held_cycle == 0]
        timings[0, self.greens] = (spans - space.intergreen)[self.columns - 1]
        return self.rows(timings)[0]

    def from_unit(self, vectors: Reals) -> Reals:
        """Timings for points of the unit cube, in which an offset is a share of the cycle."""
        timings = np.ascontiguousarray(self.low + vectors.clip(0, 1) * (self.high - self.low))
        timings[:, self.offsets] = vectors[:, self.offsets] % 1 * timings[:, :1]
        return timings

    def to_unit(self, timings: Reals) -> Reals:
        vector = (timings - self.low) / np.maximum(self.high - self.low, 1)
        vector[self.offsets] = timings[self.offsets] / timings[0]
        return vector


@entry
def _decode(junctions: Table, stages: Table, timings: Reals, rows: Rows, misfit: Reals) -> None:
    for index in range(len(rows)):
        for column in range(len(stages)):
            rows[index, column] = stages[column]["held_start"]
        cycle = int(timings[index, 0] + 0.5)
        rows[index, 0], misfit[index] = cycle, 0.0
        variable = 1 + len(junctions)
        for junction in range(len(junctions)):
            first, end = junctions[junction]["first"], junctions[junction]["end"]
            wanted, own = timings[index, variable : variable + end - first], stages[first:end]
            variable += end - first
            left, least, most, asked = cycle, 0, 0, 0
            for stage in range(len(wanted)):
                left -= own[stage]["intergreen"]
                least += own[stage]["least"]
                most += own[stage]["most"]
                asked += int(wanted[stage] + 0.5)
            misfit[index] += abs(asked - left)  # equation 1d
            scale = _scale_to_fill(wanted, own, left)
            start, owed = int(timings[index, 1 + junction] + 0.5), 0.0
            for stage in range(len(wanted)):
                low, high = own[stage]["least"], own[stage]["most"]
                least, most = least - low, most - high
                owed += max(low, min(scale * wanted[stage], high))
                # Whatever the rounding, the stages still to come must be able to fill the rest of the cycle.
                seconds = max(max(low, left - most), min(int(owed + 0.5), min(high, left - least)))
                owed, left = owed - seconds, left - seconds
                while start >= cycle:
                    start -= cycle
                rows[index, first + stage] = start
                start += seconds + own[stage]["intergreen"]


@inline
def _scale_to_fill(wanted: Reals, own: Table, seconds: int) -> float:
    """The factor that makes the greens last that long in all, once those beyond a limit are set to it."""
    total = 1e-9
    for stage in range(len(wanted)):
        total += wanted[stage]
    scale = seconds / total
    for _ in range(1, len(wanted)):
        pegged, loose = 0, 0.0
        for stage in range(len(wanted)):
            if scale * wanted[stage] < own[stage]["least"]:
                pegged += own[stage]["least"]
            elif scale * wanted[stage] > own[stage]["most"]:
                pegged += own[stage]["most"]
            else:
                loose += wanted[stage]
        if pegged == 0 or loose == 0:
            break
        scale = (seconds - pegged) / loose
    return scale
