"""Who gets into the lane that they need."""

import statistics

import pytest

from detranspfe.network import roads
from tests.microsim.test_simulator import simulated, street

RED = 200


def blocks_the_through_lane(length, approach):
    """Two turners, and then one who goes straight on, come to a short street. Only the turn is at red."""
    way, free = (10, 13.9, 1), (roads.PRIORITY, 0, 4.5, 0, 0, 0, 0)
    problem = street(
        [(RED, "Gr"), (100, "GG")],
        [],
        edges=[("in", approach, 0), ("short", length, 0), ("on", 100, 0), ("left", 100, 0)],
        lanes=[(edge, 13.9, 1) for edge in (0, 1, 1, 2, 3)],
        ways=[(0, 1, *way, -1, -1, *free), (1, 3, *way, 0, 0, *free), (2, 4, *way, 0, 1, *free)],
        streams=[(0, 0, 0)] * 2,
        routes=[(0, 0), (0, 1), (0, 3), (1, 0), (1, 1), (1, 2)],
        fleets=[(0, 0, 1), (1, 0, 1)],
        departures=[(0, 0, 0, 1), (0, 20, 20, 1), (1, 40, 40, 1)],
    )
    return simulated(problem).lost_on.sum() > 2 * RED  # more than two have waited


@pytest.mark.parametrize(("length", "mostly_blocks"), [(16, True), (40, False)])
def test_a_turner_brakes_hard_to_get_in_behind_another(length, mostly_blocks):
    # From 13.9 m/s it stops in 15 m at 4.5 m/s², and in 42 m at 2. The other takes up the last 8.5 m.
    share = statistics.fmean(blocks_the_through_lane(length, approach) for approach in range(100, 114))
    assert (share > 0.5) == mostly_blocks


@pytest.mark.parametrize(("length", "locks"), [(7, True), (30, False)])
def test_two_who_need_each_others_lanes_lock_only_a_very_short_street(length, locks):
    way, free = (10, 13.9, 1, -1, -1), (roads.PRIORITY, 0, 4.5, 0, 0, 0, 0)
    problem = street(
        [(100, "G")],
        [],
        edges=[("right", 100, 0), ("left", 100, 0), ("short", length, 0), ("on", 100, 0), ("off", 100, 0)],
        lanes=[(edge, 13.9, 1) for edge in (0, 1, 2, 2, 3, 4)],
        ways=[(*ends, *way, *free) for ends in ((0, 2), (1, 3), (2, 4), (3, 5))],
        streams=[(0, 0, 0)] * 2,
        routes=[(0, 0), (0, 2), (0, 4), (1, 1), (1, 2), (1, 3)],
        fleets=[(0, 0, 1), (1, 0, 1)],
        departures=[(0, 0, 0, 1), (1, 0, 0, 1)],
    )
    assert simulated(problem, patience=100).locks.any() == locks
