"""Builds a folder's tables from its pieces, a window of seeds at a time."""

import contextlib
import logging
import shutil
import statistics
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from detranspfe.cpus import allocated_cpus
from detranspfe.errors import DetranspfeError, InputError
from detranspfe.experiment.seeds import listed_seeds, name_seeds, seeds_text
from detranspfe.experiment.store import folder as layout
from detranspfe.experiment.store.grid import result_folders
from detranspfe.experiment.store.pieces import FINISHED, Pieces, remove
from detranspfe.experiment.store.seed_rows import Records, SeedRows
from detranspfe.experiment.store.tables import path_table, seed_tables
from detranspfe.formats.network.plan_file import BEST_PLAN, plan_text
from detranspfe.formats.text.files import write_atomically
from detranspfe.interrupts import POLL_SECONDS, Stop, signals_held
from detranspfe.microsim.judging import simulated_lost_time
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.baseline import baseline_caveat
from detranspfe.network.problem import Problem

WINDOW_BYTES = 16_000_000

Summary = dict[str, Any]

_log = logging.getLogger(__name__)


class LostPieces(DetranspfeError):
    """New tables would lack seeds that the old ones hold."""


def table_formats(choice: str) -> tuple[str, ...]:
    if choice not in (*layout.TABLE_FORMATS, "both"):
        raise InputError(f"the format must be csv, parquet or both, not {choice!r}")
    return layout.TABLE_FORMATS if choice == "both" else (choice,)


def collect(folder: Path, table_format: str = "csv") -> dict[Path, Summary | None]:
    """Builds the tables of a sweep, or of each cell of a grid. None stands for no finished seed."""
    formats, summaries, losses = table_formats(table_format), {}, []
    for cell in result_folders(folder):
        manifest = layout.read_sweep_manifest(cell)
        problem, pieces = layout.stored_problem(cell, manifest), Pieces(cell, manifest["fingerprint"])
        try:
            with signals_held() as stop:
                summary = build_tables(cell, problem, pieces, formats, allocated_cpus(), stop)
        except LostPieces as loss:
            losses.append(str(loss))
            continue
        summaries[cell] = summary
        if summary is None:
            asked = pieces.asked_for()
            _log.warning(
                f"warning: {cell}: no seed has finished"
                + (f"; missing: {name_seeds(asked)}" if asked else "")
            )
        elif summary["missing_seeds"]:
            _log.warning(f"warning: {cell}: missing seeds: {summary['missing_seeds']}")
    if losses:
        raise LostPieces("\n".join(losses))
    return summaries


def build_tables(
    folder: Path, problem: Problem, pieces: Pieces, formats: Sequence[str], threads: int, stop: Stop
) -> Summary | None:
    """Tables of every finished seed, in these formats and in any that the folder already has."""
    if not pieces.path.is_dir():
        return None
    formats = [f for f in layout.TABLE_FORMATS if f in formats or (folder / f"runs.{f}").exists()]
    with _alone_in(pieces.path, stop):
        for abandoned in folder.glob(".tables-*.tmp"):
            shutil.rmtree(abandoned, ignore_errors=True)
        index = stop.during(pieces.finished)
        finished = set().union(*index.values())
        if lost := tabled_seeds(folder) - finished:
            raise LostPieces(
                f"{folder}: the pieces of {name_seeds(lost)} are lost or damaged, so the tables, which still "
                "hold them, stay as they are. Repeat the sweep to run them again."
            )
        if not finished:
            return None
        # Read after the pieces, this shows that no live process can still add a new seed to one of them.
        missing = pieces.asked_for() - finished
        windows = _windows(index)
        with layout.scratch_folder(folder, "tables") as drafts:
            batches = (pieces.read(index, window) for window in windows)
            runs = _write_seed_tables(drafts, formats, problem, batches, threads, stop)
            summary = _summary(runs, missing)
            best = pieces.read(index, [summary["best_seed"]]).plan(summary["best_seed"], problem.network)
            evaluator = Evaluator(problem)
            evaluation = stop.during(lambda: evaluator.evaluate(best))
            summary["existing_pi"] = problem.existing_plan and evaluator.evaluate(problem.existing_plan).pi
            if (existing := problem.existing_plan) and "lost_time" in summary:
                summary["existing_lost_time"] = stop.during(
                    partial(simulated_lost_time, problem, existing, threads)
                )
            if problem.existing_plan and (caveat := baseline_caveat(problem.network)):
                summary["existing_caveat"] = caveat
            with _writers(drafts, ["paths"], formats) as writers:
                for _, writer in writers:
                    writer.append(path_table(summary["best_seed"], evaluation, problem))
            write_atomically(drafts / BEST_PLAN, plan_text(best))
            write_atomically(drafts / layout.SUMMARY, layout.json_text(summary))
            _publish(drafts, folder)
        if not missing and len(index) > 2 * len(windows):
            _merge(pieces, index, windows, stop)
        pieces.tidy(finished)
    if unconverged := runs["seed"][~runs["converged"]].tolist():
        _log.warning(
            f"warning: {folder}: the model did not converge for the best plan of {name_seeds(unconverged)}, "
            "so its index is approximate; see `converged` in the runs table"
        )
    return summary


