"""What must hold for every network and plan."""

import gc
import weakref
from collections import defaultdict
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detranspfe.errors import InputError
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import Plan
from tests.generated import grid, problem, random_rows
from tests.generated_streets import streets
from tests.reference_model import Reference

PROBLEMS = {
    "arterial": lambda: problem(grid(1, 5)),
    "overloaded grid": lambda: problem(grid(3, 3, entering=1300), assignment={"dispersion": 1}),
    "averages": lambda: problem(grid(2, 2), assignment={"solver": "msa"}),
    "profile delay": lambda: problem(grid(2, 3), assignment={"delay": "profile"}),
    "streets": lambda: problem(streets(1, 3)),
    "streets with a held junction": lambda: problem(streets(2, 2)),
}
each_problem = pytest.mark.parametrize("name", PROBLEMS)
seeds = st.integers(0, 2**32)
quickly = settings(max_examples=8, deadline=None, derandomize=True)


@cache
def evaluator_of(name):
    return Evaluator(PROBLEMS[name]())


def moved_junction(space, row, junction, seconds, first_stage_only=False):
    moved, first = row.copy(), 1 + space.first_stage[junction]
    columns = slice(first, first + 1 if first_stage_only else 1 + space.first_stage[junction + 1])
    moved[columns] = (moved[columns] + seconds) % row[0]
    return moved


@each_problem
@quickly
@given(seed=seeds)
def test_flow_is_conserved(name, seed):
    evaluator = evaluator_of(name)
    found = evaluator.evaluate(evaluator.space.plan(random_rows(evaluator.space, 1, seed)[0]))
    flows, on_link = iter(found.path_flows), defaultdict(float)
    for pair in evaluator.problem.path_sets:
        own = [next(flows) for _ in pair.paths]
        assert min(own) >= 0
        assert sum(own) == pytest.approx(pair.flow)
        for path, flow in zip(pair.paths, own, strict=True):
            for link in path.links:
                on_link[link] += flow
    assert found.links.flow == pytest.approx([on_link[link] for link in found.links.ids], abs=1e-6)
    assert found.links.pi.sum() == pytest.approx(found.pi)


@each_problem
@quickly
@given(seed=seeds)
def test_a_score_does_not_depend_on_its_batch(name, seed):
    evaluator = evaluator_of(name)
    rows = np.concatenate([random_rows(evaluator.space, 20, seed, 77), random_rows(evaluator.space, 5, seed)])
    together = evaluator.score(rows)
    order = np.random.default_rng(seed).permutation(len(rows))
    assert evaluator.score(rows[order]).tolist() == together[order].tolist()
    for index in order[:3]:
        assert evaluator.score(rows[index : index + 1])[0] == together[index]
        assert evaluator.evaluate(evaluator.space.plan(rows[index])).pi == together[index]


@each_problem
def test_plans_of_many_cycles_score_together_as_alone(name):
    evaluator = evaluator_of(name)
    rows = random_rows(evaluator.space, 40, 1)
    assert evaluator.score(rows).tolist() == [evaluator.score(row[None])[0] for row in rows]


@pytest.mark.parametrize("name", [name for name in PROBLEMS if "held" not in name])
@quickly
@given(seed=seeds, shift=st.integers(1, 119))
def test_moving_all_offsets_together_changes_nothing(name, seed, shift):
    evaluator = evaluator_of(name)
    rows = random_rows(evaluator.space, 4, seed)
    moved = np.column_stack([rows[:, 0], (rows[:, 1:] + shift) % rows[:, :1]])
    assert evaluator.score(moved).tolist() == evaluator.score(rows).tolist()


def test_threads_change_no_score():
    given_problem = problem(grid(4, 4))
    rows = random_rows(given_problem.space, 300)
    alone, shared = Evaluator(given_problem), Evaluator(given_problem, threads=3)
    assert shared.score(rows).tolist() == alone.score(rows).tolist()
    moves = np.array([moved_junction(alone.space, rows[0], j, s) for j in range(16) for s in range(1, 9)])
    shared.score(np.vstack([rows[1:3], rows[0]]))
    assert shared.score(moves, near=rows[0]).tolist() == alone.score(moves, near=rows[0]).tolist()


