"""A refinement finds what the vehicle model favours, within every limit, however it is run."""

from dataclasses import replace

import numpy as np
import pytest

import detranspfe
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.microsim.judging import simulated_lost_time
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import plan_faults
from detranspfe.search.budget import simulations
from detranspfe.search.layouts.freedom import Freedom
from detranspfe.search.refining.agenda import refine
from detranspfe.search.refining.candidates import other_problems
from detranspfe.search.refining.timings import Timings
from detranspfe.search.refining.trials import Bench
from detranspfe.search.runner.checkpoints import restore_run, save_run
from detranspfe.search.runner.run import Run, advance, best_plan
from detranspfe.search.runner.sharing import first_task
from tests.sumo.support import TOWN, command, scenario, sumo_tool

BRIEF = ["optimizer.evaluations=1500", "microsim.runs=120"]


def refined(problem, start, cost, runs):
    """With `cost` in the simulator's place. Also every plan that was tried."""
    bench = Bench(first_task(problem).arrangement.ground, list(problem.network.junctions), runs, seed=0)
    steps, tried = refine(bench, [start], []), []
    trials = next(steps)
    try:
        while True:
            tried += [plan for plan, _ in trials]
            trials = steps.send(np.array([[[*cost(plan), 0.0], [0.0] * 5] for plan, _ in trials]))
    except StopIteration as end:
        return end.value, tried


def test_it_finds_the_bottom_of_a_noisy_bowl_at_every_junction(town):
    problem, rng = (
        load_problem(town / "config.yaml", ["cycle.min=80", "cycle.max=80"]),
        np.random.default_rng(0),
    )
    junctions, start = problem.network.junctions.values(), best_plan(replace(problem, roads=None), 1)
    wanted = [start.greens(junction)[0] - 6 for junction in junctions]

    def misses(plan):
        return np.array([plan.greens(junction)[0] for junction in junctions]) - wanted

    plan, tried = refined(
        problem, start, lambda own: (10 + 0.05 * misses(own) ** 2) * rng.normal(1, 0.01, 4), 400
    )
    assert np.abs(misses(plan)).max() <= 1
    assert 380 <= len(tried) <= 400


@pytest.mark.parametrize(
    "limits",
    [
        ["longest_red.vehicles=40", "cycle.max=70"],
        ["vary.junctions=[mill, park]"],
        ["vary.half_cycle=[park]", "vary.groups=[[mill, market]]"],
        ["vary.skip=true", "vary.order=true", "vary.cycles=true", "longest_red.vehicles=60"],
    ],
    ids=" ".join,
)
def test_every_trial_keeps_the_limits_even_where_breaking_them_would_pay(town, limits):
    problem = load_problem(town / "config.yaml", [*limits, *BRIEF])
    start, freedom = best_plan(replace(problem, roads=None), 1), Freedom(problem)

    def cost(plan):
        return [
            1000 / (1 + (starts[1 % len(starts)] - starts[0]) % plan.cycle)
            for starts in plan.stage_starts.values()
        ]

    _, tried = refined(problem, start, cost, 300)
    for plan in [*tried, best_plan(problem, 1)]:
        assert not list(plan_faults(problem.network, plan)) and freedom.admits(plan)
        assert all(freedom.fits(name, own) for name, own in freedom.layout_of(plan).variants.items())


def test_it_mends_a_plan_from_a_profile_model_that_is_wrong(town):
    wrong = ["profiles.travel_time_factor=0.1", "costs.stops=50", "optimizer.evaluations=3000"]
    problem = load_problem(town / "config.yaml", [*wrong, "microsim.runs=400"])
    before, after = (best_plan(own, 2) for own in (replace(problem, roads=None), problem))
    assert simulated_lost_time(problem, after) < 0.9 * simulated_lost_time(problem, before)


def test_its_candidates_lie_closely_around_the_found_cycle_in_both_kinds_of_queue(town):
    problem = load_problem(town / "config.yaml", BRIEF)
    found = best_plan(
        replace(load_problem(town / "config.yaml", ["cycle.min=80", "cycle.max=80"]), roads=None), 1
    )
    others = [own.settings for own in other_problems(Freedom(problem), problem, found)]
    cycles = np.array([own.cycle.min for own in others])
    assert (cycles[0], cycles[-1]) == (64, 100) and (cycles[1:] / cycles[:-1]).max() < 1.1
    assert {own.profiles.spillback for own in others} == {True, False}


def test_threads_and_checkpoints_change_nothing(town):
    problem = load_problem(town / "config.yaml", BRIEF)
    evaluator, run, turns = Evaluator(problem), Run(problem, 0), []
    while not run.done:
        advance([run], evaluator)
        turns.append(run.progress)
        if run.progress > 0.2 * run.budget:
            run = restore_run(save_run(run, evaluator), evaluator)
    assert run.best_plan == best_plan(problem, threads=2)
    assert turns[:-1] == sorted(turns[:-1]) and len(set(turns[-6:])) > 3


