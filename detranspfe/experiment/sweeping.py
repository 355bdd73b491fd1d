"""A sweep from start to end: check the inputs, claim the folders, run what is missing, build the tables."""

import contextlib
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from detranspfe.bundled import bundled
from detranspfe.cpus import allocated_cpus
from detranspfe.errors import DetranspfeError, Finding, InputError
from detranspfe.experiment.progress import LogLines, Watcher
from detranspfe.experiment.seeds import Shard, listed_seeds, name_seeds
from detranspfe.experiment.store.archive import archive_results
from detranspfe.experiment.store.collecting import Summary, build_tables, table_formats, tabled_seeds
from detranspfe.experiment.store.folder import Experiment, OtherExperiment
from detranspfe.experiment.store.grid import Grid, check_grid_folder, claim_grid_folder, grid_cells
from detranspfe.experiment.store.pieces import Pieces, holds_work
from detranspfe.experiment.workers.dispatch import Dispatcher
from detranspfe.experiment.workers.ledger import Ledger
from detranspfe.experiment.workers.processes import Processes
from detranspfe.experiment.workers.task import Workers
from detranspfe.formats.config.problem_files import load_config
from detranspfe.interrupts import Stop, signals_held
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.problem import Problem
from detranspfe.network.simulated import unrefined_warning
from detranspfe.search.registry import unsearched
from detranspfe.search.runner.run import budget, load_kernels, runs_in_step

DEFAULT_CONFIG = "configs/allsop-charlesworth.yaml"
MOST_CAUSES_SHOWN = 10

Watching = Callable[[], contextlib.AbstractContextManager[Watcher]]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """How one experiment ended. `summary` is None if no tables were built."""

    experiment: Experiment
    pieces: Pieces
    seeds: frozenset[int]  # this process's share
    failed: Mapping[int, str]
    summary: Summary | None


def default_config() -> Path:
    if (own := Path("config.yaml")).exists():
        _log.info("Using ./config.yaml")
        return own
    _log.info(f"There is no config.yaml here, so using the bundled {DEFAULT_CONFIG}")
    return bundled(DEFAULT_CONFIG)


def default_folder(config: Path, is_grid: bool = False) -> Path:
    return Path("runs") / (f"{config.stem}-grid" if is_grid else config.stem)


def sweep(
    config: Path,
    seeds: Sequence[int],
    out: Path,
    *,
    overrides: Sequence[str] = (),
    grid: Grid | None = None,
    jobs: int | None = None,
    shard: Shard | None = None,
    scheduler: str | None = None,
    table_format: str = "csv",
    archive: bool = False,
    watching: Watching = lambda: contextlib.nullcontext(LogLines()),
) -> list[Outcome]:
    """One outcome, or one for each cell of the grid. A shard builds no tables."""
    formats, seeds = table_formats(table_format), sorted(seeds)
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    if scheduler is not None and not scheduler.strip():
        raise InputError("the scheduler's address is empty; give one such as tcp://HOST:8786")
    if archive and shard:
        raise InputError(
            "shards would race to --archive one folder; do that with `run`, or choose another --out"
        )
    jobs = jobs or allocated_cpus()
    cpus = min(jobs, allocated_cpus())
    experiments = _experiments(config, overrides, grid, out, archive)
    problems = [experiment.problem for experiment in experiments]
    stores = [Pieces(experiment.folder, experiment.identity["fingerprint"]) for experiment in experiments]
    with _claimed(experiments, out, grid, for_good=shard is not None):
        ledgers = []
        for number, (problem, pieces) in enumerate(zip(problems, stores, strict=True)):
            pieces.ask_for(seeds)
            share = shard.share(seeds, number) if shard else [*seeds, *_only_in_tables(pieces)]
            ledgers.append(Ledger(pieces, share, budget(problem)))
        _say_what_is_done(ledgers, out)
        with signals_held() as stop:
            if left := sum(len(ledger.left) for ledger in ledgers):
                workers = stop.during(lambda: _workers(problems, min(jobs, left), scheduler))
                in_step = [runs_in_step(problem) for problem in problems]
                with watching() as watcher:
                    Dispatcher(ledgers, in_step, workers, 1 if scheduler else cpus).run(stop, watcher)
            parts = zip(experiments, stores, ledgers, strict=True)
            return [_finish(*part, () if shard else formats, cpus, stop) for part in parts]