def test_threads_keep_up_with_quick_calls_of_any_size():
    given_problem, rng = problem(grid(3, 3)), np.random.default_rng(0)
    rows = random_rows(given_problem.space, 200)
    expected, shared = Evaluator(given_problem).score(rows), Evaluator(given_problem, threads=4)
    for most in np.geomspace(2, 200, 300).astype(int):
        chosen = rng.integers(len(rows), size=rng.integers(most))
        assert shared.score(rows[chosen]).tolist() == expected[chosen].tolist()


@pytest.mark.parametrize("cycle", [-1, 0, 121])
def test_a_cycle_out_of_range_never_reaches_the_kernels(cycle):
    with pytest.raises(ValueError, match="from 1 to 120 s"):
        Evaluator(problem(grid(1, 1))).score(np.array([[60, 0, 30], [cycle, 0, 30]]))


def test_a_dropped_problem_is_not_kept_in_memory():
    evaluator = Evaluator(problem(grid(1, 1)))
    link = weakref.ref(evaluator.problem.network.links["0_0E"])
    del evaluator
    gc.collect()
    assert link() is None


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "averages"])
def test_an_estimate_near_a_plan_is_close_to_the_score_and_free_of_its_batch(name):
    evaluator = evaluator_of(name)
    space = evaluator.space
    row = random_rows(space, 1, 3, 100)[0]
    moves = [moved_junction(space, row, j, s, only) for j in range(3) for s, only in ((9, False), (1, True))]
    rows = np.array([row, *moves])
    estimates = evaluator.score(rows, near=row)
    assert estimates == pytest.approx(evaluator.score(rows), rel=2e-3)
    assert len(set(estimates)) == len(rows)
    assert [evaluator.score(one[None], near=row)[0] for one in rows] == estimates.tolist()


@each_problem
def test_an_estimate_does_not_depend_on_what_was_scored_before(name):
    evaluator = evaluator_of(name)
    block = random_rows(evaluator.space, 9, 4, 90)
    moves = np.array([moved_junction(evaluator.space, block[5], 1, 1, only) for only in (False, True)])
    evaluator.score(block)
    fresh = Evaluator(evaluator.problem)
    assert evaluator.score(moves, near=block[5]).tolist() == fresh.score(moves, near=block[5]).tolist()


def test_scoring_at_another_plans_flows_holds_the_routes():
    evaluator = evaluator_of("overloaded grid")
    base, other = random_rows(evaluator.space, 2, 5)
    flows = evaluator.evaluate(evaluator.space.plan(base)).path_flows
    expected = Reference(evaluator.problem, evaluator.space.plan(other)).solve(flows).pi
    assert evaluator.score(other[None], flows_of=base)[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("dispersion", [0, 0.001, 0.1, 1, 5])
@pytest.mark.parametrize("entering", [200, 700, 2000])
def test_the_solver_converges(dispersion, entering):
    evaluator = Evaluator(problem(grid(3, 4, 7, entering), assignment={"dispersion": dispersion}))
    scores = evaluator.score(np.concatenate([random_rows(evaluator.space, 32, c, c) for c in (40, 110)]))
    assert np.isfinite(scores).all()
    assert evaluator.unconverged == 0


def test_only_profile_delay_lets_offsets_move_traffic():
    def flow_moved(delay):
        evaluator = Evaluator(problem(grid(2, 2), assignment={"delay": delay}))
        space = evaluator.space
        row = random_rows(space, 1, 1, 70)[0]
        before, after = (evaluator.evaluate(space.plan(r)) for r in (row, moved_junction(space, row, 1, 30)))
        assert before.converged
        assert after.converged
        return abs(after.links.flow - before.links.flow).max()

    assert flow_moved("analytic") == 0
    assert flow_moved("profile") > 5


def test_an_infeasible_plan_is_refused():
    evaluator = Evaluator(problem(grid(1, 1)))
    with pytest.raises(InputError, match="junction 0_0 shows 3 s of green in stage 1"):
        evaluator.evaluate(Plan(60, {"0_0": (0, 8)}))
