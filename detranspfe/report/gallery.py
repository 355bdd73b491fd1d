"""Saves figures as SVG and PDF, and gives the page its own copy of each."""

import io
import re
from dataclasses import dataclass
from pathlib import Path

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.text import Text

from detranspfe.formats.text.files import write_atomically

FOLDER = "figures"

_OUR_FILES = re.compile(
    r"(convergence|spread|timings|junction|time-space|saturation-map|rerouting-map|profiles)(-\d+)?\.(svg|pdf)"
)
# matplotlib escapes < in text, so these match its own markup only.
_PROLOGUE = re.compile(r"\A.*?(?=<svg)|<metadata>.*?</metadata>", re.DOTALL)
_GROUP_ID = re.compile(r'<g id="[^"]*"')
_ANCHOR = re.compile(r"</?a\b[^>]*>")
_NEW_TAB = re.compile(r'(<a\b[^>]*?) target="_blank"')
_PATH_DATA = re.compile(r'<path d="[^"]*"')
_LONG_FRACTION = re.compile(r"(\.\d\d)\d+")


@dataclass(frozen=True)
class Picture:
    name: str
    svg: Markup
    caption: str


class Gallery:
    def __init__(self, report_folder: Path) -> None:
        self._folder = report_folder / FOLDER
        self._names: set[str] = set()

    def add(self, name: str, figure: Figure, caption: str) -> Picture:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._names.add(name)
        return Picture(name, _inline(save_figure(figure, self._folder / name)), caption)

    def remove_stale(self) -> None:
        """Figures of an earlier report that this one does not have. A user's own files stay."""
        for file in self._folder.glob("*"):
            if _OUR_FILES.fullmatch(file.name) and file.stem not in self._names:
                file.unlink()


def _inline(svg: str) -> Markup:
    """An SVG file as a part of the page."""
    svg = _PROLOGUE.sub("", svg)
    svg = _GROUP_ID.sub("<g", svg)  # every figure numbers its groups from 1, and a page's ids must differ
    return Markup(_NEW_TAB.sub(r"\1", svg))


def save_figure(figure: Figure, stem: Path) -> str:
    """Writes stem.svg and stem.pdf. Returns the SVG with its links into the page."""
    for label in figure.findobj(Text):
        label.set_fontfeatures(["-liga"])  # ligatures would embed the font a second time, which is slow
    if engine := figure.get_layout_engine():
        engine.execute(figure)  # once, rather than for each format
        figure.set_layout_engine(None)
    # With a fixed salt and no dates, the same figure gives the same bytes.
    text, pdf = io.StringIO(), io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": stem.name}):
        figure.savefig(text, format="svg", metadata={"Date": None})
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    svg = _PATH_DATA.sub(lambda path: _LONG_FRACTION.sub(r"\1", path[0]), text.getvalue())
    write_atomically(stem.with_suffix(".svg"), _ANCHOR.sub("", svg))
    write_atomically(stem.with_suffix(".pdf"), pdf.getvalue())
    return svg
