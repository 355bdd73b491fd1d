"""Describes what a user's program can rely on. `python -m tests.releases.interface` prints it as JSON."""

import inspect
import json

import click

import detranspfe
from detranspfe.cli.main import main
from detranspfe.formats.schemas import schema_files


def commands(command=main, name=""):
    """Each command's arguments in order, and its flags with their defaults."""
    context = click.Context(command)
    if isinstance(command, click.Group):
        found = {}
        for child in command.list_commands(context):
            found |= commands(command.get_command(context, child), f"{name} {child}".strip())
        return found
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    options = [p for p in command.params if isinstance(p, click.Option)]
    return {
        name: {
            "arguments": [{"required": p.required, "many": p.nargs < 0} for p in arguments],
            "flags": {flag: _flag(p) for p in options for flag in (*p.opts, *p.secondary_opts)},
        }
    }


def _flag(option):
    default = option.default if isinstance(option.default, str | int | float) else None
    return {
        "required": option.required,
        "takes_value": not option.is_flag,
        "repeats": option.multiple,
        "default": str(default) if default else None,
    }


def signatures():
    """The parameters of each public function, and of `Plan`."""
    found = {}
    for name in detranspfe.__all__:
        value = getattr(detranspfe, name)
        if inspect.isfunction(value) or name == "Plan":
            parameters = inspect.signature(value).parameters.values()
            found[name] = [
                [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
            ]
    return found


def file_keys():
    """The dotted keys of each kind of input file."""
    return {name: sorted(set(_keys(json.loads(text)))) for name, text in schema_files().items()}


def _keys(root, schema=None, place=""):
    schema = root if schema is None else schema
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        yield from _keys(root, root["definitions"][schema["$ref"].rpartition("/")[2]], place)
    for key, inner in schema.get("properties", {}).items():
        yield place + key
        yield from _keys(root, inner, f"{place}{key}.")
    alternatives = [inner for word in ("anyOf", "oneOf", "allOf") for inner in schema.get(word, [])]
    for inner in (
        *alternatives,
        *(schema.get(word, True) for word in ("items", "additionalProperties", "then")),
    ):
        yield from _keys(root, inner, place)


if __name__ == "__main__":
    described = {
        "commands": commands(),
        "names": detranspfe.__all__,
        "signatures": signatures(),
        "keys": file_keys(),
    }
    print(json.dumps(described, indent=1))
