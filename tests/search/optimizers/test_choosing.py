"""`hybrid` with orders, skips and cycles left to it."""

import dataclasses
import itertools

import numpy as np
import pytest

from detranspfe.formats.config.problem_files import load_problem
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.elements import Demand, Junction, Link, Network, Stage
from detranspfe.network.orders.restaging import safe_orders
from detranspfe.network.plan import plan_faults
from detranspfe.search.optimizers.hybrid.choosing.clusters import choose
from detranspfe.search.runner.checkpoints import restore_run, save_run
from detranspfe.search.runner.run import Run, advance
from tests.generated import grid, problem
from tests.rings import crossroads
from tests.search.runner.test_runner import odd_networks
from tests.search.support import LOWEST_KNOWN, Recording, finished, indices, outcome, paper, task_of, town

EVERYTHING = {"cycles": True, "order": True, "skip": True}
ALL_ON = "vary={cycles: true, order: true, skip: true}"


def street(side_flows, travel_times, main=500):
    """A one-way street of two-stage signals. No traffic passes a travel time of None."""
    links, junctions, demand, origins = {}, {}, [], {}
    for j, (side, time) in enumerate(zip(side_flows, [None, *travel_times], strict=True)):
        onward = j < len(travel_times) and travel_times[j] is not None
        if time is None:
            source = f"main {j}"
            origins[source] = (source,)
        if not onward:
            demand.append(Demand(source, f"end {j}", main))
        ahead = {"next": (f"main {j + 1}",)} if onward else {"exits": (f"end {j}",)}
        links[f"main {j}"] = Link(f"main {j}", time or 5.0, 1800.0, **ahead)
        links[f"side {j}"] = Link(f"side {j}", 5.0, 1800.0, exits=(f"past {j}",))
        junctions[str(j)] = Junction(str(j), (Stage((f"main {j}",)), Stage((f"side {j}",))))
        origins[f"side {j}"] = (f"side {j}",)
        demand.append(Demand(f"side {j}", f"past {j}", side))
    return Network("street", junctions, links, origins, tuple(demand))


def best_plan(network, **vary):
    (run,) = finished(problem(network, vary=vary, optimizer={"evaluations": 8000}))
    assert run.error is None
    return run.best_plan, run.best_pi


def test_two_streets_that_never_meet_each_get_the_plan_that_they_would_alone():
    plan, pi = best_plan(street([1000, 1000, 200, 200], [12.0, None, 12.0]), cycles=True)
    (busy, busy_pi), (quiet, quiet_pi) = (best_plan(street([side] * 2, [12.0])) for side in (1000, 200))
    assert pi == pytest.approx(busy_pi + quiet_pi, rel=2e-3)
    assert plan.cycle_of("0") == plan.cycle_of("1") == pytest.approx(busy.cycle, abs=3)
    assert plan.cycle_of("2") == plan.cycle_of("3") == pytest.approx(quiet.cycle, abs=3)


@pytest.mark.parametrize(("main", "travel_time"), [(500, 15.0), (150, 15.0), (150, 90.0)])
def test_it_does_as_well_as_the_best_of_sharing_running_twice_and_running_alone(main, travel_time):
    network = street([1550 - main, 400], [travel_time], main)
    stated = [best_plan(network, **vary)[1] for vary in ({}, {"half_cycle": ["1"]}, {"groups": [["1"]]})]
    assert best_plan(network, cycles=True)[1] <= 1.002 * min(stated)


def test_stated_groups_share_a_cycle_and_so_do_the_rest():
    plan, _ = best_plan(street([1000, 200, 200, 200], [None] * 3), groups=[["0", "1"]])
    assert plan.cycle_of("0") == plan.cycle_of("1") > plan.cycle_of("2") == plan.cycle_of("3")
    assert not plan.twice


def test_a_junction_that_needs_a_long_cycle_does_not_force_it_on_the_rest():
    network = street([200] * 3, [None, 12.0])
    slow = Junction(
        "0", tuple(dataclasses.replace(own, min_green=60) for own in network.junctions["0"].stages)
    )
    plan, _ = best_plan(dataclasses.replace(network, junctions={**network.junctions, "0": slow}), cycles=True)
    assert plan.cycle_of("0") == 130 and plan.cycle_of("1") == plan.cycle_of("2") < 50


