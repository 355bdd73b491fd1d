"""Plain tables on standard output. Cells are never read as markup, cut short or wrapped."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import click

from detranspfe.spelling import printable

_FIGURE = re.compile(r"[-+<]?[0-9][0-9,.]*(e[-+]?[0-9]+)?( ?%| s)?|-?")
# One very long id must not push every other row off the screen.
WIDEST_PADDING = 48


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    """Cells are shown with `str`, so round numbers first. Columns of figures are set to the right."""
    body = [["" if cell is None else printable(str(cell)) for cell in row] for row in rows]
    columns = [_aligned(printable(name), [row[index] for row in body]) for index, name in enumerate(header)]
    heading, *lines = ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))
    if title:
        click.secho(printable(title), bold=True)
    if heading:
        click.secho(heading, underline=True)
    for line in lines:
        click.echo(line)


def _aligned(name: str, cells: list[str]) -> list[str]:
    figures = all(map(_FIGURE.fullmatch, cells))
    cells = [name, *cells]
    width = max((size for size in map(_width, cells) if size <= WIDEST_PADDING), default=0)
    padded = ((cell, " " * (width - _width(cell))) for cell in cells)
    return [padding + cell if figures else cell + padding for cell, padding in padded]


def _width(text: str) -> int:
    """Columns taken on a terminal."""
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
