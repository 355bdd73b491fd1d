"""The commented inputs that `init` writes."""

import os
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.schemas import schema_files
from detranspfe.formats.text.files import write_atomically

FILES = ("config.yaml", "network.yaml", "plan.yaml")
CORRIDOR_FILES = ("config.yaml", "corridor.yaml", "counts.csv", "existing-plan.yaml")


def write_starter(folder: Path, corridor: bool = False) -> list[Path]:
    """Returns the files to edit, from the config to the plan. Writes nothing if that would replace one."""
    here = Path(__file__).parent
    source, names = (here / "corridor", CORRIDOR_FILES) if corridor else (here, FILES)
    if taken := [folder / name for name in names if os.path.lexists(folder / name)]:
        cause = "exists already, so nothing was written; name another folder"
        raise InputError(*(Finding(cause, str(path)) for path in taken))
    texts = {name: (source / name).read_text("utf-8") for name in names}
    for name, text in (schema_files() | texts).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if not os.path.lexists(folder / name):
            write_atomically(folder / name, text)
    return [folder / name for name in names]
