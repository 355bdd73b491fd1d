import numpy as np
import pandas as pd
import pytest

import detranspfe
from benchmarks.estimation import recovery
from detranspfe.errors import InputError
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import Plan

# From A, B is reached by the north or the south link, and C by the north link alone. Nobody counts D to E.
NETWORK = """
junctions: {J: {stages: [[north, side], [south]]}}
origins: {A: [entry], D: [side]}
links:
  entry: {free_flow_time: 10, next: [north, south]}
  north: {free_flow_time: 30, saturation_flow: 1800, exits: [B, C]}
  south: {free_flow_time: 30, saturation_flow: 1800, exits: [B]}
  side: {free_flow_time: 30, saturation_flow: 1800, exits: [E]}
"""


@pytest.fixture
def estimate(tmp_path):
    def run(counts, traffic="demand: {A: {B: 400}, D: {E: 500}}", heading="link,count", **options):
        (tmp_path / "network.yaml").write_text(NETWORK + traffic)
        (tmp_path / "plan.yaml").write_text("cycle: 60\nstage_starts: {J: [0, 30]}")
        (tmp_path / "config.yaml").write_text("network: network.yaml\nexisting_plan: plan.yaml")
        (tmp_path / "counts.csv").write_text(f"{heading}\n{counts}")
        return detranspfe.estimate(
            tmp_path / "config.yaml", tmp_path / "counts.csv", tmp_path / "out", **options
        )

    return run


def flows(result, plan=None):
    problem = load_problem(result.config)
    links = Evaluator(problem).evaluate(plan or problem.existing_plan).links
    return dict(zip(links.ids, links.flow, strict=True))


@pytest.mark.parametrize("factors", [(0.7, 1.3), (1.0, 1.4)])
@pytest.mark.parametrize("dispersion", [0.000277778, 0.1])
def test_the_papers_network_is_recovered_from_two_thirds_of_its_links(dispersion, factors):
    """In the median, since some draws leave a whole origin uncounted."""
    worst, before, after = np.array([recovery(seed, factors, dispersion) for seed in range(9)]).T
    assert worst.max() < 1
    assert np.median(after / before) < 0.5


def test_a_count_scales_the_demand_that_it_sees_and_the_rest_is_reported(estimate):
    result = estimate("entry,600")
    assert flows(result) == pytest.approx({"entry": 600, "north": 300, "south": 300, "side": 500}, abs=1)
    assert result.unseen_share == pytest.approx(500 / 1100, abs=1e-3)
    assert not load_problem(result.config).network.routes
    assert list(pd.read_csv(result.config.parent / "fit.csv")) == ["link", "count", "prior", "flow", "geh"]
    assert (result.config.parent / "fit.svg").exists()


def test_a_split_that_no_matrix_gives_is_met_and_still_answers_a_new_plan(estimate):
    result = estimate("north,500\nsouth,100")
    assert [flows(result)[link] for link in ("north", "south")] == pytest.approx([500, 100], abs=5)
    assert flows(result, Plan(60, {"J": (0, 20)}))["south"] > 200


def test_counts_that_disagree_share_the_gap(estimate):
    result = estimate("entry,600\nnorth,200\nsouth,200")
    # Least (v - 600)²/600 + 2(v/2 - 200)²/200.
    assert flows(result)["entry"] == pytest.approx(480, abs=1)
    assert result.share_under_5 == pytest.approx(2 / 3)


def test_the_written_flows_are_the_true_ones_whatever_the_scale(estimate):
    problem = load_problem(estimate("entry,600", overrides={"demand_scale": 0.5}).config)
    assert [row.flow for row in problem.network.demand] == pytest.approx([600, 250], abs=3)
    assert problem.settings.demand_scale == 1


def test_no_demand_is_needed(estimate):
    result = estimate("north,500\nsouth,100\nside,0", traffic="")
    assert result.fit["geh"].max() < 1
    assert result.matrix.groupby("origin")["flow"].sum().to_dict() == pytest.approx({"A": 600, "D": 0}, abs=1)


def test_a_count_that_the_prior_never_reaches_is_met_and_buses_keep_their_timetable(estimate):
    bus = "{origin: D, destination: E, links: [north], flow: 12, keep: true, class: bus}"
    result = estimate("side,300\nnorth,412\nsouth,400", f"demand: {{A: {{B: 400}}}}\nroutes: [{bus}]")
    assert result.fit["geh"].max() < 0.5
    assert result.matrix.set_index("class")["flow"]["bus"] == 12


def test_fixed_flows_meet_counts_that_disagree(estimate):
    result = estimate("entry,600\nnorth,200\nsouth,200\nside,5", fixed=True)
    assert flows(result) == pytest.approx({"entry": 600, "north": 200, "south": 200, "side": 5})


def test_other_files_are_not_replaced(estimate):
    estimate("entry,600")
    with pytest.raises(InputError, match="exists and differs"):
        estimate("entry,700")


def test_a_corridors_fixed_flows_become_a_matrix(tmp_path, cli):
    detranspfe.init(tmp_path, corridor=True)
    done = cli(
        "estimate", tmp_path / "config.yaml", "--counts", tmp_path / "counts.csv", "--out", tmp_path / "out"
    )
    assert "GEH is under 5 for 100.0% of 30 counts" in done.output
    problem = load_problem(tmp_path / "out/config.yaml")
    assert len(problem.settings.periods) == 4
    assert sum(row.flow for row in problem.network.demand) > 0.9 * sum(
        pair.flow for pair in problem.path_sets
    )


def test_routes_follow_their_own_counts_through_the_periods(estimate):
    routes = "routes: [{origin: A, destination: C, links: [north], flow: 9},"
    routes += "{origin: D, destination: E, links: [side], flow: 9}]"
    result = estimate("north,50,150\nside,150,50", routes, heading="link,07:00-07:30,07:30-08:00")
    problem = load_problem(result.config)
    by_period = {pair.origin: pair.flow * np.array(pair.period_scales) for pair in problem.path_sets}
    assert by_period["A"] == pytest.approx([100, 300], abs=25)
    assert by_period["D"] == pytest.approx([300, 100], abs=25)
    assert result.fit["geh"].max() < 0.2


def test_a_trip_that_grows_to_many_is_spread_over_the_periods(estimate):
    route = "routes: [{origin: D, destination: E, links: [side], flow: 1, period_scales: [2, 0]}]"
    result = estimate("side,400", route, overrides={"periods": [{"minutes": 30}] * 2})
    [pair] = load_problem(result.config).path_sets
    assert pair.period_scales == pytest.approx([1.05, 0.95], abs=0.01)
