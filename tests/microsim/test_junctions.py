"""Where ways across a junction meet, and who gets past whom there."""

import math

import pytest

from detranspfe.network import roads
from tests.microsim.test_simulator import simulated, street
from tests.reference_vehicles import Driver
from tests.sumo.support import imported, scenario, sumo_tool


def test_a_right_angle_is_one_lane_wide_and_a_turn_bends_by_a_quarter_circle(tmp_path):
    grid = "--grid --grid.number=1 --grid.attach-length=100 --no-turnarounds -L 3 --tls.set=A0 -o net.xml"
    sumo_tool("netgenerate", tmp_path, *grid.split())
    flow = '<flow id="f" from="left0A0" to="A0right0" end="60" number="5"/>'
    tables = imported(scenario(tmp_path, flow, net=tmp_path / "net.xml"))[0].roads
    ways, conflicts = tables["ways"], tables["conflicts"]
    straight = ways["bend"] == 0
    square = conflicts[
        (conflicts["kind"] == roads.CROSSING) & straight[conflicts["way"]] & straight[conflicts["foe"]]
    ]
    assert len(square) == 12 * 6
    assert square["foe_end"] - square["foe_begin"] == pytest.approx(3.2, abs=0.02)
    # A shape's first and last sides are chords, which have turned a little already.
    assert (ways["bend"] * ways["length"])[~straight] == pytest.approx(0.9 * math.pi / 2, rel=0.1)


def crossroads(driver, conflicts, waiting, phases, departures, stops=()):
    """Two streets of one lane that cross at a signal. The first turns there, on a radius of 10 m."""
    more = {
        "edges": [(name, 100, 0) for name in "abcd"],
        "lanes": [(edge, 10, 1) for edge in range(4)],
        "ways": [
            (2 * n, 2 * n + 1, 16, 10, 1, 0, n, roads.PRIORITY, waiting[n], 4.5, 0, 0, 0.1 * (n == 0))
            for n in range(2)
        ],
        "conflicts": conflicts,
        "streams": [(0, 0, 0)] * 2,
        "routes": [(edge // 2, edge) for edge in range(4)],
        "fleets": [(0, 0, 1), (1, 0, 1)],
        "stops": stops,
    }
    return street(phases, [], driver, **more, departures=departures)


@pytest.mark.parametrize(("length", "is_held"), [(5, False), (12, True)])
def test_only_a_long_turner_waits_for_a_tail_that_stands_just_clear_of_its_way(length, is_held):
    # The other vehicle dwells with its back 14 m along its way, and 1.5 m beyond where the two cross.
    stop = [(1, 3, length - 3, length - 2, 100, 0)]
    conflicts = [(0, 1, roads.CROSSING, 6, 9, 12.5)]
    problem = crossroads(
        Driver(length=length), conflicts, (0, 0), [(60, "GG")], [(0, 20, 20, 1), (1, 0, 0, 1)], stop
    )
    assert (simulated(problem).lost_on[0] > 60) == is_held
