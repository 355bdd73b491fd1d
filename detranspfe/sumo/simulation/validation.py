"""Simulates the existing programs and a plan side by side, on the same seeds."""

import logging
import tempfile
import uuid
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from detranspfe.errors import InputError
from detranspfe.formats.text.xml_stream import read_elements
from detranspfe.interrupts import signals_held
from detranspfe.microsim.judging import simulated_lost_time
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.street_settings import SECONDS_LOST_IN_A_STOP
from detranspfe.sumo.scenario.studies import simulated_flow, streets_to_build, study_programs
from detranspfe.sumo.simulation import doubts
from detranspfe.sumo.simulation.demand_end import movable_text
from detranspfe.sumo.simulation.simulator import simulate
from detranspfe.sumo.simulation.testbed import study_testbed
from detranspfe.sumo.simulation.trials import Trial
from detranspfe.sumo.simulation.verdicts import Difference, Verdict, difference

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Validation:
    existing: Verdict
    plan: Verdict
    warnings: tuple[str, ...]

    @property
    def difference(self) -> Difference:
        return difference(self.existing, self.plan)

    def as_dict(self) -> dict[str, Any]:
        return {
            "existing": self.existing.as_dict(),
            "plan": self.plan.as_dict(),
            "difference": self.difference.as_dict(),
            "warnings": list(self.warnings),
        }


def validate(
    problem: Problem, plan: Plan | Path, seeds: Sequence[int], jobs: int, actuated: bool = False
) -> Validation:
    """A path names a file of programs. If `actuated`, a built scenario runs both on NEMA controllers."""
    warnings: list[str] = []
    if actuated and not streets_to_build(problem):
        raise InputError(
            "--actuated needs a config with `streets`; `tune sumo --actuated` actuates a scenario"
        )
    if streets_to_build(problem) and not problem.existing_plan and isinstance(plan, Plan):
        warnings.append("the config names no `existing_plan`, so the plan is set against itself")
        problem = replace(problem, existing_plan=plan)
    with signals_held() as stop, tempfile.TemporaryDirectory(prefix="sumo") as scratch:
        testbed = study_testbed(problem, Path(scratch), actuated)
        programs = _programs(problem, plan, actuated)
        trials = [
            trial for seed in seeds for trial in (Trial(seed, programs, states=seed == seeds[0]), Trial(seed))
        ]
        outcomes = {}
        with closing(simulate(testbed, trials, jobs, stop)) as finished:
            for position, outcome in finished:
                outcomes[position] = outcome
                if trials[position].states:
                    warnings += doubts.check_programs_ran(testbed, programs, outcome)
                log.info("simulated %d of %d", len(outcomes), len(trials))
    in_order = tuple(outcomes[position] for position in range(len(trials)))
    evaluator = Evaluator(problem, jobs)
    before = predicted_lost_time(evaluator, problem.existing_plan) if problem.existing_plan else None
    existing = Verdict(tuple(seeds), in_order[1::2], before)
    new = Verdict(
        tuple(seeds), in_order[::2], predicted_lost_time(evaluator, plan) if isinstance(plan, Plan) else None
    )
    warnings += doubts.check_demand(problem, testbed, existing)
    warnings += doubts.check_jams(existing, new)
    warnings += [*doubts.passed_on("the existing programs", existing), *doubts.passed_on("the plan", new)]
    return Validation(existing, new, tuple(warnings))


def _programs(problem: Problem, plan: Plan | Path, actuated: bool) -> str:
    if isinstance(plan, Plan):
        # The scenario may already load an earlier export, and SUMO refuses a second program of the same name.
        return study_programs(problem, plan, f"plan-{uuid.uuid4().hex[:8]}", actuated)
    return f"<additional>{''.join(map(movable_text, read_elements(plan)))}</additional>"


def predicted_lost_time(evaluator: Evaluator, plan: Plan) -> float:
    """Seconds for each vehicle: in the vehicle model if there is one, and else from the profiles."""
    simulated = simulated_lost_time(evaluator.problem, plan, evaluator.threads)
    return profiles_lost_time(evaluator, plan) if simulated is None else simulated


def profiles_lost_time(evaluator: Evaluator, plan: Plan) -> float:
    evaluation = evaluator.evaluate(plan)
    seconds = evaluation.delay * 3600 + evaluation.stops * SECONDS_LOST_IN_A_STOP
    source = evaluator.problem.settings.sumo
    return seconds / max(simulated_flow(evaluator.problem), 1e-9) + (source.running_loss if source else 0.0)
