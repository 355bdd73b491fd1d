"""Takes a study to the best programs that SUMO can prove, in a result folder."""

import contextlib
import hashlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from detranspfe.cpus import allocated_cpus
from detranspfe.errors import DetranspfeError, Finding, InputError
from detranspfe.experiment.interrupts import Stop, signals_held
from detranspfe.experiment.progress import LogLines
from detranspfe.experiment.store.archive import archive_results
from detranspfe.experiment.store.folder import OtherExperiment
from detranspfe.experiment.sweeping import Watching
from detranspfe.formats.config.problem_files import Config
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.search.runner.run import Run, advance
from detranspfe.spelling import counted
from detranspfe.sumo.programs.naming import choose_program_id
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.simulation import doubts
from detranspfe.sumo.simulation.testbed import Testbed, study_testbed
from detranspfe.sumo.simulation.validation import predicted_lost_time
from detranspfe.tuning.designs.programs import ProgramWriter
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import plan_of
from detranspfe.tuning.folder import PROGRAMS, TRIALS, TuningFolder, digest
from detranspfe.tuning.judging import FEWEST_RUNS, Judgement, final_seeds, judge, race
from detranspfe.tuning.laboratory import Laboratory
from detranspfe.tuning.learning.territories import Territories
from detranspfe.tuning.results import Tuning, holds_tuning, write_results
from detranspfe.tuning.searching import Search
from detranspfe.tuning.workers import ClusterWorkers, LocalWorkers

_RACE_SHARE = 0.1  # of the runs

_log = logging.getLogger(__name__)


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
    _check(config, out, options)
    assert problem.existing_plan
    testbed = study_testbed(problem, out / "scenario")
    streets = read_streets(testbed.scenario)
    scope = Scope(problem, problem.existing_plan, options.actuated)
    if not scope.free:
        raise InputError(Finding("has no junction that may be retimed", str(config.path)))
    writer = ProgramWriter(scope, streets, choose_program_id(problem, out / PROGRAMS, None))
    folder = _claimed(config, out, options, testbed)
    territories = Territories(streets, problem.network.junctions)

    with signals_held() as stop, contextlib.ExitStack() as stack:

        def find_plan(name: str, own: Problem) -> Plan:
            return folder.kept_plan(name, lambda: _best_plan(own, min(jobs, allocated_cpus()), stop))

        scheduler = options.scheduler
        workers = (
            stop.during(lambda: ClusterWorkers(testbed, scheduler))
            if scheduler
            else LocalWorkers(testbed, jobs)
        )
        stack.callback(workers.close)
        start = scope.design(options.start or find_plan("model", problem))
        scope.allow_cycles_of(start)
        lab = Laboratory(folder, workers, writer.text, options.runs, stop, stack.enter_context(watching()))
        winner = start
        warnings: list[str] = []
        final = 3 * final_seeds(options.runs)
        if (spare := options.runs - final - 2) > 0:
            _, [first] = lab.simulate("baseline", [scope.existing, start], lab.fresh_seeds(1))
            if first.outcome:
                warnings += doubts.check_programs_ran(testbed, writer.text(start), first.outcome)
            search = Search(scope, territories, lab, find_plan, testbed.window.hours)
            finalists = search.finalists(start, spare - int(_RACE_SHARE * options.runs) * (spare > 12))
            winner = race(lab, finalists, lab.left - final)
        judgement = judge(lab, {"existing": scope.existing, "model": start, "tuned": winner})
        judgement = _with_predictions(problem, judgement)
        warnings += _doubts(problem, testbed, lab, judgement)
        return write_results(out, problem, lab, territories, judgement, warnings)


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


def _claimed(config: Config, out: Path, options: TuneOptions, testbed: Testbed) -> TuningFolder:
    scenario = testbed.scenario
    files = [
        path for kind in ("net-file", "route-files", "additional-files") for path in scenario.files(kind)
    ]
    contents = [hashlib.sha256(path.read_bytes()).hexdigest() for path in (scenario.path, *files)]
    stated = {"runs": options.runs, "actuated": options.actuated, "scenario": digest(contents)[:12]}
    folder = TuningFolder(
        config, out, {}, stated | {"start": options.start and digest(repr(options.start))[:12]}
    )
    try:
        is_new = folder.check_folder() is None
    except OtherExperiment:
        if not options.archive:
            raise
        ours = (PROGRAMS, TRIALS) if holds_tuning(out) else ()
        home = archive_results(out)
        for name in (name for name in ours if (out / name).exists()):
            (out / name).rename(home / name)
        _log.info(f"The earlier results are now in {home}")
        is_new = True
    if is_new and (out / PROGRAMS).exists():
        raise InputError(
            Finding("exists, and tuning would overwrite it; choose another --out", str(out / PROGRAMS))
        )
    folder.claim_folder()
    if done := folder.simulations():
        _log.info(f"{out} already holds {counted(done, 'simulation')}")
    return folder


def _best_plan(problem: Problem, threads: int, stop: Stop) -> Plan:
    """As `run` finds it."""
    evaluator, run = Evaluator(problem, threads), Run(problem, seed=0)
    stop.during(evaluator.load)
    while not run.done:
        stop.check()
        advance([run], evaluator)
    if run.error:
        raise DetranspfeError(run.error)
    return run.best_plan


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
            yield from doubts.passed_on("the new programs", chosen)
