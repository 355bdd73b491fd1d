"""Makes room in a result folder for another experiment, and destroys nothing."""

import itertools
from pathlib import Path

from detranspfe.experiment.store.folder import EARLIER, MANIFEST, OUR_NAMES

# What `report` and `compare` made of the results would mislead beside new ones.
_DERIVED = ("report.html", "figures", "comparison.csv", "comparison-pairs.csv", "comparison.json")


def archive_results(folder: Path) -> Path:
    """Moves them to `earlier/N`, a result folder like any other. A user's own files stay."""
    homes = (folder / EARLIER / str(number) for number in itertools.count(1))
    names = [name for name in (*sorted(OUR_NAMES - {MANIFEST}), *_DERIVED) if (folder / name).exists()]
    # The manifest goes last, so a move that was cut short is finished by the next.
    names.append(MANIFEST)
    home = next(home for home in homes if not any((home / name).exists() for name in names))
    home.mkdir(parents=True, exist_ok=True)
    for name in names:
        (folder / name).rename(home / name)
    return home
