"""Fits a quadratic, and walks plans down it. Unlike BLAS, these add up in one order on every CPU."""

import math

from detranspfe.kernels.runtime.compiling import entry, inline, kernel
from detranspfe.network.space import Rows
from detranspfe.search.plans.limits import Indices, Reals, Table
from detranspfe.search.plans.moves import shift


@entry
def least_squares(table: Reals, normal: Reals, fitted: Reals) -> None:
    """Fits the table's last column to the others. `normal` comes with the ridge on its diagonal."""
    _eliminate(table, normal)
    for i in range(len(fitted) - 1, -1, -1):
        rest = normal[i, len(fitted)]
        for j in range(i + 1, len(fitted)):
            rest -= normal[i, j] * fitted[j]
        fitted[i] = rest / normal[i, i]


@kernel
def _eliminate(table: Reals, normal: Reals) -> None:
    """Forms the normal equations row by row, and reduces each by those above it."""
    for i in range(len(normal) - 1):
        row = normal[i, i:]
        for sample in range(len(table)):
            _add(row, table[sample, i:], table[sample, i])
        for above in range(i):
            _add(row, normal[above, i:], -normal[above, i] / normal[above, above])


@inline
def _add(total: Reals, values: Reals, factor: float) -> None:
    for place in range(len(total)):
        total[place] += factor * values[place]


@entry
def walk(
    bounds: Table,
    table: Table,
    columns: Rows,
    rows: Rows,
    slopes: Reals,
    curvatures: Reals,
    parts: Indices,
    slack: Reals,
    keys: Indices,
    known: Indices,
    found: Rows,
) -> None:
    """Anneals each row on its own quadratic, a second at a time. `found` gets the lowest new plan of each.

    `known` holds the fingerprints of the plans scored, and has room at its end for those found.
    """
    for i in range(len(rows)):
        fresh = known[: len(known) - len(rows) + i + 1]
        _walk(
            bounds,
            table,
            columns,
            rows[i],
            slopes[i],
            curvatures[i],
            parts[i],
            slack[i],
            keys,
            fresh,
            found[i],
        )


@kernel
def _walk(
    bounds: Table,
    table: Table,
    columns: Rows,
    row: Rows,
    slopes: Reals,
    curvature: Reals,
    parts: Indices,
    slack: Reals,
    keys: Indices,
    known: Indices,
    found: Rows,
) -> None:
    height, lowest = 0.0, math.inf
    for step, number in enumerate(parts):
        moved = columns[table[number]["first"] : table[number]["end"]]
        slope, bend = 0.0, 0.0
        for one in moved:
            slope += slopes[one]
            for other in moved:
                bend += curvature[one, other]
        if 0.5 * bend - abs(slope) >= max(slack[step], lowest - height):
            continue
        seconds = shift(bounds, table, columns, row, number, 1 if slope < 0 else -1)
        change = seconds * (slope + 0.5 * seconds * bend)
        if height + change < lowest and _note_if_new(row, keys, known):
            lowest = height + change
            for column in range(len(row)):
                found[column] = row[column]
        if change < slack[step]:
            height += change
            for one in moved:
                _add(slopes, curvature[one], seconds)
        else:
            shift(bounds, table, columns, row, number, -seconds)


@inline
def _note_if_new(row: Rows, keys: Indices, known: Indices) -> bool:
    key, seen = row[0] * keys[0], False
    for column in range(1, len(row)):
        since = row[column] - row[1]
        key += (since if since >= 0 else since + row[0]) * keys[column]
    for other in range(len(known) - 1):
        seen |= known[other] == key
    if not seen:
        known[-1] = key
    return not seen
