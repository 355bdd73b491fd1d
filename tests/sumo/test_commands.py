"""Import, run, export and validate as a user runs them."""

import json
import re
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

from tests.sumo.support import ALONG, FLOW, TOWN, city, command, scenario, sumo_tool


def lost_time_in_sumo(folder, *options):
    """The measure, taken without the package."""
    arguments = ["-c", TOWN / "town.sumocfg", "--seed", 0, "--end", 30600, "--no-step-log"]
    printed = sumo_tool("sumo", folder, *arguments, "--duration-log.statistics", *options)
    assert "Warning" not in printed.replace("Warning: Vehicle", "")
    return sum(float(re.search(rf"{name}: ([\d.]+)", printed)[1]) for name in ("TimeLoss", "DepartDelay"))


def validated(folder, plan, *options):
    result = command("validate", "sumo", folder / "config.yaml", plan, "--json", *options)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_the_round_trip_cuts_lost_time_in_sumo(town, tmp_path):
    plan, programs = town / "run" / "best-plan.yaml", tmp_path / "plan.add.xml"
    assert command("export", "sumo", town / "config.yaml", plan, "--out", programs).exit_code == 0
    found = validated(town, plan, "--seeds", 3, "--jobs", 2)
    existing, new = found["existing"], found["plan"]

    assert existing["runs"][0]["lost_time"] == pytest.approx(lost_time_in_sumo(tmp_path), abs=0.02)
    assert new["runs"][0]["lost_time"] == pytest.approx(lost_time_in_sumo(tmp_path, "-a", programs), abs=0.02)
    assert new["lost_time"] < 0.7 * existing["lost_time"]
    assert new["teleports"] == new["not_inserted"] == 0
    for verdict in (existing, new):
        assert verdict["predicted"] == pytest.approx(verdict["lost_time"], rel=0.35)


def test_validate_writes_nothing_beside_the_scenario_and_counts_jams(tmp_path):
    folder = tmp_path / "a scenario"
    folder.mkdir()
    detector = '<inductionLoop id="d" lane="west-mill_0" pos="9" period="60" file="loop.xml"/>'
    crawl = f'<vType id="t" maxSpeed="0.02"/><flow id="f" type="t" {ALONG} end="60" number="60"/>'
    path = scenario(folder, crawl, detector, **{"tripinfo-output": "trips.xml", "log": "log.txt"})
    before = sorted(folder.iterdir())
    assert command("import", "sumo", path, "--out", tmp_path / "out").exit_code == 0
    plan = tmp_path / "out" / "existing-plan.yaml"
    result = command("validate", "sumo", tmp_path / "out" / "config.yaml", plan, "--seeds", 1)

    assert sorted(folder.iterdir()) == before
    existing, new = (line.split() for line in result.stdout.splitlines()[2:4])
    assert existing[1:] == new[1:]
    assert float(existing[-1]) > 10  # never inserted


def test_a_terminated_validation_leaves_no_simulator(town):
    arguments = ["validate", "sumo", town / "config.yaml", town / "existing-plan.yaml", "--seeds", "500"]
    process = psutil.Popen([sys.executable, "-m", "detranspfe", *arguments], stderr=subprocess.DEVNULL)
    try:
        while not (simulators := process.children()):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 128 + signal.SIGTERM
        assert not any(simulator.is_running() for simulator in simulators)
    finally:
        if process.poll() is None:
            process.kill()


def test_a_project_can_move_with_its_scenario(tmp_path):
    shutil.copytree(TOWN, tmp_path / "old" / "town")
    command("import", "sumo", tmp_path / "old" / "town" / "town.sumocfg", "--out", tmp_path / "old" / "out")
    moved = (tmp_path / "old").rename(tmp_path / "new") / "out"
    assert validated(moved, moved / "existing-plan.yaml", "--seeds", 1)["plan"]["lost_time"] > 0


def test_import_repeats_itself_but_replaces_nothing_else(tmp_path):
    arguments = ["import", "sumo", scenario(tmp_path), "--out", tmp_path / "out"]
    first = command(*arguments)
    assert all(heading in first.stdout for heading in ("Found", "Assumed", "Skipped"))
    assert command(*arguments).exit_code == 0
    (tmp_path / "out" / "config.yaml").write_text("edited")
    assert command(*arguments).exit_code == 2
    assert (tmp_path / "out" / "config.yaml").read_text() == "edited"


def test_export_replaces_only_an_earlier_export(town, tmp_path):
    arguments = ["export", "sumo", town / "config.yaml", town / "existing-plan.yaml", "--out"]
    assert [command(*arguments, tmp_path / "plan.add.xml").exit_code for _ in range(2)] == [0, 0]
    own = shutil.copy(TOWN / "town.rou.xml", tmp_path)
    assert "is no earlier export" in command(*arguments, own).stderr


def test_a_network_that_was_not_imported_cannot_go_to_sumo(tmp_path):
    command("init", tmp_path)
    command("run", tmp_path / "config.yaml", "--out", tmp_path / "run", "--set", "optimizer.evaluations=50")
    inputs = tmp_path / "config.yaml", tmp_path / "run" / "best-plan.yaml"
    for result in (
        command("export", "sumo", *inputs, "--out", tmp_path / "plan.add.xml"),
        command("validate", "sumo", *inputs),
    ):
        assert result.exit_code == 2
        assert "import sumo" in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"begin": 4000}, "no demand in the time window from 4000 s on: vehicles leave from 0 s to 3600 s"),
        ({"route-files": "lost.rou.xml"}, "lost.rou.xml does not exist"),
        ({"net": "demand.rou.xml"}, "not a SUMO net"),
        ({"net": ""}, "names no net-file"),
    ],
)
def test_a_scenario_with_nothing_to_import_is_an_error(tmp_path, options, message):
    result = command("import", "sumo", scenario(tmp_path, FLOW, **options), "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["import", "validate"])
def test_without_the_extra_a_command_says_what_to_install(town, name):
    inputs = {
        "import": [TOWN / "town.sumocfg", "--out", town / "again"],
        "validate": [town / "config.yaml", town / "existing-plan.yaml"],
    }
    done = without_the_extra(name, "sumo", *inputs[name])
    assert done.returncode == 1
    assert b'pip install ".[sumo]"' in done.stderr


def test_export_needs_no_extra(town, tmp_path):
    out = tmp_path / "plan.add.xml"
    without_the_extra("export", "sumo", town / "config.yaml", town / "existing-plan.yaml", "--out", out)
    assert "<tlLogic" in out.read_text()


def without_the_extra(*arguments):
    script = "import sys; sys.modules['sumolib'] = None; from detranspfe.cli.main import main; main()"
    return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True)


@pytest.mark.parametrize(
    ("name", "found"),
    [("cologne8", "2,046 vehicles"), ("ingolstadt21", "21 signals"), ("bologna_acosta", "84 to 120 s")],
)
def test_the_public_scenarios_import(tmp_path, name, found):
    if city(name) is None:
        pytest.skip("DETRANSPFE_SCENARIOS does not name a folder with this scenario")
    assert found in command("import", "sumo", city(name), "--out", tmp_path).stdout
    result = command("evaluate", tmp_path / "config.yaml", tmp_path / "existing-plan.yaml", "--json")
    assert json.loads(result.stdout)["converged"]
