import json
import re
from pathlib import Path

import jsonschema
import pytest
import yaml

from detranspfe.formats.schemas import schema_files
from detranspfe.formats.starter import FILES, write_starter
from detranspfe.network.settings import Settings

ROOT = Path(__file__).parents[2]


def errors(kind, text):
    schema = json.loads((ROOT / f"schemas/{kind}.schema.json").read_text("utf-8"))
    jsonschema.Draft7Validator.check_schema(schema)
    document = json.loads(json.dumps(yaml.safe_load(text)))
    return [error.message for error in jsonschema.Draft7Validator(schema).iter_errors(document)]


@pytest.mark.parametrize(("name", "text"), schema_files().items(), ids=schema_files())
def test_the_published_schemas_are_those_of_the_readers(name, text):
    published = json.loads((ROOT / name).read_text("utf-8"))
    assert published == json.loads(text), "run `python -m detranspfe.formats.schemas` in the checkout"


@pytest.mark.parametrize(
    ("kind", "pattern"),
    [("config", "configs/*.yaml"), ("network", "networks/*.yaml"), ("plan", "networks/plans/*.yaml")],
)
def test_the_shipped_files_fit(kind, pattern):
    assert {tuple(errors(kind, path.read_text("utf-8"))) for path in ROOT.glob(pattern)} == {()}


def test_each_starter_file_leads_an_editor_to_a_schema_that_it_fits(tmp_path):
    write_starter(tmp_path)
    for name in FILES:
        text = (tmp_path / name).read_text()
        schema = tmp_path / re.match(r"# yaml-language-server: \$schema=(\S+)", text)[1]
        jsonschema.validate(yaml.safe_load(text), json.loads(schema.read_text("utf-8")))


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("config", "{network: a, assignment: {dispersoin: 1}}"),
        ("config", "{network: a, optimizer: {name: de, bits: 8}}"),
        ("config", "{network: a, optimizer: {name: de, crossover: 2}}"),
        ("config", "{demand_scale: 1}"),
        ("network", "{junctions: {}, links: {a: {free_flow_time: -1}}}"),
        ("plan", "{cycle: 60.5, stage_starts: {}}"),
    ],
)
def test_a_schema_refuses_what_the_reader_does(kind, text):
    assert errors(kind, text)


DOCS = (ROOT / "docs/formats.md").read_text("utf-8")


def keys_of(schema):
    """But for those of each optimiser, under `allOf`, which have a page of their own."""
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        schema = [part for name, part in schema.items() if name != "allOf"]
    for part in schema if isinstance(schema, list) else ():
        yield from keys_of(part)


def test_every_key_is_in_the_docs():
    schemas = {name: set(keys_of(json.loads(text))) for name, text in schema_files().items()}
    schemas.pop("schemas/corridor.schema.json")  # it has a page of its own
    keys = set().union(*schemas.values())
    docs = DOCS + (ROOT / "docs/rings-and-orders.md").read_text("utf-8")
    assert {key for key in keys if not re.search(rf"[`.]{key}[`.]", docs)} == set()


def test_the_examples_in_the_docs_work_together(inputs):
    for name in ("Config", "Network", "Plan"):
        inputs.write(f"{name.lower()}.yaml", re.search(rf"(?s)\n## {name}\n.*?```yaml\n(.*?)```", DOCS)[1])
    assert inputs.load_plan().greens(inputs.load().network.junctions["J1"]) == (40, 20)


def test_the_docs_state_each_default_of_a_config():
    rows = dict(re.findall(r"(?m)^\| `([\w.]+)` \| (.*?) ?\|", DOCS))
    for section in ("assignment", "profiles", "costs"):
        for key, default in Settings().model_dump(mode="json")[section].items():
            stated = rows[f"{section}.{key}"]
            assert stated == "none" if default is None else default == _as_read(stated), key


def _as_read(text):
    return text if text.isalpha() and text not in ("true", "false") else json.loads(text)
