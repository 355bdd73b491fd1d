"""Capacities under rings, against seconds of green counted by hand. Each green gains 3 s and loses 2."""

from dataclasses import replace

import pytest

from detranspfe.model.evaluator import Evaluator
from detranspfe.network.elements import HeldPlan
from tests.rings import NETWORK, PLAN, SPLITS, capacities, crossroads

close = lambda value: pytest.approx(value, rel=1e-5)  # noqa: E731


def test_fractional_clearances_and_turns_on_red(tmp_path):
    found = capacities(tmp_path)
    assert found["EBT"] == close(3600 * (38 - 5.5 + 1) / 90)
    assert found["NBT"] == close(1800 * (24 - 4.7 + 1) / 90)
    assert found["EBR"] == close((1500 * 10.3 + 300 * (90 - 10.3)) / 90)


@pytest.mark.parametrize(
    ("splits", "protected", "permitted"),
    [
        # Phase 2 opens at 14 s, while the arrow runs on to 16.3 s. Both have closed by 47.5 s.
        ("1: 12, 2: 38, 5: 18, 6: 32", 14.3, 47.5 - 16.3),
        # The arrow closes at 10.3 s, and phase 2 opens at 20 s.
        ("1: 18, 2: 32, 5: 12, 6: 38", 8.3, 47.5 - 20),
    ],
)
def test_time_in_a_protected_and_a_permitted_phase_counts_once(tmp_path, splits, protected, permitted):
    plan = PLAN.replace(SPLITS, f"{{{splits}, 3: 14, 4: 26, 7: 16, 8: 24}}")
    assert capacities(tmp_path, plan=plan)["EBL"] == close((1800 * protected + 600 * permitted) / 90)


def test_an_overlap_runs_on_across_a_barrier_into_another_ring(tmp_path):
    network = NETWORK.replace("7: [SBL]", "7: [SBL, EBT]")
    assert capacities(tmp_path, network=network)["EBT"] == close(3600 * (38 + 16 - 4.7 + 1) / 90)


def test_an_order_is_scored_as_the_junction_typed_in_that_order(tmp_path):
    lagging = NETWORK.replace("3: [NBL, EBR]", "3: {links: [NBL, EBR], position: 3}")
    typed = crossroads(tmp_path, network=lagging)
    ordered = crossroads(tmp_path, plan=PLAN + "orders: {X: [1, 2, 5, 6, 4, 3, 7, 8]}")
    leading = crossroads(tmp_path)
    first, second, third = (Evaluator(p).evaluate(p.existing_plan).pi for p in (typed, ordered, leading))
    assert first == second != third


def test_two_runs_have_the_capacities_of_half_the_cycle(tmp_path):
    twice = PLAN.replace("cycle: 90", "cycle: 180\ntwice: [X]")
    assert capacities(tmp_path, plan=twice) == pytest.approx(capacities(tmp_path), rel=1e-4)


def test_fractional_splits_and_cycles_count_in_a_plan_and_when_held(tmp_path):
    plan = PLAN.replace("3: 14, 4: 26", "3: 14.4, 4: 25.6")
    assert capacities(tmp_path, plan=plan)["NBL"] == close(1800 * (14.4 - 4.7 + 1) / 90)
    problem = crossroads(tmp_path, plan=plan.replace("25.6", "26") + "cycles: {X: 90.4}")
    existing, junction = problem.existing_plan, problem.network.junctions["X"]
    free = Evaluator(problem).evaluate(existing)
    assert free.links.capacity[3] == pytest.approx(1800 * (26 - 4.7 + 1) / 90.4, rel=1e-3)
    held = problem.with_junctions({"X": replace(junction, held=HeldPlan(90.4, existing.stage_starts["X"]))})
    row = held.space.row(existing)
    assert Evaluator(held).score(row[None])[0] == free.pi
    assert held.space.plan(row) == existing
