"""How `hybrid` spends its budget, in rounds of DE trials, selection and annealing.

A small network has many basins of nearly equal depth, so its rounds keep a varied population. On a large one
a slow anneal finds the basin, and the rounds are a race between cycles.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from detranspfe.model.evaluator import BLOCK
from detranspfe.network.space import Rows
from detranspfe.search.budget import PAPERS_BUDGET, PAPERS_JUNCTIONS
from detranspfe.search.optimizers.hybrid.timing.annealing import Annealer, Cooling, Population
from detranspfe.search.optimizers.hybrid.timing.breeding import (
    best_of_each_cycle,
    hops,
    ladder,
    strangers,
    survivors,
    trials,
)
from detranspfe.search.optimizers.hybrid.timing.chains import Chains
from detranspfe.search.optimizers.hybrid.timing.merging import Merging, step_size
from detranspfe.search.optimizers.hybrid.timing.surface import surface_budget
from detranspfe.search.plans.limits import Reals
from detranspfe.search.protocol import SearchTask

COLD = 0.0005
_DRAFT_SHARE, _TRIAL_SHARE, _MOST_AT_ONCE = 0.08, 0.045, 2048
_FIRST_CYCLES = 16
_MOST_SCOUTED, _RESTING = 10, 3  # junctions; plans that sit out a round of scouts
# With few steps to spend there are fewer members, and less heat, from which they could not recover.
_FEWEST_STEPS, _HEAT_FOR_EACH_STEP = 4, 0.0008
_AMPLE_STEPS = 200


class Round(NamedTuple):
    members: int
    share: float  # of the evaluations for annealing, in proportion to the other rounds'
    heat: float  # at its start; see `Cooling`
    spread: float = 0.0  # of its trials' cycles, as a share of the cycle; 0 for no trials
    # What draws its members from the best plans, if those sit it out.
    scouts: Callable[[SearchTask, Population, int], Rows] | None = None


class Schedule(Protocol):
    rounds: Sequence[Round]

    def first_cycles(self) -> Reals:
        """A cycle for each plan to draft."""

    def trials(self, population: Population, round_: Round) -> Rows | None:
        """New plans for the round to select from."""

    def annealer(self, old: Population, new: Population, round_: Round, evaluations: int) -> Annealer:
        """Selects the round's members from those of the last, and from the plans scored since."""