def test_rings_are_refined_within_their_limits(tmp_path):
    sumo_tool(
        "netconvert",
        tmp_path,
        "-s",
        TOWN / "town.net.xml",
        "--tls.rebuild",
        "--tls.default-type=NEMA",
        "-o",
        "net.xml",
    )
    files = {"route-files": TOWN / "town.rou.xml", "begin": 25200}
    command(
        "import", "sumo", scenario(tmp_path, net=tmp_path / "net.xml", **files), "--out", tmp_path / "study"
    )
    problem = load_problem(tmp_path / "study/config.yaml", [*BRIEF, "vary.order=true"])
    assert any(junction.phases for junction in problem.network.junctions.values())
    plan = best_plan(problem, 2)
    assert not list(plan_faults(problem.network, plan)) and Freedom(problem).admits(plan)
    assert simulated_lost_time(problem, plan) < simulated_lost_time(problem, problem.existing_plan)


@pytest.mark.parametrize("runs", [1, 2, 7, 30])
def test_any_number_of_runs_gives_a_plan(town, runs):
    problem = load_problem(town / "config.yaml", ["optimizer.evaluations=300", f"microsim.runs={runs}"])
    assert not list(plan_faults(problem.network, best_plan(problem, 1)))


@pytest.mark.parametrize(
    ("overrides", "runs"),
    [
        ([], 1500),
        (["microsim.runs=0"], 0),
        (["optimizer.name=de"], 0),
        (["optimizer.name=de", "microsim.runs=50"], 50),
        (["optimizer.evaluations=1000"], 0),
        (["demand_scale=100"], 0),
        (["demands=[{name: today}, {name: growth, scale: 1.1}]"], 0),
    ],
)
def test_when_a_run_is_refined(town, overrides, runs):
    assert simulations(load_problem(town / "config.yaml", overrides)) == runs


def test_a_sweep_ranks_its_seeds_in_the_vehicle_model(town, tmp_path):
    overrides = dict(own.split("=") for own in BRIEF)
    results = detranspfe.sweep(town / "config.yaml", 3, tmp_path, overrides=overrides, jobs=2)
    best, summary = results.runs.loc[results.runs["score"].idxmin()], results.summary
    assert (summary["best_seed"], summary["best"]) == (best["seed"], best["pi"])
    assert (
        summary["lost_time"] == best["lost_time"] == simulated_lost_time(results.problem, results.best_plan)
    )
    assert summary["lost_time"] < summary["existing_lost_time"]
    assert (
        f"a vehicle loses {best['lost_time']:.1f} s"
        in command("evaluate", town / "config.yaml", tmp_path).output
    )


def test_a_junction_leaves_the_common_cycle_for_its_own_best(town):
    problem = load_problem(town / "config.yaml", ["vary.cycles=true", "cycle.min=40", "cycle.max=120"])
    start = best_plan(
        load_problem(town / "config.yaml", ["cycle.min=80", "cycle.max=80", "microsim.runs=0"]), 1
    )
    wanted, rng = (
        dict(zip(problem.network.junctions, (80, 80, 80, 110), strict=True)),
        np.random.default_rng(0),
    )

    def cost(plan):
        misses = np.log([plan.cycle_of(name) / cycle for name, cycle in wanted.items()])
        return (10 + 100 * misses**2) * rng.normal(1, 0.01, 4)

    plan, _ = refined(problem, start, cost, 600)
    assert {name: plan.cycle_of(name) for name in wanted} == pytest.approx(wanted, abs=4)


def test_it_minds_the_losses_at_a_signal_that_it_does_not_retime(town):
    problem = load_problem(town / "config.yaml", ["vary.junctions=[mill]", "cycle.min=80", "cycle.max=80"])
    start, mill = best_plan(replace(problem, roads=None), 1), problem.network.junctions["mill"]
    wanted = start.greens(mill)[0] - 6

    def cost(plan):
        neighbours = 10 + 0.05 * (plan.greens(mill)[0] - wanted) ** 2
        return [10 if name == "mill" else neighbours for name in problem.network.junctions]

    plan, _ = refined(problem, start, cost, 400)
    assert abs(plan.greens(mill)[0] - wanted) <= 1


def test_a_jam_that_only_moves_to_a_far_junction_is_no_gain(town, monkeypatch):
    problem = load_problem(town / "config.yaml", ["cycle.min=80", "cycle.max=80"])
    start, [jammed, *_] = best_plan(replace(problem, roads=None), 1), problem.network.junctions.values()
    wanted = start.greens(jammed)[0] - 6
    # As in a larger network, where no street ties the first junction to the last.
    monkeypatch.setattr("detranspfe.search.refining.trials._nearness", lambda *_: np.eye(5, 4))

    def cost(plan):
        more = plan.greens(jammed)[0] - wanted
        return [400 - 3 * more, 10, 10, 100 + 3 * more + 0.3 * more**2]

    plan, _ = refined(problem, start, cost, 400)
    assert abs(plan.greens(jammed)[0] - wanted) <= 1


def test_the_junctions_of_a_unit_are_shifted_far_together_and_little_apart(town):
    problem = load_problem(town / "config.yaml", ["cycle.min=80", "cycle.max=80"])
    plan, names = best_plan(replace(problem, roads=None), 1), list(problem.network.junctions)
    bench = Bench(first_task(problem).arrangement.ground, names, 1, seed=0)
    space = Timings(bench.arrangement(plan), plan, [names[:2]])
    one, other, third, fourth = space.shakes(space.start, 0.05, with_cycles=False)[:, 1:5].T
    assert np.linalg.norm(one - other) < 0.4 * np.linalg.norm(third - fourth)
    assert np.linalg.norm(one) >= np.linalg.norm(third)
