"""Leading, lagging and leaving out the phases of a crossroads."""

from dataclasses import replace

import pytest

import detranspfe
from detranspfe.network.elements import ProgramPhase
from detranspfe.network.orders.lagging_turns import trapped_turns
from detranspfe.network.orders.refusal import UnsafeOrderError
from detranspfe.network.orders.restaging import restage, safe_orders
from tests.rings import NETWORK, PLAN, crossroads


def orders(folder, network=NETWORK, **vary):
    given = crossroads(folder, network).network
    return set(safe_orders(given.junctions["X"], given.links, **vary))


def test_only_protected_turns_lag_and_only_turns_that_are_also_permitted_go(tmp_path):
    sides = [(*first, *second) for first in ((3, 4), (4, 3)) for second in ((7, 8), (8, 7))]
    assert orders(tmp_path, order=True, skip=False) == {(1, 2, 5, 6, *side) for side in sides}
    mains = [(1, 2, 5, 6), (2, 5, 6), (1, 2, 6), (2, 6)]
    assert orders(tmp_path, order=False, skip=True) == {(*main, 3, 4, 7, 8) for main in mains}


def test_a_turn_that_is_permitted_with_the_opposing_phase_may_lag(tmp_path):
    """As behind a flashing yellow arrow, which ends with the traffic that it gives way to."""
    network = NETWORK.replace("permitted: [EBL]", "permitted: [W_L]").replace(
        "[WBL], yellow", "[EBL], yellow"
    )
    assert len(orders(tmp_path, network.replace("W_L", "WBL"), order=True, skip=False)) == 16


@pytest.mark.parametrize(
    ("edit", "order", "reason"),
    [
        (
            ("", ""),
            (2, 1, 5, 6, 3, 4, 7, 8),
            "yellow trap: the permitted turn of link EBL would end with phase 2",
        ),
        (("", ""), (1, 2, 5, 6, 7, 4, 3, 8), "only within its ring"),
        (("1: [WBL]", "1: {links: [WBL], walk: 4}"), (2, 5, 6, 3, 4, 7, 8), "serves pedestrians"),
        (("1: [WBL]", "1: {links: [WBL], fixed: true}"), (2, 5, 6, 3, 4, 7, 8), "marked as fixed"),
        (
            ("4: [SBT]", "4: {links: [SBT, EBR], all_red: 2}"),
            (1, 2, 5, 6, 4, 3, 7, 8),
            "EBR would end with phase 3",
        ),
    ],
)
def test_a_refusal_gives_its_reason(tmp_path, edit, order, reason):
    network = crossroads(tmp_path, NETWORK.replace(*edit)).network
    with pytest.raises(UnsafeOrderError, match=reason):
        restage(network.junctions["X"], order, network.links)


def test_a_signal_that_carries_no_traffic_keeps_its_green_too(tmp_path):
    network = crossroads(tmp_path).network
    program = tuple(ProgramPhase("G" if n == 1 else "r", 9, name=str(n)) for n in range(1, 9))
    with pytest.raises(UnsafeOrderError, match="signal 0 has no green without phase 1"):
        restage(replace(network.junctions["X"], program=program), (2, 5, 6, 3, 4, 7, 8), network.links)


LAGGING = NETWORK.replace("1: [WBL]", "1: {links: [WBL], position: 3}").replace(
    "5: [EBL]", "5: {links: [EBL], position: 3}"
)


@pytest.mark.parametrize("optimizer", ["hybrid", "de"])
def test_new_splits_spring_no_trap_that_todays_avoid(tmp_path, optimizer):
    busy_turn = LAGGING.replace("N: 90", "N: 400")  # it would gain by a longer phase 5 than phase 1
    unequal = crossroads(tmp_path, busy_turn)
    assert trapped_turns(unequal.network.junctions["X"], unequal.network, unequal.existing_plan) == ["WBL"]

    network = crossroads(tmp_path, busy_turn, PLAN.replace("5: 18, 6: 32", "5: 12, 6: 38")).network
    settings = {"optimizer.name": optimizer, "optimizer.evaluations": 400}
    best = detranspfe.run(
        tmp_path / "config.yaml", out=tmp_path / "run", overrides=settings, jobs=1
    ).best_plan
    splits = dict(zip(network.junctions["X"].numbers, best.splits(network.junctions["X"]), strict=True))
    assert splits[2] == splits[6]
    assert splits[5] > 12
