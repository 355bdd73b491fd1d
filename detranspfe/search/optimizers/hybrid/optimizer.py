"""The default optimiser: plans drafted from traffic, then rounds of DE trials, selection and annealing."""

import numpy as np

from detranspfe.model.evaluator import BLOCK
from detranspfe.network.space import PlanSpace, Rows
from detranspfe.search.budget import is_large
from detranspfe.search.optimizers.hybrid.annealing import Annealer, Cooling, Population
from detranspfe.search.optimizers.hybrid.breeding import best_of_each_cycle
from detranspfe.search.optimizers.hybrid.chains import Chains
from detranspfe.search.optimizers.hybrid.rounds import COLD, LargeNetwork, Schedule, SmallNetwork
from detranspfe.search.optimizers.options import NoOptions
from detranspfe.search.protocol import Estimates, Scores, SearchTask


class Hybrid:
    def __init__(self, task: SearchTask, options: NoOptions) -> None:
        self._task, self._left = task, task.budget
        large = is_large(task.space, task.budget)
        self._schedule: Schedule = LargeNetwork(task) if large else SmallNetwork(task)
        self._rounds = list(self._schedule.rounds)
        cycles = np.append(self._schedule.first_cycles(), _held_cycles(task.space).repeat(BLOCK))
        drafts = task.drafts.coordinated(cycles, task.rng)
        # Plans that join the population once they are scored.
        self._newcomers: Rows | None = drafts if task.start is None else np.vstack([task.start, drafts])
        self._population = self._scored = Population(drafts[:0], np.empty(0))
        self._annealer: Annealer | None = None

    def ask(self) -> Rows | Estimates:
        while self._newcomers is None:
            if self._annealer is None:
                if self._left <= 0 or not self._task.moves.junctions:
                    return self._population.rows[:0]
                self._annealer = self._begin_round()
            if (request := self._annealer.ask()) is not None:
                return request
            self._population, self._annealer = self._annealer.best, None
            if self._rounds and self._rounds[0].spread:
                self._newcomers = self._schedule.trials(self._population, self._rounds[0].spread)
        return self._newcomers

    def tell(self, scores: Scores) -> None:
        self._left -= len(scores)
        if self._annealer is not None:
            self._annealer.tell(scores)
        elif self._newcomers is not None:
            self._scored, self._newcomers = Population(self._newcomers, scores), None

    def _begin_round(self) -> Annealer:
        if not self._rounds:  # what they left over goes to the best plan
            best = best_of_each_cycle(self._population, 1)
            return Chains(self._task, best, Cooling(self._left, COLD, COLD))
        share = self._rounds[0].share / sum(later.share for later in self._rounds)
        new, self._scored = self._scored, self._scored.take(np.arange(0))
        return self._schedule.annealer(self._population, new, self._rounds.pop(0), int(share * self._left))


def _held_cycles(space: PlanSpace) -> Rows:
    """Only at its own cycle can a held junction be coordinated, which nearby cycles give no hint of."""
    cycles = np.unique(space.held_cycle)
    return cycles[(cycles >= space.min_cycle) & (cycles <= space.max_cycle)]