class SmallNetwork:
    _WITH_SCOUTS = (
        Round(8, 10, 0.004),
        Round(9, 19, 0.002, scouts=ladder),
        Round(6, 14, 0.003, 0.2),
        Round(7, 18, 0.002, scouts=ladder),
        Round(3, 6, 0.002),
        Round(6, 16, 0.002, scouts=hops),
        Round(3, 11, 0.002),
    )
    # Among more junctions a hop changes too little, and a descent takes too long.
    _WITHOUT_SCOUTS = (
        Round(8, 15, 0.004),
        Round(16, 31, 0.003, 0.2),
        Round(8, 23, 0.002, 0.2),
        Round(4, 19, 0.002),
    )
    _IN_PLACE_OF_A_SURFACE = (Round(2, 12, 0.001),)

    def __init__(self, task: SearchTask) -> None:
        self._task = task
        # Fewer evaluations than the paper's mean fewer members. More go half to members, half to annealing.
        riches = task.budget / PAPERS_BUDGET * min(1, PAPERS_JUNCTIONS / max(1, len(task.moves.junctions)))
        self._breadth = min(riches, math.sqrt(riches), 16)
        self._resting: Population | None = None
        few = len(task.moves.junctions) <= _MOST_SCOUTED
        self._drafted = _TRIAL_SHARE if few else _DRAFT_SHARE
        self.rounds: Sequence[Round] = (self._WITH_SCOUTS if few else self._WITHOUT_SCOUTS) + (
            () if surface_budget(task) else self._IN_PLACE_OF_A_SURFACE
        )

    def first_cycles(self) -> Reals:
        low, high = self._task.space.min_cycle, self._task.space.max_cycle
        return np.rint(low * (high / low) ** self._task.rng.random(_portion(self._task, self._drafted)))

    def trials(self, population: Population, round_: Round) -> Rows | None:
        rng, count, spread = self._task.rng, _portion(self._task, _TRIAL_SHARE), round_.spread
        if not spread:
            return round_.scouts(self._task, population, count) if round_.scouts else None
        better = population.ranked().rows[: max(1, len(population.rows) // 2), 0]
        cycles = rng.choice(better, count) * np.exp(spread * rng.standard_normal(count))
        return trials(self._task, population, cycles, redrafted=1.0)

    def annealer(self, old: Population, new: Population, round_: Round, evaluations: int) -> Annealer:
        count = max(1, round(round_.members * self._breadth))
        old, self._resting = old.joined(self._resting) if self._resting else old, None
        if round_.scouts:
            self._resting = survivors(self._task, old, _RESTING)
            members = strangers(self._task, self._resting, new, count, in_bands=round_.scouts is ladder)
        else:
            members = survivors(self._task, old.joined(new), count)
        return Chains(self._task, members, Cooling(evaluations, round_.heat, 0.7 * round_.heat))


class LargeNetwork:
    # Drafts rank cycles poorly. Brief rounds home in on a good one early, if they have a few steps each.
    _BRIEF_OPENING = (
        Round(5, 2, 0.02),
        Round(3, 1.5, 0.02, 0.08),
        Round(3, 1.5, 0.02, 0.05),
        Round(3, 2, 0.02, 0.03),
        Round(3, 4, 0.02, 0.02),
        Round(3, 9, 0.02, 0.015),
    )
    _PLAIN_OPENING = (Round(5, 12, 0.02),)
    _LATER = (
        Round(4, 16, 0.02, 0.08),
        Round(4, 18, 0.02, 0.03),
        Round(1, 36, 0.04),
        Round(3, 13, 0.005, 0.01),
        Round(1, 5, 0.001),
    )

    def __init__(self, task: SearchTask) -> None:
        self._task = task
        ample = task.budget >= _AMPLE_STEPS * step_size(task)
        self.rounds: Sequence[Round] = (self._BRIEF_OPENING if ample else self._PLAIN_OPENING) + self._LATER

    def first_cycles(self) -> Reals:
        space, count = self._task.space, _portion(self._task, _DRAFT_SHARE)
        ladder = np.rint(np.geomspace(space.min_cycle, space.max_cycle, min(_FIRST_CYCLES, count)))
        return ladder.repeat(min(BLOCK, count // len(ladder)))

    def trials(self, population: Population, round_: Round) -> Rows | None:
        if not round_.spread:
            return None
        best = population.ranked().rows[0, 0]
        cycles = best + np.ceil(round_.spread * best) * np.array([-3, -2, -1, 1, 2, 3])
        count = min(BLOCK, math.ceil(_portion(self._task, _TRIAL_SHARE) / len(cycles)))
        return trials(self._task, population, cycles.repeat(count), redrafted=0.5)

    def annealer(self, old: Population, new: Population, round_: Round, evaluations: int) -> Annealer:
        steps = evaluations / step_size(self._task)
        count = max(1, min(round_.members, int(steps / _FEWEST_STEPS)))
        # Places are kept for the trials, which could not compete with plans already annealed.
        members = best_of_each_cycle(best_of_each_cycle(old, max(1, count - 2)).joined(new), count)
        heat = bearable_heat(self._task, round_.heat, evaluations / len(members.rows))
        return Merging(self._task, members, Cooling(evaluations, heat, COLD))


def bearable_heat(task: SearchTask, heat: float, evaluations: float) -> float:
    """At most that from which one plan can cool in so many evaluations of `Merging`."""
    return max(COLD, min(heat, _HEAT_FOR_EACH_STEP * evaluations / step_size(task)))


def _portion(task: SearchTask, share: float) -> int:
    return min(_MOST_AT_ONCE, math.ceil(share * task.budget))
