"""Plans as rows of integers: the cycle, then every stage start, junction by junction."""

import numpy as np
from numpy.typing import NDArray

from detranspfe.errors import InputError
from detranspfe.network.elements import Junction, Network
from detranspfe.network.plan import Plan, whole_timing
from detranspfe.network.settings import LONGEST_CYCLE, CycleSettings

Rows = NDArray[np.int32]

USUAL_CYCLES = (36, 120)


def shortest_cycle(junction: Junction) -> int:
    spans = [stage.min_green + stage.intergreen for stage in junction.sequence]
    return sum(max(sum(spans[k] for k in ring) for ring in rings) for rings in junction.groups)


def longest_cycle(junction: Junction) -> int:
    spans = [(stage.max_green or LONGEST_CYCLE) + stage.intergreen for stage in junction.sequence]
    return sum(min(sum(spans[k] for k in ring) for ring in rings) for rings in junction.groups)


def cycle_range(network: Network, cycle: CycleSettings) -> tuple[int, int]:
    """The common cycles that a search may use. Raises InputError if the stages do not fit them all."""
    free = [junction for junction in network.junctions.values() if not junction.held]
    shortest = max(map(shortest_cycle, free), default=2)
    longest = min([LONGEST_CYCLE, *map(longest_cycle, free)])
    low = cycle.min or max(shortest, min(USUAL_CYCLES[0], cycle.max or longest, longest))
    high = cycle.max or min(longest, max(USUAL_CYCLES[1], low))
    for junction in free:
        if (needed := shortest_cycle(junction)) > min(low, high):
            raise InputError(
                f"a cycle of {min(low, high)} s cannot hold the stages of junction {junction.id}, "
                f"whose minimum greens and intergreens need {needed} s"
            )
        if (filled := longest_cycle(junction)) < max(low, high):
            raise InputError(
                f"junction {junction.id} cannot fill a cycle of {max(low, high)} s: "
                f"its maximum greens and intergreens come to {filled} s"
            )
    if low > high:
        raise InputError(f"cycle.min ({low} s) is above cycle.max ({high} s)")
    return low, high


def _widest_range(network: Network, cycle: CycleSettings) -> tuple[int, int]:
    try:
        return cycle_range(network, cycle)
    except InputError:
        needs = (shortest_cycle(junction) for junction in network.junctions.values() if not junction.held)
        high = cycle.max or min(LONGEST_CYCLE, max([USUAL_CYCLES[1], cycle.min or 0, *needs]))
        return cycle.min or min(USUAL_CYCLES[0], high), high


class PlanSpace:
    """The feasible plans of a network. Stage `k` of the arrays here is column `1 + k` of a row.

    Junction `j` owns the stages from `first_stage[j]` up to `first_stage[j + 1]`. The columns of a held
    junction always carry its held starts, which count in its own cycle. The phases of a junction with
    rings are its stages here, and the rings of each `barrier_group` must start at the same second.
    """

    def __init__(self, network: Network, cycle: CycleSettings, all_in_common: bool = True) -> None:
        """Unless `all_in_common`, a junction need not be able to run every common cycle."""
        junctions = list(network.junctions.values())
        stages = [stage for junction in junctions for stage in junction.sequence]
        counts = [len(junction.sequence) for junction in junctions]
        self.junction_ids = tuple(network.junctions)
        self.min_cycle, self.max_cycle = (cycle_range if all_in_common else _widest_range)(network, cycle)
        self.width = 1 + len(stages)
        self.first_stage = np.cumsum([0, *counts], dtype=np.int32)
        self.junction_of_stage = np.repeat(np.arange(len(junctions), dtype=np.int32), counts)
        successors = np.array([index for junction in junctions for index in junction.successors], np.int32)
        self.next_stage = self.first_stage[self.junction_of_stage] + successors
        places = [
            (group, ring)
            for junction in junctions
            for group, rings in enumerate(junction.groups)
            for ring, members in enumerate(rings)
            for _ in members
        ]
        self.barrier_group, self.ring = np.array(places, np.int32).reshape(-1, 2).T  # from 0 in a junction
        self.min_green = np.array([stage.min_green for stage in stages], np.int32)
        self.max_green = np.array([stage.max_green or LONGEST_CYCLE for stage in stages], np.int32)
        self.intergreen = np.array([stage.intergreen for stage in stages], np.int32)
        # Both are 0 for a junction that is free to change.
        self._held = {j.id: j.held for j in junctions if j.held}
        held = [
            whole_timing(j.held.cycle, j.held.stage_starts) if j.held else (0, (0,) * len(j.sequence))
            for j in junctions
        ]
        self.held_cycle = np.array([cycle for cycle, _ in held], np.int32)
        self.held_starts = np.array([start for _, starts in held for start in starts], np.int32)

    def row(self, plan: Plan) -> Rows:
        """The plan's row. It records neither cycles of the junctions' own nor fractions of a second."""
        timings = (whole_timing(plan.cycle_of(name), plan.stage_starts[name]) for name in self.junction_ids)
        return np.array([plan.cycle, *(start for _, starts in timings for start in starts)], np.int32)

    def plan(self, row: Rows) -> Plan:
        cycle, *starts = row.tolist()
        bounds = self.first_stage.tolist()
        by_junction = {
            name: tuple(starts[bounds[j] : bounds[j + 1]]) for j, name in enumerate(self.junction_ids)
        }
        return Plan(
            cycle,
            by_junction | {name: held.stage_starts for name, held in self._held.items()},
            {name: held.cycle for name, held in self._held.items() if held.cycle != cycle},
        )

    def greens(self, rows: Rows) -> Rows:
        """Seconds of displayed green, one column a stage."""
        held = self.held_cycle[self.junction_of_stage]
        cycles = np.where(held > 0, held, rows[..., :1])
        starts = rows[..., 1:]
        return (starts[..., self.next_stage] - starts - 1) % cycles + 1 - self.intergreen
