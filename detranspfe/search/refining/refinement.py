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
from detranspfe.search.refining.candidates import other_problems
from detranspfe.search.refining.trials import Bench, Steps, Trial

_STEPS_IN_A_TURN = 8e6  # of vehicles, for each thread
_LOST_CAUSE = 2.5  # times the vehicle-steps of the found plan, at which a run is cut short
# A lock is cleared and charged for sooner than in SUMO, so that it does not drown all else in the run.
_LEAST_PATIENCE, _CYCLES_OF_PATIENCE = 100.0, 1.3
_LOCK_SECONDS = 10_000.0  # for each vehicle taken out of one, in place of the jam that would follow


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
                freedom = self._ground.freedom
                is_allowed = all(freedom.allows(*own) for own in freedom.layout_of(plan).variants.items())
                self._candidates += [plan] * (
                    is_allowed and freedom.admits(plan) and plan not in self._candidates
                )
                return None
            [first] = simulator.run([(self._candidates[0], 0)], patience=_LEAST_PATIENCE)
            self._most_steps, self.simulations = _LOST_CAUSE * first.vehicle_steps + 1e4, 1
            self._turn = math.ceil(_STEPS_IN_A_TURN / self._most_steps)
        try:
            with threadpool_limits(1):  # sums must not depend on the number of threads
                self._simulate(simulator)
        except StopIteration as end:
            return end.value
        return None

    def _simulate(self, simulator: Simulator) -> None:
        steps, trials = self._asking = self._asking or self._told_again(simulator)
        longest = max(max([plan.cycle, *plan.cycles.values()]) for plan, _ in trials)
        some = trials[len(self._costs) :][: self._turn * simulator.threads]
        done = simulator.run(some, self._most_steps, max(_LEAST_PATIENCE, _CYCLES_OF_PATIENCE * longest))
        self._costs += [np.stack([own.costs, _LOCK_SECONDS * own.locks]) for own in done]
        self.simulations += len(done)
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
