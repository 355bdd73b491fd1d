"""Where ways across a junction meet, and who gets past whom there."""

import math

import pytest

from detranspfe.network import roads
from detranspfe.sumo.conversion.conflicts import _crossings, _parting, _points
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.reading.scenario import read_scenario
from detranspfe.sumo.reading.streets import Connection, Turn
from tests.microsim.test_simulator import simulated, state_after, street
from tests.reference_vehicles import Driver
from tests.sumo.support import imported, scenario, sumo_tool


def three_lane_crossroads(folder, options=""):
    grid = "--grid --grid.number=1 --grid.attach-length=100 --no-turnarounds -L 3 --tls.set=A0 -o net.xml"
    sumo_tool("netgenerate", folder, *grid.split(), *options.split())
    flow = '<flow id="f" from="left0A0" to="A0right0" end="60" number="5"/>'
    return imported(scenario(folder, flow, net=folder / "net.xml"))[0].roads


def test_a_right_angle_is_one_lane_wide_and_a_turn_bends_by_a_quarter_circle(tmp_path):
    tables = three_lane_crossroads(tmp_path)
    ways, conflicts = tables["ways"], tables["conflicts"]
    straight = ways["length"] == ways["length"].max()
    square = conflicts[
        (conflicts["kind"] == roads.CROSSING) & straight[conflicts["way"]] & straight[conflicts["foe"]]
    ]
    assert len(square) == 12 * 6
    assert square["foe_end"] - square["foe_begin"] == pytest.approx(3.2, abs=0.02)
    assert (ways["bend"] * ways["length"])[ways["bend"] > 0] == pytest.approx([math.pi / 2] * 4, rel=0.02)


@pytest.mark.parametrize("side", ["", "--lefthand"])
def test_only_the_lanes_that_waiting_turners_bar_hold_back_for_them(side, tmp_path):
    tables = three_lane_crossroads(tmp_path, side)
    ways, conflicts = tables["ways"], tables["conflicts"]
    assert (ways["bend"] > 0).tolist() == (ways["waiting"] > 0).tolist()
    held = {(way, foe) for way, foe, kind, *_ in conflicts.tolist() if kind == roads.WAITING}
    beyond_the_waiting_place = {
        (way, foe)
        for way, foe, kind, _, foe_begin, _ in conflicts.tolist()
        if kind == roads.CROSSING and foe_begin >= ways["waiting"][foe] > 0
    }
    assert held
    assert beyond_the_waiting_place
    assert not held & beyond_the_waiting_place