def tabled_seeds(folder: Path) -> set[int]:
    try:
        return set(listed_seeds(layout.read_record(folder / layout.SUMMARY, ("seeds",))["seeds"]))
    except (FileNotFoundError, InputError):
        return set()


def read_seed(pieces: Pieces, seed: int) -> SeedRows:
    """The rows of one finished seed, safe from another process that is merging the pieces."""
    with _alone_in(pieces.path, Stop()):
        return pieces.read(pieces.finished({seed}), [seed])


def _windows(index: Mapping[Path, list[int]]) -> list[list[int]]:
    seeds = sorted(set().union(*index.values()))
    stored_bytes = sum(file.stat().st_size for file in index)
    size = max(1, WINDOW_BYTES * sum(map(len, index.values())) // stored_bytes)
    return [seeds[first : first + size] for first in range(0, len(seeds), size)]


def _write_seed_tables(
    drafts: Path,
    formats: Sequence[str],
    problem: Problem,
    batches: Iterable[SeedRows],
    threads: int,
    stop: Stop,
) -> Records:
    """Returns the rows of `runs`."""
    runs, names = [], [name for name in layout.TABLES if name != "paths"]
    with _writers(drafts, names, formats) as writers, ThreadPoolExecutor(threads) as pool:
        for batch in batches:
            tables = seed_tables(batch, problem)
            for appended in [pool.submit(writer.append, tables[name]) for name, writer in writers]:
                stop.check()
                appended.result()
            runs.append(batch.runs)
    return np.concatenate(runs)


@contextlib.contextmanager
def _writers(drafts: Path, names: Sequence[str], formats: Sequence[str]) -> Iterator[list[tuple[str, Any]]]:
    from detranspfe.experiment.store.table_files import TableWriter  # a shard has no need of pyarrow

    with contextlib.ExitStack() as files:
        yield [
            (name, files.enter_context(TableWriter(drafts / f"{name}.{f}")))
            for name in names
            for f in formats
        ]


def _summary(runs: Records, missing: set[int]) -> Summary:
    """Refined plans are ranked by the vehicle model."""
    indices, is_refined = runs["pi"].tolist(), "score" in (runs.dtype.names or ())
    best = runs[runs["score" if is_refined else "pi"].argmin()]
    return {
        "runs": len(indices),
        "best": float(best["pi"]),
        "mean": statistics.mean(indices),
        "median": statistics.median(indices),
        "worst": max(indices),
        "sd": statistics.stdev(indices) if len(indices) > 1 else None,
        "best_seed": int(best["seed"]),
        "seeds": seeds_text(runs["seed"].tolist()),
        "missing_seeds": seeds_text(missing),
        **({name: float(best[name]) for name in ("lost_time", "score")} if is_refined else {}),
    }


def _publish(drafts: Path, folder: Path) -> None:
    """Old and new files are never seen together, and the summary is there only when all the rest are."""
    for name in (layout.SUMMARY, BEST_PLAN, *layout.TABLE_FILES):
        (folder / name).unlink(missing_ok=True)
    for file in sorted(drafts.iterdir(), key=lambda file: (file.name == layout.SUMMARY, file.stem == "runs")):
        file.replace(folder / file.name)


def _merge(pieces: Pieces, index: Mapping[Path, list[int]], windows: Sequence[list[int]], stop: Stop) -> None:
    """Replaces many small pieces with one for each window. With no room to, the small ones stay."""
    merged, spent = [pieces.new_file(FINISHED) for _ in windows], None
    try:
        with contextlib.suppress(OSError):
            for file, window in zip(merged, windows, strict=True):
                stop.check()
                pieces.write(file, pieces.read(index, window))
            spent = list(index)
    finally:
        remove(spent or merged)


@contextlib.contextmanager
def _alone_in(folder: Path, stop: Stop) -> Iterator[None]:
    """Collectors take turns, where the file system has locks. The lock ends with its holder."""
    with open(folder / "lock", "a") as lock:
        if sys.platform != "win32":
            import fcntl

            while True:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    stop.check()
                    time.sleep(POLL_SECONDS)
                    continue
                except OSError:
                    pass
                break
        yield
