"""The layout of a result folder, its manifest, and how one experiment claims it."""

import contextlib
import hashlib
import importlib.metadata
import itertools
import json
import logging
import os
import platform
import shutil
import sys
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from detranspfe.errors import Finding, InputError
from detranspfe.experiment.store.identity import identify, input_differences, resolved, setting_differences
from detranspfe.formats.config.problem_files import Config, load_problem
from detranspfe.formats.config.problem_writing import write_problem
from detranspfe.formats.network.plan_file import BEST_PLAN
from detranspfe.formats.text.files import write_once
from detranspfe.network.problem import Problem

FORMAT = 1
MANIFEST, GRID, SUMMARY = "manifest.json", "grid.json", "summary.json"
INPUTS, PIECES, EARLIER = "inputs", "pieces", "earlier"
TABLES = ("runs", "convergence", "timings", "links", "paths")
TUNE = "tune"  # in the manifest of a tuning, the section of its config that holds its options
TABLE_FORMATS = ("csv", "parquet")
TABLE_FILES = tuple(f"{table}.{suffix}" for table in TABLES for suffix in TABLE_FORMATS)

OUR_NAMES = {MANIFEST, GRID, SUMMARY, BEST_PLAN, INPUTS, PIECES, *TABLE_FILES}
_MANIFEST_KEYS = ("version", "config", "optimizer_code", "fingerprint", "packages", "copies", "cell")
_MOST_DIFFERENCES = 8

_log = logging.getLogger(__name__)


class OtherExperiment(InputError):
    """The folder holds the results of other inputs or settings."""


@dataclass(frozen=True)
class Experiment:
    """A config, and the folder that its results go to. `cell` holds its values of a grid's keys."""

    config: Config
    folder: Path
    cell: Mapping[str, str]

    @property
    def problem(self) -> Problem:
        return self.config.problem

    @cached_property
    def identity(self) -> dict[str, Any]:
        return identify(self.problem)

    def check_folder(self) -> dict[str, Any] | None:
        """The manifest, if there is one yet. Raises InputError if the folder holds anything else of ours."""
        # Listing first means that a rival shard's files are never seen without the manifest before them.
        present = OUR_NAMES.intersection(os.listdir(self.folder)) if self.folder.is_dir() else set()
        if GRID in present:
            raise InputError(f"{self.folder} holds a grid. Give the same --grid, or choose another --out.")
        if not (self.folder / MANIFEST).exists():
            if present:
                raise InputError(
                    f"{self.folder} is not a result folder, as it has no {MANIFEST}, and results would "
                    f"overwrite its {', '.join(sorted(present))}. Choose another --out."
                )
            return None
        manifest = read_manifest(self.folder)
        if manifest["fingerprint"] != self.identity["fingerprint"]:
            lines = "".join(f"\n  {line}" for line in self._differences(manifest))
            raise OtherExperiment(
                f"{self.folder} holds a different experiment:{lines}\n"
                f"Add --archive to move those results to {self.folder / EARLIER}, or choose another --out."
            )
        return manifest

    def claim_folder(self) -> bool:
        """Makes the folder this experiment's, and says if it was new. Safe when many processes race to."""
        manifest = self.check_folder()
        if manifest and not _changed_copies(self.folder, manifest):
            self._warn_of_other_packages(manifest)
            return False
        with scratch_folder(self.folder, "inputs") as copies:
            write_problem(resolved(self.problem), copies, resolved=True)
            created = not manifest and write_once(self.folder / MANIFEST, json_text(self._manifest(copies)))
            if not created:
                self.check_folder()
            (self.folder / INPUTS).mkdir(exist_ok=True)
            for file in list(copies.iterdir()):
                file.replace(self.folder / INPUTS / file.name)
        return created

    def give_up_folder(self) -> None:
        """Undoes a new claim, so that a mended config can use the folder."""
        for name in (PIECES, INPUTS):
            shutil.rmtree(self.folder / name, ignore_errors=True)
        with contextlib.suppress(OSError):
            (self.folder / MANIFEST).unlink()

    def _manifest(self, copies: Path) -> dict[str, Any]:
        return {
            "format": FORMAT,
            **self.identity,
            "cell": dict(self.cell),
            "input_hashes": dict(self.config.input_hashes),
            "copies": {file.name: _file_digest(file) for file in sorted(copies.iterdir())},
            "packages": {"detranspfe": self.identity["version"], **self._packages()},
        }

    def _packages(self) -> dict[str, str]:
        names = ["numpy", "numba", "llvmlite"]
        if self.problem.settings.optimizer.name == "cmaes":
            names.append("cmaes")
        return {"python": platform.python_version(), **{name: _package_version(name) for name in names}}

    def _warn_of_other_packages(self, manifest: Mapping[str, Any]) -> None:
        for name, version in self._packages().items():
            if name != "python" and (then := manifest["packages"].get(name)) != version:
                _log.warning(
                    f"warning: {self.folder} was begun with {name} {then}, and this is {version}; "
                    "a seed may not give the same result under both"
                )

    def _differences(self, manifest: Mapping[str, Any]) -> list[str]:
        found = list(setting_differences(manifest, self.identity))
        # A rival that has only just claimed the folder may not have copied its inputs yet.
        with contextlib.suppress(InputError):
            inputs = input_differences(stored_problem(self.folder, manifest), self.problem)
            found += itertools.islice(inputs, _MOST_DIFFERENCES + 1)
        rest = ["and more"] if len(found) > _MOST_DIFFERENCES else []
        return found[:_MOST_DIFFERENCES] + rest or ["the network, the demand or a given plan differs"]


