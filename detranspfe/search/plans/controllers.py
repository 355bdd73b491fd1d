"""One junction as it may run. Importing this does not import numba."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.elements import Junction, Link
from detranspfe.network.plan import in_cycle
from detranspfe.network.settings import LONGEST_CYCLE, LongestRedSettings
from detranspfe.network.space import longest_cycle, shortest_cycle
from detranspfe.search.plans.bounds import (
    Bound,
    cycles_within,
    equal_runs,
    red_bounds,
    split_bounds,
    trap_bounds,
)
from detranspfe.search.plans.cuts import splits


class Controller:
    """A junction in one order, with all the limits on its timings. If `halved`, it runs twice, alike."""

    def __init__(
        self,
        junction: Junction,
        halved: bool,
        links: Mapping[str, Link],
        longest_red: LongestRedSettings,
        trap_limits: Sequence[tuple[int, int, int]] = (),
    ) -> None:
        self.halved = halved
        self.run = junction  # one of the runs that are alike
        self.junction = replace(junction, double_cycle=True) if halved else junction
        self.reds = list(red_bounds(self.junction, links, longest_red))
        self.traps = list(trap_bounds(self.junction, trap_limits))
        self.split_bounds = [*split_bounds(self.junction), *(equal_runs(junction) if halved else ())]
        self.bounds: list[Bound] = list(
            dict.fromkeys([*self.split_bounds, *self.traps, *(red for _, red in self.reds)])
        )
        longest = min(longest_cycle(self.junction), LONGEST_CYCLE)
        self.cycles = range(shortest_cycle(self.junction), longest + 1, 1 + halved)
        if self.reds or self.traps or any(phase.max_green for phase in junction.phases):
            self.cycles = cycles_within(self.bounds, len(self.junction.sequence), self.cycles)

    def fault(self, cycle: float, starts: Sequence[float]) -> str | None:
        """How timings that the junction can run break a longest red or a half cycle, or trap a turn."""
        times, count = [in_cycle(start - starts[0], cycle) for start in starts], len(self.run.sequence)
        if self.halved and [in_cycle(time + cycle / 2, cycle) for time in times[:count]] != times[count:]:
            return "is on a half cycle, but its two runs differ"
        for link, red in self.reds:
            if times[red.end] - times[red.start] + red.halves * cycle / 2 > red.most:
                return f"shows link {link.id} a red beyond the longest"
        if any(times[trap.end] - times[trap.start] > trap.most for trap in self.traps):
            return "ends a permitted turn before its opposing traffic, which is a yellow trap"
        return None

    @cached_property
    def splits(self) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """For each way to pass green between stages, how many stage changes shift, and which starts do."""
        found = splits(self.run.groups)
        shifted = np.zeros((len(found), len(self.run.sequence)), np.bool_)
        for row, (_, stages) in zip(shifted, found, strict=True):
            row[list(stages)] = True
        return np.array([changes for changes, _ in found], np.int64), np.tile(shifted, 1 + self.halved)
