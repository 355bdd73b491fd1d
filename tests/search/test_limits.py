"""Barriers, half cycles, longest reds and kept junctions hold in every plan that any optimiser asks for."""

import dataclasses
import itertools
import logging

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import detranspfe
from detranspfe.errors import InputError
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.crossings import crossing_link
from detranspfe.network.elements import Junction, Link, Network
from detranspfe.network.phases import Phase
from detranspfe.network.plan import Plan, as_run, plan_faults
from detranspfe.search.layouts.faults import freedom_faults
from detranspfe.search.plans.limits import first_infeasible
from tests.generated import grid, problem
from tests.rings import crossroads
from tests.search.support import NAMES, ROOT, Recording, finished, paper, task_of

PLUG_IN = "examples.optimizer.evolution:EvolutionStrategy"


def longest_red(junction, plan, link):
    """From the signal's state in each tenth of a second."""
    cycle = round(10 * plan.cycle_of(junction.id))
    green, stages = np.zeros(cycle, bool), junction.sequence
    timings = zip(plan.stage_starts[junction.id], plan.greens(junction), plan.splits(junction), strict=True)
    for index, (start, seconds, split) in enumerate(timings):
        following = junction.starting_with(junction.successors[index])
        if link in stages[index].links:
            shown = split if any(link in stages[k].links for k in following) else seconds
            green[np.arange(round(10 * start), round(10 * (start + shown))) % cycle] = True
    return max((len(list(run)) for on, run in itertools.groupby([*green] * 2) if not on), default=0) / 10


@st.composite
def ring_networks(draw):
    phases = []
    for group, ring in itertools.product(range(draw(st.integers(1, 3))), range(draw(st.integers(1, 3)))):
        for position in range(draw(st.integers(ring == 0, 2))):
            least = draw(st.integers(40, 120)) / 10
            phases.append(
                Phase(
                    len(phases) + 1,
                    ring,
                    group,
                    position,
                    links=(f"own {len(phases)}", *["overlap"] * draw(st.booleans())),
                    min_green=least,
                    max_green=draw(st.sampled_from([None, None, least + 45])),
                    yellow=draw(st.sampled_from([3, 3.6, 4.3])),
                )
            )
    links = {name: Link(name, 5.0, 1800.0) for phase in phases for name in phase.links}
    return Network("rings", {"X": Junction("X", phases=tuple(phases))}, links)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(network=ring_networks(), red=st.sampled_from([None, 50, 75]), half=st.booleans())
def test_vectors_drafts_and_moves_keep_every_limit(network, red, half):
    stated = problem(network, longest_red={"vehicles": red}, vary={"half_cycle": ["X"] * half})
    assume(not freedom_faults(stated))
    task = task_of(stated)
    rng, moves = task.rng, task.moves
    decoded = task.decode(rng.normal(0.5, 0.6, (6, task.dimensions)))
    assert (task.decode([task.encode(row) for row in decoded]) == decoded).all()
    rows = np.vstack([decoded, task.drafts.coordinated(rng.integers(30, 150, 3), rng)])
    moved = rows.copy()
    moves.apply(moved, np.arange(90) % 9, rng.integers(len(moves.parts), size=90), rng.integers(-30, 30, 90))
    rows = np.vstack([rows, moved, task.encoding.rescaled(moved, rng.integers(0, 200, 9))])
    assert first_infeasible(task.limits, rows) == -1
    for plan in map(task.arrangement.plan, rows):
        assert not list(plan_faults(network, plan))
        junction = as_run(network, plan).junctions["X"]
        assert not red or max(longest_red(junction, plan, link) for link in network.links) <= red
        splits, count = plan.splits(junction), len(junction.stages)
        assert not half or splits[:count] == splits[count:]


@pytest.mark.parametrize("name", [*NAMES, PLUG_IN])
def test_every_optimiser_times_rings_within_a_longest_red(tmp_path, name):
    crossroads(tmp_path)
    keys = [f"optimizer={{name: '{name}', evaluations: 300, polish: true}}", "longest_red.vehicles=60"]
    evaluator = Recording(load_problem(tmp_path / "config.yaml", keys))
    stated = evaluator.problem
    (run,) = finished(stated, evaluator=evaluator)
    assert run.error is None
    plans = [stated.space.plan(rows[-1]) for rows, _, _ in evaluator.calls[::3]]
    for plan in [*plans, run.best_plan]:
        assert not list(plan_faults(stated.network, plan))
        assert longest_red(stated.network.junctions["X"], plan, "NBL") <= 60


