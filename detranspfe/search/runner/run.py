"""The runner. It owns each search's budget, seed and log, and scores many searches' plans together."""

import dataclasses
import functools
import itertools
import math
import sys
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from detranspfe.errors import DetranspfeError
from detranspfe.microsim.judging import Judgement, judge
from detranspfe.microsim.simulator import Simulator
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.space import Rows
from detranspfe.search import registry
from detranspfe.search.budget import budget, runs_in_step, simulations
from detranspfe.search.layouts.arrangement import Arrangement
from detranspfe.search.optimizers.climbing import Climb
from detranspfe.search.plans.limits import Limits, first_infeasible
from detranspfe.search.protocol import Optimizer
from detranspfe.search.runner.failures import describe, infeasibility
from detranspfe.search.runner.history import History
from detranspfe.search.runner.proposals import Proposal
from detranspfe.search.runner.sharing import Shared, first_task, shared_by

if TYPE_CHECKING:
    from detranspfe.search.refining.refinement import Refinement

__all__ = ["Run", "advance", "best_plan", "budget", "load_kernels", "runs_in_step"]

_POLISH_SHARE = 0.1
_SEARCH_SHARE = 0.2  # of the time of a run that is refined
_REHEARSED_GENERATIONS = 3


class Run:
    """One seeded search. A checkpoint of it, taken between calls of `advance`, resumes to the same result."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.seed, self.budget = seed, budget(problem)
        self.done = False
        self.error: str | None = None
        self.evaluations, self.best_pi, self.seconds = 0, math.inf, 0.0
        self._settings = problem.settings.optimizer
        self._history = History(self.budget)
        self._generation = 0
        self._best: tuple[Arrangement, Rows] | Plan | None = None
        self._limit = self.budget - (math.floor(self.budget * _POLISH_SHARE) if self._settings.polish else 0)
        self._polish_to_come = self._settings.polish
        self._optimizer: Optimizer | None = None
        self._batch: Proposal | None = None
        self._simulations = simulations(problem)
        self._refinement: Refinement | None = None
        self.judgement: Judgement | None = None  # of its plan, once that has been refined

    @property
    def best_plan(self) -> Plan:
        if self._best is None:
            raise DetranspfeError(f"seed {self.seed} has scored no plan")
        return self._best if isinstance(self._best, Plan) else self._best[0].plan(self._best[1])

    @property
    def progress(self) -> int:
        """Its evaluations, or if it is refined as much of the budget as it has taken of its time."""
        if not self._simulations:
            return self.evaluations
        refined = min(self._refinement.simulations / self._simulations, 1) if self._refinement else 0
        return round(_SEARCH_SHARE * self.evaluations + (1 - _SEARCH_SHARE) * refined * self.budget)

    def history(self) -> dict[str, NDArray]:
        """Columns: generation, evaluations, best_pi, mean_pi."""
        return self._history.columns()

    def _begin(self, shared: Shared) -> Optimizer:
        if shared.start_plan is not None:
            self.evaluations, self.best_pi, self._best = 1, shared.start_pi, shared.start_plan
            self._history.add(0, 1, self.best_pi, self.best_pi, 1)
        start = shared.task.start
        self._task = dataclasses.replace(
            shared.task,
            rng=np.random.default_rng(self.seed),
            budget=max(1, self._limit - self.evaluations),
            start=None if start is None else start.copy(),
        )
        return registry.builder(self._settings)(self._task)

    def _pending(self, shared: Shared) -> Proposal | None:
        """The batch that waits for scores, or None if the run is over."""
        try:
            while self._batch is None and not (self.done or self._refinement):
                if self._optimizer is None:
                    self._optimizer = self._begin(shared)
                left = self._limit - self.evaluations
                if left > 0 and (batch := Proposal(self._optimizer.ask(), self._task.arrangement, left)).size:
                    self._batch = batch
                else:
                    self._move_on()
        except (Exception, SystemExit) as error:
            self._fail(describe(error))
        return self._batch

    def _move_on(self) -> None:
        """From the optimiser to the polish, or to the end."""
        if self._best is None:
            self._fail("asked for no plan to be scored")
        elif self._polish_to_come:
            arrangement, row = (
                (self._task.arrangement, self._task.start) if isinstance(self._best, Plan) else self._best
            )
            assert row is not None
            self._task = dataclasses.replace(self._task, arrangement=arrangement)
            self._optimizer = Climb(self._task, row, self.best_pi, repeat=True, fine_first=True)
            self._polish_to_come, self._limit = False, self.budget
        else:
            self._history.close(self._generation, self.evaluations, self.best_pi)
            self.done, self._optimizer = not self._simulations, None
            if self._simulations:
                from detranspfe.search.refining import refinement  # it would slow the start of every sweep

                ground = self._task.arrangement.ground
                self._refinement = refinement.Refinement(ground, self.best_plan, self._simulations, self.seed)

    def _refine(self, shared: Shared, evaluator: Evaluator) -> None:
        assert self._refinement
        began = time.perf_counter()
        search = functools.partial(best_plan, threads=evaluator.threads, seed=self.seed)
        simulator = shared.simulator(evaluator)
        if plan := self._refinement.advance(simulator, shared.start_plan, search):
            self.done, self._best, self._refinement, self.judgement = True, plan, None, judge(simulator, plan)
        self.seconds += time.perf_counter() - began

    def _receive(self, batch: Proposal, lowest: float, total: float) -> None:
        """Takes a batch whose scores are all in, with their minimum and sum."""
        self._batch = None
        self._generation += 1
        self.evaluations += batch.size
        if not batch.exact:
            self._history.add(self._generation, self.evaluations, self.best_pi, 0.0, 0)
        else:
            if lowest < self.best_pi:
                self.best_pi, self._best = (
                    lowest,
                    (batch.arrangement, batch.rows[batch.scores.argmin()].copy()),
                )
            self._history.add(self._generation, self.evaluations, self.best_pi, total, batch.size)
        try:
            if batch.whole and self._optimizer is not None:
                self._optimizer.tell(batch.scores if batch.shares is None else batch.shares)
            if self.evaluations >= self.budget:
                self._polish_to_come = False
                self._move_on()
        except (Exception, SystemExit) as error:
            self._fail(describe(error))

    def _fail(self, message: str) -> None:
        self.error = f"optimiser {self._settings.name} {message}"
        self.done, self._optimizer, self._batch = True, None, None


def advance(runs: Sequence[Run], evaluator: Evaluator) -> None:
    """One generation of every unfinished run. A generation too long for one call takes several."""
    began = time.perf_counter()
    shared = shared_by(evaluator)
    first = shared.task.arrangement
    together: list[tuple[Run, Proposal]] = []
    alone: list[tuple[Run, Proposal]] = []
    for run in runs:
        if (batch := run._pending(shared)) is not None:
            plain = batch.exact and batch.shares is None and batch.arrangement is first
            (together if plain and batch.size <= shared.most_blocks else alone).append((run, batch))
    if together:
        _score_together(together, shared.scorer(first, evaluator), first.limits)
    for run, batch in alone:
        if not batch.scored and (index := first_infeasible(batch.arrangement.limits, batch.rows)) >= 0:
            run._fail(infeasibility(batch.arrangement, batch.rows[index]))
        elif batch.score_part(shared.scorer(batch.arrangement, evaluator), shared.most_blocks):
            run._receive(batch, float(batch.scores.min()), math.fsum(batch.scores))
    served = together + alone
    for_each_plan = (time.perf_counter() - began) / max(1, sum(batch.size for _, batch in served))
    for run, batch in served:
        run.seconds += for_each_plan * batch.size
    for run in runs:
        if run._refinement:
            run._refine(shared, evaluator)


def best_plan(problem: Problem, threads: int, seed: int = 0, between: Callable[[], object] = bool) -> Plan:
    """That of one whole run. `between` is called between its steps, and may raise to end it."""
    evaluator, run = Evaluator(problem, threads), Run(problem, seed)
    while not run.done:
        between()
        advance([run], evaluator)
    if run.error:
        raise DetranspfeError(run.error)
    return run.best_plan


def load_kernels(problem: Problem) -> None:
    """Compiles or loads what the problem's optimiser needs, by starting it with made-up scores."""
    settings = problem.settings.optimizer
    if simulations(problem):
        Simulator(problem).load()
    task = dataclasses.replace(first_task(problem), rng=np.random.default_rng(0))
    rows = task.decode(np.zeros(task.dimensions))
    first_infeasible(task.limits, rows)
    if settings.polish:
        Climb(task, rows[0], 1.0, repeat=True).ask()
    if settings.name in registry.OPTIONS:
        optimizer = registry.builder(settings)(task)
        for _ in range(_REHEARSED_GENERATIONS):
            batch = Proposal(optimizer.ask(), task.arrangement, sys.maxsize)
            if batch.size and batch.shares is None:
                optimizer.tell(np.ones(batch.size))


def _score_together(waiting: list[tuple[Run, Proposal]], evaluator: Evaluator, limits: Limits) -> None:
    if not waiting:
        return
    rows = np.concatenate([batch.rows for _, batch in waiting])
    if first_infeasible(limits, rows) >= 0:
        for run, batch in waiting:
            if (index := first_infeasible(limits, batch.rows)) >= 0:
                run._fail(infeasibility(batch.arrangement, batch.rows[index]))
        return _score_together([(run, batch) for run, batch in waiting if not run.done], evaluator, limits)
    scores = evaluator.score(rows)
    starts = [0, *itertools.accumulate(batch.size for _, batch in waiting[:-1])]
    lowest, totals = np.minimum.reduceat(scores, starts).tolist(), np.add.reduceat(scores, starts).tolist()
    for (run, batch), start, low, total in zip(waiting, starts, lowest, totals, strict=True):
        batch.scores = scores[start : start + batch.size]
        run._receive(batch, low, total)
