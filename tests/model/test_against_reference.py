"""The kernels against the plain NumPy statement of the model, on generated networks."""

import numpy as np
import pytest

from detranspfe.kernels.assignment.newton import MANY_PATHS
from detranspfe.model.evaluator import Evaluator
from tests.generated import grid, problem, random_rows
from tests.generated_streets import streets
from tests.reference_model import Reference


def random_plan(given, seed):
    return given.space.plan(random_rows(given.space, 1, seed)[0])


def assert_same_lanes(found, reference):
    assert found.converged
    columns = found.lanes.columns()
    for index, lane in enumerate(found.lanes.ids):
        if reference.flow[lane] > 0.01:
            for name, expected in reference.lanes[lane].items():
                # Rounding may decide the second in which a queue counts as gone.
                slack = 0.5 if name == "max_queue" else 0.02
                assert columns[name][index] == pytest.approx(expected, rel=2e-3, abs=slack), (lane, name)
    assert found.pi == pytest.approx(reference.pi, rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "columns", "entering", "dispersion"),
    [(1, 4, 450, 0.1), (2, 2, 450, 0), (2, 3, 300, 0.1), (2, 2, 1200, 0.002), (3, 3, 350, 0.02)],
)
def test_grids_with_loops_and_overloads(rows, columns, entering, dispersion):
    given = problem(
        grid(rows, columns, rows, entering), assignment={"dispersion": dispersion, "max_paths": 4}
    )
    plan = random_plan(given, columns)
    found, reference = Evaluator(given).evaluate(plan), Reference(given, plan).solve()
    np.testing.assert_allclose(found.path_flows, reference.path_flows, atol=0.02)
    np.testing.assert_allclose(found.path_times, reference.path_times, atol=0.1)
    assert_same_lanes(found, reference)


def test_drivers_may_perceive_only_part_of_the_delay():
    given = problem(grid(2, 3, 2, 400), assignment={"dispersion": 0.3, "perceived_delay": 0.2})
    plan = random_plan(given, 0)
    found, reference = Evaluator(given).evaluate(plan), Reference(given, plan).solve()
    np.testing.assert_allclose(found.path_flows, reference.path_flows, atol=0.02)


@pytest.mark.parametrize("network", [grid(2, 2, 2, 1200), streets(2, 2, 1)], ids=["grid", "streets"])
def test_overloads_can_be_followed(network):
    given = problem(network, demand_scale=1.5, profiles={"follow_overloads": True})
    plan = random_plan(given, 0)
    found = Evaluator(given).evaluate(plan)
    assert found.max_saturation > 1.2
    assert_same_lanes(found, Reference(given, plan).solve(found.path_flows))


def test_every_constant_is_a_setting():
    profiles = {"platoon_dispersion": 0.15, "travel_time_factor": 0.9, "period_hours": 0.5}
    profiles |= {"random_delay_factor": 0.6, "stop_shares": [0, 0.5, 0.6, 1], "usable_storage": 0.5}
    costs = {"delay": 3.0, "stops": 4.0, "blocking": 20.0}
    given = problem(streets(1, 2), profiles=profiles, costs=costs, demand_scale=1.2)
    plan = random_plan(given, 0)
    assert_same_lanes(Evaluator(given).evaluate(plan), Reference(given, plan).solve())


@pytest.mark.parametrize("steps", [8, 9, 15])
def test_stop_shares_may_bend_at_every_second(steps):
    shares = (np.arange(steps + 1) / steps) ** 3
    given = problem(grid(2, 2, 1, 300), profiles={"stop_shares": shares.tolist()})
    plan = random_plan(given, 0)
    assert_same_lanes(Evaluator(given).evaluate(plan), Reference(given, plan).solve())


@pytest.mark.parametrize("delay", ["analytic", "profile"])
@pytest.mark.parametrize("seed", range(4))
def test_streets_reach_a_fixed_point_of_the_reference(seed, delay):
    given = problem(streets(2, 2, seed), assignment={"dispersion": 0.05, "delay": delay})
    plan = random_plan(given, seed)
    found = Evaluator(given).evaluate(plan)
    reference = Reference(given, plan).solve(found.path_flows)
    assert_same_lanes(found, reference)
    loading = reference.logit_loading(getattr(reference, f"{delay}_delay"))
    np.testing.assert_allclose(found.path_flows, loading, atol=0.25)


@pytest.mark.parametrize(
    ("network", "assignment"),
    [
        (grid(5, 5, 1, 900), {}),
        (grid(5, 5, 2), {"solver": "msa", "dispersion": 0.002}),
        (streets(4, 4, 3), {"dispersion": 0.05}),
    ],
    ids=["overloaded", "averages", "shared lanes"],
)
def test_paths_that_share_stretches_reach_a_fixed_point_of_the_reference(network, assignment):
    given = problem(network, assignment=assignment)
    plan, evaluator = random_plan(given, 0), Evaluator(given)
    assert evaluator._net.choice.paths >= MANY_PATHS
    found = evaluator.evaluate(plan)
    reference = Reference(given, plan).solve(found.path_flows)
    assert found.converged
    np.testing.assert_allclose(found.path_flows, reference.logit_loading(reference.analytic_delay), atol=0.25)


@pytest.mark.parametrize("dispersion", [0.3, 1, 5])
def test_sharp_route_choice_reaches_a_fixed_point_of_the_reference(dispersion):
    given = problem(grid(3, 3, 1, 600), assignment={"dispersion": dispersion, "tolerance": 1e-4})
    evaluator = Evaluator(given)
    for seed in range(5):
        plan = random_plan(given, seed)
        found, reference = evaluator.evaluate(plan), Reference(given, plan)
        reference.set_flows(found.path_flows)
        assert found.converged
        np.testing.assert_allclose(
            found.path_flows, reference.logit_loading(reference.analytic_delay), atol=0.01
        )