def with_crossing(network):
    """It runs with the side street at the first junction."""
    junction = network.junctions["0_0"]
    side = dataclasses.replace(junction.stages[1], links=(*junction.stages[1].links, "walk"))
    return dataclasses.replace(
        network,
        junctions={
            **network.junctions,
            "0_0": dataclasses.replace(junction, stages=(junction.stages[0], side)),
        },
        links={**network.links, "walk": crossing_link("walk", 6.0)},
    )


def test_the_best_plan_within_a_crossings_longest_red_is_that_which_enumeration_gives():
    network = with_crossing(grid(1, 1, entering=900))
    plans = np.array([(cycle, 0, second) for cycle in range(36, 121) for second in range(12, cycle - 11)])
    scores = Evaluator(problem(network)).score(plans)
    reds = plans[:, 2] + 5  # the main street's split, and the side street's intergreen
    assert reds[scores.argmin()] > 24
    (run,) = finished(problem(network, longest_red={"crossings": 24}, optimizer={"evaluations": 800}))
    assert run.best_pi == scores[reds <= 24].min()


def test_a_start_plan_that_breaks_the_longest_red_is_not_the_result():
    stated = paper("longest_red.vehicles=45", start=ROOT / "networks/plans/best-known.yaml", evaluations=200)
    (run,) = finished(stated)
    junction = stated.network.junctions["5"]
    assert longest_red(junction, stated.start_plan, "9") > 45 >= longest_red(junction, run.best_plan, "9")


@pytest.mark.parametrize("name", ["hybrid", "de", PLUG_IN])
def test_junctions_that_are_not_named_keep_the_existing_plan_even_below_their_minimums(name):
    existing = Plan(60, {"0_0": (0, 30), "0_1": (5.5, 14), "0_2": (0, 40)}, {"0_2": 75.5}, existing=True)
    stated = problem(grid(1, 3), vary={"junctions": ["0_0"]}, optimizer={"name": name, "evaluations": 400})
    stated = dataclasses.replace(stated, existing_plan=existing)
    (run,) = finished(stated)
    plan, evaluator = run.best_plan, Evaluator(stated)
    for kept in ("0_1", "0_2"):
        assert (plan.cycle_of(kept), plan.stage_starts[kept]) == (
            existing.cycle_of(kept),
            existing.stage_starts[kept],
        )
    assert run.best_pi == evaluator.evaluate(plan).pi < evaluator.evaluate(existing).pi


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            ["longest_red.vehicles=28"],
            "junction 4 cannot keep the red of link 11 within 28 s: .* come to 29 s",
        ),
        (["longest_red.vehicles=40", "cycle.min=90"], "only in cycles of up to 70 s, and cycle.min is 90 s"),
        (["vary.junctions=[1, 77]"], "junction 77 is not in the network"),
        (["vary.junctions=[1]", "existing_plan=null"], "add `existing_plan: FILE`"),
        (["vary.groups=[[1, 2], [2, 3]]"], "junction 2 is in 2 groups"),
        (
            ["vary.half_cycle=[4]", "cycle.max=70"],
            "70 s cannot hold twice the stages of junction 4, .* need 72 s",
        ),
        (
            ["vary.half_cycle=[1]", "cycle={min: 61, max: 61}"],
            "needs an even cycle to run twice in, not 61 s",
        ),
        (["vary.cycles=true", "cycle={min: 90, max: 60}"], r"cycle.min \(90 s\) is above cycle.max \(60 s\)"),
        (
            ["vary.half_cycle=[4]", "longest_red.vehicles=33"],
            "cannot share a cycle: 4 needs at least 72 s, .* set vary.cycles",
        ),
    ],
)
def test_limits_that_cannot_be_met_are_refused_before_any_run(keys, message):
    with pytest.raises(InputError, match=message):
        paper(*keys)


def test_another_optimiser_says_what_it_holds_fixed(tmp_path, caplog):
    keys = {"optimizer.name": "ga", "optimizer.evaluations": 40, "vary.cycles": True, "vary.skip": True}
    with caplog.at_level(logging.WARNING):
        detranspfe.run(ROOT / "configs/allsop-charlesworth.yaml", out=tmp_path, jobs=1, overrides=keys)
    assert "ga holds one common cycle, and every junction's stages and their order fixed" in caplog.text
