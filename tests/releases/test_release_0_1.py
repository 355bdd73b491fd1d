"""Release 0.1 (commit c52b078) keeps working.

All that is in `0.1/` is that release's own output, so never make it again. A later release adds a folder.
"""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from click.testing import CliRunner

import detranspfe
from detranspfe.bundled import bundled
from detranspfe.cli.main import main
from tests.releases import interface

STORED = Path(__file__).with_name("0.1")
RELEASED = json.loads((STORED / "interface.json").read_bytes())
TABLES = ("runs", "convergence", "timings", "links", "paths")


def command(*words):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def assert_holds(now, then, rel=1e-6):
    """Every key of released JSON is still there, and with a tolerance, so is its value."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, rel)
    elif isinstance(then, list):
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old, rel)
    elif rel is not None:
        assert now == (pytest.approx(then, rel=rel, abs=1e-6) if isinstance(then, float) else then)


def assert_same_table(now, then):
    released = pd.read_csv(then).drop(columns="seconds", errors="ignore")
    pd.testing.assert_frame_equal(pd.read_csv(now)[released.columns], released, rtol=1e-6, check_dtype=False)


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


@pytest.fixture
def town(stored):
    shutil.copytree(Path(__file__).parents[2] / "examples/town", stored / "town/scenario")
    return stored / "town"


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_command_takes_what_it_took(name):
    now, then = interface.commands()[name], RELEASED["commands"][name]
    for flag, released in then["flags"].items():
        assert now["flags"][flag] == released
    assert {flag for flag, option in now["flags"].items() if option["required"]} <= then["flags"].keys()
    kept, added = now["arguments"][: len(then["arguments"])], now["arguments"][len(then["arguments"]) :]
    for new, old in zip(kept, then["arguments"], strict=True):
        assert new["required"] <= old["required"] and new["many"] >= old["many"]
    assert not any(argument["required"] for argument in added)


def test_public_names_stay():
    assert all(getattr(detranspfe, name) for name in RELEASED["names"])


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_function_takes_what_it_took(name):
    now = {key: (kind, default) for key, kind, default in interface.signatures()[name]}
    then = {key: (kind, default) for key, kind, default in RELEASED["signatures"][name]}
    positional = [key for key, (kind, _) in then.items() if kind != "KEYWORD_ONLY"]
    assert list(now)[: len(positional)] == positional
    for key, (kind, default) in then.items():
        assert now[key][0] == kind and default in (None, now[key][1])
    assert all(now[key][1] is not None for key in now.keys() - then.keys())


@pytest.mark.parametrize("schema", RELEASED["keys"])
def test_input_files_keep_their_keys(schema):
    assert set(RELEASED["keys"][schema]) <= set(interface.file_keys()[schema])


def test_new_results_have_the_released_columns_in_their_places(stored, tmp_path):
    results = detranspfe.run(stored / "result/inputs/config.yaml", out=tmp_path / "new", jobs=1)
    for table in TABLES:
        released = list(pd.read_csv(stored / f"result/{table}.csv").columns)
        assert list(getattr(results, table).columns)[: len(released)] == released
    assert json.loads((stored / "result/summary.json").read_bytes()).keys() <= results.summary.keys()
    assert json.loads((stored / "result/manifest.json").read_bytes()).keys() <= results.manifest.keys()


def test_the_papers_sweep_gives_the_same_tables(tmp_path):
    detranspfe.sweep(bundled("configs/paper.yaml"), 3, tmp_path, jobs=1)
    for released in (STORED / "paper").iterdir():
        assert_same_table(tmp_path / released.name, released)


def test_a_result_folder_opens_whole(stored):
    results = detranspfe.open_results(stored / "result")
    for table in TABLES:
        assert len(getattr(results, table)) == len(pd.read_csv(stored / f"result/{table}.csv"))
    scored = detranspfe.evaluate(stored / "result/inputs/config.yaml", results.best_plan)
    assert scored.pi == pytest.approx(results.summary["best"], rel=1e-6)
    assert detranspfe.write_report(results).is_file()


def test_a_result_folder_is_compared(stored, monkeypatch):
    monkeypatch.chdir(stored)
    shutil.copytree("result", "result2")
    released = json.loads((stored / "comparison.json").read_bytes())
    assert_holds(json.loads(command("compare", "result", "result2", "--json")), released)


def test_a_sharded_folder_is_collected(stored):
    command("collect", stored / "sharded")
    assert_same_table(stored / "sharded/runs.csv", stored / "sharded-runs.csv")


def test_an_imported_study_keeps_its_score(town):
    scored = json.loads(command("evaluate", town / "config.yaml", town / "plan.yaml", "--json"))
    assert_holds(scored, json.loads((town / "evaluation.json").read_bytes()), rel=1e-4)


def test_an_imported_study_exports_the_same_programs(town):
    command("export", "sumo", town / "config.yaml", town / "plan.yaml", "--out", town / "new.add.xml")
    now, then = (ElementTree.parse(town / name).iter() for name in ("new.add.xml", "plan.add.xml"))
    assert [(element.tag, element.attrib) for element in now] == [(e.tag, e.attrib) for e in then]


def test_an_imported_study_is_validated_with_the_same_keys(town):
    pytest.importorskip("sumolib")
    printed = command("validate", "sumo", town / "config.yaml", town / "plan.yaml", "--seeds", 2, "--json")
    assert_holds(json.loads(printed), json.loads((town / "validation.json").read_bytes()), rel=None)
