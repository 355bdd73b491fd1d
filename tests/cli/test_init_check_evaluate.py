"""`init`, `check` and `evaluate`."""

import json
import re

import pytest

from tests.formats.inputs import one_junction


def test_what_init_writes_checks_cleanly_and_evaluates(cli, tmp_path):
    folder = tmp_path / "new" / "study"
    assert cli("init", folder).exit_code == 0
    checked = cli("check", folder / "config.yaml")
    assert (checked.exit_code, checked.stderr) == (0, "")
    assert "2270 veh/h over 6 origin-destination pairs" in checked.stdout
    result = json.loads(cli("evaluate", folder / "config.yaml", folder / "plan.yaml", "--json").stdout)
    assert result["converged"]
    assert result["links"][0]["flow"] == pytest.approx(900 + 150)


def test_the_keys_that_init_comments_out_are_valid(cli, tmp_path):
    cli("init", tmp_path)
    config = tmp_path / "config.yaml"
    config.write_text(re.sub(r"(?m)^( *)# (\w+: )", r"\1\2", config.read_text()))
    assert re.search(r"4,400 evaluations\nExisting plan .*\nStart plan", cli("check", config).stdout)


def test_init_replaces_nothing(cli, tmp_path):
    (tmp_path / "network.yaml").write_text("mine")
    result = cli("init", tmp_path)
    assert (result.exit_code, "network.yaml: exists already" in result.stderr) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("network.yaml", "mine")]


def test_check_describes_the_papers_network_with_no_warning(cli, inputs):
    result = cli("check", inputs.config)
    assert (result.exit_code, result.stderr) == (0, "")
    for fact in ("6 junctions with 14 stages", "5000 veh/h over 22", "33 paths", "36 to 120 s"):
        assert fact in result.stdout


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        ("config.yaml", "0.000277778", "1", "if per hour 0.000277778"),
        ("config.yaml", "0.000277778", "1e-6", "is it in another unit?"),
        ("network.yaml", "  DE: {", "  spur: {free_flow_time: 3}\n  DE: {", "no path uses link spur"),
        (
            "network.yaml",
            "  21: {free_flow_time: 15, saturation_flow: 3200",
            "  21: {free_flow_time: 15, saturation_flow: 900",
            "no plan can serve",
        ),
        ("network.yaml", "saturation_flow: 1600", "saturation_flow: 1.600", "lets only 1.6 veh/h through"),
        ("network.yaml", "  DE: {", "  DE: {saturation_flow: 900, ", "in no stage, so it is always green"),
        ("network.yaml", "exits: [D, E]", "exits: [D, E, Ff]", "ends in zone Ff; did you mean F?"),
    ],
)
def test_check_warns_in_place_and_passes(cli, inputs, name, old, new, warning):
    line = inputs.edit(name, old, new)
    result = cli("check", inputs.config)
    assert result.exit_code == 0
    assert re.search(rf"{name}:{line}:\d+: warning: .*{re.escape(warning)}", result.stderr)


@pytest.mark.parametrize(("flow", "fits"), [(1550, None), (1700, "92%"), (3120, "50%")])
def test_the_demand_that_fits_is_the_capacity_at_the_longest_green(cli, inputs, flow, fits):
    # In 120 s, the other stage and the intergreens take 17 s and the lags give back 1: 1800 · 104/120 = 1560.
    inputs.write("network.yaml", one_junction("A", "B", f"{{A: {{B: {flow}}}}}"))
    found = re.search(r"at most (\S+) of it fits", cli("check", inputs.config).stderr)
    assert (found and found[1]) == fits


def test_bad_input_exits_2_with_nothing_on_standard_output(cli, inputs):
    for words in (["check", inputs.config], ["evaluate", inputs.config, inputs.plan, "--json"]):
        result = cli(*words, "--set", "demand_scale=-1")
        assert (result.exit_code, result.stdout) == (2, "")
        assert result.stderr.startswith("--set demand_scale=-1: demand_scale must be at least 0")


def test_evaluate_prints_strict_json(cli, inputs):
    text = cli("evaluate", inputs.config, inputs.plan, "--json").stdout
    result = json.loads(text, parse_constant=pytest.fail)
    assert result["pi"] == pytest.approx(680.81, abs=0.05)
    assert result["pi"] == pytest.approx(7.65 * result["delay"] + 1.40 * result["stops"] / 100)
    assert result["converged"] is True
    links = {row["link"]: row for row in result["links"]}
    assert links["1"].keys() >= {"flow", "capacity", "saturation", "uniform_delay", "random_delay", "stops"}
    assert (links["20"]["flow"], links["DE"]["capacity"]) == (pytest.approx(1290), None)


def test_evaluate_prints_timings_links_and_the_index(cli, inputs):
    text = cli("evaluate", inputs.config, inputs.plan).stdout
    assert re.search(r"(?m)^ *1 +1 +0 +23 +5 +1, 16$", text)
    assert re.search(r"(?m)^DE +50 +- ", text)
    assert "Index 680.8" in text


def test_evaluate_says_when_there_is_no_equilibrium(cli, inputs):
    overrides = ["--set", "assignment.dispersion=0.1", "--set", "assignment.max_iterations=1"]
    result = cli("evaluate", inputs.config, inputs.plan, "--json", *overrides)
    assert json.loads(result.stdout)["converged"] is False
    assert "not those of an equilibrium" in result.stderr


def test_a_report_leaves_the_json_alone(cli, inputs, tmp_path):
    result = cli("evaluate", inputs.config, inputs.plan, "--json", "--report", tmp_path / "report")
    assert f"{json.loads(result.stdout)['pi']:.0f}" == "681"
    assert "Allsop and Charlesworth" in (tmp_path / "report" / "report.html").read_text("utf-8")
