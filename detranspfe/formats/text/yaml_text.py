"""Plain data to compact YAML, quoted so that any YAML reader sees the same ids."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from numbers import Integral, Real
from typing import Any

_WIDTH = 110
_LONGEST_SIMPLE_KEY = 1000  # bytes; YAML needs `? ` before a longer one
_BARE = re.compile(r"[^\W\d][\w.#/>|@+-]*( [\w.-]+)*")
_BARE_INTEGER = re.compile(r"0|[1-9][0-9]{0,14}")
_RESERVED = re.compile(r"y|n|yes|no|on|off|true|false|null|e[-+]?[0-9]+", re.IGNORECASE)


class Quoted(str):
    """Text that is quoted even if it reads as a whole number, for where a number would mean another thing."""


def yaml_text(document: Mapping[str, Any], open_sections: bool = False) -> str:
    """With `open_sections`, each key of a top-level mapping has a line to itself however short they are."""
    lines: list[str] = []
    for key, item in document.items():
        opened = any(map(_is_container, _children(item))) or (open_sections and isinstance(item, Mapping))
        lines += [f"{_key(key)}:", *_block(item, "  ")] if opened else [f"{_key(key)}: {_inline(item)}"]
    return "\n".join([*lines, ""])


def _block(value: Any, indent: str) -> Iterator[str]:
    if not isinstance(value, Mapping):
        yield from (f"{indent}- {_inline(item)}" for item in value)
        return
    for key, item in value.items():
        head = indent + _key(key, before_colon="\n" + indent) + ":"
        line = f"{head} {_inline(item)}"
        if len(line) > _WIDTH and _holds_mapping(item):
            yield head
            yield from _block(item, indent + "  ")
        else:
            yield line


def _is_container(value: Any) -> bool:
    return isinstance(value, list | tuple | Mapping)


def _children(value: Any) -> Any:
    return value.values() if isinstance(value, Mapping) else value if _is_container(value) else ()


def _holds_mapping(value: Any) -> bool:
    return any(isinstance(child, Mapping) or _holds_mapping(child) for child in _children(value))


def _key(key: str, before_colon: str = " ") -> str:
    text = _text(key)
    return text if len(text.encode()) < _LONGEST_SIMPLE_KEY else f"? {text}{before_colon}"


def _inline(value: Any) -> str:
    if isinstance(value, str):
        return _text(value)
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, Integral | Real):
        return _number(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_key(key)}: {_inline(item)}" for key, item in value.items()) + "}"
    return "[" + ", ".join(map(_inline, value)) + "]"


def _number(value: Any) -> str:
    if isinstance(value, Integral):
        return str(int(value))
    text = repr(float(value)).removesuffix(".0")
    return text if "." in text else text.replace("e", ".0e")  # YAML 1.1 takes 1e-06 for text


@lru_cache(maxsize=1 << 16, typed=True)
def _text(text: str) -> str:
    if _BARE.fullmatch(text) and not _RESERVED.fullmatch(text):
        return text
    if _BARE_INTEGER.fullmatch(text) and not isinstance(text, Quoted):
        return text
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