def read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / MANIFEST).is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        if (folder / GRID).is_file():
            cause = "it holds a grid, with one result folder for each cell inside it"
        raise InputError(f"{folder} is not a result folder: {cause}")
    return read_record(folder / MANIFEST, _MANIFEST_KEYS)


def read_sweep_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_manifest(folder)
    if TUNE in manifest["config"]:
        raise InputError(
            f"{folder} holds a tuning, which has no tables of seeds; `detranspfe report` shows it"
        )
    return manifest


def read_record(path: Path, keys: tuple[str, ...]) -> dict[str, Any]:
    """One of our JSON files, which must have these keys."""
    try:
        record = json.loads(path.read_bytes())
        if record.get("format", FORMAT) > FORMAT:
            message = f"has result format {record['format']}, which needs a newer version of detranspfe"
            raise InputError(Finding(message, str(path)))
        if all(key in record for key in keys):
            return record
    except (ValueError, AttributeError, TypeError, RecursionError):
        pass
    raise InputError(Finding("is damaged, or was not written by detranspfe", str(path)))


def stored_problem(folder: Path, manifest: Mapping[str, Any]) -> Problem:
    """From the folder's own copy of its inputs. A user's optimiser is not imported."""
    if changed := _changed_copies(folder, manifest):
        message = (
            "is missing or was edited, so it no longer matches the results; repeat the sweep to restore it"
        )
        raise InputError(*(Finding(message, str(file)) for file in changed))
    return load_problem(folder / INPUTS / "config.yaml")


def json_text(record: Mapping[str, Any]) -> str:
    return json.dumps(record, indent=2, ensure_ascii=False) + "\n"


@contextlib.contextmanager
def scratch_folder(folder: Path, purpose: str) -> Iterator[Path]:
    """A hidden folder inside `folder`, from which finished files can be renamed into place."""
    scratch = folder / f".{purpose}-{uuid.uuid4().hex}.tmp"
    scratch.mkdir(parents=True)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _changed_copies(folder: Path, manifest: Mapping[str, Any]) -> list[Path]:
    files = {folder / INPUTS / name: digest for name, digest in manifest["copies"].items()}
    return [file for file, digest in files.items() if not file.is_file() or _file_digest(file) != digest]


def _file_digest(file: Path) -> str:
    # Git and some transfers change line endings.
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def _package_version(name: str) -> str:
    # Asking the module saves a search of every installed package.
    return getattr(sys.modules.get(name), "__version__", None) or importlib.metadata.version(name)
