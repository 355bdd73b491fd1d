"""Short stand-ins for ids that are too long for a figure."""

from collections.abc import Iterable

from detranspfe.spelling import printable

LONGEST_TAG = 8


def elided(text: str, width: int) -> str:
    """Cut in the middle, since ids of one network often differ only at an end."""
    text = printable(text)
    tail = (width - 1) // 3
    return text if len(text) <= width else f"{text[: width - 1 - tail]}…{text[len(text) - tail :]}"


class Names:
    """If any id is long, each gets a key such as J7, by its place in the network file."""

    def __init__(self, ids: Iterable[str], prefix: str) -> None:
        self.numbers = {name: number for number, name in enumerate(ids, start=1)}
        self.are_keyed = any(len(printable(name)) > LONGEST_TAG for name in self.numbers)
        self.kinds = "kt" if self.are_keyed else "k"  # of its columns in a Table
        self._prefix = prefix

    def key(self, name: str) -> str:
        """Also its anchor in the page, whether or not keys are shown."""
        return f"{self._prefix}{self.numbers[name]}"

    def tag(self, name: str) -> str:
        """The shortest name that no other has."""
        return self.key(name) if self.are_keyed else printable(name)

    def label(self, name: str, width: int = 30) -> str:
        """The tag, with as much of the id as fits."""
        return f"{self.key(name)} ({elided(name, width)})" if self.are_keyed else printable(name)

    def header(self, kind: str) -> list[str]:
        return [kind, "id"] if self.are_keyed else [kind]

    def cells(self, name: str) -> list[str]:
        return [self.key(name), name] if self.are_keyed else [name]
