"""What every import has in common: its account of itself, and writing that replaces nothing."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.files import write_atomically


@dataclass(frozen=True)
class Summary:
    found: tuple[str, ...]
    assumed: tuple[str, ...]
    skipped: tuple[str, ...]
    held: tuple[str, ...] = ()  # every signal that keeps its timings, with the cause and a way on
    warnings: tuple[str, ...] = ()


def write_without_loss(folder: Path, write: Callable[[Path], object]) -> None:
    """Puts in `folder` what `write` puts in an empty one. The same again is harmless; a change is refused."""
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch))
        written = sorted(Path(scratch).iterdir(), reverse=True)  # config.yaml last, since it names the others
        files = {folder / file.name: file.read_bytes() for file in written}
    if different := [path for path, data in files.items() if path.exists() and path.read_bytes() != data]:
        advice = "exists and differs from what would be written; choose another --out, or remove it"
        raise InputError(*(Finding(advice, str(path)) for path in different))
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in files.items():
        write_atomically(path, data)
