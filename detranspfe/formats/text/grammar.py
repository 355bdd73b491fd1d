"""What may stand where in a network or plan file. A shape reads a node, and states itself as JSON Schema.

Reading goes on past a fault: the faulty part is left out, so that one pass finds all that is wrong.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from detranspfe.formats.text.hints import mismatch, unknown_key
from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.limits import LARGEST_FLOW
from detranspfe.formats.text.source import Node
from detranspfe.spelling import closest

Schema = dict[str, Any]

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


Known = Mapping[str, Ids]  # by kind


class Shape(Protocol):
    def read(self, node: Node, what: str, known: Known) -> Any:
        """The value, or None after a fault. `what` names the node in messages."""

    def schema(self) -> Schema: ...


def number_in(text: str) -> float | None:
    """The finite number that the text spells, in decimal."""
    return value if _NUMBER.fullmatch(text) and math.isfinite(value := float(text)) else None


@dataclass(frozen=True)
class Number:
    low: float
    high: float
    whole: bool = False

    def read(self, node: Node, what: str, known: Known) -> float | None:
        return self.checked(number_in(node.text), node, what)

    def checked(self, value: float | None, node: Node, what: str) -> float | None:
        if value is None or (self.whole and not value.is_integer()):
            wanted = "a whole number" if self.whole else "a number"
        elif value < self.low:
            wanted = "zero or more" if self.low == 0 else f"at least {self.low:.10g}"
        elif value > self.high:
            wanted = f"at most {self.high:.10g}"
        else:
            return int(value) if self.whole else value + 0.0  # and so never -0.0
        node.fault(mismatch(node, what, wanted))
        return None

    def schema(self) -> Schema:
        return {"type": "integer" if self.whole else "number", "minimum": self.low, "maximum": self.high}


class Flag:
    def read(self, node: Node, what: str, known: Known) -> bool | None:
        value = _FLAGS.get(node.text.lower())
        if value is None:
            node.fault(mismatch(node, what, "true or false"))
        return value

    def schema(self) -> Schema:
        return {"type": "boolean"}


@dataclass(frozen=True)
class OneOf:
    words: tuple[str, ...]

    def read(self, node: Node, what: str, known: Known) -> str | None:
        if node.text in self.words:
            return node.text
        node.fault(mismatch(node, what, f"{', '.join(self.words[:-1])} or {self.words[-1]}"))
        return None

    def schema(self) -> Schema:
        return {"enum": list(self.words)}


@dataclass(frozen=True)
class Text:
    """Text as typed. With `refers_to`, one of the known ids of that kind."""

    refers_to: str | None = None
    may_be_empty: bool = False

    def read(self, node: Node, what: str, known: Known) -> str | None:
        text = node.value
        if not isinstance(text, str) or not (text or self.may_be_empty):
            node.fault(mismatch(node, what, "text" if self.may_be_empty else "an id"))
        elif self.refers_to and self.refers_to in known:
            return known[self.refers_to].resolve(node, what)
        elif not self.may_be_empty and _CONTROL.search(text):
            node.fault(f"{what} holds a line break or a control character")
        else:
            return text
        return None

    def schema(self) -> Schema:
        # An editor takes an id such as 010 or NO for a number or a truth value.
        return {"type": ["string", "number", "boolean"]}


@dataclass(frozen=True)
class ListOf:
    item: Shape
    noun: str = ""  # names the items by number in messages
    unique: bool = False
    length: int | None = None

    def read(self, node: Node, what: str, known: Known) -> tuple[Any, ...] | None:
        items = [] if node.blank else node.value
        wanted = f"a list of {self.length} numbers" if self.length else "a list in [brackets]"
        if not isinstance(items, list):
            node.fault(mismatch(node, what, wanted))
            return None
        if self.length not in (None, len(items)):
            node.fault(f"{what} must be {wanted}")
            return None
        if names := self._known_ids(items, known):
            return names
        values, seen = [], set()
        for number, item in enumerate(items, start=1):
            name = f"{self.noun} {number}{_owner(what)}" if self.noun else what
            if (value := self.item.read(item, name, known)) is None:
                continue
            if self.unique:
                if value in seen:
                    item.fault(f"{value} is listed twice in {what}")
                    continue
                seen.add(value)
            values.append(value)
        return tuple(values)

    def _known_ids(self, items: list[Node], known: Known) -> tuple[str, ...] | None:
        """A short cut for the long routes of a city. None if the items must be read one by one."""
        kind = self.item.refers_to if isinstance(self.item, Text) else None
        if kind is None or kind not in known:
            return None
        names = tuple([item.value for item in items if isinstance(item.value, str)])
        distinct = set(names)
        is_whole = len(items) == len(distinct if self.unique else names)
        return names if is_whole and distinct <= known[kind].names.keys() else None

    def schema(self) -> Schema:
        length = {"minItems": self.length, "maxItems": self.length} if self.length else {}
        return {"type": "array", "items": self.item.schema(), **length}


def _owner(what: str) -> str:
    """` of junction 1` from `stages of junction 1`."""
    return "".join(what.partition(" of ")[1:])


@dataclass(frozen=True)
class MapOf:
    """A mapping keyed by ids."""

    key: Text
    item: Shape
    noun: str

    def read(self, node: Node, what: str, known: Known) -> dict[str, Any] | None:
        if not (isinstance(node.value, dict) or node.blank):
            node.fault(mismatch(node, what, "a mapping of `id: value` entries"))
            return None
        values = {}
        for text, item in node.entries.items():
            key = self.key.read(item.label, what, known)
            value = self.item.read(item, f"{self.noun} {text}{_owner(what)}", known)
            if key in values:
                item.label.fault(f"{key} is given twice in {what}")
            elif key is not None and value is not None:
                values[key] = value
        return values

    def schema(self) -> Schema:
        return {"type": "object", "additionalProperties": self.item.schema()}


class Entry(dict[str, Any]):
    """The values of a record. It is `sound` if nothing in it was at fault."""

    node: Node
    sound: bool

    def given(self, key: str) -> bool:
        """Whether the key was typed with a value, even a faulty one."""
        return key in self.node.entries and not self.node.entries[key].null


@dataclass(frozen=True)
class Record:
    """A mapping with fixed keys, each with its shape and meaning. A null value counts as left out."""

    keys: Mapping[str, tuple[Shape, str]]
    required: tuple[str, ...] = ()
    short_for: str | None = None  # a list in place of the mapping stands for this key
    top: bool = False  # the whole file, whose keys need no owner in messages

    def read(self, node: Node, what: str, known: Known) -> Entry | None:
        if isinstance(node.value, list) and self.short_for:
            node = Node({self.short_for: node}, node.source, node.line, node.column, key=node.key)
        elif not (isinstance(node.value, dict) or node.blank):
            wanted = f"a mapping with keys such as {next(iter(self.keys))}"
            node.fault(
                mismatch(node, what, f"a list in [brackets], or {wanted}" if self.short_for else wanted)
            )
            return None
        entry, faults_before = Entry(), node.source.faults.count
        entry.node = node
        misspelt = set()
        for key, item in node.entries.items():
            if key not in self.keys:
                item.label.fault(unknown_key(key, item, what, self.keys))
                misspelt.add(closest(key, self.keys))
                continue
            shape, _ = self.keys[key]
            if item.null and not (key in self.required and isinstance(shape, Text)):  # a zone may be NULL
                continue
            if (value := shape.read(item, key if self.top else f"{key} of {what}", known)) is not None:
                entry[key] = value
        for key in self.required:
            if key not in entry and not entry.given(key) and key not in misspelt:
                node.label.fault(f"{what} has no {key}")
        entry.sound = node.source.faults.count == faults_before
        return entry

    def schema(self) -> Schema:
        properties = {
            key: {"description": text, **shape.schema()} for key, (shape, text) in self.keys.items()
        }
        schema: Schema = {"type": "object", "properties": properties, "additionalProperties": False}
        if self.required:
            schema["required"] = list(self.required)
        return {"anyOf": [schema, properties[self.short_for]]} if self.short_for else schema


@dataclass(frozen=True)
class Either:
    """A shape for each kind of node that may stand here: `str`, `list` or `dict`. The first is the usual."""

    shapes: Mapping[type, Shape]

    def read(self, node: Node, what: str, known: Known) -> Any:
        usual = next(iter(self.shapes.values()))
        return (usual if node.blank else self.shapes.get(type(node.value), usual)).read(node, what, known)

    def schema(self) -> Schema:
        return {"anyOf": [shape.schema() for shape in self.shapes.values()]}


FLOW = Number(0, LARGEST_FLOW)
