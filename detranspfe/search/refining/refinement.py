"""A refinement in steps of a second or so, between which it can be pickled."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from detranspfe.microsim.simulator import Simulator
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.search.layouts.arrangement import Ground
from detranspfe.search.plans.limits import Reals
from detranspfe.search.refining.agenda import refine
from detranspfe.search.refining.candidates import may_be_refined, other_problems
from detranspfe.search.refining.costing import costs_of, most_steps, patience
from detranspfe.search.refining.trials import Bench, Steps, Trial

_STEPS_IN_A_TURN = 8e6  # of vehicles, for each thread


class Refinement:
    """Its agenda is a generator, which cannot be pickled. So it is told again all that it has been told."""

    def __init__(self, ground: Ground, found: Plan, runs: int, seed: int) -> None:
        self._ground, self._runs, self._seed = ground, runs, seed
        self._given: list[Plan] = []
        self._candidates, self._searched = [found], 0
        self._most_steps, self._turn = math.inf, 1
        self._answers: list[Reals] = []
        self._costs: list[Reals] = []  # so far, of the trials that are asked for
        self._asking: tuple[Steps[Plan], list[Trial]] | None = None
        self.simulations = 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_asking": None}

    def advance(
        self, simulator: Simulator, start: Plan | None, search: Callable[[Problem], Plan]
    ) -> Plan | None:
        """Returns the refined plan once there is one. `search` gives the profile model's best."""
        if not self.simulations:
            self._given = [start] if start else []
            problems = other_problems(self._ground.freedom, simulator.problem, self._candidates[0])
            if self._searched < len(problems):
                plan, self._searched = search(problems[self._searched]), self._searched + 1
                if plan not in self._candidates and may_be_refined(self._ground.freedom, plan):
                    self._candidates.append(plan)
                return None
            self._most_steps, self.simulations = most_steps(simulator, self._candidates[0]), 1
            self._turn = math.ceil(_STEPS_IN_A_TURN / self._most_steps)
        try:
            with threadpool_limits(1):  # sums must not depend on the number of threads
                self._simulate(simulator)
        except StopIteration as end:
            return end.value
        return None

    def _simulate(self, simulator: Simulator) -> None:
        steps, trials = self._asking = self._asking or self._told_again(simulator)
        some = trials[len(self._costs) :][: self._turn * simulator.threads]
        self._costs += costs_of(simulator, some, self._most_steps, patience([plan for plan, _ in trials]))
        self.simulations += len(some)
        if len(self._costs) == len(trials):
            self._answers, self._costs = [*self._answers, np.array(self._costs)], []
            self._asking = steps, steps.send(self._answers[-1])

    def _told_again(self, simulator: Simulator) -> tuple[Steps[Plan], list[Trial]]:
        bench = Bench(self._ground, simulator.roads["signals"]["id"].tolist(), self._runs - 1, self._seed)
        steps = refine(bench, self._candidates, self._given)
        trials = next(steps)
        for answer in self._answers:
            trials = steps.send(answer)
        return steps, trials
