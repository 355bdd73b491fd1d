"""JSON Schemas of the YAML files, derived from what the readers accept.

`python -m detranspfe.formats.schemas` rewrites the published copies, from the top of a checkout.
"""

import json
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from detranspfe.formats.network.keys import NETWORK
from detranspfe.formats.network.plan_keys import PLAN
from detranspfe.formats.streets.keys import streets_schema
from detranspfe.formats.text.grammar import Schema
from detranspfe.network.settings import LONGEST_CYCLE, OptimizerSettings, Settings
from detranspfe.search.registry import OPTIONS

# The newest draft that all the usual editors know.
_DIALECT = "http://json-schema.org/draft-07/schema#"


class _Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schema_files() -> dict[str, str]:
    """The text of each schema, by its path from a folder of inputs."""
    schemas = {
        "config": _config(),
        "network": NETWORK.schema(),
        "plan": PLAN.schema(),
        "corridor": streets_schema(),
    }
    return {f"schemas/{kind}.schema.json": _text(kind, schema) for kind, schema in schemas.items()}


def _text(kind: str, schema: Schema) -> str:
    document = {"$schema": _DIALECT, **schema, "title": f"detranspfe {kind}"}
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def _config() -> Schema:
    schema = Settings.model_json_schema(ref_template="#/definitions/{model}", schema_generator=_Untitled)
    schema["definitions"] = schema.pop("$defs")
    schema["anyOf"] = [{"required": ["network"]}, {"required": ["streets"]}]
    fixed = {"type": "integer", "minimum": 2, "maximum": LONGEST_CYCLE, "description": "A fixed cycle in s."}
    schema["properties"]["cycle"] = {"anyOf": [schema["properties"]["cycle"], fixed]}
    optimizer = schema["definitions"][OptimizerSettings.__name__]
    optimizer["description"] = "Keys other than these belong to the optimiser named."
    optimizer["properties"]["name"]["examples"] = list(OPTIONS)
    optimizer["allOf"] = [_options_of(name) for name in OPTIONS]
    return schema


def _options_of(name: str) -> Schema:
    is_default = name == OptimizerSettings.model_fields["name"].default
    own = OPTIONS[name].model_json_schema(schema_generator=_Untitled)["properties"]
    return {
        "if": {"properties": {"name": {"const": name}}, "required": [] if is_default else ["name"]},
        "then": {"properties": own, "propertyNames": {"enum": [*OptimizerSettings.model_fields, *own]}},
    }


if __name__ == "__main__":
    for name, text in schema_files().items():
        Path(name).write_text(text, "utf-8")
