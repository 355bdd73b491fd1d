"""The kernels check no bounds, so a damaged file must never reach them."""

import json
import shutil

import pytest

from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.network.roads_file import roads_text
from detranspfe.network.simulated import why_not_simulated
from tests.sumo.support import TOWN, command, imported


@pytest.fixture
def study(town, tmp_path):
    shutil.copytree(town, tmp_path / "study", ignore=shutil.ignore_patterns("run"))
    return tmp_path / "study"


def test_it_holds_all_that_was_imported(town):
    loaded, (direct, _) = load_problem(town / "config.yaml"), imported(TOWN / "town.sumocfg")
    assert loaded.roads == direct.roads
    assert roads_text(loaded.roads) == (town / "roads.json").read_text()
    assert why_not_simulated(loaded) == why_not_simulated(direct) == ""


def first(value):
    return lambda cells: [value, *cells[1:]]


@pytest.mark.parametrize(
    ("key", "damage", "cause"),
    [
        ("format", lambda _: 2, "not a roads file of format 1"),
        ("end", lambda _: -5, "ends before it begins"),
        ("ways.target", first(10**6), "entry 1 of `ways.target` must be a whole number from 0 to"),
        ("ways.target", first(-1), "entry 1 of `ways.target`"),
        ("ways.target", first(1.5), "entry 1 of `ways.target`"),
        ("ways.speed", first(float("nan")), "entry 1 of `ways.speed`"),
        ("types.decel", first(0), "entry 1 of `types.decel`"),
        ("edges.id", first(7), "entry 1 of `edges.id` must be text"),
        ("ways.length", lambda cells: cells[1:], "the columns of `ways` are missing, or differ in length"),
        ("ways.source", lambda _: 3, "the columns of `ways` are missing"),
        ("yields.way", lambda cells: cells[::-1], "`yields.way` is not in rising order"),
        ("routes.stream", lambda cells: [0] * len(cells), "`routes` has too few or too many rows"),
        ("routes.edge", lambda cells: [cells[0]] * len(cells), "its vehicles cannot reach entry"),
        ("ways.index", lambda cells: [900] * len(cells), "more than its states have letters"),
    ],
)
def test_damage_is_named(study, key, damage, cause):
    values = json.loads((study / "roads.json").read_text())
    (study / "roads.json").write_text(json.dumps(values | {key: damage(values[key])}))
    result = command("check", study / "config.yaml")
    assert result.exit_code == 2
    assert all(part in result.output for part in ("roads.json", cause, "import the scenario again"))


@pytest.mark.parametrize("data", [b"", b"\xff\xfe\x00", b"[" * 100_000, b'{"format":1,\n"begin"'], ids=len)
def test_a_file_that_is_no_json_is_refused(study, data):
    (study / "roads.json").write_bytes(data)
    result = command("check", study / "config.yaml")
    assert result.exit_code == 2 and "not JSON" in result.output


def test_an_edited_network_is_not_refined_on_the_old_roads(study):
    text = (study / "network.yaml").read_text()
    (study / "network.yaml").write_text(text.replace("saturation_flow: 1", "saturation_flow: 2", 1))
    warning = "plans are not refined in the vehicle model, since the network's links or demand have changed"
    assert warning in command("check", study / "config.yaml").output
    result = command(
        "run", study / "config.yaml", "--out", study / "run", "--set", "optimizer.evaluations=3000"
    )
    assert warning in result.output and "a vehicle loses" not in result.output
