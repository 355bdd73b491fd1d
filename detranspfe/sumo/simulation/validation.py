"""Simulates the existing programs and a plan side by side, on the same seeds."""

import logging
import statistics
import tempfile
import uuid
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from detranspfe.errors import InputError
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.settings import SumoSettings
from detranspfe.sumo.demand.vehicles import SECONDS_LOST_IN_A_STOP
from detranspfe.sumo.programs.exporting import programs_text
from detranspfe.sumo.reading.scenario import Scenario, read_scenario
from detranspfe.sumo.simulation.simulator import Outcome, Trial, simulate

log = logging.getLogger(__name__)

_TIME_TO_CLEAR = 3600.0  # s simulated after the demand's window


@dataclass(frozen=True)
class Verdict:
    """One set of programs: an outcome for each seed, and the model's lost time for each vehicle."""

    outcomes: tuple[Outcome, ...]
    predicted: float | None = None

    @property
    def lost_time(self) -> float:
        return statistics.fmean(outcome.lost_time for outcome in self.outcomes)

    @property
    def spread(self) -> float | None:
        """The standard deviation of lost time over the seeds."""
        return statistics.stdev(o.lost_time for o in self.outcomes) if len(self.outcomes) > 1 else None

    @property
    def teleports(self) -> float:
        return statistics.fmean(outcome.teleports for outcome in self.outcomes)

    @property
    def not_inserted(self) -> float:
        return statistics.fmean(outcome.not_inserted for outcome in self.outcomes)


def validate(problem: Problem, plan: Plan, seeds: Sequence[int], jobs: int) -> tuple[Verdict, Verdict]:
    """The verdicts on the scenario's own programs, and on the plan."""
    scenario, end = scenario_to_simulate(problem)
    with tempfile.TemporaryDirectory(prefix="sumo") as scratch:
        programs = Path(scratch, "plan.add.xml")
        # The scenario may already load an earlier export, and SUMO refuses a second program of the same name.
        programs.write_text(programs_text(problem.network, plan, uuid.uuid4().hex), encoding="utf-8")
        trials = [Trial(seed, files) for seed in seeds for files in ((), (programs,))]
        outcomes = {}
        with closing(simulate(scenario, end, trials, jobs)) as finished:
            for position, outcome in finished:
                outcomes[position] = outcome
                log.info("simulated %d of %d", len(outcomes), len(trials))
    in_order = tuple(outcomes[position] for position in range(len(trials)))
    evaluator = Evaluator(problem)
    before = predicted_lost_time(evaluator, problem.existing_plan) if problem.existing_plan else None
    return Verdict(in_order[::2], before), Verdict(in_order[1::2], predicted_lost_time(evaluator, plan))


def scenario_to_simulate(problem: Problem) -> tuple[Scenario, float]:
    """The scenario at the config's demand scale, and the time at which to stop it."""
    source = _source(problem)
    scenario = read_scenario(Path(source.scenario))
    scenario = scenario.with_option("scale", scenario.number("scale", 1) * problem.settings.demand_scale)
    return scenario, (source.begin + 3600 if source.end is None else source.end) + _TIME_TO_CLEAR


def predicted_lost_time(evaluator: Evaluator, plan: Plan) -> float:
    """Seconds for each vehicle."""
    evaluation = evaluator.evaluate(plan)
    seconds = evaluation.delay * 3600 + evaluation.stops * SECONDS_LOST_IN_A_STOP
    return seconds / max(float(evaluation.path_flows.sum()), 1e-9) + _source(evaluator.problem).running_loss


def _source(problem: Problem) -> SumoSettings:
    if problem.settings.sumo is None:
        raise InputError(
            "the config has no `sumo:` section naming a scenario; `detranspfe import sumo` writes one"
        )
    return problem.settings.sumo
