"""The commented inputs that `init` writes."""

import os
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.schemas import schema_files
from detranspfe.formats.text.files import write_atomically

FILES = ("config.yaml", "network.yaml", "plan.yaml")


def write_starter(folder: Path) -> None:
    """Writes nothing if that would replace one of the user's files."""
    if taken := [folder / name for name in FILES if os.path.lexists(folder / name)]:
        cause = "exists already, so nothing was written; name another folder"
        raise InputError(*(Finding(cause, str(path)) for path in taken))
    texts = {name: Path(__file__).with_name(name).read_text("utf-8") for name in FILES}
    for name, text in (schema_files() | texts).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if not os.path.lexists(folder / name):
            write_atomically(folder / name, text)
