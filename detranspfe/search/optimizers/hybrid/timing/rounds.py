"""How `hybrid` spends its budget, in rounds of DE trials, selection and annealing.

A small network has many basins of nearly equal depth, so its rounds keep a varied population. On a large one
a slow anneal finds the basin, and the rounds are a race between cycles.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from detranspfe.model.evaluator import BLOCK
from detranspfe.network.space import Rows
from detranspfe.search.budget import PAPERS_BUDGET, PAPERS_JUNCTIONS, is_large
from detranspfe.search.optimizers.hybrid.timing.annealing import Annealer, Cooling, Population
from detranspfe.search.optimizers.hybrid.timing.basins import Basins
from detranspfe.search.optimizers.hybrid.timing.breeding import best_of_each_cycle, survivors, trials
from detranspfe.search.optimizers.hybrid.timing.chains import Chains
from detranspfe.search.optimizers.hybrid.timing.merging import Merging, step_size
from detranspfe.search.optimizers.hybrid.timing.scouts import Ladder, Scan, strangers
from detranspfe.search.optimizers.hybrid.timing.surface import surface_budget
from detranspfe.search.plans.limits import Reals
from detranspfe.search.protocol import SearchTask

COLD = 0.0005
_DRAFT_SHARE, _TRIAL_SHARE, _MOST_AT_ONCE = 0.08, 0.045, 2048
_FIRST_CYCLES = 16
_MOST_SCOUTED = 10  # junctions
# With few steps to spend there are fewer members, and less heat, from which they could not recover.
_FEWEST_STEPS, _HEAT_FOR_EACH_STEP = 4, 0.0008
_AMPLE_STEPS = 200


class Round(NamedTuple):
    members: int
    share: float  # of the evaluations for annealing, in proportion to the other rounds'
    heat: float  # at its start; see `Cooling`
    spread: float = 0.0  # of its trials' cycles, as a share of the cycle; 0 for no trials
    scout: Ladder | Scan | None = None  # finds its members, while the known plans sit it out


class Schedule(Protocol):
    rounds: Sequence[Round]
    for_surface: int  # evaluations

    def first_cycles(self) -> Reals:
        """A cycle for each plan to draft."""

    def trials(self, population: Population, round_: Round) -> Rows | None:
        """New plans for the round to select from."""

    def annealer(self, old: Population, new: Population, round_: Round, evaluations: int) -> Annealer:
        """Selects the round's members from those of the last, and from the plans scored since."""

    def kept(self, annealed: Population) -> Population:
        """What the next round starts from."""


def schedule_for(task: SearchTask) -> Schedule:
    if is_large(len(task.limits.junctions), task.budget):
        return LargeNetwork(task)
    return ScoutedNetwork(task) if len(task.moves.junctions) <= _MOST_SCOUTED else SmallNetwork(task)


class SmallNetwork:
    _ROUNDS: tuple[Round, ...] = (
        Round(8, 15, 0.004),
        Round(16, 31, 0.003, 0.2),
        Round(8, 23, 0.002, 0.2),
        Round(4, 19, 0.002),
    )
    _IN_PLACE_OF_A_SURFACE = (Round(2, 12, 0.001),)
    _DRAFTED = _DRAFT_SHARE

    def __init__(self, task: SearchTask) -> None:
        self._task = task
        # Fewer evaluations than the paper's mean fewer members. More go half to members, half to annealing.
        riches = task.budget / PAPERS_BUDGET * min(1, PAPERS_JUNCTIONS / max(1, len(task.moves.junctions)))
        self._breadth = min(riches, math.sqrt(riches), 16)
        self.for_surface = surface_budget(task)
        self.rounds: Sequence[Round] = self._ROUNDS + (
            () if self.for_surface else self._IN_PLACE_OF_A_SURFACE
        )

    def first_cycles(self) -> Reals:
        low, high = self._task.space.min_cycle, self._task.space.max_cycle
        return np.rint(low * (high / low) ** self._task.rng.random(_portion(self._task, self._DRAFTED)))

    def trials(self, population: Population, round_: Round) -> Rows | None:
        rng, count, spread = self._task.rng, _portion(self._task, _TRIAL_SHARE), round_.spread
        if not spread:
            return None
        better = population.ranked().rows[: max(1, len(population.rows) // 2), 0]
        cycles = rng.choice(better, count) * np.exp(spread * rng.standard_normal(count))
        return trials(self._task, population, cycles, redrafted=1.0)

    def annealer(self, old: Population, new: Population, round_: Round, evaluations: int) -> Annealer:
        members = self._members(old, new, round_, self._places(round_))
        return Chains(self._task, members, Cooling(evaluations, round_.heat, 0.7 * round_.heat))

    def kept(self, annealed: Population) -> Population:
        return annealed

    def _places(self, round_: Round) -> int:
        return max(1, round(round_.members * self._breadth))

    def _members(self, old: Population, new: Population, round_: Round, count: int) -> Population:
        return survivors(self._task, old.joined(new), count)


class ScoutedNetwork(SmallNetwork):
    """Among more junctions, one offset changes too little, and a descent takes too long."""

    _ROUNDS = (
        Round(8, 9, 0.004),
        Round(9, 16, 0.002, scout=Ladder()),
        Round(6, 11, 0.003, 0.2),
        Round(6, 10, 0.002, scout=Scan()),
        Round(8, 16, 0.002, scout=Ladder()),
        Round(5, 10, 0.002),
        Round(6, 10, 0.002, scout=Scan()),
        Round(4, 9, 0.002),
        Round(2, 4, 0.001),
    )
    _DRAFTED = _TRIAL_SHARE

    def __init__(self, task: SearchTask) -> None:
        super().__init__(task)
        self._basins, self._began = Basins(task), np.empty(0)

    def trials(self, population: Population, round_: Round) -> Rows | None:
        if not round_.scout:
            parents = min(len(population.rows), self._places(round_))
            return super().trials(population.take(np.arange(parents)), round_)
        rows = round_.scout.rows(self._task, population, _portion(self._task, _TRIAL_SHARE))
        return rows if len(rows) else None

    def kept(self, annealed: Population) -> Population:
        self._basins.add(annealed, self._began - annealed.scores)
        return self._basins.best

    def _members(self, old: Population, new: Population, round_: Round, count: int) -> Population:
        if not (len(old.rows) and len(new.rows)):
            members = self._basins.most_hopeful(count)
        elif round_.scout:
            members = round_.scout.members(self._task, old, new, count)
        else:
            fresh = strangers(self._task, old, new, count // 3, in_bands=False)
            members = self._basins.most_hopeful(count - len(fresh.rows)).joined(fresh)
        # At first no basin is known, and a lone junction has only one.
        if len(members.rows) < count and len(new.rows):
            members = members.joined(survivors(self._task, old.joined(new), count - len(members.rows)))
        self._began = members.scores
        return members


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
        self._task, self.for_surface = task, 0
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

    def kept(self, annealed: Population) -> Population:
        return annealed


def bearable_heat(task: SearchTask, heat: float, evaluations: float) -> float:
    """At most that from which one plan can cool in so many evaluations of `Merging`."""
    return max(COLD, min(heat, _HEAT_FOR_EACH_STEP * evaluations / step_size(task)))


def _portion(task: SearchTask, share: float) -> int:
    return min(_MOST_AT_ONCE, math.ceil(share * task.budget))
