"""Showing names and numbers to a user, and guessing what a mistyped word meant."""

import bisect
import math
import re
import unicodedata
from collections.abc import Iterable

_NEIGHBOURS = 25
_LONGEST_COMPARED = 300


def utf8(text: str) -> str:
    """Any bytes of a file's name that the locale could not decode are read as UTF-8, or else replaced."""
    if text.isascii():
        return text
    return re.sub("[\ud800-\udfff]+", lambda run: _decoded(run[0]), text)


def _decoded(escaped: str) -> str:
    return bytes(ord(character) & 0xFF for character in escaped).decode(errors="replace")


def printable(text: str) -> str:
    """The text with anything that could steer a terminal, or hide in it, spelt out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in utf8(text))


def shortened(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def listed(names: Iterable[str], most: int = 8) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    items = list(names)
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1} more"]
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def rounded(value: float | None, style: str = ",.2f") -> str:
    """The value rounded for reading, or a dash if it does not apply."""
    return "-" if value is None or math.isnan(value) else format(value, style)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """`; did you mean X?`, or nothing if no known word is close."""
    match = closest(word, known)
    return "" if match is None else f"; did you mean {match}?"


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known word of which this one may be a slip."""
    import difflib

    originals = {_folded(name): name for name in known}
    word = _folded(word)
    # Comparing with every id of a city is slow, and a slip leaves either the start or the end intact.
    alike = _neighbours(word, originals)
    alike += [name[::-1] for name in _neighbours(word[::-1], (name[::-1] for name in originals))]
    matches = difflib.get_close_matches(word, set(alike), n=1, cutoff=0.65)
    return originals[matches[0]] if matches else None


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKD", text[:_LONGEST_COMPARED]).casefold()


def _neighbours(word: str, names: Iterable[str]) -> list[str]:
    ordered = sorted(names)
    place = bisect.bisect(ordered, word)
    return ordered[max(0, place - _NEIGHBOURS) : place + _NEIGHBOURS]
