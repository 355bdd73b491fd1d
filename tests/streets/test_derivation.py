"""What follows from streets, against values worked out from the Highway Capacity Manual's factors."""

import pytest

from detranspfe.model.evaluator import Evaluator
from tests.streets.support import CROSSROADS, loaded

TWO_PHASES = f"{CROSSROADS}, phases: [EW, NS]"


def foes(problem, link):
    gives_way = problem.network.links[link].gives_way
    return {foe.partition(".")[2] for foe in gives_way.to} if gives_way else set()


def test_times_storage_and_turns_follow_from_distance_and_lanes(tmp_path):
    second = "distance: 300, speed: 36, EB: L(45) T TR, WB: T T, SB: LR, phases: [EW, SB]"
    links = loaded(tmp_path, TWO_PHASES, second.replace("T TR", "T T")).network.links
    assert (links["B.EBT"].free_flow_time, links["B.EBT"].storage) == (30, 40)
    assert (links["B.EBL"].storage, links["B.EBL"].bay_of) == (6, "B.EBT")
    assert links["A.EBT"].next == links["A.NBR"].next == links["A.SBL"].next == ("B.EBL", "B.EBT")
    assert (links["B.EBL"].exits, links["B.SBL"].exits) == (("B-north",), ("B-east",))
    assert links["A.EBT"].storage is None  # its queue may reach back outside


def test_feet_and_miles_give_the_same_network_as_metres(tmp_path):
    def links(top, distance, bay):
        second = f"distance: {distance}, {TWO_PHASES.replace('EB: L', f'EB: L({bay})')}"
        return loaded(tmp_path, TWO_PHASES, second, top=top).network.links

    assert links("units: us\nspeed: 25", 1000, 250) == links("speed: 40.2336", 304.8, 76.2)


@pytest.mark.parametrize(
    ("approach", "turn", "expected"),
    [
        ("lanes: T", "T", 1900),
        ("lanes: L T", "L", 1805),
        ("lanes: T R", "R", 1615),
        ("lanes: T T T", "T", 1900 * 0.908),
        ("lanes: L L T", "L", 1805 * 0.971),
        ("lanes: T, lane_width: 3, grade: 4, heavy_vehicles: 10", "T", 1900 * 0.933 * 0.98 * 0.909),
        ("lanes: L T, saturation_flow: 1700, L: {saturation_flow: 1500}", "L", 1500),
        ("lanes: T T, saturation_flow: 1700, heavy_vehicles: 10", "T", 1700),
    ],
)
def test_saturation_flows(tmp_path, approach, turn, expected):
    links = loaded(tmp_path, f"EB: {{{approach}}}, NB: T, phases: [EB, NB]").network.links
    assert links[f"A.EB{turn}"].saturation_flow == pytest.approx(expected, abs=1.5)


def test_driving_on_the_left_mirrors_the_junction(tmp_path):
    right = loaded(tmp_path, TWO_PHASES)
    left = loaded(tmp_path, TWO_PHASES.replace("L T TR", "LT T R"), top="drive_on: left")
    assert (foes(right, "A.EBL"), foes(right, "A.EBR")) == ({"WBT", "WBR"}, set())
    assert (foes(left, "A.EBR"), foes(left, "A.EBL")) == ({"WBT", "WBL"}, set())
    assert left.network.links["A.EBR"].saturation_flow == right.network.links["A.EBL"].saturation_flow


def test_through_traffic_evens_out_the_lanes_that_it_shares(tmp_path):
    approach = "EB: {lanes: T TR, T: 800, R: 200, saturation_flow: 1800}"
    top = "cycle: 60"
    problem = loaded(
        tmp_path, f"{approach}, NB: {{lanes: T, T: 0}}, phases: [EB, NB], greens: [30, 20]", top=top
    )
    assert problem.network.links["A.EBT"].lanes == {"A.EB.1": 0.625, "A.EB.2": 0.375}
    lanes = Evaluator(problem).evaluate(problem.existing_plan).lanes
    # 500 veh/h on each, and 1800 veh/h for half of the cycle.
    assert lanes.saturation[:2] == pytest.approx([500 / 900] * 2, abs=1e-3)


