"""Tells one state of some code from another, which a version number cannot do between releases."""

import functools
import hashlib
from pathlib import Path


@functools.cache
def source_digest(folder: Path) -> str:
    """Of every Python file in the folder and below it, wherever it is installed."""
    digest = hashlib.sha256()
    for name in sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*.py")):
        # Git may change line endings.
        digest.update(name.encode() + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
