"""What a page is made of, and its HTML. Everything but a Picture's SVG is escaped as text."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jinja2

from detranspfe.report.gallery import FOLDER, Picture
from detranspfe.spelling import printable
from detranspfe.version import __version__

# Longer tables scroll on screen and can be filtered.
LONG_TABLE = 40


class Marked(NamedTuple):
    """A cell that calls for attention."""

    text: str


class Jump(NamedTuple):
    """A cell that leads to an anchor."""

    text: str
    anchor: str


Cell = str | Marked | Jump


@dataclass(frozen=True)
class Table:
    """`kinds` has a letter for each column: k for a short key, t for text that may wrap, n for a number."""

    name: str
    header: Sequence[str]
    kinds: str
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    anchors: Sequence[str] = ()  # one for each row
    is_sortable: bool = True
    is_printed_whole: bool = True


class Card(NamedTuple):
    title: str
    value: str
    unit: str
    against: str = ""


@dataclass(frozen=True)
class Headline:
    cards: Sequence[Card]
    warnings: Sequence[str]


@dataclass(frozen=True)
class Section:
    """A text among the blocks is a paragraph. A section with no blocks is left out of the page."""

    title: str
    anchor: str
    blocks: Sequence["str | Headline | Picture | Table | Section"]


def page_html(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    loader = jinja2.PackageLoader(__package__)
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    # For the template's `block is a("Table")`.
    environment.tests["a"] = lambda value, kind: type(value).__name__ == kind
    environment.globals |= {"zip": zip, "long_table": LONG_TABLE, "figure_folder": FOLDER}
    style, script = (loader.get_source(environment, name)[0] for name in ("page.css", "page.js"))
    return environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        sections=[section for section in sections if section.blocks],
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )
