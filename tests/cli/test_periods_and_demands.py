"""Several periods and demands, from the files to what is printed."""

import json

import pytest
from click.testing import CliRunner

from detranspfe.cli.commands.evaluate import evaluate
from detranspfe.errors import InputError
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.config.problem_writing import write_problem

NETWORK = """
junctions: {J: {stages: [[main], [side]]}}
links:
  main: {free_flow_time: 20, saturation_flow: 1800, exits: [East]}
  side: {free_flow_time: 10, saturation_flow: 1800, exits: [East]}
origins: {West: [main], South: [side]}
demand: {West: {East: 600}}
traffic: {saturday: saturday.csv}
routes:
  - {origin: South, destination: East, links: [side], flow: 200, keep: true, period_scales: [2, 0.5]}
"""
CONFIG = """
network: network.yaml
existing_plan: plan.yaml
periods: [{name: "07:30", minutes: 15, scale: 1.5}, {minutes: 45}]
demands: [{name: weekday, weight: 5}, {name: Saturday, traffic: saturday}]
"""


@pytest.fixture
def config(tmp_path):
    files = {"network.yaml": NETWORK, "config.yaml": CONFIG}
    files |= {"saturday.csv": "origin,destination,flow\nSouth,East,400\n"}
    files |= {"plan.yaml": "{cycle: 60, stage_starts: {J: [0, 30]}}"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path / "config.yaml"


def test_each_demand_has_the_mean_flows_of_its_periods(config, tmp_path):
    for problem in (
        load_problem(config),
        load_problem(write_problem(load_problem(config), tmp_path / "copy")),
    ):
        flows = [{pair.origin: pair.flow for pair in own.path_sets} for own in problem.by_demand]
        assert flows == [{"West": 675, "South": 225}, {"South": 450}]


def test_results_show_each(config):
    found = json.loads(CliRunner().invoke(evaluate, [str(config), "--json"]).stdout)
    weekday, saturday = found["demands"]
    assert found["pi"] == pytest.approx((5 * weekday["pi"] + saturday["pi"]) / 6)
    peak, rest = found["periods"]
    assert (peak["period"], rest["period"]) == ("07:30", "15 to 60 min")
    assert peak["max_saturation"] == pytest.approx(900 / (1800 * 26 / 60))
    assert found["delay"] == pytest.approx(0.25 * peak["delay"] + 0.75 * rest["delay"], rel=1e-5)
    assert all(name in CliRunner().invoke(evaluate, [str(config)]).stdout for name in ("07:30", "Saturday"))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("periods=[{minutes: 15}]", "the route has 2 period_scales, but the config has 1 period"),
        ("periods=[{minuets: 15}, {minutes: 5}]", "did you mean minutes"),
        ("periods=[15, 15]", "periods must be a mapping"),
        ("periods={minutes: 15}", "periods must be a list"),
        ("demands=[{name: a, traffic: saturdy}]", "no traffic named saturdy; did you mean saturday"),
        ("demands=[{name: a}, {name: a}]", "two demands are named a"),
        ("demands=[{weight: 2}]", "demands.name is required"),
        ("costs.occupancy={bus: 40}", "no traffic has the class bus"),
    ],
)
def test_a_slip_is_named(config, override, message):
    with pytest.raises(InputError, match=message):
        load_problem(config, [override])
