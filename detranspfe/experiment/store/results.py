"""Reads a result folder, from the folder alone."""

import logging
import os
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from detranspfe.errors import InputError
from detranspfe.experiment.seeds import listed_seeds, name_seeds
from detranspfe.experiment.store.folder import SUMMARY, read_record, read_sweep_manifest, stored_problem
from detranspfe.experiment.store.grid import cell_label, result_folders
from detranspfe.experiment.store.pieces import Pieces
from detranspfe.formats.network.plan_file import BEST_PLAN, read_plan
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.spelling import utf8

if TYPE_CHECKING:
    import pandas as pd

_SUMMARY_KEYS = ("runs", "best", "mean", "median", "worst", "sd", "best_seed", "seeds", "missing_seeds")

_log = logging.getLogger(__name__)


class Results:
    """The results of one run or sweep. Each table is read when it is first used."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest: dict[str, Any] = read_sweep_manifest(folder)
        if not (folder / SUMMARY).is_file():
            raise InputError(f"{folder} has no tables yet; build them with `detranspfe collect`")
        self.summary: dict[str, Any] = read_record(folder / SUMMARY, _SUMMARY_KEYS)
        # A notebook may change its working directory before it reads a table.
        self._home = folder.resolve()
        self.label: str = cell_label(self.manifest["cell"]) or utf8(self._home.name)

    def __repr__(self) -> str:
        return f"<Results {self.label!r}: {self.summary['runs']} runs, best {self.summary['best']:.2f}>"

    @cached_property
    def problem(self) -> Problem:
        return stored_problem(self._home, self.manifest)

    @cached_property
    def best_plan(self) -> Plan:
        return read_plan(self._current(BEST_PLAN), self.problem.network)

    @cached_property
    def runs(self) -> "pd.DataFrame":
        return self._table("runs")

    @cached_property
    def convergence(self) -> "pd.DataFrame":
        return self._table("convergence")

    @cached_property
    def timings(self) -> "pd.DataFrame":
        return self._table("timings")

    @cached_property
    def links(self) -> "pd.DataFrame":
        return self._table("links")

    @cached_property
    def paths(self) -> "pd.DataFrame":
        return self._table("paths")

    def _table(self, name: str) -> "pd.DataFrame":
        from detranspfe.experiment.store.table_files import read_table

        file = self._current(
            f"{name}.parquet" if (self._home / f"{name}.parquet").exists() else f"{name}.csv"
        )
        table = read_table(file)
        seeds = {self.summary["best_seed"]} if name == "paths" else set(listed_seeds(self.summary["seeds"]))
        may_be_empty = table.empty and name == "paths"  # with no demand
        if "seed" not in table or (set(table["seed"].unique().tolist()) != seeds and not may_be_empty):
            raise InputError(f"{file} does not hold the seeds of {SUMMARY}; `detranspfe collect` rebuilds it")
        return table

    def _current(self, name: str) -> Path:
        """The path of a file, provided that it belongs with the summary that this object holds."""
        if not (self._home / name).is_file() or not (self._home / SUMMARY).is_file():
            raise InputError(f"{self.folder} has no {name}; `detranspfe collect` rebuilds it")
        if read_record(self._home / SUMMARY, _SUMMARY_KEYS) != self.summary:
            raise InputError(f"{self.folder} has changed since it was opened; open it again")
        return self._home / name


def open_results(folder: str | os.PathLike[str]) -> Results:
    """Opens the folder of a run, a sweep or one cell of a grid. Raises InputError if it is none of those."""
    results = Results(Path(folder))
    stored = Pieces(results.folder, results.manifest["fingerprint"]).stored_seeds()
    if newer := stored.difference(listed_seeds(results.summary["seeds"])):
        _log.warning(
            f"warning: {folder}: the tables lack {name_seeds(newer)}, finished since they were built; "
            "`detranspfe collect` adds them"
        )
    elif missing := list(listed_seeds(results.summary["missing_seeds"])):
        _log.warning(f"warning: {folder}: the sweep is incomplete, as it lacks {name_seeds(missing)}")
    return results


def open_all(folders: Iterable[str | os.PathLike[str]]) -> list[Results]:
    """Opens each folder, and in place of a grid each of its cells."""
    return [open_results(cell) for folder in folders for cell in result_folders(Path(folder))]
