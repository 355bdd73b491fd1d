"""Scenarios that are built from streets, in the real SUMO."""

import itertools
import json
import re
from collections import Counter
from xml.etree import ElementTree

import pytest
import sumolib

import detranspfe
from benchmarks.scenario_discharge import Case, measure
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.sumo.scenario.roadway import Roadway
from tests.streets.support import CROSSROADS, TOWN, junctions, study
from tests.sumo.support import command, sumo_tool

QUARTER = "profiles: {period_hours: 0.25}"
SMALL = junctions(
    "EB: {lanes: L(30) T, L: 60, T: 400}, WB: {lanes: TR, T: 300, R: 40}, SB: {lanes: LR, L: 50, R: 50}, "
    "phases: [EW, SB], greens: [30, 20], offset: 15, crossings: {north: {volume: 100}}",
    top="cycle: 60",
)


def mirrored(corridor):
    """The same streets, reflected from north to south for driving on the left."""
    swaps = {"NB": "SB", "SE": "NE", "north": "south", "left": "right", "70": "110"}
    swaps |= {other: own for own, other in swaps.items() if own != "70"}

    def lanes(match):
        return " ".join(match[0].translate(str.maketrans("LR", "RL")).split()[::-1])

    text = re.sub(r"(?<=lanes: )[^,]+|\b[LR]2?(?=:)", lanes, corridor)
    text = re.sub(r"\w+", lambda word: swaps.get(word[0], word[0]), text)
    text = re.sub(r", (1[04]00)\]", r", -\1]", text)
    return f"drive_on: left{text}"


@pytest.mark.parametrize("corridor", [TOWN, mirrored(TOWN)], ids=["right", "left"])
def test_every_stop_line_carries_its_count_with_no_collision_or_jam(tmp_path, corridor):
    config = study(tmp_path, corridor, QUARTER)
    scenario = detranspfe.export_scenario(config, out=tmp_path / "out")
    outputs = ["--vehroute-output=routes.xml", "--statistic-output=totals.xml", "--collision.check-junctions"]
    printed = sumo_tool("sumo", tmp_path, "-c", scenario, *outputs, "--end=1500", "--no-step-log")
    assert not re.search("ignoring|incompatible|Unsafe|collision with vehicle", printed)
    totals = {part.tag: part.attrib for part in ElementTree.parse(tmp_path / "totals.xml").getroot()}
    assert totals["teleports"]["total"] == totals["vehicles"]["running"] == "0"
    assert int(totals["persons"]["loaded"]) > 5

    streets = load_problem(config).streets
    road_of = {piece.id: name for name, pieces in Roadway(streets).pieces.items() for piece in pieces}
    turns = Counter()
    for route in ElementTree.parse(tmp_path / "routes.xml").iter("route"):
        roads = (
            road for road, _ in itertools.groupby(filter(None, map(road_of.get, route.get("edges").split())))
        )
        turns.update(itertools.pairwise(roads))
    for link, road, _, movement in streets.movements():
        assert turns[road.id, movement.onto] == pytest.approx(movement.volume / 4, abs=1.6), link


def test_the_far_end_of_a_long_street_has_its_flow_from_the_start(tmp_path):
    keys = "EB: {lanes: T, T: 600}, NB: {lanes: T, T: 0}, phases: [EB, NB], greens: [40, 10]"
    config = study(tmp_path, junctions(keys, *[f"distance: 1500, {keys}"] * 4, top="cycle: 60"), QUARTER)
    scenario = detranspfe.export_scenario(config, out=tmp_path)
    (tmp_path / "count.xml").write_text(
        '<additional><edgeData id="e" file="e.xml" begin="120" end="540"/></additional>'
    )
    sumo_tool("sumo", tmp_path, "-c", scenario, "-a", "drivers.add.xml,count.xml", "--end=540")
    last = ElementTree.parse(tmp_path / "e.xml").find(".//edge[@id='E.EB']")
    assert int(last.get("left")) == pytest.approx(70, abs=17)  # a trip to it takes over 7 minutes


def test_queues_discharge_at_their_stated_saturation_flows(tmp_path):
    cases = [
        Case("T", {"T": 1.0}, speed=70, stated=1950, green=25),
        Case("T TR", {"T": 0.85, "R": 0.15}, speed=45, stated=1600, green=30, lost_time=3),
        Case("L", {"L": 1.0}, speed=55, stated=1450, green=28),
        Case("L", {"L": 1.0}, speed=40, stated=1750, green=24, lost_time=4, opposed=True),
    ]
    for case, found in zip(cases, measure(cases, tmp_path), strict=True):
        assert found.saturation_flow == pytest.approx(1, abs=0.05)
        # A green serves whole vehicles.
        assert found.capacity == pytest.approx(1, abs=3600 / case.stated / case.green)