def crossroads(driver, conflicts, waiting, phases, departures, stops=()):
    """Two streets of one lane that cross at a signal. The first turns there, on a radius of 10 m."""
    more = {
        "edges": [(name, 100, 0) for name in "abcd"],
        "lanes": [(edge, 10, 1) for edge in range(4)],
        "ways": [
            (2 * n, 2 * n + 1, 16, 10, 1, 0, n, roads.PRIORITY, waiting[n], 4.5, 0, 0, 0, 0.1 * (n == 0))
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


def drawn(*shape):
    length, turn = sum(map(math.dist, shape, shape[1:])), Turn(None, object(), reverses=False)
    return Connection(turn, 0, 0, frozenset(), "", -1, False, length, 10, 0, shape=shape)


def test_a_straight_way_is_taken_to_leave_a_bay_steadily_from_end_to_end():
    straight, into_bay = drawn((0, 0), (20, 0)), drawn((0, 0), (5, 3.2), (20, 3.2))
    assert _parting(straight, _points(into_bay)) == pytest.approx(20 * 2.5 / 3.2)


def test_ways_that_cross_twice_meet_at_the_later_and_shallower_place():
    straight, weaving = drawn((0, 0), (100, 0)), drawn((10, 10), (10, -1), (90, 1))
    [(own, _)] = _crossings(straight, weaving)
    # Nine lanes' widths, the most that a shallow angle is given, around the second crossing.
    assert (own.begin, own.end) == pytest.approx((50 - 14.4, 50 + 14.4))


def test_a_driver_crawls_to_a_crossing_that_is_barred():
    # The other vehicle dwells across the way, 12 m in. From 40 s this one has green, and could be there in 3.
    conflicts, stop = [(0, 1, roads.CROSSING, 12, 4, 16)], [(1, 3, 0, 10, 100, 0)]
    phases, departures = [(40, "rG"), (200, "GG")], [(0, 20, 20, 1), (1, 0, 0, 1)]
    fleet = state_after(crossroads(Driver(length=21), conflicts, (0, 0), phases, departures, stop), 45).fleet
    assert fleet.segment[1] == 4  # the first way
    assert fleet.speed[1] < 1 < fleet.position[1] < 5


def test_a_platoon_follows_a_waiting_turner_onto_a_short_link_until_a_tail_overhangs():
    """As in SUMO. The second driver makes no claim to the turn, so the third is not warned to stay out."""
    turning, barring = (1, 2, 14, 8.3, 1, -1, -1, roads.GIVE_WAY, 6.57), (3, 4, 16, 10, 1, -1, -1, 0, 0)
    more = {
        "edges": [(name, 12.1 if name == "b" else 100, 0) for name in "abcde"],
        "lanes": [(edge, 13.9, 1) for edge in range(5)],
        "ways": [(*way, 4.5, 0, 1, 0, 0) for way in ((0, 1, 15.2, 13.9, 1, 0, 0, 0, 0), turning, barring)],
        "conflicts": [(1, 2, roads.CROSSING, 6.57, 4, 16)],
        "streams": [(0, 0, 0)] * 2,
        "routes": [(edge > 2, edge) for edge in range(5)],
        "fleets": [(0, 0, 1), (1, 0, 1)],
        "stops": [(1, 4, 0, 1, 200, 0)],
    }
    problem = street([(40, "r"), (200, "G")], [], **more, departures=[(0, 1, 20, 5), (1, 0, 0, 1)])
    segments = state_after(problem, 80).fleet.segment[1:6].tolist()
    assert segments == [6, 1, 1, 0, 0]


@pytest.mark.parametrize("has_crossing", [True, False])
def test_drivers_keep_clear_of_a_junction_in_which_they_meet_only_walkers(has_crossing, tmp_path):
    nodes = "".join(f'<node id="{n}" x="{100 * n}" y="0"/>' for n in range(3))
    ends = ("01", "12", "21", "10")
    edges = "".join(f'<edge id="e{a}{b}" from="{a}" to="{b}" sidewalkWidth="2"/>' for a, b in ends)
    crossing = '<crossing node="1" edges="e12 e21" priority="true"/>' * has_crossing
    for name, text in (("nodes", nodes), ("edges", edges), ("connections", crossing)):
        (tmp_path / f"{name}.xml").write_text(f"<{name}>{text}</{name}>")
    options = "-n nodes.xml -e edges.xml -x connections.xml --no-turnarounds -o net.xml"
    sumo_tool("netconvert", tmp_path, *options.split())
    streets = read_streets(read_scenario(scenario(tmp_path, "", net=tmp_path / "net.xml")))
    [way] = streets.edges["e01"].turns[streets.edges["e12"]].open_to("passenger")
    assert way.is_among_rivals == has_crossing
    assert not way.foes


def streets_of(lengths, ways, routes, departures, phases=((600, "G"),), **more):
    """Edges of one lane. A way is its ends, signal index, rule, waiting place and whether it keeps clear."""
    tables = {
        "edges": [(str(edge), length, 0) for edge, length in enumerate(lengths)],
        "lanes": [(edge, 10, 1) for edge in range(len(lengths))],
        "ways": [
            (*ends, 20, 10, 1, min(index, 0), index, rule, waiting, 4.5, 0, clear, 0, 0)
            for *ends, index, rule, waiting, clear in ways
        ],
        "streams": [(0, 0, 0)] * len(routes),
        "routes": [(stream, edge) for stream, route in enumerate(routes) for edge in route],
        "fleets": [(stream, 0, 1) for stream in range(len(routes))],
    }
    return street(phases, [], **tables, departures=departures, **more)


MAJOR, MINOR = (-1, roads.PRIORITY, 0, 1), (-1, roads.GIVE_WAY, 0, 1)


@pytest.mark.parametrize(("between", "waits_on"), [(6, 0), (30, 1)])
def test_a_driver_with_no_room_to_wait_for_a_gap_waits_before_the_previous_junction(between, waits_on):
    ways, routes = [(0, 1, *MAJOR), (1, 2, *MINOR), (3, 4, *MAJOR)], [(0, 1, 2), (3, 4)]
    departures = [(0, 20, 20, 1), (1, 0, 120, 40)]
    problem = streets_of([100, between, 100, 100, 100], ways, routes, departures, yields=[(1, 2)])
    fleet = state_after(problem, 55).fleet
    assert fleet.segment[fleet.standing > 10].tolist() == [waits_on]


def test_a_driver_who_gives_way_sees_foes_that_have_yet_to_pass_a_junction_close_by():
    def lost(lengths, ways, route):
        ways, departures = [(0, 1, *MINOR), *ways], [(0, 10, 10, 1), (1, 0, 50, 12)]
        return simulated(streets_of(lengths, ways, [(0, 1), route], departures, yields=[(0, len(ways) - 1)]))

    whole = lost([100, 100, 130, 100], [(2, 3, *MAJOR)], (2, 3))
    split = lost([100, 100, 100, 10, 100], [(2, 3, *MAJOR), (3, 4, *MAJOR)], (2, 3, 4))
    assert split.lost_on[0] == pytest.approx(whole.lost_on[0], abs=1)
    assert whole.lost_on[0] > 30


@pytest.mark.parametrize(("dwell", "locks"), [(1, False), (40, True)])
def test_a_driver_that_was_trapped_inside_locks_with_a_turner_who_joins_its_lane(dwell, locks):
    """As in SUMO. The third vehicle dwells with its tail across the first one's way."""
    ways = [(0, 1, 0, 0, 0, 0), (2, 1, 1, 0, 8, 0), (3, 4, 2, 0, 0, 0)]
    conflicts = [
        (0, 1, roads.WAITING, 0, 0, 8),
        (0, 2, roads.CROSSING, 16, 4, 20),
        (1, 0, roads.MERGING, 8, 5, 20),
    ]
    problem = streets_of(
        [100] * 5,
        ways,
        [(0, 1), (2, 1), (3, 4)],
        [(0, 10, 10, 1), (1, 15, 15, 1), (2, 0, 0, 1)],
        [(30, "GrG"), (600, "rgG")],
        conflicts=conflicts,
        stops=[(2, 4, 0, 1, dwell, 0)],
    )
    run = simulated(problem)
    assert bool(run.teleports) == locks
    # It is left on red, where the turner stands too. Only the first 10 s count.
    assert run.standoffs.sum() * run.vehicles == pytest.approx(10 * locks)
