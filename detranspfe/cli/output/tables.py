"""Plain tables on standard output. Cells are never read as markup, cut short or wrapped."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import click

from detranspfe.spelling import counted, printable

if TYPE_CHECKING:
    from detranspfe.network.elements import Network
    from detranspfe.network.plan import Plan

_FIGURE = re.compile(r"[-+<]?[0-9][0-9,.]*(e[-+]?[0-9]+)?( ?%| s)?|-?")
# One very long id must not push every other row off the screen.
_WIDEST_PADDING = 48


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
    width = max((size for size in map(_width, cells) if size <= _WIDEST_PADDING), default=0)
    padded = ((cell, " " * (width - _width(cell))) for cell in cells)
    return [padding + cell if figures else cell + padding for cell, padding in padded]


def _width(text: str) -> int:
    """Columns taken on a terminal."""
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def print_timing_sheet(network: "Network", plan: "Plan") -> None:
    """One row a stage, in seconds."""
    rows = []
    for name, junction in network.junctions.items():
        notes = [f"cycle {plan.cycles[name]} s"] if name in plan.cycles else []
        notes += ["held"] * bool(junction.held) + ["double cycle"] * junction.double_cycle
        label = f"{name} ({', '.join(notes)})" if notes else name
        timings = zip(junction.sequence, plan.stage_starts[name], plan.greens(junction), strict=True)
        for index, (stage, start, green) in enumerate(timings):
            number = index % len(junction.stages) + 1
            rows.append(["" if index else label, number, start, green, stage.intergreen, _links(stage.links)])
    header = ["junction", "stage", "start", "green", "intergreen", "links"]
    print_table(header, rows, f"Timings in seconds, on a cycle of {plan.cycle} s")


def _links(links: Sequence[str]) -> str:
    text = ", ".join(links)
    return text if len(text) <= _WIDEST_PADDING else counted(len(links), "link")