def test_the_net_has_the_lanes_bays_distances_and_crossings(tmp_path):
    first = f"{CROSSROADS}, phases: [EW, NS], greens: [30, 30]"
    second = first.replace("EB: L", "EB: L(45)") + ", distance: 300, speed: 54, crossings: all"
    config = study(tmp_path, junctions(first, second, top="cycle: 70"))
    scenario = detranspfe.export_scenario(config, out=tmp_path / "out")
    net = sumolib.net.readNet(str(scenario.with_name("streets.net.xml")), withInternal=True)
    approach = net.getEdge("B.EB")
    assert (approach.getLength(), approach.getLaneNumber(), approach.getSpeed()) == (
        45,
        4,
        15,
    )  # with a sidewalk
    assert net.getEdge("B.EB.1").getLaneNumber() == 3
    _, metres = net.getShortestPath(net.getEdge("A.EB"), approach, includeFromToCost=False, withInternal=True)
    assert metres + 45 == pytest.approx(300, abs=5)
    assert sum(edge.getFunction() == "crossing" for edge in net.getEdges()) == 4


@pytest.mark.parametrize("actuated", [False, True])
def test_signals_show_the_plan(tmp_path, actuated):
    scenario = detranspfe.export_scenario(study(tmp_path, SMALL, QUARTER), out=tmp_path, actuated=actuated)
    (tmp_path / "states.xml").write_text(
        '<additional><timedEvent type="SaveTLSStates" dest="shown.xml"/></additional>'
    )
    files = "drivers.add.xml," + "actuated.add.xml," * actuated + "states.xml"
    sumo_tool("sumo", tmp_path, "-c", scenario, "-a", files, "--end=900")
    shown = [row.get("state") for row in ElementTree.parse(tmp_path / "shown.xml").getroot()][240:]

    def green_seconds(signal):
        return {n / 2 % 60 for n, state in enumerate(shown) if state[signal] in "Gg"}

    side_green = sum(state[4] in "Gg" for state in shown) / 2 / 13
    if actuated:
        assert 5 < side_green < 18  # it gaps out
        assert green_seconds(1) >= {n / 2 for n in range(32, 88)}
    else:
        assert (side_green, green_seconds(1)) == (20, {n / 2 for n in range(30, 90)})
        assert max(green_seconds(6)) == 45 - 6 - 0.5  # 7.2 m take 6 s to cross


def test_a_nema_phase_at_its_fractional_minimum_is_not_skipped(tmp_path):
    keys = (
        f"{CROSSROADS}, yellow: 3.6, all_red: 1.7, phases: [2, 3, 4, 6, 8], splits: [30, 12.3, 17.7, 30, 30]"
    )
    config = study(tmp_path, junctions(keys.replace("NB: LTR", "NB: L TR"), top="cycle: 60"))
    scenario = detranspfe.export_scenario(config, out=tmp_path, actuated=True)
    (tmp_path / "states.xml").write_text(
        '<additional><timedEvent type="SaveTLSSwitchStates" dest="shown.xml"/></additional>'
    )
    sumo_tool("sumo", tmp_path, "-c", scenario, "-a", "actuated.add.xml,states.xml", "--end=600")
    arrows = (row.get("state")[6] for row in ElementTree.parse(tmp_path / "shown.xml").getroot())
    assert [letter for letter, _ in itertools.groupby(arrows)].count("G") >= 9


def test_an_export_replaces_only_an_earlier_one_that_nobody_edited(tmp_path):
    words = ["export", "scenario", study(tmp_path, SMALL, QUARTER), "--out", tmp_path / "out"]
    assert command(*words).exit_code == command(*words, "--set", "demand_scale=2").exit_code == 0
    routes = tmp_path / "out/traffic.rou.xml"
    assert routes.read_text().count("<vehicle ") == 450
    routes.write_text(edited := routes.read_text().replace('type="car"', 'type="van"'))
    refused = command(*words)
    assert (refused.exit_code, routes.read_text()) == (2, edited)
    assert "has been edited" in refused.stderr


def test_a_config_without_streets_is_told_so(inputs, tmp_path):
    refused = command("export", "scenario", inputs.config, inputs.plan, "--out", tmp_path / "out")
    assert (refused.exit_code, "names no `streets`" in refused.stderr) == (2, True)


def test_validate_takes_a_result_folder_of_a_corridor(tmp_path):
    results = detranspfe.run(study(tmp_path, SMALL, QUARTER), out=tmp_path / "run", jobs=1)
    config = results.folder / "inputs/config.yaml"
    done = command("validate", "sumo", config, results.folder, "--seeds", 1, "--jobs", 1, "--json")
    verdicts = json.loads(done.stdout)
    assert verdicts["plan"]["lost_time"] < verdicts["existing"]["lost_time"]
