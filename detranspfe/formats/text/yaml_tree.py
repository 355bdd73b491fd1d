"""YAML to a tree of nodes, in which every scalar is still the text that was typed.

The tree is built from parser events, without recursion, so limits hold before memory or stack is spent.
"""

import re
import sys
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.decoding import decoded
from detranspfe.formats.text.files import read_bytes
from detranspfe.formats.text.limits import DEEPEST_NESTING, MOST_ALIAS_CHARACTERS, MOST_YAML_VALUES
from detranspfe.formats.text.source import Faults, Node, Source
from detranspfe.spelling import did_you_mean

FORMAT = 1
# A file states the lowest format that can hold it.
NEWEST_FORMAT = {"config": FORMAT, "network": 2, "plan": 2, "corridor": FORMAT}

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TEXT_TAGS = ("!", "tag:yaml.org,2002:str")
_TAGS = (
    *_TEXT_TAGS,
    *(f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool", "null", "seq", "map")),
)
_CONTROL = re.compile("[\0-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")
# Spaces that belong to YAML's syntax and not to a value: at the ends of a line, and beside punctuation.
_SPACING = re.compile(r"(?:^|(?<=[:,\[\]{}-]))[ \xa0]+|(?<![ \xa0])[ \xa0]+(?=[:,#\]}]|$)", re.MULTILINE)
_TOO_DEEP = f"nesting is deeper than the limit of {DEEPEST_NESTING} levels"
# The key by which each kind of file is known.
_KINDS = {"config": "network", "network": "junctions", "plan": "stage_starts", "corridor": "junctions"}


def read_yaml(path: Path, kind: str, limit: int, faults: Faults, ids: Collection[str] = ()) -> Node:
    """The top mapping of a config, network or plan file, in a format that this version reads."""
    root = parse(decoded(path, read_bytes(path, limit), faults, ids))
    if not isinstance(root.value, dict):
        found = "is empty" if root.blank else "does not hold `key: value` lines"
        raise InputError(root.finding(f"expected a {kind} file, but this file {found}"))
    version, newest = root.at("format"), NEWEST_FORMAT[kind]
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", version.text) and float(version.text) > newest:
        message = f"format {version.text} is newer than this version reads ({newest}); upgrade detranspfe"
        raise InputError(version.finding(message))
    if kind == "plan" and root.at("cycle") is not root and "network" not in root.value:
        return root  # it may give its timings under other keys
    if kind == "config" and "streets" in root.value:
        return root
    for other, key in _KINDS.items():
        if key in root.value and _KINDS[kind] not in root.value:
            raise InputError(root.finding(f"expected a {kind} file, but this looks like a {other} file"))
    return root


def parse(source: Source) -> Node:
    """Duplicate keys are added to the source's faults. Whatever stops the parser raises InputError."""
    if sum(map(source.text.count, ",:\n")) > MOST_YAML_VALUES:
        raise InputError(Finding(f"the file holds over {MOST_YAML_VALUES:,} values, the limit", source.name))
    if "\xa0" in source.text:  # as text pasted from a web page or a word processor has
        source.text = _SPACING.sub(lambda spaces: " " * len(spaces[0]), source.text)
    if control := _CONTROL.search(source.text):
        raise InputError(source.finding_at(control.start(), f"remove the control character {control[0]}"))
    try:
        return _Builder(source).build()
    except yaml.MarkedYAMLError as error:
        raise InputError(_explained(source, error)) from None


def _explained(source: Source, error: Any) -> Finding:
    line, column = error.problem_mark.line + 1, error.problem_mark.column + 1
    text = source.lines[line - 1] if line <= len(source.lines) else ""
    if "\t" in text[:column]:
        return source.finding("YAML does not allow a tab here; use spaces", line, text.index("\t") + 1)
    if "nesting depth" in error.problem:  # libyaml reads ahead, and may meet its own limit first
        return source.finding(_TOO_DEEP, line, column)
    if text.startswith("```"):
        return source.finding("remove the ``` lines, which are Markdown and not YAML", line, 1)
    message = f"invalid YAML: {error.problem}"
    start = error.context_mark
    if error.context and "flow" in error.context and start:
        message += f"; is the bracket opened on line {start.line + 1} closed?"
    elif "quoted scalar" in (error.context or "") and "escape" in error.problem:
        message += "; put text that holds a backslash in single quotes"
    elif error.context and "block" not in error.context and start:
        line, column = start.line + 1, start.column + 1
        message += f" {error.context}"
    else:
        message += "; check the indentation, and that a space follows each colon"
    return source.finding(message, line, column)


@dataclass(slots=True)
class _Open:
    """A list or mapping whose end has not come yet."""

    node: Node
    anchor: str | None
    size_before: int
    height: int = 1
    key: Node | None = None
    merged: list[Node] = field(default_factory=list)


class _Builder:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.documents: list[Node] = []
        self.stack = [_Open(Node(self.documents, source), None, 0)]
        self.anchors: dict[str, tuple[Node, int, int]] = {}  # with its size and height
        self.size = 0  # characters so far, were aliases written out
        self.aliased = 0

    def build(self) -> Node:
        handlers = {
            yaml.ScalarEvent: self._scalar,
            yaml.SequenceStartEvent: self._open,
            yaml.MappingStartEvent: self._open,
            yaml.SequenceEndEvent: self._close,
            yaml.MappingEndEvent: self._close,
            yaml.AliasEvent: self._alias,
        }
        source, stack = self.source, self.stack
        for event in iter(_Parser(source.text).get_event, None):
            kind = type(event)
            # Nearly all of a city's file is bare text in lists, which is worth a short cut.
            if kind is yaml.ScalarEvent and not (event.anchor or event.tag):
                text, mark = sys.intern(event.value), event.start_mark
                node = Node(text, source, mark.line + 1, mark.column + 1, bool(event.style))
                self.size += len(text) + 1
                if type(items := stack[-1].node.value) is list:
                    items.append(node)
                else:
                    self._attach(node)
            elif handler := handlers.get(kind):
                handler(event)
        documents = [node for node in self.documents if not node.blank]
        if len(documents) > 1:
            raise InputError(documents[1].finding("a second YAML document starts here; remove the ---"))
        return documents[0] if documents else Node("", self.source)

    def _node(self, value: Any, event: Any) -> Node:
        node = Node(value, self.source, event.start_mark.line + 1, event.start_mark.column + 1)
        if event.tag and event.tag not in _TAGS:
            raise InputError(
                node.finding(f"the tag {event.tag} is not supported; quote text that starts with !")
            )
        return node

    def _scalar(self, event: Any) -> None:
        node = self._node(sys.intern(event.value), event)
        node.quoted = bool(event.style) or event.tag in _TEXT_TAGS
        size = len(event.value) + 1
        self.size += size
        if event.anchor:
            self.anchors[event.anchor] = (node, size, 0)
        self._attach(node)

    def _open(self, event: Any) -> None:
        node = self._node({} if isinstance(event, yaml.MappingStartEvent) else [], event)
        self._check_depth(node, 1)
        self.stack.append(_Open(node, event.anchor, self.size))
        self.size += 1

    def _close(self, event: Any) -> None:
        done = self.stack.pop()
        for other in done.merged:
            for key, value in other.entries.items():
                done.node.entries.setdefault(key, value)
        if done.anchor:
            self.anchors[done.anchor] = (done.node, self.size - done.size_before, done.height)
        self.stack[-1].height = max(self.stack[-1].height, done.height + 1)
        self._attach(done.node)

    def _alias(self, event: Any) -> None:
        here = Node("", self.source, event.start_mark.line + 1, event.start_mark.column + 1)
        if event.anchor not in self.anchors:
            hint = did_you_mean(event.anchor, self.anchors)
            raise InputError(
                here.finding(f"no complete anchor &{event.anchor} comes before this alias{hint}")
            )
        node, size, height = self.anchors[event.anchor]
        self.size += size
        self.aliased += size
        if self.aliased > MOST_ALIAS_CHARACTERS:
            message = f"aliases expand to over {MOST_ALIAS_CHARACTERS:,} characters, the limit"
            raise InputError(here.finding(message))
        self._check_depth(here, height)
        self.stack[-1].height = max(self.stack[-1].height, height + 1)
        self._attach(replace(node, line=here.line, column=here.column, key=None))

    def _check_depth(self, node: Node, height: int) -> None:
        if len(self.stack) - 1 + height > DEEPEST_NESTING:
            raise InputError(node.finding(_TOO_DEEP))

    def _attach(self, node: Node) -> None:
        parent = self.stack[-1]
        container = parent.node.value
        if isinstance(container, list):
            container.append(node)
        elif parent.key is None:
            parent.key = node
        else:
            key, parent.key = parent.key, None
            self._enter(parent, key, node)

    def _enter(self, parent: _Open, key: Node, node: Node) -> None:
        entries = parent.node.entries
        if not isinstance(key.value, str):
            key.fault("a key must be text, not a list or a mapping")
        elif key.value == "<<" and not key.quoted:
            others = node.value if isinstance(node.value, list) else [node]
            if not all(isinstance(other.value, dict) for other in others):
                node.fault("<< merges a mapping or a list of mappings, such as <<: *name")
            parent.merged += others
        elif first := entries.get(key.value):
            key.fault(f"duplicate key {key.value}: given on line {first.label.line} and on line {key.line}")
        else:
            node.key = key
            entries[key.value] = node
