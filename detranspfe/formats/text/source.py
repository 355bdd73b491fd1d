"""Values that remember where they were typed, so that every fault can be shown in place."""

import gc
import hashlib
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.limits import MOST_FAULTS
from detranspfe.spelling import printable

_log = logging.getLogger(__name__)

_SHOWN_WIDTH = 140
_NULLS = ("null", "Null", "NULL", "~")


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """The collector would walk a growing tree of nodes again and again, and find nothing."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


class Faults:
    """Gathers what is wrong with the inputs, to be reported all at once."""

    def __init__(self) -> None:
        self._findings: dict[Finding, None] = {}
        self.count = 0

    def add(self, finding: Finding) -> None:
        self._findings[finding] = None
        self.count += 1
        if self.count > MOST_FAULTS:
            raise InputError(*self._ordered()[:MOST_FAULTS], "too many errors to list; mend these first")

    def error(self) -> InputError:
        return InputError(*self._ordered())

    def raise_any(self) -> None:
        if self._findings:
            raise self.error()

    @contextmanager
    def gathering(self, named_at: "Node | None" = None) -> Iterator[None]:
        """Adds an InputError to the faults and goes on. A file that fails whole is shown at `named_at`."""
        try:
            yield
        except InputError as error:
            if self.count > MOST_FAULTS:
                raise
            for finding in error.findings:
                self.add(named_at.finding(str(finding)) if named_at and finding.line is None else finding)

    def _ordered(self) -> list[Finding]:
        files = list(dict.fromkeys(finding.file for finding in self._findings))
        return sorted(self._findings, key=lambda f: (files.index(f.file), f.line or 0, f.column or 0))


class Source:
    """The text of a file, or of a command-line option if `path` is None."""

    def __init__(
        self, name: str, text: str, faults: Faults, path: Path | None = None, data: bytes = b""
    ) -> None:
        self.name, self.text, self.faults, self.path = name, text, faults, path
        self.sha256 = hashlib.sha256(data).hexdigest()

    @cached_property
    def lines(self) -> list[str]:
        return re.split("[\n\x85\u2028\u2029]", self.text)

    def finding(self, message: str, line: int, column: int) -> Finding:
        if self.path is None:
            return Finding(printable(message), printable(self.name))
        text = self.lines[line - 1].replace("\t", " ") if line <= len(self.lines) else ""
        start = 0 if len(text) <= _SHOWN_WIDTH else max(0, min(column, len(text)) - _SHOWN_WIDTH // 2)
        end = start + _SHOWN_WIDTH
        shown = "..." * (start > 0) + text[start:end].strip() + "..." * (end < len(text))
        return Finding(printable(message), printable(self.name), line, column, printable(shown))

    def finding_at(self, offset: int, message: str) -> Finding:
        line = self.text.count("\n", 0, offset) + 1
        return self.finding(message, line, offset - self.text.rfind("\n", 0, offset))


@dataclass(slots=True, eq=False)
class Node:
    """A piece of text as typed, a list or a mapping. Nothing here is a number yet."""

    value: "str | list[Node] | dict[str, Node]"
    source: Source
    line: int = 1
    column: int = 1
    quoted: bool = False
    key: "Node | None" = None  # under which it stands in a mapping

    @property
    def blank(self) -> bool:
        return self.value == "" and not self.quoted

    @property
    def null(self) -> bool:
        return self.value in _NULLS and not self.quoted

    @property
    def text(self) -> str:
        return self.value if isinstance(self.value, str) else ""

    @property
    def entries(self) -> "dict[str, Node]":
        return self.value if isinstance(self.value, dict) else {}

    @property
    def label(self) -> "Node":
        """Where to point at the entry as a whole."""
        return self.key or self

    def at(self, *steps: str | int) -> "Node":
        """Follows keys, indices and texts of list items as far as they exist."""
        node = self
        for step in steps:
            if isinstance(node.value, list) and isinstance(step, int):
                node = node.value[step] if step < len(node.value) else node
            elif isinstance(node.value, list):
                node = next((item for item in node.value if item.value == step), node)
            else:
                node = node.entries.get(str(step), node)
        return node

    def finding(self, message: str) -> Finding:
        return self.source.finding(message, self.line, self.column)

    def fault(self, message: str) -> None:
        self.source.faults.add(self.finding(message))

    def warn(self, message: str) -> None:
        """For a guess about what the file means, which every command must own up to."""
        _log.warning("%s", self.finding(f"warning: {message}"))
