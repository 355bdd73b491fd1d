"""What holds for every optimiser."""

import dataclasses
import functools
import itertools
import pickle

import numpy as np
import pytest

from detranspfe.model.evaluator import Evaluator
from detranspfe.network.elements import HeldPlan
from detranspfe.network.plan import Plan, plan_faults
from detranspfe.search.runner.checkpoints import restore_run, save_run
from detranspfe.search.runner.run import Run, advance, budget, load_kernels
from tests.generated import grid, problem
from tests.search.support import NAMES, ROOT, Recording, finished, outcome, paper, town

PROBLEMS = {
    "paper": paper,
    "small town": functools.partial(town, 2, 2),
    "large town": functools.partial(town, 6, 6),
}
EVERY_OPTIMISER = pytest.mark.parametrize("name", NAMES)


def assert_sound(run, evaluator):
    """The run counted every plan, kept to its budget, and reports the best that it scored exactly."""
    assert run.error is None
    given = evaluator.problem
    assert run.evaluations == sum(len(rows) for rows, _, _ in evaluator.calls) <= budget(given)
    assert run.best_pi == min(scores.min() for _, scores, exact in evaluator.calls if exact)
    assert run.best_pi == evaluator.evaluate(run.best_plan).pi
    for rows, _, _ in evaluator.calls[::5]:
        assert not list(plan_faults(given.network, given.space.plan(rows[-1])))
    history = run.history()
    assert (history["evaluations"][-1], history["best_pi"][-1]) == (run.evaluations, run.best_pi)
    assert (np.diff(history["evaluations"]) > 0).all() and (np.diff(history["best_pi"]) <= 0).all()
    assert (history["mean_pi"] >= history["best_pi"]).all()


@pytest.mark.parametrize(
    ("name", "network"),
    [*itertools.product(NAMES, ["paper", "small town"]), ("hybrid", "large town"), ("mc", "large town")],
)
def test_every_plan_is_counted_and_only_exact_scores_win(name, network):
    evaluator = Recording(PROBLEMS[network](name=name, evaluations=701, polish=network == "small town"))
    assert_sound(*finished(evaluator.problem, evaluator=evaluator), evaluator)


@EVERY_OPTIMISER
@pytest.mark.parametrize("evaluations", [1, 2, 17, 60])
def test_tiny_budgets(name, evaluations):
    evaluator = Recording(problem(grid(1, 26), optimizer={"name": name, "evaluations": evaluations}))
    assert_sound(*finished(evaluator.problem, evaluator=evaluator), evaluator)


def odd_networks():
    one, two = grid(1, 1), grid(1, 2)
    held = {n: dataclasses.replace(j, held=HeldPlan(50, (0, 25))) for n, j in two.junctions.items()}
    all_green = {
        name: dataclasses.replace(
            junction, stages=(dataclasses.replace(junction.stages[0], links=tuple(name + h for h in "EWNS")),)
        )
        for name, junction in grid(1, 26).junctions.items()
    }
    return {
        "one junction": (one, {}),
        "no junction": (dataclasses.replace(one, junctions={}), {}),
        "all held": (dataclasses.replace(two, junctions=held), {}),
        "one stage each": (dataclasses.replace(grid(1, 26), junctions=all_green), {}),
        "no traffic": (two, {"demand_scale": 0}),
        "no demand": (dataclasses.replace(grid(1, 26), demand=()), {}),
        "no second to spare": (two, {"cycle": {"min": 24, "max": 24}}),
        "one cycle": (grid(1, 26), {"cycle": {"min": 24, "max": 24}}),
        "jammed": (two, {"demand_scale": 50}),
    }


@EVERY_OPTIMISER
@pytest.mark.parametrize("case", odd_networks())
@pytest.mark.filterwarnings("error")
def test_odd_networks(name, case):
    network, settings = odd_networks()[case]
    optimizer = {"name": name, "evaluations": 600, "polish": True}
    evaluator = Recording(problem(network, optimizer=optimizer, **settings))
    assert_sound(*finished(evaluator.problem, evaluator=evaluator), evaluator)


@pytest.mark.parametrize(
    ("name", "network", "evaluations"),
    [*((name, "paper", 600) for name in NAMES), ("hybrid", "large town", 2000), ("mc", "small town", 600)],
)
def test_a_result_depends_on_the_seed_alone(name, network, evaluations):
    given = PROBLEMS[network](name=name, evaluations=evaluations, polish=True)
    (alone,) = finished(given, [7])
    before, in_step, _ = finished(given, [3, 7, 5], Evaluator(given, threads=2))
    assert outcome(in_step) == outcome(alone) != outcome(before)

    resumed, evaluators = Run(given, 7), [Evaluator(given), Evaluator(given)]
    while not resumed.done:
        advance([resumed], evaluators[0])
        resumed = restore_run(save_run(resumed, evaluators[0]), evaluators[1])
        evaluators.reverse()
    assert outcome(resumed) == outcome(alone)


def test_a_checkpoint_from_other_code_is_refused(monkeypatch):
    evaluator = Evaluator(paper())
    saved = save_run(Run(evaluator.problem, 0), evaluator)
    monkeypatch.setattr("detranspfe.search.runner.checkpoints._code_digest", lambda: b"a later release")
    with pytest.raises(pickle.UnpicklingError, match="other code"):
        restore_run(saved, evaluator)


def test_a_generation_scored_in_several_turns_gives_the_same_result(monkeypatch):
    given = town(6, 6, evaluations=1500)
    (at_once,) = finished(given)
    monkeypatch.setattr("detranspfe.search.runner.sharing.blocks_in_a_turn", lambda _: 2)
    (in_turns,) = finished(given)
    assert outcome(in_turns)[:3] == outcome(at_once)[:3]


@EVERY_OPTIMISER
@pytest.mark.parametrize("evaluations", [1, 300])
def test_a_start_plan_is_never_made_worse(name, evaluations):
    given = paper(name=name, evaluations=evaluations, start=ROOT / "networks/plans/hs.yaml")
    (run,) = finished(given)
    assert run.best_pi <= Evaluator(given).evaluate(given.start_plan).pi
    assert run.evaluations <= evaluations


def test_a_start_plan_with_cycles_of_its_own_is_improved_on_a_common_one():
    start = Plan(200, {"0_0": (0, 100), "0_1": (10, 50)}, {"0_1": 90})
    given = dataclasses.replace(problem(grid(1, 2), optimizer={"evaluations": 500}), start_plan=start)
    (run,) = finished(given)
    assert run.history()["best_pi"][0] == Evaluator(given).evaluate(start).pi > run.best_pi
    assert not run.best_plan.cycles and run.best_plan.cycle <= 120


def test_the_default_budget_grows_with_the_free_junctions():
    budgets = [budget(problem(grid(1, columns))) for columns in (1, 6, 7, 50, 200)]
    assert budgets == [4400, 4400, 19_400, 300_000, 300_000]


@EVERY_OPTIMISER
def test_loading_the_kernels_leaves_runs_as_they_were(name):
    given = paper(name=name, evaluations=100, polish=True)
    (first,) = finished(given)
    load_kernels(given)
    assert outcome(*finished(given)) == outcome(first)
