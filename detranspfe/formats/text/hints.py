"""The messages for a wrong value and for an unknown key, with a hint at how the slip came about."""

import re
from collections.abc import Collection

from detranspfe.formats.text.source import Node
from detranspfe.spelling import did_you_mean, shortened

_NOT_FINITE = re.compile(r"[-+]?\.?(?:inf|infinity|nan)", re.IGNORECASE)
_SPLIT_NUMBER = "; inside { } a comma ends a value, so write numbers such as 1200.5"


def mismatch(node: Node, what: str, wanted: str) -> str:
    if node.blank:
        hint = _SPLIT_NUMBER if node.label.text.isdigit() else ""
        return f"{what} has no value; it must be {wanted}{hint}"
    if not isinstance(node.value, str):
        return f"{what} must be {wanted}, not a {'list' if isinstance(node.value, list) else 'mapping'}"
    hint = ""
    if re.fullmatch(r"-?[0-9.]+([, '][0-9.]+)+", node.value):
        hint = "; write numbers with a decimal point and no separators, and lists in [brackets]"
    elif _NOT_FINITE.fullmatch(node.value):
        hint = ", which is not finite"
    return f"{what} must be {wanted}, not {shortened(node.value) or 'empty text'}{hint}"


def unknown_key(key: str, node: Node, what: str, allowed: Collection[str]) -> str:
    if node.blank and key[:1].isdigit():
        hint = _SPLIT_NUMBER
    elif node.blank and ":" in key:
        hint = "; put a space after the colon"
    else:
        hint = did_you_mean(key, allowed) or f"; the keys are {', '.join(allowed)}"
    return f"unknown key {shortened(key)} in {what}{hint}"
