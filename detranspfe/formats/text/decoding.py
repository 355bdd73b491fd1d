"""Bytes to text, in whatever encoding an editor or a spreadsheet saved them."""

import codecs
import logging
import re
from collections.abc import Collection
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.source import Faults, Source

_log = logging.getLogger(__name__)

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "cp1252"
_OTHER_ALPHABETS = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874")
_EAST_ASIAN = ("cp932", "gbk", "cp949", "cp950")
_GUESSED_PAGES = (_WESTERN, *_OTHER_ALPHABETS, *_EAST_ASIAN)
# Known ids can tell rarer pages apart too.
_CODE_PAGES = (*_GUESSED_PAGES, "cp1258", "cp850", "cp852", "cp866", "mac_roman")
# A run of accents, or a symbol inside a word.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{4}|\ufffd|[£¥¯³¹¼¾¿][^\W\d]")
_DECLARATION = re.compile(rb"(?:.*[\r\n]+)?[ \t]*#[^\r\n]*?coding[:=][ \t]*([-\w.]+)")
_WORD_IN_DOUBT = re.compile(r"\w{0,20}[^\0-\x7f\xa0–—]\w{0,20}")
_COMMENT = re.compile(r"(?:^|(?<=\s))#.*")
_REMEDY = "save it as UTF-8, or name its encoding in a first line such as `# coding: cp1251`"
_IDS_TRIED = 50
_BYTES_SAMPLED = 100_000


def decoded(
    path: Path, data: bytes, faults: Faults, ids: Collection[str] = (), any_code_page: bool = False
) -> Source:
    """`ids` that the file is likely to mention tell one code page from another.

    With `any_code_page`, nothing outside ASCII will be used, so a wrong guess does no harm.
    """

    def source(text: str) -> Source:
        text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
        return Source(str(path), text, faults, path, data)

    marked = marked_encoding(data)
    try:
        result = source(data.decode(marked or "utf-8"))
    except UnicodeDecodeError:
        page = marked or _declared_encoding(path, data) or _page_that_spells(ids, data)
        guess = page or _guessed_encoding(data)
        result = source(data.decode(guess, "replace"))
        if "\0" not in result.text and (page or not any_code_page):
            _check_decoding(result, guess, is_guess=not page)
    if "\0" in result.text:
        raise InputError(Finding("this is not a text file", str(path)))
    return result


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of every Latin letter and digit.
    head = data[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _declared_encoding(path: Path, data: bytes) -> str | None:
    if not (match := _DECLARATION.match(data[:1000])):
        return None
    name = match[1].decode()
    try:
        b"\xe9".decode(name, "replace")
    except (LookupError, UnicodeError):
        raise InputError(Finding(f"unknown encoding {name}; {_REMEDY}", str(path), 1, 1)) from None
    return name


def _page_that_spells(ids: Collection[str], data: bytes) -> str | None:
    telling = [name for name in ids if not name.isascii()][:_IDS_TRIED]

    def spelt(page: str) -> int:
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            return 0
        return sum(name in text for name in telling)

    best = max(_CODE_PAGES, key=spelt) if telling else _WESTERN
    return best if spelt(best) else None


def _guessed_encoding(data: bytes) -> str:
    """Windows-1252, unless that makes nonsense of the text."""
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_BYTES_SAMPLED]
    as_utf8 = re.findall(r"[^\0-\x7f]", sample.decode("utf-8", "replace"))
    if as_utf8.count("\ufffd") * 2 <= len(as_utf8):
        return "utf-8"  # with a few stray bytes
    if not _NOT_WESTERN.search(sample.decode(_WESTERN, "replace")):
        return _WESTERN

    from charset_normalizer import from_bytes

    for match in from_bytes(sample, cp_isolation=list(_GUESSED_PAGES)):
        foreign = re.findall(r"[^\0-\x7f]", str(match))
        if sum(map(str.isalpha, foreign)) >= 0.9 * len(foreign):
            return match.encoding
    return "utf-8"  # in which the text will be refused


def _check_decoding(source: Source, encoding: str, is_guess: bool) -> None:
    """Refuses bytes that mean nothing, and owns up to a guess. Neither matters in a comment."""
    content = _COMMENT.sub(lambda comment: " " * len(comment[0]), source.text)
    if "\ufffd" in content:
        message = f"this character is not valid in {encoding}, as which the rest of the file reads; {_REMEDY}"
        raise InputError(source.finding_at(content.index("\ufffd"), message))
    if is_guess and encoding != "utf-8" and (first := _WORD_IN_DOUBT.search(content)):
        message = f"warning: not UTF-8, so read as {encoding}. If {first[0]} is wrong here, {_REMEDY}"
        _log.warning("%s", source.finding_at(first.start(), message))
