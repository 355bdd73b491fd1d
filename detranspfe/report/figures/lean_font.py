"""A small copy of the figures' font, since a PDF takes long to cut its letters out of the whole one."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fontTools import subset
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from matplotlib.text import Text

_LETTERS = frozenset([*map(chr, range(0x20, 0x7F)), *map(chr, range(0xA0, 0x100)), *"\nα−–…→←↔≥≤’"])


@contextlib.contextmanager
def lean_font() -> Iterator[Path]:
    options = subset.Options(layout_features=[], hinting=False, notdef_outline=True, glyph_names=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH", "kern"]
    cutter = subset.Subsetter(options)
    cutter.populate(text="".join(_LETTERS))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with subset.load_font(findfont("DejaVu Sans"), options) as font:
            cutter.subset(font)
            font.save(file := Path(folder, "DejaVuSans.ttf"))
        yield file


def use_if_it_serves(font: Path, figure: Figure) -> None:
    labels = figure.findobj(Text)
    if all(_LETTERS.issuperset(label.get_text()) for label in labels):
        for label in labels:
            label.get_fontproperties().set_file(font)
