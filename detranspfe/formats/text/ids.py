"""Finds the link, junction or zone that a reference names."""

import unicodedata
from collections.abc import Collection

from detranspfe.formats.text.source import Node
from detranspfe.spelling import did_you_mean, listed, shortened

_MOST_LISTED = 12


class Ids:
    """The ids of one kind that references may name."""

    def __init__(self, kind: str, names: Collection[str]) -> None:
        self.kind = kind
        self.names = dict.fromkeys(names)
        # macOS and Windows spell the same accented letter in different code points.
        self._composed = {unicodedata.normalize("NFC", name): name for name in names if not name.isascii()}

    def find(self, name: str) -> str | None:
        return name if name in self.names else self._composed.get(unicodedata.normalize("NFC", name))

    def resolve(self, node: Node, what: str) -> str | None:
        name = self.find(node.text)
        if name is None:
            hint = did_you_mean(node.text, self.names)
            if not hint and 0 < len(self.names) <= _MOST_LISTED:
                hint = f"; the network has {listed(self.names, _MOST_LISTED)}"
            foreign = next((c for c in node.text if not c.isascii()), None)
            if foreign and all(map(str.isascii, self.names)):  # it may look just like a Latin letter
                hint += f" ({foreign} is {unicodedata.name(foreign, 'not a letter')})"
            node.fault(f"unknown {self.kind} {shortened(node.text, 200)} in {what}{hint}")
        return name