def _experiments(
    config: Path, overrides: Sequence[str], grid: Grid | None, out: Path, archive: bool
) -> list[Experiment]:
    """Every cell is read, and its folder checked, before anything is written."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, not a folder for results")
    cells = grid_cells(grid) if grid else {"": {}}
    experiments: list[Experiment] = []
    findings: list[Finding] = []
    for name, cell in cells.items():
        try:
            experiments.append(
                Experiment(load_config(config, overrides, run_code=True, grid_cell=cell), out / name, cell)
            )
        except InputError as error:
            findings += error.findings
    if findings:
        raise InputError(*dict.fromkeys(findings))
    if grid:
        check_grid_folder(out, grid)
    taken = []
    for experiment in experiments:
        try:
            experiment.check_folder()
        except OtherExperiment:
            if not archive:
                raise
            taken.append(experiment.folder)
    for warning in dict.fromkeys(filter(None, (unsearched(own.problem.settings) for own in experiments))):
        _log.warning(warning)
    for warning in dict.fromkeys(filter(None, (unrefined_warning(own.problem) for own in experiments))):
        _log.warning(f"warning: {warning}")
    for folder in taken:
        _log.info(f"The earlier results are now in {archive_results(folder)}")
    return experiments


@contextlib.contextmanager
def _claimed(
    experiments: Sequence[Experiment], out: Path, grid: Grid | None, for_good: bool
) -> Iterator[None]:
    """Unless other shards may rely on them, new folders are given up if every run came to nothing."""
    if grid:
        claim_grid_folder(out, grid)
    new = [experiment for experiment in experiments if experiment.claim_folder() and not for_good]
    try:
        yield
    except KeyboardInterrupt:
        new = []
        raise
    except OSError as error:
        error.add_note("Finished work is kept. To resume, run the same command again once that is mended.")
        raise
    finally:
        if not any(holds_work(experiment.folder) for experiment in experiments):
            for experiment in new:
                experiment.give_up_folder()


def _only_in_tables(pieces: Pieces) -> set[int]:
    """Seeds whose pieces have gone. Unless they are run again, new tables would drop them."""
    if lost := tabled_seeds(pieces.path.parent) - pieces.stored_seeds():
        _log.warning(f"warning: {pieces.path} has lost {name_seeds(lost)}, which will be run again")
    return lost


def _say_what_is_done(ledgers: Sequence[Ledger], out: Path) -> None:
    total, left = sum(len(ledger.seeds) for ledger in ledgers), sum(len(ledger.left) for ledger in ledgers)
    paused = sum(len(ledger.paused) for ledger in ledgers)
    if not left:
        _log.info(f"Nothing to run: {out} already holds every run asked of this process.")
    elif left < total or paused:
        resumed = f", {paused:,} at a checkpoint" if paused else ""
        tally = (
            f": {total - left:,} of {total:,} runs finished{resumed}" if total > 1 else " from a checkpoint"
        )
        _log.info(f"Resuming {out}{tally}.")


def _workers(problems: Sequence[Problem], jobs: int, scheduler: str | None) -> Workers:
    if scheduler:
        from detranspfe.experiment.workers.dask_sweep import DaskWorkers

        return DaskWorkers(problems, scheduler)
    # Loaded once here, the kernels are inherited by every worker.
    Evaluator(problems[0]).load()
    if jobs > 1:
        for problem in {repr(problem.settings.optimizer): problem for problem in problems}.values():
            load_kernels(problem)
    return Processes(problems, jobs)


def _finish(
    experiment: Experiment, pieces: Pieces, ledger: Ledger, formats: Sequence[str], cpus: int, stop: Stop
) -> Outcome:
    by_cause = defaultdict(list)
    for seed, cause in sorted(ledger.failed.items()):
        by_cause[cause].append(seed)
    for cause, seeds in list(by_cause.items())[:MOST_CAUSES_SHOWN]:
        _log.error(f"{experiment.folder}: {name_seeds(seeds)} failed: {cause}")
    summary = None
    if formats:
        summary = build_tables(experiment.folder, experiment.problem, pieces, formats, cpus, stop)
    if summary and (others := summary["runs"] - len(ledger.seeds) + len(ledger.failed)):
        _log.info(
            f"{experiment.folder} also holds {others:,} earlier runs, which its tables and summary include."
        )
    if summary and (lacking := set(listed_seeds(summary["missing_seeds"])) - ledger.seeds):
        _log.warning(f"warning: {experiment.folder} lacks {name_seeds(lacking)} that another sweep asked for")
    return Outcome(experiment, pieces, ledger.seeds, ledger.failed, summary)


def raise_for_failures(outcomes: Sequence[Outcome]) -> None:
    failures = [
        f"{name_seeds(outcome.failed)} of {outcome.experiment.folder}"
        for outcome in outcomes
        if outcome.failed
    ]
    if failures:
        raise DetranspfeError(f"{', '.join(failures)} failed")
