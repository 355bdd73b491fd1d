"""A refinement finds what the vehicle model favours, within every limit, however it is run."""

from dataclasses import replace

import numpy as np
import pytest

import detranspfe
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.microsim.judging import simulated_lost_time
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import plan_faults, shifted
from detranspfe.search.budget import simulations
from detranspfe.search.layouts.freedom import Freedom
from detranspfe.search.refining.agenda import refine
from detranspfe.search.refining.candidates import may_be_refined, other_problems
from detranspfe.search.refining.descent import gauge
from detranspfe.search.refining.options import with_best_districts, with_best_order
from detranspfe.search.refining.racing import race
from detranspfe.search.refining.timings import Timings
from detranspfe.search.refining.trials import Bench
from detranspfe.search.runner.checkpoints import restore_run, save_run
from detranspfe.search.runner.run import Run, advance, best_plan
from detranspfe.search.runner.sharing import first_task
from tests.sumo.support import TOWN, command, scenario, sumo_tool

BRIEF = ["optimizer.evaluations=1500", "microsim.runs=120"]


def bench_for(problem, runs):
    return Bench(first_task(problem).arrangement.ground, list(problem.network.junctions), runs, seed=0)


def followed(steps, cost, jams=lambda plan: 0.0):
    """With `cost` in the simulator's place. Also every plan that was tried."""
    trials, tried = next(steps), []
    try:
        while True:
            tried += [plan for plan, _ in trials]
            costs = [[[*cost(plan), 0.0], [jams(plan), 0.0, 0.0, 0.0, 0.0]] for plan, _ in trials]
            trials = steps.send(np.array(costs))
    except StopIteration as end:
        return end.value, tried


def refined(problem, start, cost, runs, others=()):
    return followed(refine(bench_for(problem, runs), [start, *others], []), cost)


def found_at(town, cycle):
    cycles = [f"cycle.min={cycle}", f"cycle.max={cycle}"]
    return best_plan(load_problem(town / "config.yaml", [*cycles, *BRIEF, "microsim.runs=0"]), 1)


def rebuilt_town(folder, option):
    """The config of the town with other programs."""
    sumo_tool("netconvert", folder, "-s", TOWN / "town.net.xml", "--tls.rebuild", option, "-o", "net.xml")
    files = {"route-files": TOWN / "town.rou.xml", "begin": 25200}
    command("import", "sumo", scenario(folder, net=folder / "net.xml", **files), "--out", folder / "study")
    return folder / "study/config.yaml"


@pytest.fixture
def small_districts(monkeypatch):
    monkeypatch.setattr("detranspfe.search.refining.trials._MOST_IN_A_DISTRICT", 2)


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
def test_every_trial_keeps_the_limits_even_where_breaking_them_would_pay(town, limits, small_districts):
    problem = load_problem(town / "config.yaml", [*limits, *BRIEF])
    start, freedom = best_plan(replace(problem, roads=None), 1), Freedom(problem)

    def cost(plan):
        return [
            1000 / (1 + (starts[1 % len(starts)] - starts[0]) % plan.cycle)
            for starts in plan.stage_starts.values()
        ]

    others = [best_plan(own, 1) for own in other_problems(freedom, problem, start)[:2]]
    others = [own for own in others if may_be_refined(freedom, own)]
    _, tried = refined(problem, start, cost, 520, others)
    assert others
    for plan in [*tried, best_plan(problem, 1)]:
        assert not list(plan_faults(problem.network, plan)) and freedom.admits(plan)
        assert all(freedom.fits(name, own) for name, own in freedom.layout_of(plan).variants.items())


def test_it_mends_a_plan_from_a_profile_model_that_is_wrong(town):
    wrong = ["profiles.travel_time_factor=0.1", "costs.stops=50", "optimizer.evaluations=3000"]
    problem = load_problem(town / "config.yaml", [*wrong, "microsim.runs=400"])
    before, after = (best_plan(own, 2) for own in (replace(problem, roads=None), problem))
    assert simulated_lost_time(problem, after) < 0.9 * simulated_lost_time(problem, before)


def test_its_candidates_lie_closely_around_the_found_cycle_and_thinly_out_to_the_limits(town):
    problem = load_problem(town / "config.yaml", BRIEF)
    found = best_plan(
        replace(load_problem(town / "config.yaml", ["cycle.min=80", "cycle.max=80"]), roads=None), 1
    )
    others = [own.settings for own in other_problems(Freedom(problem), problem, found)]
    cycles = np.sort([own.cycle.min for own in others])
    steps = cycles[1:] / cycles[:-1]
    assert (cycles[0], cycles[-1]) == (problem.space.min_cycle, problem.space.max_cycle)
    assert steps.max() < 1.5 and steps[(cycles[:-1] >= 64) & (cycles[1:] <= 100)].max() < 1.1
    assert {own.profiles.spillback for own in others} == {True, False}


