"""The short ways of writing things that a corridor file allows."""

from dataclasses import dataclass
from typing import Any

from detranspfe.formats.text.grammar import Known, ListOf, Record, Schema, Shape, number_in
from detranspfe.formats.text.hints import mismatch
from detranspfe.formats.text.source import Node
from detranspfe.network.streets import SIDES


class Direction:
    """A point of the compass, or degrees clockwise from north."""

    def read(self, node: Node, what: str, known: Known) -> float | None:
        found = SIDES.get(node.text.lower().replace("-", ""), number_in(node.text))
        if found is None:
            node.fault(
                mismatch(node, what, "north, northeast, east and so on, or degrees clockwise from north")
            )
        return found

    def schema(self) -> Schema:
        return {"anyOf": [{"enum": list(SIDES)}, {"type": "number"}]}


@dataclass(frozen=True)
class Several:
    """A list, or its one item."""

    item: Shape

    def read(self, node: Node, what: str, known: Known) -> Any:
        is_list = isinstance(node.value, list) or node.blank
        items = node if is_list else Node([node], node.source, node.line, node.column)
        return ListOf(self.item, unique=True).read(items, what, known)

    def schema(self) -> Schema:
        return {"anyOf": [self.item.schema(), ListOf(self.item).schema()]}


@dataclass(frozen=True)
class Short:
    """A record, or just the value of its main key. The schema states it once, under `name`."""

    name: str
    record: Record
    key: str

    def read(self, node: Node, what: str, known: Known) -> Any:
        if not isinstance(node.value, dict):
            node = Node({self.key: node}, node.source, node.line, node.column, key=node.key)
        return self.record.read(node, what, known)

    def schema(self) -> Schema:
        return {"$ref": f"#/definitions/{self.name}"}

    def definition(self) -> Schema:
        return {"anyOf": [self.record.schema(), self.record.keys[self.key][0].schema()]}


@dataclass(frozen=True)
class ReadLater:
    """Gives the node, for a shape that needs the links."""

    shape: Shape

    def read(self, node: Node, what: str, known: Known) -> Node:
        return node

    def schema(self) -> Schema:
        return self.shape.schema()
