"""The roads file: the vehicle model's tables as JSON, a column a line. Only `import sumo` writes one.

The kernels check no bounds, so everything that they rely on is checked here.
"""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.files import read_bytes
from detranspfe.formats.text.limits import MEGABYTE
from detranspfe.network.elements import Network
from detranspfe.network.roads import MOST_CLASSES, MOST_LANES, TABLES, Column, Number, Roads, Row, table

_FORMAT = 1
_LARGEST_BYTES = 500 * MEGABYTE
_HEADINGS: dict[str, Column] = {
    "traffic_digest": str,
    "begin": Number(-1e9, 1e9),
    "end": Number(-1e9, 1e9),
    "step": Number(1e-4, 1e4),
}


class _DamageError(Exception):
    """What is wrong, and where in the file."""


def roads_text(roads: Roads) -> str:
    def entry(key: str, value: object) -> str:
        return f'"{key}":{json.dumps(value, separators=(",", ":"))}'

    lines = [entry("format", _FORMAT), *(entry(key, getattr(roads, key)) for key in _HEADINGS)]
    lines += [entry(f"{name}.{key}", roads[name][key].tolist()) for name in TABLES for key in TABLES[name]]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def load_roads(path: Path, network: Network) -> tuple[Roads, str]:
    """With the file's SHA-256."""
    data, line = read_bytes(path, _LARGEST_BYTES), None
    try:
        roads = _roads_in(json.loads(data))
        if not (cause := next(_faults(roads, network), "")):
            return roads, hashlib.sha256(data).hexdigest()
    except json.JSONDecodeError as error:
        cause, line = f"not JSON: {error.msg}", error.lineno
    except (ValueError, RecursionError):
        cause = "not JSON"
    except _DamageError as error:
        cause = str(error)
    advice = "import the scenario again, or remove `microsim` from the config"
    raise InputError(Finding(f"{cause}; {advice}", str(path), line))


def _roads_in(values: Any) -> Roads:
    if not isinstance(values, dict) or values.get("format") != _FORMAT:
        raise _DamageError(f"not a roads file of format {_FORMAT}")
    for key, column in _HEADINGS.items():
        _check(key, [values.get(key)], column, {})
    columns: dict[str, list[Any]] = {
        name: [values.get(f"{name}.{key}") for key in own] for name, own in TABLES.items()
    }
    for name, own in columns.items():
        if not all(isinstance(cells, list) for cells in own) or len(set(map(len, own))) > 1:
            raise _DamageError(f"the columns of `{name}` are missing, or differ in length")
    sizes = {name: len(own[0]) for name, own in columns.items()}
    for name in TABLES:
        for key, column in TABLES[name].items():
            _check(f"{name}.{key}", values[f"{name}.{key}"], column, sizes)
    tables = {name: table(name, zip(*own, strict=True)) for name, own in columns.items()}
    begin, end, step = (float(values[key]) for key in ("begin", "end", "step"))
    return Roads(values["traffic_digest"], begin, end, step, tables)


def _check(key: str, cells: list[Any], column: Column, sizes: dict[str, int]) -> None:
    if isinstance(column, Row):
        column = Number(-column.is_optional, sizes[column.table] - 1, is_whole=True)
    if isinstance(column, Number):
        kinds, (least, most, is_whole) = (int,) if column.is_whole else (int, float), column
        wrong = (n for n, cell in enumerate(cells) if type(cell) not in kinds or not least <= cell <= most)
        wanted = f"a {'whole ' * is_whole}number from {least:g} to {most:g}"
    else:
        wrong, wanted = (n for n, cell in enumerate(cells) if not isinstance(cell, str)), "text"
    if (place := next(wrong, None)) is not None:
        raise _DamageError(f"entry {place + 1} of `{key}` must be {wanted}")


def _faults(roads: Roads, network: Network) -> Iterator[str]:
    """Each check may rely on those before it."""
    for name, columns in TABLES.items():
        key, column = next(iter(columns.items()))
        if isinstance(column, Row) and (np.diff(roads[name][key]) < 0).any():
            yield f"`{name}.{key}` is not in rising order"
    for name, most in (("lanes", MOST_LANES), ("phases", np.inf), ("routes", np.inf), ("fleets", np.inf)):
        counts = np.diff(roads.starts(name))
        if ((counts < 1) | (counts > most)).any():
            yield f"`{name}` has too few or too many rows for some {next(iter(TABLES[name]))}"
    if len(roads["classes"]) > MOST_CLASSES:
        yield f"it has over {MOST_CLASSES} classes"
    departures = roads["departures"]
    if not roads.begin < roads.end or (departures["end"] < departures["begin"]).any():
        yield "its window, or a row of `departures`, ends before it begins"
    yield from _route_faults(roads)
    yield from _signal_faults(roads, network)


def _route_faults(roads: Roads) -> Iterator[str]:
    routes, ways, lanes, edges = roads["routes"], roads["ways"], roads["lanes"], len(roads["edges"])
    turns = lanes["edge"][ways["source"]].astype(np.int64) * edges + lanes["edge"][ways["target"]]
    wanted = routes["edge"][:-1].astype(np.int64) * edges + routes["edge"][1:]
    classes, goes_on = roads["streams"]["class"][routes["stream"]], np.diff(routes["stream"]) == 0
    for bit in range(len(roads["classes"])):
        broken = goes_on & (classes[1:] == bit) & ~np.isin(wanted, turns[roads.way_classes >> bit & 1 > 0])
        closed = (classes == bit) & ~np.isin(routes["edge"], lanes["edge"][lanes["classes"] >> bit & 1 > 0])
        if broken.any() or closed.any():
            place = closed.argmax() if closed.any() else broken.argmax() + 1
            yield f"its vehicles cannot reach entry {place + 1} of `routes.edge`"


def _signal_faults(roads: Roads, network: Network) -> Iterator[str]:
    widths = np.zeros(len(roads["signals"]) + 1, int)
    for name in ("ways", "crossings"):
        np.maximum.at(widths, roads[name]["signal"], roads[name]["index"] + 1)
    starts = roads.starts("phases")
    for number, name in enumerate(roads["signals"]["id"]):
        own = network.junctions[name].program if name in network.junctions else ()
        states = [*roads["phases"]["state"][starts[number] : starts[number + 1]], *(p.state for p in own)]
        if min(map(len, states)) < widths[number]:
            yield f"signal {name} has {widths[number]} heads here, which is more than its states have letters"
