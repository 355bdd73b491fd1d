"""The ways of making and changing plans, against the network's own rules and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detranspfe.model.evaluator import Evaluator
from detranspfe.network.elements import Demand, Junction, Link, Network, Stage
from detranspfe.network.plan import plan_faults
from detranspfe.search.plans import drafts
from detranspfe.search.plans.limits import first_infeasible
from tests.generated import grid, problem
from tests.search.support import task_of, town

TOWN = town(2, 3)
SEEDED = settings(max_examples=25, deadline=None, derandomize=True)
SEEDS = st.integers(0, 2**32)


@pytest.fixture(scope="module")
def task():
    return task_of(TOWN)


def feasible(row):
    space = TOWN.space
    plan = space.plan(row)
    in_range = space.min_cycle <= row[0] <= space.max_cycle
    return in_range and not list(plan_faults(TOWN.network, plan)) and (space.row(plan) == row).all()


@SEEDED
@given(seed=SEEDS)
def test_any_vector_decodes_to_a_feasible_plan_that_encodes_back(task, seed):
    rows = task.decode(np.random.default_rng(seed).normal(0.5, 1, (20, task.dimensions)))
    assert all(map(feasible, rows))
    assert (task.decode([task.encode(row) for row in rows]) == rows).all()


@SEEDED
@given(seed=SEEDS)
def test_moves_drafts_and_new_cycles_keep_plans_feasible(task, seed):
    rng = np.random.default_rng(seed)
    rows = task.drafts.coordinated(rng.integers(task.space.min_cycle, task.space.max_cycle + 1, 8), rng)
    moved = rows.copy()
    parts, seconds = rng.integers(len(task.moves.parts), size=200), rng.integers(-150, 150, 200)
    task.moves.apply(moved, np.arange(200) % 8, parts, seconds)
    assert (moved != rows).any()
    assert all(map(feasible, [*rows, *moved, *task.encoding.rescaled(moved, rng.integers(0, 200, 8))]))


def test_the_runners_check_agrees_with_the_networks(task):
    rng = np.random.default_rng(0)
    rows = task.decode(rng.random((600, task.dimensions)))
    rows[np.arange(600), rng.integers(task.space.width, size=600)] += rng.integers(-20, 20, 600)
    verdicts = [first_infeasible(task.limits, row[None]) < 0 for row in rows]
    assert verdicts == list(map(feasible, rows))
    assert 100 < sum(verdicts) < 500


def test_the_groups_of_an_arterial_are_what_lies_beyond_a_street():
    task = task_of(problem(grid(1, 6)))
    groups = np.array(task.moves.groups)
    rows = np.tile(np.array([60, *[0, 30] * 6], np.int32), (len(groups), 1))
    task.moves.apply(rows, np.arange(len(groups)), groups, np.ones_like(groups))
    assert sorted(np.flatnonzero(np.diff(row[1::2])).tolist() for row in rows) == [[1], [2], [3]]


def one_way_street(main, side, travel_time):
    links = {
        "in": Link("in", 5.0, 1800.0, next=("on",)),
        "on": Link("on", travel_time, 1800.0, exits=("out",)),
        **{name: Link(name, 5.0, 1800.0, exits=(f"past {name}",)) for name in "ab"},
    }
    junctions = {j: Junction(j, (Stage((link,)), Stage((j,)))) for j, link in (("a", "in"), ("b", "on"))}
    demand = (Demand("in", "out", main), *(Demand(name, f"past {name}", side) for name in "ab"))
    return problem(Network("street", junctions, links, {n: (n,) for n in ("in", "a", "b")}, demand))


def test_equal_saturation_gives_effective_greens_in_proportion_to_flow():
    task = task_of(one_way_street(600, 300, 20.0))
    (row,) = task.drafts.equal_saturation(np.array([68]), task.rng)
    # 68 s less two lost times of 4 s, shared 2:1. Effective green is 1 s longer than displayed.
    assert task.space.greens(row).tolist() == [39, 19, 39, 19]


def test_a_minimum_green_is_kept_where_equal_saturation_would_give_less():
    task = task_of(one_way_street(900, 10, 20.0))
    (row,) = task.drafts.equal_saturation(np.array([68]), task.rng)
    assert task.space.greens(row).tolist() == [51, 7, 51, 7]


@pytest.mark.parametrize("travel_time", [10.0, 25.0])
def test_drafts_make_a_green_wave_on_a_one_way_street(travel_time):
    task = task_of(one_way_street(600, 300, travel_time))
    rows = task.drafts.coordinated(np.full(100, 80), task.rng)
    assert np.median((rows[:, 3] - rows[:, 1]) % 80) == pytest.approx(travel_time, abs=2.5)


def test_the_drafts_of_a_city_gain_from_relaxing_for_longer_than_a_towns(monkeypatch):
    city = problem(grid(14, 14))
    task, evaluator = task_of(city), Evaluator(city)

    def best_draft():
        return evaluator.score(task.drafts.coordinated(np.full(16, 60), np.random.default_rng(0))).min()

    relaxed = best_draft()
    monkeypatch.setattr(drafts, "_JUNCTIONS_FOR_AS_MANY_MORE", 1000)
    assert relaxed < 0.99 * best_draft()
