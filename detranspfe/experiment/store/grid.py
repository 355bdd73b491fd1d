"""Grids: every combination of some settings, each in a result folder of its own."""

import hashlib
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from detranspfe.errors import InputError
from detranspfe.experiment.store.folder import FORMAT, GRID, MANIFEST, json_text, read_record
from detranspfe.formats.text.files import write_atomically, write_once
from detranspfe.formats.text.limits import MOST_GRID_CELLS

Grid = Mapping[str, Sequence[str]]

_LONGEST_NAME = 100
# A quoted text, or any one character. The apostrophe of `it's` opens no quote.
_TOKEN = re.compile(r"""(?<!\w)(?:"[^"]*"|'[^']*')|.""", re.DOTALL)


def parse_grid(axes: Iterable[str]) -> Grid:
    """From `KEY=V1,V2` texts. A comma inside quotes or brackets belongs to its value."""
    grid: dict[str, list[str]] = {}
    for axis in axes:
        key, equals, values = (part.strip() for part in axis.partition("="))
        if not key or not equals:
            raise InputError(f"--grid {axis}: give KEY=V1,V2, such as demand_scale=1,1.2")
        if key in grid:
            raise InputError(f"--grid names {key} twice; list all its values in one option")
        grid[key] = _split_values(values)
    return grid


def grid_cells(grid: Grid) -> dict[str, dict[str, str]]:
    """Each cell's values by the name of its folder. The last key varies fastest."""
    for key, values in grid.items():
        if not values or "" in values:
            raise InputError(f"the grid has an empty value for {key}")
        if len(set(values)) < len(values):
            raise InputError(f"the grid repeats a value of {key}")
    if (count := math.prod(map(len, grid.values()))) > MOST_GRID_CELLS:
        raise InputError(f"the grid has {count:,} cells; the limit is {MOST_GRID_CELLS:,}")
    cells = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    return {_folder_name(cell): cell for cell in cells}


def cell_label(cell: Mapping[str, str]) -> str:
    return ",".join(f"{key}={value}" for key, value in cell.items())


def check_grid_folder(folder: Path, grid: Grid) -> list[str]:
    """The cells that the folder has so far. Raises InputError if it holds something other than this grid."""
    if (folder / MANIFEST).exists():
        raise InputError(f"{folder} holds a sweep with no grid. Choose another --out.")
    if not (folder / GRID).exists():
        return []
    record = read_record(folder / GRID, ("keys", "cells"))
    if record["keys"] != list(grid):
        raise InputError(
            f"{folder} holds a different experiment: a grid over {', '.join(record['keys'])}, "
            f"not over {', '.join(grid)}. Choose another --out."
        )
    return record["cells"]


def claim_grid_folder(folder: Path, grid: Grid) -> None:
    """Records the grid's cells, after any that the folder already has."""
    record = {"format": FORMAT, "keys": list(grid), "cells": list(grid_cells(grid))}
    folder.mkdir(parents=True, exist_ok=True)
    if not write_once(folder / GRID, json_text(record)):
        known = check_grid_folder(folder, grid)
        if (cells := list(dict.fromkeys([*known, *grid_cells(grid)]))) != known:
            write_atomically(folder / GRID, json_text(record | {"cells": cells}))


def result_folders(folder: Path) -> list[Path]:
    """The cells of a grid in the order asked for; for any other folder, that folder."""
    if not (folder / GRID).is_file():
        return [folder]
    order = {name: place for place, name in enumerate(read_record(folder / GRID, ("cells",))["cells"])}
    found = [manifest.parent for manifest in folder.glob(f"*/{MANIFEST}")]
    if not found:
        raise InputError(f"{folder} holds a grid with no cells yet; repeat the sweep")
    return sorted(found, key=lambda cell: (order.get(cell.name, len(order)), cell.name))


def _split_values(text: str) -> list[str]:
    values, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth <= 0:
            values.append("")
        else:
            values[-1] += token
    return [value.strip() for value in values]


def _folder_name(cell: Mapping[str, str]) -> str:
    """The label, where every file system takes it and none confuses it with another; else with a hash."""
    label = cell_label(cell)
    safe = re.sub(r"[^a-z0-9_.,=+-]+", "_", label.lower())[:_LONGEST_NAME].strip(".")
    return label if safe == label else f"{safe}-{hashlib.sha256(label.encode()).hexdigest()[:8]}"
