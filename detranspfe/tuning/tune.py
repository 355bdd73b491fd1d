"""Takes a study to the best programs that SUMO can prove, in a result folder."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from detranspfe.cpus import allocated_cpus
from detranspfe.errors import Finding, InputError
from detranspfe.experiment.progress import LogLines
from detranspfe.experiment.sweeping import Watching
from detranspfe.formats.config.problem_files import Config
from detranspfe.interrupts import Stop, signals_held
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.search.runner.run import best_plan, load_kernels
from detranspfe.spelling import counted
from detranspfe.sumo.programs.naming import choose_program_id
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.simulation import doubts
from detranspfe.sumo.simulation.testbed import Testbed, study_testbed
from detranspfe.sumo.simulation.validation import predicted_lost_time
from detranspfe.tuning.claiming import claimed
from detranspfe.tuning.designs.programs import ProgramWriter
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Design, plan_of
from detranspfe.tuning.folder import PROGRAMS, SCENARIO, digest
from detranspfe.tuning.judging import FEWEST_RUNS, Judgement, final_seeds, judge, race
from detranspfe.tuning.laboratory import Laboratory
from detranspfe.tuning.learning.territories import Territories
from detranspfe.tuning.rehearsal.rehearsing import Rehearsal, rehearsal_runs, rehearse
from detranspfe.tuning.rehearsal.stand_in import StandIn
from detranspfe.tuning.results import Tuning, write_results
from detranspfe.tuning.searching import Search
from detranspfe.tuning.workers import ClusterWorkers, LocalWorkers

_RACE_SHARES = (0.1, 0.25)  # of the runs; more after a rehearsal, which leaves less to search for
_FEWEST_TO_RACE = 12  # spare runs; fewer all go to the opening


@dataclass(frozen=True)
class TuneOptions:
    runs: int = 150
    actuated: bool = False
    start: Plan | None = None  # in place of the model's plan
    jobs: int | None = None
    scheduler: str | None = None
    archive: bool = False


def tune(
    config: Config,
    out: Path,
    options: TuneOptions,
    watching: Watching = lambda: contextlib.nullcontext(LogLines()),
) -> Tuning:
    problem, jobs = config.problem, options.jobs or allocated_cpus()
    threads = min(jobs, allocated_cpus())
    _check(config, out, options)
    assert problem.existing_plan
    scope = Scope(problem, problem.existing_plan, options.actuated)
    if not scope.free:
        raise InputError(Finding("has no junction that may be retimed", str(config.path)))
    start = options.start and digest(repr(options.start))[:12]
    stated = {"runs": options.runs, "actuated": options.actuated, "start": start}

    with (
        claimed(config, out, stated, options.archive) as folder,
        signals_held() as stop,
        contextlib.ExitStack() as stack,
    ):

        def find_plan(name: str, own: Problem) -> Plan:
            return folder.kept_plan(name, lambda: _best_plan(own, threads, stop))

        runs_actuated = any(junction.control == "actuated" for junction in problem.network.junctions.values())
        testbed = study_testbed(
            problem, out.resolve() / SCENARIO, actuated=options.actuated and runs_actuated
        )
        streets, address = read_streets(testbed.scenario), options.scheduler
        step = testbed.scenario.number("step-length", 1)
        writer = ProgramWriter(scope, streets, step, choose_program_id(problem, out / PROGRAMS))
        territories = Territories(streets, problem)
        workers = (
            stop.during(lambda: ClusterWorkers(testbed, address)) if address else LocalWorkers(testbed, jobs)
        )
        stack.callback(workers.close)
        plan = options.start or find_plan("model", problem)
        first, watcher = scope.adopted(plan), stack.enter_context(watching())
        lab = Laboratory(folder, workers, writer.text, options.runs, stop, watcher, rehearsal_runs(problem))
        warnings = _baseline(scope, first, testbed, lab)
        rehearsal = None
        if rehearsal_runs(problem):
            stand_in = stop.during(lambda: StandIn(scope, writer, folder, first, threads, lab.rehearsed))
            rehearsal = rehearse(scope, stand_in, plan, find_plan)
        search = Search(scope, territories, lab, find_plan, testbed.window.hours)
        winner = _winner(first, rehearsal, lab, search)
        judgement = judge(lab, {"existing": scope.existing, "model": first, "tuned": winner})
        judgement = _with_predictions(problem, judgement)
        warnings += _doubts(problem, testbed, lab, judgement)
        return write_results(out, problem, lab, writer, territories, judgement, warnings)


def _spare(laboratory: Laboratory) -> int:
    """The runs that the last comparison does not need."""
    return laboratory.left - 3 * final_seeds(laboratory.budget)


def _baseline(scope: Scope, first: Design, testbed: Testbed, laboratory: Laboratory) -> list[str]:
    """Returns any warnings. It comes first, so that a faulty scenario is found at once."""
    if _spare(laboratory) <= 2:
        return []
    _, [run] = laboratory.simulate("baseline", [scope.existing, first], laboratory.fresh_seeds(1))
    if not run.outcome:
        return []
    return list(doubts.check_programs_ran(testbed, laboratory.programs(first), run.outcome))


def _winner(first: Design, rehearsal: Rehearsal | None, laboratory: Laboratory, search: Search) -> Design:
    if not laboratory.runs:
        return rehearsal.designs[0] if rehearsal and rehearsal.designs else first
    spare = _spare(laboratory)
    racing = int(_RACE_SHARES[bool(rehearsal)] * laboratory.budget) if spare > _FEWEST_TO_RACE else 0
    finalists = search.finalists(first, spare - racing, rehearsal)
    return race(laboratory, finalists, _spare(laboratory))


def _check(config: Config, out: Path, options: TuneOptions) -> None:
    if options.runs < FEWEST_RUNS:
        raise InputError(
            f"runs must be at least {FEWEST_RUNS}, to compare programs on a few seeds, not {options.runs}"
        )
    if options.jobs is not None and options.jobs < 1:
        raise InputError(f"jobs must be at least 1, not {options.jobs}")
    if options.scheduler is not None and not options.scheduler.strip():
        raise InputError("the scheduler's address is empty; give one such as tcp://HOST:8786")
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, not a folder for results")
    if config.problem.existing_plan is None:
        raise InputError(
            Finding("names no `existing_plan`, which tuning needs as the plan to beat", str(config.path))
        )


def _best_plan(problem: Problem, threads: int, stop: Stop) -> Plan:
    """As `run` finds it."""
    stop.during(Evaluator(problem).load)
    stop.during(lambda: load_kernels(problem))
    return best_plan(problem, threads, between=stop.check)


def _with_predictions(problem: Problem, judgement: Judgement) -> Judgement:
    """The model's own figures, for programs in fixed time."""
    evaluator, verdicts = Evaluator(problem), dict(judgement.verdicts)
    for name, verdict in verdicts.items():
        design = judgement.designs[name]
        if all(setting.mode in ("fixed", "existing") for setting in design.values()):
            predicted = predicted_lost_time(evaluator, plan_of(design, problem.network))
            verdicts[name] = replace(verdict, predicted=predicted)
    return replace(judgement, verdicts=verdicts)


def _doubts(
    problem: Problem, testbed: Testbed, laboratory: Laboratory, judgement: Judgement
) -> Iterator[str]:
    if failed := [run.answer.trouble for run in laboratory.runs if not (run.outcome or run.answer.given_up)]:
        yield f"{counted(len(failed), 'simulation')} failed, the first with: {' '.join(failed[0].split())}"
    if judgement.verdicts:
        existing, chosen = judgement.verdicts["existing"], judgement.verdicts[judgement.chosen]
        yield from doubts.check_demand(problem, testbed, existing)
        if judgement.chosen != "existing":
            yield from doubts.check_jams(existing, chosen)
            yield from doubts.passed_on("the new programs", chosen, unless_in=existing)
