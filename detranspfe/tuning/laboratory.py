"""Simulates designs within a budget, and stores each run, so that a stopped tuning can be replayed."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from typing import NamedTuple

from detranspfe.errors import DetranspfeError
from detranspfe.experiment.progress import Progress, Watcher
from detranspfe.interrupts import POLL_SECONDS, Stop
from detranspfe.network.simulated import STUCK_SECONDS
from detranspfe.sumo.simulation.simulator import PATIENCE_SECONDS
from detranspfe.sumo.simulation.trials import Outcome, Trial
from detranspfe.tuning.designs.settings import Design
from detranspfe.tuning.folder import Answer, TuningFolder
from detranspfe.tuning.workers import Workers

_FIRST_SEED = 1_000_000  # far from those that users try, so that theirs are fresh
_REHEARSAL_RUN = 0.02  # of the time that SUMO takes
_LEAST_PATIENCE, _PATIENCE_IN_RUNS = 60.0, 5.0


class Run(NamedTuple):
    step: str
    design: Design
    seed: int
    answer: Answer

    @property
    def outcome(self) -> Outcome | None:
        return self.answer.outcome

    @property
    def score(self) -> float:
        return score(self.outcome) if self.outcome else math.inf


def score(outcome: Outcome) -> float:
    """What tuning lowers: the seconds that vehicles and pedestrians lose, and jams, for each vehicle."""
    jams = outcome.teleports + outcome.not_inserted + outcome.unfinished
    others = outcome.pedestrians * (outcome.pedestrian_time or 0) + STUCK_SECONDS * jams
    return outcome.lost_time + others / max(1, outcome.vehicles)


class Laboratory:
    def __init__(
        self,
        folder: TuningFolder,
        workers: Workers,
        programs: Callable[[Design], str],
        budget: int,
        stop: Stop,
        watcher: Watcher,
        rehearsal_runs: int,
    ) -> None:
        self.budget, self.programs = budget, programs
        self.runs: list[Run] = []
        self._folder, self._workers, self._stop, self._watcher = folder, workers, stop, watcher
        self._next_seed, self._done = _FIRST_SEED, folder.simulations()
        self._rehearsal_runs, self._rehearsed = rehearsal_runs, 0

    @property
    def left(self) -> int:
        return self.budget - len(self.runs)

    def fresh_seeds(self, count: int) -> list[int]:
        self._next_seed += count
        return list(range(self._next_seed - count, self._next_seed))

    def distinct(self, designs: Sequence[Design]) -> list[Design]:
        """The first of those that give the same programs."""
        found: dict[str, Design] = {}
        for design in designs:
            found.setdefault(self.programs(design), design)
        return list(found.values())

    def simulate(
        self, step: str, designs: Sequence[Design], seeds: Sequence[int], most_halted: float | None = None
    ) -> list[list[Run]]:
        """For each design, a run on each seed. The first runs of all also record the signals' states."""
        assert len(designs) * len(seeds) <= self.left
        self._stop.check()
        trials = [
            Trial(seed, text, lanes=True, states=not self.runs, most_halted=most_halted)
            for text in map(self.programs, designs)
            for seed in seeds
        ]
        answers = self._answers(trials)
        if not self.runs and not any(answer.outcome for answer in answers):
            for trial in trials:
                self._folder.forget(trial)  # the scenario is at fault, and may be mended
            raise DetranspfeError(answers[0].trouble)
        in_order = iter(answers)
        runs = [[Run(step, design, seed, next(in_order)) for seed in seeds] for design in designs]
        self.runs += [run for own in runs for run in own]
        return runs

    def rehearsed(self, runs: int) -> None:
        """Counts some runs of the vehicle model into the progress, and ends the work on a signal."""
        self._rehearsed = min(self._rehearsed + runs, self._rehearsal_runs)
        self._show_progress()
        self._stop.check()

    def _show_progress(self) -> None:
        done = min(self._done, self.budget) + _REHEARSAL_RUN * self._rehearsed
        share = done / (self.budget + _REHEARSAL_RUN * self._rehearsal_runs)
        self._watcher(Progress(self.budget, max(1, self.budget - self._done), share * self.budget))

    def _answers(self, trials: Sequence[Trial]) -> list[Answer]:
        answers = [self._folder.recall(trial) for trial in trials]
        longest = max((run.answer.seconds for run in self.runs), default=0)
        patience = max(_LEAST_PATIENCE, _PATIENCE_IN_RUNS * longest) if longest else PATIENCE_SECONDS
        running = {self._workers.submit(t, patience): n for n, t in enumerate(trials) if answers[n] is None}
        while running:
            self._show_progress()
            finished, _ = wait(running, POLL_SECONDS, FIRST_COMPLETED)
            # Ctrl-C reaches the simulators too, and that is no fault of their trials.
            self._stop.check()
            self._workers.check()
            for future in finished:
                position = running.pop(future)
                answers[position] = answer = self._workers.answer(future)
                self._folder.keep(trials[position], answer)
                self._done += 1
        return [answer for answer in answers if answer is not None]
