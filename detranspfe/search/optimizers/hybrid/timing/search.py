"""Plans drafted from traffic, then rounds of DE trials, selection and annealing."""

from collections import deque

import numpy as np

from detranspfe.model.evaluator import BLOCK
from detranspfe.network.space import PlanSpace, Rows
from detranspfe.search.optimizers.hybrid.timing.annealing import Annealer, Cooling, Population
from detranspfe.search.optimizers.hybrid.timing.breeding import best_of_each_cycle
from detranspfe.search.optimizers.hybrid.timing.chains import Chains
from detranspfe.search.optimizers.hybrid.timing.rounds import COLD, schedule_for
from detranspfe.search.optimizers.hybrid.timing.surface import Surface
from detranspfe.search.protocol import Estimates, Scores, SearchTask

_BATCHES_KEPT = 300  # for the surface


class TimingSearch:
    def __init__(self, task: SearchTask) -> None:
        self._task, self._left = task, task.budget
        self._schedule = schedule_for(task)
        self._rounds = self._schedule.rounds  # the present one first
        self._recent: deque[Population] = deque(maxlen=_BATCHES_KEPT if self._schedule.for_surface else 0)
        cycles = np.append(self._schedule.first_cycles(), _held_cycles(task.space).repeat(BLOCK))
        drafts = task.drafts.coordinated(cycles, task.rng)
        # Plans that join the population once they are scored.
        self._newcomers: Rows | None = drafts if task.start is None else np.vstack([task.start, drafts])
        self._population = self._scored = Population(drafts[:0], np.empty(0))
        self._annealer: Annealer | None = None

    def ask(self) -> Rows | Estimates:
        self._asked = self._next_request()
        return self._asked

    def _next_request(self) -> Rows | Estimates:
        while self._newcomers is None:
            if self._annealer is None:
                if self._left <= 0 or not self._task.moves.junctions:
                    return self._population.rows[:0]
                self._annealer = self._begin_round()
            if (request := self._annealer.ask()) is not None:
                return request
            self._population, self._annealer = self._annealer.best, None
            if self._rounds:
                self._population, self._rounds = self._schedule.kept(self._population), self._rounds[1:]
            if self._rounds:
                self._newcomers = self._schedule.trials(self._population, self._rounds[0])
        return self._newcomers

    def tell(self, scores: Scores) -> None:
        self._left -= len(scores)
        if not isinstance(self._asked, Estimates):
            self._recent.append(Population(self._asked, scores))
        if self._annealer is not None:
            self._annealer.tell(scores)
        elif self._newcomers is not None:
            self._scored, self._newcomers = Population(self._newcomers, scores), None

    def _begin_round(self) -> Annealer:
        if not self._rounds:  # what they left over goes to the best plan
            best = best_of_each_cycle(self._population, 1)
            if self._schedule.for_surface:
                scored = Population(*map(np.concatenate, zip(best, *self._recent, strict=True)))
                return Surface(self._task, scored, best, self._left)
            return Chains(self._task, best, Cooling(self._left, COLD, COLD))
        share = self._rounds[0].share / sum(later.share for later in self._rounds)
        evaluations = max(0, int(share * (self._left - self._schedule.for_surface)))
        new, self._scored = self._scored, self._scored.take(np.arange(0))
        return self._schedule.annealer(self._population, new, self._rounds[0], evaluations)


def _held_cycles(space: PlanSpace) -> Rows:
    """Only at its own cycle can a held junction be coordinated, which nearby cycles give no hint of."""
    cycles = np.unique(space.held_cycle)
    return cycles[(cycles >= space.min_cycle) & (cycles <= space.max_cycle)]
