"""The vehicle model in SUMO's place. It stores its answers, so that a stopped tuning can be replayed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from detranspfe.microsim.lights import Actuation
from detranspfe.microsim.simulator import Simulator
from detranspfe.network.plan import Plan
from detranspfe.network.simulated import vehicle_steps
from detranspfe.search.plans.limits import Reals
from detranspfe.search.refining.costing import costs_of, most_steps, patience
from detranspfe.search.refining.trials import Result, Steps
from detranspfe.tuning.designs.programs import ProgramWriter
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Design, plan_of
from detranspfe.tuning.folder import TuningFolder

_RUNS_IN_A_TURN = 6  # for each thread, between chances to stop
_STEPS_FOR_AN_OPINION, _MOST_SEEDS = 5e5, 6


class StandIn:
    def __init__(
        self,
        scope: Scope,
        writer: ProgramWriter,
        folder: TuningFolder,
        usual: Design,
        threads: int,
        ran: Callable[[int], None],
    ) -> None:
        """`ran` is told of the runs as they finish, and may raise to end the work."""
        self._scope, self._writer, self._folder, self._ran = scope, writer, folder, ran
        self._simulator = Simulator(scope.problem, threads)
        self._most_steps = most_steps(self._simulator, plan_of(usual, scope.network))
        # As many as an opinion of one design is worth.
        self.seeds = min(math.ceil(_STEPS_FOR_AN_OPINION / max(vehicle_steps(scope.problem), 1)), _MOST_SEEDS)
        self.signals: list[str] = self._simulator.roads["signals"]["id"].tolist()

    def follow(self, steps: Steps[Result], lock_price: float = 0.0) -> Result:
        with threadpool_limits(1):  # sums must not depend on the number of threads
            try:
                trials = next(steps)
                while True:
                    trials = steps.send(self.costs(trials, lock_price))
            except StopIteration as end:
                return end.value

    def costs(self, trials: Sequence[tuple[Plan | Design, int]], lock_price: float = 0.0) -> Reals:
        """[trial, kind of cost, territory]"""
        if (kept := self._folder.recall_costs((trials, lock_price))) is not None:
            self._ran(len(trials))
            return kept
        controls = [(self.control(candidate), seed) for candidate, seed in trials]
        seconds, turn = patience([own.plan for own, _ in controls]), _RUNS_IN_A_TURN * self._simulator.threads
        costs: list[Reals] = []
        for first in range(0, len(trials), turn):
            some = controls[first : first + turn]
            costs += costs_of(self._simulator, some, self._most_steps, seconds, lock_price)
            self._ran(len(costs) - first)
        self._folder.keep_costs((trials, lock_price), np.array(costs))
        return np.array(costs)

    def control(self, candidate: Plan | Design) -> Actuation:
        """It takes delay-based control for gap actuation, and runs rings and existing programs as timed."""
        if isinstance(candidate, Plan):
            return Actuation(candidate, {})
        network, programs = self._scope.network, {}
        for name, setting in candidate.items():
            if setting.mode == "delay_based":
                setting = replace(setting, controller=replace(setting.controller, mode="gap"))
            junction = network.junctions[name]
            if setting.mode in ("gap", "coordinated") and junction.program and not junction.phases:
                programs[name] = self._writer.actuated(name, setting)
        return Actuation(plan_of(candidate, network), programs)