def test_the_existing_plan_is_kept_if_nothing_is_better(town):
    problem = load_problem(town / "config.yaml")
    today = problem.existing_plan
    plan, _ = refined(problem, found_at(town, 50), lambda own: [10 - (own == today)] * 4, 200)
    assert plan == today


@pytest.mark.parametrize(("steepness", "least", "most"), [(0.01, 1.0, 1.0), (1.0, 0.3, 0.6)])
def test_shakes_are_gentler_where_a_few_seconds_cost_much(town, steepness, least, most):
    problem, start = load_problem(town / "config.yaml"), found_at(town, 80)
    bench, junctions = bench_for(problem, 100), problem.network.junctions.values()

    def cost(plan):
        return [5 + steepness * abs(plan.greens(own)[0] - start.greens(own)[0]) for own in junctions]

    followed(gauge(bench, Timings(bench.arrangement(start), start)), cost)
    assert least <= bench.boldness <= most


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
    problem = load_problem(rebuilt_town(tmp_path, "--tls.default-type=NEMA"), [*BRIEF, "vary.order=true"])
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


def test_a_large_city_gets_four_times_the_runs_if_its_layout_may_vary(town):
    plain, varied = (
        simulations(load_problem(town / "config.yaml", ["demand_scale=9", f"vary.order={flag}"]))
        for flag in ("false", "true")
    )
    assert plain == 300 and 400 <= varied <= 1200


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
    bench = bench_for(problem, 1)
    space = Timings(bench.arrangement(plan), plan, [names[:2]])
    one, other, third, fourth = space.shakes(space.start, 0.05, with_cycles=False)[:, 1:5].T
    assert np.linalg.norm(one - other) < 0.4 * np.linalg.norm(third - fourth)
    assert np.linalg.norm(one) >= np.linalg.norm(third)


@pytest.mark.parametrize("own_cycles", [False, True])
def test_each_district_takes_the_plan_that_suits_it_and_keeps_its_offsets(town, small_districts, own_cycles):
    problem = load_problem(town / "config.yaml", [f"vary.cycles={own_cycles}"])
    bench, junctions = bench_for(problem, 60), problem.network.junctions
    pair = max(bench.districts, key=len)
    plan, rival = found_at(town, 80), found_at(town, 100)
    rival = shifted(rival, {name: 50 * (name == pair[1]) - rival.stage_starts[name][0] for name in junctions})

    def is_as_it_was(own, name):
        return own.cycle_of(name) == 80 and own.stage_starts[name] == plan.stage_starts[name]

    def cost(own):
        return [10 + (is_as_it_was(own, name) == (name in pair)) for name in junctions]

    mixed, _ = followed(with_best_districts(bench, plan, [rival], 60), cost)
    cycle = 100 if own_cycles else 80
    assert all(is_as_it_was(mixed, name) for name in junctions if name not in pair)
    assert [mixed.cycle_of(name) for name in pair] == [cycle, cycle]
    one, other = (mixed.stage_starts[name][0] for name in pair)
    assert (other - one) % cycle == pytest.approx(cycle / 2, abs=1)


def test_in_the_end_a_plan_that_never_locks_beats_one_that_is_a_little_quicker(town):
    problem = load_problem(town / "config.yaml")
    quick, safe = found_at(town, 60), found_at(town, 100)
    steps = refine(bench_for(problem, 400), [quick], [safe])
    plan, _ = followed(
        steps, lambda own: [10 + 0.5 * (own == safe)] * 4, jams=lambda own: 1.0 * (own != safe)
    )
    assert plan == safe


@pytest.mark.parametrize(("runs", "winner"), [(4, "quick"), (60, "safe")])
def test_a_race_charges_more_for_locks_the_more_seeds_it_has(town, runs, winner):
    steps = race(bench_for(load_problem(town / "config.yaml"), runs), ["quick", "safe"], runs)
    ranked, _ = followed(steps, lambda own: [10 + (own == "safe")] * 4, lambda own: 1.0 * (own == "quick"))
    assert ranked[0] == winner


@pytest.mark.parametrize("dominates", [True, False])
def test_every_order_is_tried_at_a_junction_that_dominates_the_cost(tmp_path, dominates):
    problem = load_problem(rebuilt_town(tmp_path, "--tls.layout=incoming"), ["vary.order=true"])
    start = problem.existing_plan
    freedom, names = Freedom(problem), list(problem.network.junctions)
    name = max(names, key=lambda own: len(freedom.orders(own)))
    wanted = freedom.orders(name)[-1]

    def cost(plan):
        own = (100 if dominates else 10) - 5 * (plan.orders.get(name) == wanted)
        return [own if other == name else 10 for other in names]

    plan, tried = followed(with_best_order(bench_for(problem, 500), start, 500), cost)
    assert plan.orders == ({name: wanted} if dominates else {})
    assert len({own.orders.get(name) for own in tried}) == (len(freedom.orders(name)) if dominates else 1)