def test_a_heavy_turn_takes_its_shared_lane_over(tmp_path):
    links = loaded(tmp_path, "EB: {lanes: T TR, T: 200, R: 600}, NB: T, phases: [EB, NB]").network.links
    assert links["A.EBT"].lanes == {"A.EB.1": 1.0}


def test_a_demand_between_ends_finds_its_paths_and_lanes(tmp_path):
    first = TWO_PHASES.replace("EB: L T TR", "EB: {lanes: L T TR, zone: West}")
    top = "demand: {West: {B-east: 300, A-south: 600}}"
    problem = loaded(tmp_path, first, f"distance: 200, {TWO_PHASES}", top=top)
    assert [pair.paths[0].links for pair in problem.path_sets] == [("A.EBT", "B.EBT"), ("A.EBR",)]
    assert problem.network.links["A.EBT"].lanes == {"A.EB.2": 1.0}


def test_who_gives_way_without_signals(tmp_path):
    single = "EB: LTR, WB: LTR, NB: LTR, SB: LTR"
    problem = loaded(
        tmp_path,
        TWO_PHASES,
        f"distance: 200, {single}, stop: [NB, SB]",
        f"distance: 200, {single}, control: roundabout",
    )
    assert foes(problem, "B.EBT") == set()
    assert foes(problem, "B.WBL") == {"EBT", "EBR"}
    assert foes(problem, "B.NBR") == {"EBT"}
    assert foes(problem, "B.NBT") == {"EBL", "EBT", "WBL", "WBT", "WBR"}
    assert problem.network.links["B.NBL"].gives_way.critical_gap == 7.1
    # The manual's conflicting flow for a northbound entry.
    assert foes(problem, "C.NBT") == {"EBT", "EBL", "SBL"}


def test_a_turn_on_red_needs_a_lane_of_its_own(tmp_path):
    problem = loaded(tmp_path, TWO_PHASES.replace("EB: L T TR", "EB: L T R"), top="turn_on_red: true")
    assert problem.network.links["A.EBR"].gives_way.on_red
    assert foes(problem, "A.EBR") == {"SBT", "WBL"}
    assert problem.network.links["A.WBR"].gives_way is None


def test_a_turn_on_red_with_nothing_to_wait_for_still_stops_first(tmp_path):
    problem = loaded(tmp_path, "EB: T R, phases: [EB, ped]", top="turn_on_red: true")
    assert problem.network.links["A.EBR"].gives_way.flow == pytest.approx(3600 / 3.3, abs=1)


def test_crossings_run_beside_the_traffic_for_as_long_as_walkers_need(tmp_path):
    crossings = "crossings: {west: {volume: 210}, north: {length: 9}}"
    problem = loaded(tmp_path, f"{TWO_PHASES}, {crossings}")
    main, side = problem.network.junctions["A"].phases
    assert ("A.north" in main.links, "A.west" in side.links) == (True, True)
    # The west leg has three lanes in and two out, of 3.6 m, and people walk at 1.2 m/s.
    assert (side.walk, side.dont_walk, main.dont_walk) == (7, 15, 8)
    assert problem.network.junctions["A"].stages[1].min_green == 22
    assert problem.network.links["A.SBR"].saturation_flow == 1900 * 0.75


def test_lost_time_is_what_a_split_loses(tmp_path):
    approach = "EB: {lanes: T, T: 100}, NB: {lanes: T, T: 100}"
    top = "cycle: 100\nsignals: {yellow: 4, all_red: 2, lost_time: 4.5}"
    problem = loaded(tmp_path, f"{approach}, phases: [EB, NB], splits: [60, 40]", top=top)
    capacity = Evaluator(problem).evaluate(problem.existing_plan).links.capacity
    assert capacity == pytest.approx([19 * 55.5, 19 * 35.5], rel=1e-4)
