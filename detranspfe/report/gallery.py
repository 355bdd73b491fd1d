"""Saves figures as SVG and PDF, and gives the page its own copy of each."""

import contextlib
import functools
import io
import multiprocessing
import re
import signal
import threading
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.text import Text

from detranspfe.cpus import allocated_cpus
from detranspfe.experiment.workers.processes import START_METHOD
from detranspfe.formats.text.files import write_atomically
from detranspfe.report.figures.lean_font import lean_font, use_if_it_serves

FOLDER = "figures"

_FIGURES_FOR_EACH_JOB = 3
_OUR_FILES = re.compile(
    r"(convergence|spread|timings|junction|time-space|saturation-map|rerouting-map|profiles"
    r"|trials|before-and-after)(-\d+)?\.(svg|pdf)"
)
# matplotlib escapes < in text, so these match its own markup only.
_PROLOGUE = re.compile(r"\A.*?(?=<svg)|<metadata>.*?</metadata>", re.DOTALL)
_GROUP_ID = re.compile(r'<g id="[^"]*"')
_ANCHOR = re.compile(r"</?a\b[^>]*>")
_NEW_TAB = re.compile(r'(<a\b[^>]*?) target="_blank"')
_PATH_DATA = re.compile(r'<path d="[^"]*"')
_LONG_FRACTION = re.compile(r"(\.\d\d)\d+")


# Those being saved, which forked processes inherit.
_pending: list[tuple[Figure, Path]] = []
_saving = threading.Lock()


@dataclass
class Picture:
    name: str
    caption: str
    svg: Markup = field(default_factory=Markup)  # once its gallery is saved


class Gallery:
    def __init__(self, report_folder: Path) -> None:
        self._folder = report_folder / FOLDER
        self._added: list[tuple[Picture, Figure]] = []

    def add(self, name: str, figure: Figure, caption: str) -> Picture:
        self._added.append((picture := Picture(name, caption), figure))
        return picture

    def save(self) -> None:
        """Also removes figures of an earlier report that this one does not have. A user's own files stay."""
        self._folder.mkdir(parents=True, exist_ok=True)
        svgs = _save_all([(figure, self._folder / picture.name) for picture, figure in self._added])
        for (picture, _), svg in zip(self._added, svgs, strict=True):
            picture.svg = _inline(svg)
        names = {picture.name for picture, _ in self._added}
        for file in self._folder.glob("*"):
            if _OUR_FILES.fullmatch(file.name) and file.stem not in names:
                file.unlink()


def _save_all(figures: list[tuple[Figure, Path]]) -> list[str]:
    """On every CPU where processes can be forked, since saving takes far longer than making a figure."""
    jobs = min(allocated_cpus(), len(figures) // _FIGURES_FOR_EACH_JOB)
    with _saving, lean_font() as font, contextlib.ExitStack() as stack:
        _pending[:] = figures
        stack.callback(_pending.clear)
        each: Callable[..., Iterable[tuple[str, set[str]]]] = map
        if jobs > 1 and START_METHOD == "fork" and not multiprocessing.current_process().daemon:
            ignore_ctrl_c = (signal.SIGINT, signal.SIG_IGN)
            pool = ProcessPoolExecutor(
                jobs, multiprocessing.get_context("fork"), signal.signal, ignore_ctrl_c
            )
            stack.callback(pool.shutdown, cancel_futures=True)
            each = pool.map
        saved = list(each(functools.partial(_save_pending, font), range(len(figures))))
    for message in set().union(*(messages for _, messages in saved)):
        warnings.warn(message, stacklevel=1)
    return [svg for svg, _ in saved]


def _save_pending(font: Path, index: int) -> tuple[str, set[str]]:
    """The SVG, and matplotlib's warnings, which another process would otherwise keep to itself."""
    with warnings.catch_warnings(record=True) as caught:
        svg = save_figure(*_pending[index], font)
    return svg, {str(warning.message) for warning in caught}


def _inline(svg: str) -> Markup:
    """An SVG file as a part of the page."""
    svg = _PROLOGUE.sub("", svg)
    svg = _GROUP_ID.sub("<g", svg)  # every figure numbers its groups from 1, and a page's ids must differ
    return Markup(_NEW_TAB.sub(r"\1", svg))


def save_figure(figure: Figure, stem: Path, font: Path | None = None) -> str:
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
    if font:
        use_if_it_serves(font, figure)
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    svg = _PATH_DATA.sub(lambda path: _LONG_FRACTION.sub(r"\1", path[0]), text.getvalue())
    write_atomically(stem.with_suffix(".svg"), _ANCHOR.sub("", svg))
    write_atomically(stem.with_suffix(".pdf"), pdf.getvalue())
    return svg
