"""Rounds of trials on common seeds: whole plans from the model first, then changes junction by junction."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import median

import numpy as np

from detranspfe.errors import InputError
from detranspfe.network.problem import Problem
from detranspfe.network.settings import CycleSettings
from detranspfe.search.budget import budget
from detranspfe.tuning.designs.options import with_controllers_of, with_cycles_scaled
from detranspfe.tuning.designs.retiming import in_order
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Design, plan_of
from detranspfe.tuning.judging import standing
from detranspfe.tuning.laboratory import Laboratory, Run
from detranspfe.tuning.learning.adviser import Adviser, ProfileAdviser
from detranspfe.tuning.learning.calibration import calibrated
from detranspfe.tuning.learning.proposing import Proposer
from detranspfe.tuning.learning.territories import Territories
from detranspfe.tuning.learning.vehicle_adviser import VehicleAdviser
from detranspfe.tuning.observing import Observer
from detranspfe.tuning.rehearsal.rehearsing import FindPlan, Rehearsal

_ROUNDS, _SMALLEST_ROUND = 10, 4
_CALIBRATING_RUNS = 4
_SEARCH_SHARE = 3  # a later search of the model has this many times fewer evaluations than the first
_LOST_CAUSE, _SLACK_SECONDS = 2.5, 20.0  # times the best run's standing time, plus seconds for each vehicle
_MOST_CHANGED, _FEWEST_CHANGED = 0.8, 0.1  # shares of the junctions, in one trial
_FINALISTS = 4
_BORNE_OUT = 1.25  # times the vehicle model's score, within which SUMO's must lie for it to be trusted


class Search:
    def __init__(
        self,
        scope: Scope,
        territories: Territories,
        laboratory: Laboratory,
        find_plan: FindPlan,
        hours: float,
    ) -> None:
        self._scope, self._territories, self._lab = scope, territories, laboratory
        self._find_plan, self._hours = find_plan, hours
        self._observer, self._rng = Observer(scope, territories), np.random.default_rng(0)

    def finalists(self, start: Design, runs: int, rehearsal: Rehearsal | None) -> list[Design]:
        """Goes on from the laboratory's runs of the existing programs and of `start`, for this many more."""
        scope, lab = self._scope, self._lab
        self._start, self._until = start, len(lab.runs) + runs
        size = max(_SMALLEST_ROUND, round(runs / _ROUNDS))
        rehearsed = rehearsal.designs if rehearsal else []
        self._try("opening", iter(rehearsed), lab.runs[0].seed)
        problem, by_profiles = self._calibrate()
        self._orders, by_vehicles = by_profiles.promising_orders(start), self._trusted(rehearsal)
        self._adviser: Adviser = by_vehicles or by_profiles
        openings = self._unmodelled(rehearsed[0]) if by_vehicles else self._openings(problem)
        self._try("opening", openings, lab.runs[0].seed)

        share, recalibrations = _MOST_CHANGED, () if by_vehicles else (1, runs // size // 2)
        for number in range(1, runs + 1):
            if not self._left:
                break
            whole = self._recalibrated(f"round-{number}") if number in recalibrations else []
            proposer = self._proposer()
            best = proposer.improved(self._best(proposer))
            whole = [with_controllers_of(scope, design, best) for design in whole]
            whole += [] if by_vehicles else self._rescaled(best, proposer)
            if size > _SMALLEST_ROUND:
                whole += self._best_seen(other_than=[best])
            trials = proposer.trials(best, max(0, size - 1 - len(whole)), share)
            done = self._try(f"round {number}", iter([best, *whole, *trials]), *lab.fresh_seeds(1))
            share = _adapted(share, done)
        proposer = self._proposer()
        ranked = proposer.ranked([run.design for run in self._candidates()])
        designs = [*rehearsed[: bool(by_vehicles)], proposer.improved(self._best(proposer)), *ranked]
        designs = lab.distinct(designs[: 3 * _FINALISTS])[: _FINALISTS - 1]
        return lab.distinct([*designs, *self._best_seen(other_than=designs)])

    @property
    def _left(self) -> int:
        return self._until - len(self._lab.runs)

    def _trusted(self, rehearsal: Rehearsal | None) -> VehicleAdviser | None:
        """The vehicle model, if SUMO has borne it out for at least half of the designs so far."""
        runs = self._lab.runs[1:]
        if not (rehearsal and rehearsal.designs):
            return None
        stand_in = rehearsal.stand_in
        adviser = VehicleAdviser(stand_in.costs, stand_in.signals, rehearsal.designs[0], stand_in.seeds)
        errors = np.log(np.array([run.score for run in runs]) / adviser.scores([run.design for run in runs]))
        return adviser if 2 * (np.abs(errors) < np.log(_BORNE_OUT)).sum() >= len(runs) else None

    def _unmodelled(self, design: Design) -> Iterator[Design]:
        """The design under the controllers of which the vehicle model knows too little."""
        scope = self._scope
        if scope.actuated:
            rings = {name for name in scope.free if scope.network.junctions[name].phases}
            for mode in ("gap", "coordinated"):
                yield {**design, **{n: own for n, own in scope.in_mode(design, mode).items() if n in rings}}
            yield from (scope.in_mode(design, mode) for mode in ("delay_based", "existing"))

    def _openings(self, problem: Problem) -> Iterator[Design]:
        """The most promising first, since the budget may end before the model has searched for all."""
        scope, start = self._scope, self._start
        fewest = {
            n: scope.admitted(n, in_order(scope, n, start[n], own[0]))
            for n, own in self._orders.items()
            if own
        }
        lean = {name: fewest.get(name) or own for name, own in start.items()}
        if scope.actuated:
            yield from (scope.in_mode(design, "gap") for design in (start, lean))
        fitted = self._replanned("calibrated", problem)
        yield fitted
        yield from self._unvaried()
        if scope.actuated:
            yield from (scope.in_mode(start, "coordinated"), scope.in_mode(lean, "delay_based"))
            yield scope.in_mode(fitted, "coordinated")
        yield lean
        cycle, space = plan_of(fitted, scope.network).cycle, problem.space
        for name, low, high in (("shorter", 0, 0.8 * cycle), ("longer", 1.2 * cycle, space.max_cycle)):
            low, high = max(space.min_cycle, round(low)), round(high)
            if low <= high:
                with suppress(InputError):  # some limit, such as a longest red, rules those cycles out
                    yield self._replanned(name, problem, cycle=CycleSettings(min=low, max=high))
        if scope.actuated and self._is_admitted(scope.as_today()):
            yield scope.in_mode(scope.as_today(), "gap")

    def _unvaried(self) -> Iterator[Design]:
        """The plan with today's stages on one cycle. More freedom also lets a search exploit the model."""
        problem = self._scope.problem
        vary = problem.settings.vary.model_copy(update={"cycles": False, "order": False, "skip": False})
        if vary != problem.settings.vary:
            with suppress(InputError):  # those stages may not fit within the limits
                yield self._replanned("unvaried", problem, vary=vary)

    def _try(self, step: str, designs: Iterator[Design], seed: int) -> list[Run]:
        tried = [run.design for run in self._lab.runs if run.seed == seed]
        new: list[Design] = []
        while len(new) < self._left and (design := next(designs, None)):
            new = self._lab.distinct([*tried, *new, design])[len(tried) :]
        best = min(self._lab.runs, key=lambda run: run.score).outcome
        assert best
        most_halted = _LOST_CAUSE * best.halted + _SLACK_SECONDS * best.vehicles
        return [run for [run] in self._lab.simulate(step, new, [seed], most_halted)]

    def _calibrate(self) -> tuple[Problem, ProfileAdviser]:
        """To the runs in fixed time: the first two, which differ most, and the best."""
        scope, runs = self._scope, self._lab.runs
        usable = [
            (plan_of(run.design, scope.network), self._territories.at_stop_lines(run.outcome.lanes))
            for run in runs[:2] + sorted(runs[2:], key=lambda run: run.score)
            if run.outcome and all(scope.as_run(run.design)[name].mode == "fixed" for name in scope.free)
        ]
        problem = calibrated(scope.problem, usable[:_CALIBRATING_RUNS], self._hours)
        return problem, ProfileAdviser(scope, problem, self._start)

    def _recalibrated(self, name: str) -> list[Design]:
        """The profile model's best, once it has been fitted again. None if most signals run free."""
        if not self._follows_the_model(self._best(self._proposer())):
            return []
        problem, self._adviser = self._calibrate()
        return [self._replanned(name, problem)]

    def _replanned(self, name: str, problem: Problem, **sections: object) -> Design:
        """The model's best, with these sections of the settings replaced."""
        evaluations = max(1, budget(self._scope.problem) // _SEARCH_SHARE)
        optimizer = problem.settings.optimizer.model_copy(update={"evaluations": evaluations})
        settings = problem.settings.model_copy(update={"optimizer": optimizer, "microsim": None, **sections})
        return self._scope.adopted(
            self._find_plan(name, replace(problem, settings=settings, start_plan=None))
        )

    def _rescaled(self, design: Design, proposer: Proposer) -> list[Design]:
        """Another common cycle, which no one junction can try alone."""
        if len(self._scope.free) == 1 or not self._follows_the_model(design):
            return []
        scaled = (with_cycles_scaled(self._scope, design, f) for f in np.exp(self._rng.normal(0, 0.15, 3)))
        return proposer.ranked([own for own in scaled if own and own != design])[:1]

    def _follows_the_model(self, design: Design) -> bool:
        return 3 * sum(design[name].is_timed for name in self._scope.free) >= len(self._scope.free)

    def _is_admitted(self, design: Design) -> bool:
        vary = self._scope.problem.settings.vary
        admitted = all(self._scope.admitted(name, design[name]) == design[name] for name in self._scope.free)
        return admitted and not (vary.groups or vary.half_cycle)

    def _candidates(self) -> list[Run]:
        return [run for run in self._lab.runs if run.outcome and run.design != self._scope.existing]

    def _best_seen(self, other_than: list[Design]) -> list[Design]:
        """The design with the lowest mean score, if any. Only more runs can tell if that was luck."""
        outcomes, existing = defaultdict(list), self._lab.runs[0].outcome
        for run in self._candidates():
            if run.outcome and run.design not in other_than:
                outcomes[tuple(run.design.items())].append(run.outcome)
        ranked = sorted(outcomes, key=lambda items: standing(existing, outcomes[items]))
        return [dict(items) for items in ranked[:1]]

    def _best(self, proposer: Proposer) -> Design:
        designs = [run.design for run in self._candidates()] or [self._start]
        today = self._scope.as_today()
        return proposer.ranked(designs + [today] * self._is_admitted(today))[0]

    def _proposer(self) -> Proposer:
        observations = self._observer.observations(self._lab.runs)
        return Proposer(
            self._scope, self._adviser, self._territories.neighbours, self._orders, observations, self._rng
        )


def _adapted(share: float, runs: list[Run]) -> float:
    """Where changes spread jams, fewer are made at once. The first run has none."""
    if len(runs) < 2 or not runs[0].outcome:
        return share
    excess = median(run.score for run in runs[1:]) / max(runs[0].score, 1e-9)
    factor = 0.6 if excess > 1.25 else 1.25 if excess < 1.1 else 1.0
    return min(_MOST_CHANGED, max(_FEWEST_CHANGED, share * factor))
