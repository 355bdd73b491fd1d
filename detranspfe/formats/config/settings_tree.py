"""Settings from the tree of a config. Types, ranges and keys all come from the pydantic models."""

import re
import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ValidationError

from detranspfe.formats.text.grammar import number_in
from detranspfe.formats.text.hints import mismatch, unknown_key
from detranspfe.formats.text.source import Node
from detranspfe.network.settings import Settings
from detranspfe.spelling import did_you_mean

_WANTED = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list in [brackets]",
    "model": "a mapping of `key: value` entries",
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def read_settings(root: Node) -> Settings:
    """Faults are reported, and the keys at fault take their defaults so that checking can go on."""
    values = _section(root, Settings, "")
    while True:
        try:
            return Settings.model_validate(values)
        except ValidationError as error:
            for fault in error.errors():
                _report(root, fault)
                _remove(values, fault["loc"][:-1] if fault["type"] == "missing" else fault["loc"])


def _section(node: Node, model: type[BaseModel], prefix: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, item in node.entries.items():
        if key in model.model_fields:
            kinds = list(_kinds(model.model_fields[key].annotation))
            if (inner := _model_among(kinds)) and isinstance(item.value, dict):
                values[key] = _section(item, inner, f"{prefix}{key}.")
            elif inner and isinstance(item.value, list):
                values[key] = [
                    _section(row, inner, f"{prefix}{key}.") if isinstance(row.value, dict) else row.text
                    for row in item.value
                ]
            elif not (inner and (item.blank or item.null)):
                values[key] = _declared(item, kinds)
        elif model.model_config.get("extra") == "allow":
            values[key] = _undeclared(item)
        else:
            item.label.fault(_unknown(key, item, model, prefix))
    return values


def _kinds(annotation: Any) -> Iterator[Any]:
    """The types, and the types of the literal values, that an annotation is made of."""
    yield type(annotation) if isinstance(annotation, str) else annotation
    for argument in typing.get_args(annotation):
        yield from _kinds(argument)


def _model_among(kinds: list[Any]) -> type[BaseModel] | None:
    classes = (kind for kind in kinds if isinstance(kind, type) and not typing.get_origin(kind))
    return next((kind for kind in classes if issubclass(kind, BaseModel)), None)


def _declared(node: Node, kinds: list[Any]) -> Any:
    if isinstance(node.value, list):
        return [_declared(item, kinds) for item in node.value]
    if isinstance(node.value, dict):
        return {key: _declared(item, kinds) for key, item in node.value.items()}
    if node.null or (node.blank and str in kinds):
        return None
    return node.value if str in kinds else _number_or_text(node.value)


def _undeclared(node: Node) -> Any:
    """An optimiser's own option, whose type shows only in how it is written."""
    if isinstance(node.value, list):
        return [_undeclared(item) for item in node.value]
    if isinstance(node.value, dict):
        return {key: _undeclared(item) for key, item in node.value.items()}
    if node.null or node.blank:
        return None
    if node.quoted:
        return node.value
    return {"true": True, "false": False}.get(node.value.lower(), _number_or_text(node.value))


def _number_or_text(text: str) -> float | str:
    if re.fullmatch(r"[-+]?[0-9]{1,30}(_[0-9]{3}){0,9}", text):
        return int(text)
    number = number_in(text)
    return text if number is None else number


def _unknown(key: str, node: Node, model: type[BaseModel], prefix: str) -> str:
    where = prefix.removesuffix(".") or "the config"
    if not did_you_mean(key, model.model_fields) or "." in key:
        for name, field in Settings.model_fields.items():
            section = _model_among(list(_kinds(field.annotation)))
            if section and (last := key.rpartition(".")[2]) in section.model_fields:
                return f"unknown key {key} in {where}; did you mean {last}, under {name}?"
    return unknown_key(key, node, where, model.model_fields)


def _report(root: Node, fault: Any) -> None:
    node, kind, context = root.at(*fault["loc"]), fault["type"], fault.get("ctx", {})
    what = ".".join(step for step in fault["loc"] if isinstance(step, str))
    bound = next((key for key in _BOUNDS if key in context), None)
    if kind == "missing":
        node.label.fault(f"{what} is required")
    elif kind == "literal_error":
        hint = did_you_mean(node.text, re.findall("'(.*?)'", context["expected"]))
        node.fault(mismatch(node, what, context["expected"].replace("'", "")) + hint)
    elif bound:
        node.fault(mismatch(node, what, f"{_BOUNDS[bound]} {context[bound]:.10g}"))
    elif wanted := _WANTED.get(kind.partition("_")[0]):
        node.fault(mismatch(node, what, wanted))
    else:
        node.fault(f"{what}: {fault['msg']}")


def _remove(values: dict[str, Any], steps: tuple[Any, ...]) -> None:
    if not steps:
        values.clear()
    elif len(steps) > 1 and isinstance(values.get(steps[0]), dict) and steps[1] in values[steps[0]]:
        _remove(values[steps[0]], steps[1:])
    else:
        values.pop(steps[0], None)