@pytest.mark.parametrize(("left_turns", "left_out"), [(20, {1, 5}), (330, {1})])
def test_it_finds_the_order_that_searching_each_in_turn_gives(tmp_path, left_turns, left_out):
    listed = crossroads(tmp_path).network
    demand = [
        dataclasses.replace(row, flow=left_turns) if (row.origin, row.destination) == ("W", "N") else row
        for row in listed.demand
    ]
    listed = dataclasses.replace(listed, demand=tuple(demand))
    junction = dataclasses.replace(listed.junctions["X"], reference=None)
    listed = dataclasses.replace(listed, junctions={"X": junction})
    each = [
        indices(
            problem(dataclasses.replace(listed, junctions={"X": own}), optimizer={"evaluations": 1000}), [0]
        )
        for own in safe_orders(junction, listed.links, order=False, skip=True).values()
    ]
    plan, pi = best_plan(listed, skip=True)
    assert pi == pytest.approx(np.min(each), rel=2e-3)
    assert set(range(1, 9)) - set(plan.orders["X"]) == left_out


def test_a_search_keeps_to_what_it_may_vary(tmp_path):
    crossroads(tmp_path)
    (run,) = finished(
        load_problem(tmp_path / "config.yaml", ["vary.order=true", "optimizer.evaluations=3000"])
    )
    assert sorted(run.best_plan.orders.get("X", range(1, 9))) == list(range(1, 9))
    (run,) = finished(paper("vary={order: true, skip: true}", evaluations=3000))
    assert not run.best_plan.cycles and not run.best_plan.twice


def test_with_more_freedom_it_ends_no_worse():
    less = indices(paper(), range(2))
    assert (indices(paper("vary.cycles=true"), range(2)) <= less).all()
    assert indices(paper(ALL_ON, evaluations=4400), range(4)).max() <= 1.002 * LOWEST_KNOWN


def varied(given):
    return dataclasses.replace(
        given, settings=given.settings.model_validate({**given.settings.model_dump(), "vary": EVERYTHING})
    )


@pytest.mark.parametrize("evaluations", [1, 50, 700, 5000])
def test_every_plan_is_counted_and_the_result_scores_as_it_was_told(evaluations):
    evaluator = Recording(varied(town(2, 3, evaluations=evaluations, polish=True)))
    (run,) = finished(evaluator.problem, evaluator=evaluator)
    assert run.error is None and not list(plan_faults(evaluator.problem.network, run.best_plan))
    assert run.evaluations == sum(len(rows) for rows, _, _ in evaluator.calls) <= evaluations
    assert run.best_pi == min(scores.min() for _, scores, exact in evaluator.calls if exact)
    assert run.best_pi == Evaluator(evaluator.problem).evaluate(run.best_plan).pi


@pytest.mark.parametrize("case", odd_networks())
@pytest.mark.filterwarnings("error")
def test_odd_networks(case):
    network, settings = odd_networks()[case]
    (run,) = finished(problem(network, vary=EVERYTHING, optimizer={"evaluations": 2500}, **settings))
    assert run.error is None and not list(plan_faults(network, run.best_plan))


def test_a_result_depends_on_the_seed_alone():
    given = paper(ALL_ON, evaluations=3000)
    (alone,) = finished(given, [7])
    _, in_step = finished(given, [3, 7], Evaluator(given, threads=2))
    resumed, evaluators = Run(given, 7), [Evaluator(given), Evaluator(given)]
    while not resumed.done:
        for _ in range(5):
            advance([resumed], evaluators[0])
        resumed = restore_run(save_run(resumed, evaluators[0]), evaluators[1])
        evaluators.reverse()
    assert outcome(alone) == outcome(in_step) == outcome(resumed)


def test_the_junctions_shares_are_those_of_their_links():
    given = problem(grid(2, 2))
    task, evaluator = task_of(given), Evaluator(given)
    rows = task.drafts.coordinated(np.full(3, 60), task.rng)
    pi, shares = evaluator.score_parts(rows, task.arrangement.ground.traffic.junction_of_link)
    assert (pi == evaluator.score(rows)).all()
    for row, own in zip(rows, shares, strict=True):
        assert own == pytest.approx(
            evaluator.evaluate(given.space.plan(row)).links.pi.reshape(4, 4).sum(axis=1)
        )


@pytest.mark.parametrize("seed", range(20))
def test_clusters_on_a_street_choose_nearly_as_enumeration_does(seed):
    rng = np.random.default_rng(seed)
    costs, bonds = rng.uniform(10, 14, (3, 5)), {(j, j + 1): rng.uniform(0, 3, 3) for j in range(4)}

    def total(choices):
        saved = sum(bond[choices[a]] for (a, b), bond in bonds.items() if choices[a] == choices[b])
        return sum(costs[choices[j], j] for j in range(5)) - saved

    lowest = min(map(total, itertools.product(range(3), repeat=5)))
    assert total(choose([[j] for j in range(5)], costs, bonds)) <= 1.01 * lowest


def test_under_several_demands_the_result_scores_as_it_was_told():
    given = paper(ALL_ON, "demands=[{name: usual, weight: 3}, {name: busy, scale: 1.2}]", evaluations=2500)
    (run,) = finished(given)
    assert run.best_plan.orders and run.best_pi == Evaluator(given).evaluate(run.best_plan).pi
