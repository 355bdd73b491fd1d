"""The stored work from which tables are built: finished seeds, checkpoints, and the seeds asked for.

Many processes share the folder without locks. Each writes only files of its own, and always whole. Seeds and
checkpoints are .npz files, whose checksums show damage. One seed may be in several: its rows are the same.
"""

import contextlib
import errno
import hashlib
import io
import logging
import time
import uuid
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detranspfe.errors import DetranspfeError, InputError
from detranspfe.experiment.seeds import listed_seeds, name_seeds, seeds_text
from detranspfe.experiment.store.folder import PIECES
from detranspfe.experiment.store.seed_rows import SeedRows, join
from detranspfe.experiment.store.signatures import signature
from detranspfe.formats.text.files import write_atomically

FINISHED, CHECKPOINT = "seeds", "checkpoint"

_ABANDONED_SECONDS = 3600

_log = logging.getLogger(__name__)


class Checkpoint(NamedTuple):
    evaluations: int
    state: bytes  # a pickled Run


class Pieces:
    """The `pieces` folder of one experiment."""

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self.path = folder / PIECES
        self._fingerprint = fingerprint

    def new_file(self, kind: str) -> Path:
        return self.path / f"{kind}-{uuid.uuid4().hex}.npz"

    def ask_for(self, seeds: Iterable[int]) -> Path:
        """Notes that the seeds belong to the sweep, so that `collect` can name those that are missing."""
        text = seeds_text(seeds)
        note = self.path / f"asked-{hashlib.sha256(text.encode()).hexdigest()[:16]}.txt"
        if note not in self._notes():
            self.path.mkdir(exist_ok=True)
            write_atomically(note, text)
        return note

    def asked_for(self) -> set[int]:
        return set().union(*self._notes().values())

    def write(self, file: Path, batch: SeedRows) -> None:
        self._write(file, batch.seeds, batch._asdict())

    def finished(self, among: Set[int] | None = None) -> dict[Path, list[int]]:
        """The seeds of each sound piece; with `among`, only of pieces that have one of those."""
        return {file: arrays["seeds"].tolist() for file, arrays in self._sound_files(FINISHED, among)}

    def stored_seeds(self) -> set[int]:
        """A quick look, which checks no piece in full and changes nothing."""
        return {seed for file in self._files(FINISHED) for seed in _peek(file) or ()}

    def read(self, index: Mapping[Path, list[int]], seeds: Collection[int]) -> SeedRows:
        """The rows of some seeds of `index`, which `finished` gave. One piece is in memory at a time."""
        batches, left = [], set(seeds)
        for file, held in index.items():
            if here := left.intersection(held):
                arrays = self._read(file)
                if arrays is None:
                    raise DetranspfeError(f"{file} changed while it was being read; try again")
                batches.append(SeedRows(*(arrays[name] for name in SeedRows._fields)).only(here))
                left -= here
        return join(batches)

    def write_checkpoints(self, file: Path, paused: Mapping[int, Checkpoint]) -> None:
        states = {str(seed): np.frombuffer(saved.state, np.uint8) for seed, saved in paused.items()}
        evaluations = np.array([saved.evaluations for saved in paused.values()])
        signed = [list(self._signature(seed, saved.state)) for seed, saved in paused.items()]
        signatures = np.array(signed, np.uint8)
        self._write(file, list(paused), {"evaluations": evaluations, "signatures": signatures, **states})

    def checkpoints(self, among: Set[int]) -> dict[int, Checkpoint]:
        """The furthest checkpoint of each of these seeds that has one of this user's."""
        found: dict[int, Checkpoint] = {}
        foreign = set()
        for _, arrays in self._sound_files(CHECKPOINT, among):
            seeds, signatures = arrays["seeds"].tolist(), arrays.get("signatures", np.empty(0))
            signed = {row.tobytes() for row in np.atleast_2d(signatures)}
            for seed, evaluations in zip(seeds, arrays["evaluations"].tolist(), strict=True):
                if seed in among and (seed not in found or evaluations > found[seed].evaluations):
                    state = arrays[str(seed)].tobytes()
                    if self._signature(seed, state) in signed:
                        found[seed] = Checkpoint(evaluations, state)
                    else:
                        foreign.add(seed)
        if afresh := foreign - found.keys():
            _log.warning(
                f"warning: {self.path} has checkpoints that you did not make, which are never loaded; "
                f"{name_seeds(afresh)} will start afresh"
            )
        return found

    def checkpoint_files(self, within: Set[int]) -> list[Path]:
        """Those that hold no other seeds."""
        return [file for file in self._files(CHECKPOINT) if within >= set(_peek(file) or ())]

    def tidy(self, finished: Set[int]) -> None:
        """Removes spent checkpoints and drafts of killed writers, and merges the notes of seeds asked for."""
        spent = self.checkpoint_files(finished)
        if len(notes := self._notes()) > 1:
            merged = self.ask_for(set().union(*notes.values()))
            spent += [note for note in notes if note != merged]
        for draft in self.path.glob(".*"):
            with contextlib.suppress(OSError):
                if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                    spent.append(draft)
        remove(spent)

    def _signature(self, seed: int, state: bytes) -> bytes:
        return signature(f"{self._fingerprint} {seed}", state)

    def _files(self, kind: str) -> list[Path]:
        return sorted(self.path.glob(f"{kind}-*.npz"))

    def _notes(self) -> dict[Path, Iterable[int]]:
        """A note is named after its text, so a damaged one does not count."""
        notes = {}
        for note in self.path.glob("asked-*.txt"):
            with contextlib.suppress(FileNotFoundError, InputError):
                text = note.read_bytes()
                if note.stem.endswith(hashlib.sha256(text).hexdigest()[:16]):
                    notes[note] = listed_seeds(text.decode())
        return notes

    def _sound_files(
        self, kind: str, among: Set[int] | None
    ) -> Iterator[tuple[Path, dict[str, NDArray[Any]]]]:
        for file in self._files(kind):
            if among is not None and (held := _peek(file)) and among.isdisjoint(held):
                continue
            if (arrays := self._read(file)) is not None:
                yield file, arrays

    def _write(self, file: Path, seeds: list[int], arrays: Mapping[str, Any]) -> None:
        content = io.BytesIO()
        np.savez(content, experiment=self._fingerprint, seeds=np.array(seeds, np.int64), **arrays)
        write_atomically(file, content.getvalue())

    def _read(self, file: Path) -> dict[str, NDArray[Any]] | None:
        """None if the file has gone, or is unfit. An unfit one is set aside, so that its work is redone."""
        try:
            content = file.read_bytes()
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ESTALE):
                return None
            raise
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                arrays = {name.removesuffix(".npy"): _member(archive, name) for name in archive.namelist()}
            seeds = arrays["seeds"].tolist()
            needed = SeedRows._fields if file.name.startswith(FINISHED) else ("evaluations", *map(str, seeds))
            if arrays["experiment"] == self._fingerprint and all(name in arrays for name in needed):
                return arrays
        except Exception:  # zipfile has many ways to refuse damaged bytes
            pass
        _log.warning(f"warning: {file} is damaged or from another experiment; its work must be redone")
        with contextlib.suppress(OSError):
            file.replace(file.with_suffix(".damaged"))
        return None


def holds_work(folder: Path) -> bool:
    return any(folder.glob(f"{PIECES}/*.npz"))


def remove(files: Iterable[Path]) -> None:
    """Removes files that do no harm if they stay."""
    for file in files:
        with contextlib.suppress(OSError):
            file.unlink()


def _peek(file: Path) -> list[int] | None:
    try:
        with zipfile.ZipFile(file) as archive:
            return _member(archive, "seeds.npy").tolist()
    except Exception:
        return None


def _member(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    # Reading the member to its end is what makes zipfile compare the checksum.
    return np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
