"""Reads SUMO's XML, gzipped or not, one top-level element at a time and within the input limits."""

import codecs
import gzip
import io
import math
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text import limits

_CHUNK_BYTES = 1 << 20
_GZIP_MAGIC = b"\x1f\x8b"
# These only group the elements inside them, and may hold a whole file's worth.
_WRAPPERS = ("interval", "routingEngine")
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
# Files that declare the first are often written in its superset. Python knows the last by another name.
_READ_AS = {"gb2312": "gb18030", "gbk": "gb18030", "euc-kr": "cp949", "windows-31j": "cp932"}


@dataclass(slots=True)
class Element:
    """An XML element that knows its place, so that it can report its own faults."""

    tag: str
    attributes: dict[str, str]
    file: Path
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def error(self, message: str) -> InputError:
        name = f" {self.attributes['id']}" if "id" in self.attributes else ""
        return InputError(Finding(f"{self.tag}{name}: {message}", str(self.file), self.line))

    def get(self, name: str, default: str = "") -> str:
        return self.attributes.get(name, default)

    def require(self, name: str) -> str:
        if name not in self.attributes:
            raise self.error(f"`{name}` is missing")
        return self.attributes[name]

    def number(self, name: str, default: float | None = None, *, signed: bool = False) -> float:
        """A finite number or a time, which SUMO also writes as [days:]hours:minutes:seconds."""
        if name not in self.attributes and default is not None:
            return default
        value = parse_number(self.require(name))
        if value is None or (value < 0 and not signed):
            kind = "a number" if signed else "a number that is not negative"
            raise self.error(f"`{name}` must be {kind}, not {self.attributes[name]!r}")
        return value

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def walk(self) -> Iterator["Element"]:
        yield self
        for child in self.children:
            yield from child.walk()


def parse_number(text: str) -> float | None:
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        return None
    if len(parts) == 1:  # nearly always, and a city has millions
        return parts[0] if math.isfinite(parts[0]) else None
    value = sum(abs(part) * unit for part, unit in zip(reversed(parts), (1, 60, 3600, 86400), strict=False))
    return math.copysign(value, parts[0]) if len(parts) in (3, 4) and math.isfinite(value) else None


def read_elements(path: Path, including: tuple[Path, ...] = ()) -> Iterator[Element]:
    """The children of the root, with each `include` replaced by the elements of its file."""
    for element in _top_level(_Collector(path)):
        if element.tag != "include":
            yield element
            continue
        included = path.parent / element.require("href")
        if not included.is_file():
            raise element.error(f"{included} does not exist")
        if len(including) >= limits.DEEPEST_NESTING or included.resolve() in including:
            raise element.error(f"{included} includes itself, or includes are nested too deeply")
        yield from read_elements(included, (*including, path.resolve()))


def root_element(path: Path) -> Element:
    """The root's attributes, without its children."""
    collector = _Collector(path)
    next(_top_level(collector), None)
    return collector.root


class _Collector:
    """A parser target that hands over each child of the root as soon as it is complete."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.parser = DefusedXMLParser(target=self)
        self.root = Element("", {}, path, 1)
        self.finished: list[Element] = []
        self.unfinished_bytes = 0
        self._open: list[Element] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition("}")[2], attributes, self.path, self.parser.parser.CurrentLineNumber)
        if len(self._open) >= limits.DEEPEST_NESTING:
            raise element.error(f"elements are nested more than {limits.DEEPEST_NESTING} deep")
        if not self._open:
            self.root = element
        self._open.append(element)

    def data(self, text: str) -> None:
        if len(self._open) > 1 and not text.isspace():
            self._open[-1].text += text

    def end(self, tag: str) -> None:
        element = self._open.pop()
        wrapped = len(self._open) == 2 and self._open[1].tag in _WRAPPERS
        if wrapped:
            element.attributes = {**self._open[1].attributes, **element.attributes}
        if wrapped or len(self._open) == 1:
            self.finished.append(element)
            self.unfinished_bytes = 0
        elif self._open:
            self._open[-1].children.append(element)


def _top_level(collector: _Collector) -> Iterator[Element]:
    path = collector.path

    def refusal(message: str, line: int | None = None) -> InputError:
        return InputError(Finding(message, str(path), line))

    size = 0
    try:
        for chunk in _chunks(path):
            size += len(chunk)
            collector.unfinished_bytes += len(chunk)
            if size > limits.LARGEST_XML_BYTES:
                raise refusal(f"holds more than {limits.LARGEST_XML_BYTES // limits.MEGABYTE} MB of XML")
            if collector.unfinished_bytes > limits.LARGEST_XML_ELEMENT_BYTES:
                raise refusal(
                    f"has an element of more than {limits.LARGEST_XML_ELEMENT_BYTES // limits.MEGABYTE} MB"
                )
            collector.parser.feed(chunk)
            yield from collector.finished
            collector.finished.clear()
        collector.parser.close()
        yield from collector.finished
    except DefusedXmlException:
        raise refusal("declares an XML entity, which is refused: write its text out in full") from None
    except ParseError as error:
        raise refusal(f"is not well-formed XML: {ErrorString(error.code)}", error.position[0]) from None
    except (OSError, EOFError, zlib.error, LookupError, ValueError) as error:
        raise refusal(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _chunks(path: Path) -> Iterator[bytes | str]:
    with path.open("rb") as raw:
        stream = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(_GZIP_MAGIC) else raw
        encoding = _foreign_encoding(stream.peek(200))
        with io.TextIOWrapper(stream, encoding) if encoding else stream as source:
            while chunk := source.read(_CHUNK_BYTES):
                yield chunk


def _foreign_encoding(start: bytes) -> str | None:
    """None for UTF-8 and UTF-16. The parser reads no other encoding with several bytes to a character."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    declared = _DECLARED_ENCODING.match(start)
    name = declared[1].decode().lower() if declared else "utf-8"
    return None if name in ("utf-8", "utf-16") else _READ_AS.get(name, name)
