"""Lanes, flows and layout."""

import pytest

from detranspfe import InputError
from detranspfe.network.streets import FOOT, Lane
from detranspfe.report.figures.maps import saturation_map
from detranspfe.report.study import Study
from tests.utdf.support import Utdf


def turns(study, road):
    return ["".join(lane.turns) for lane in study.streets.roads[road].lanes]


def test_each_stop_line_carries_its_grown_volume(street, imported):
    street.lanes(2, "Growth", EBT=150).lanes(2, "PHF", EBT=0.8, EBL=None).lanes(2, "Growth", WBT=None)
    street.set("Network", "", "growth", DATA=1.1).set("Network", "", "PHF", DATA=0.5)
    study = imported(street)
    flows = study.links().flow
    expected = {"2.EBT": 950 * 1.5 / 0.8, "2.EBL": 50 / 0.5, "2.WBT": 740 * 1.1 / 0.92, "1.EBT": 820 / 0.92}
    assert flows[list(expected)].tolist() == pytest.approx(list(expected.values()), abs=0.05)
    assert (
        "do not give the file's Lane Group Flow for EBL at node 2 (100, not 54)" in study.summary.warnings[0]
    )


def test_shared_lanes_and_bays(street, imported):
    street.lanes(1, "Lanes", EBL=2, WBR=2).lanes(1, "StLanes", EBL=1, WBR=1, SBL=0)
    study = imported(street)
    assert [turns(study, road) for road in ("2.NB", "2.EB", "4.SB")] == [["LTR"], ["L", "T", "TR"], ["LR"]]
    bays = {
        name: [lane.bay and round(lane.bay / FOOT) for lane in road.lanes]
        for name, road in study.streets.roads.items()
    }
    assert bays["1.EB"] == [250, None, None, None]
    assert bays["1.WB"] == [250, None, None, None, 150]
    assert bays["1.SB"] == [None, None, None, 150]


@pytest.mark.parametrize("stated", ["*25", None])
def test_a_turn_with_its_own_lane_and_a_shared_one(street, imported, stated):
    street.lanes(1, "Shared", WBT=2).lanes(1, "Traffic in shared lane", WBR=stated)
    study = imported(street.lanes(1, "Lane Group Flow", WBT=696, WBR=98))
    assert study.network.links["1.WBR"].lanes == pytest.approx({"1.WB.3": 0.25, "1.WB.4": 0.75}, abs=0.005)
    assert not study.summary.warnings


def test_traffic_with_no_lane_joins_the_nearest(street, imported, caplog):
    study = imported(street.lanes(2, "Shared", EBT=0).lanes(4, "Lanes", SBL=0))
    assert (turns(study, "2.EB"), turns(study, "4.SB")) == (["L", "T", "TR"], ["LR"])
    assert "warning: EBR at node 2 has traffic but no lane" in caplog.text


def test_u_turns_and_second_turns(street, imported):
    street.lanes(1, "Up Node", EBU=11).lanes(1, "Dest Node", EBU=11).lanes(1, "Volume", EBU=23)
    street.lanes(1, "Phase1", EBU=5).lanes(1, "Shared", EBL=1)
    for record, cells in street.cells["Lanes"]["5"].items():
        street.lanes(5, record, EBL2=cells.get("EBL"), EBL=None)
    study = imported(street)
    assert turns(study, "1.EB")[0] == "UL" and study.phase("1", 5).links == ("1.EBU", "1.EBL")
    assert study.network.links["1.EBU"].exits == ("11",)
    assert study.network.links["5.EBL2"].exits == ("18",)


def test_bends_and_diagonals_are_followed_by_their_nodes(street, imported):
    street.set("Links", 10, "Time", EB="*30").set("Links", 5, "Speed", NE=20)
    links = imported(street).network.links
    assert links["2.EBT"].next == ("3.EBT", "3.EBR")
    assert links["3.EBT"].free_flow_time == pytest.approx(30 + 618 / (35 * 22 / 15), abs=0.02)
    assert links["5.NEL"].next == ("4.WBT", "4.WBR")
    assert links["5.NEL"].free_flow_time == pytest.approx(707 / (20 * 22 / 15), abs=0.02)


def test_a_metric_file(street, imported):
    street.set("Network", "", "Metric", DATA=1).set("Network", "", "vehLength", DATA=8)
    study = imported(street)
    assert study.network.links["2.EBT"].free_flow_time == pytest.approx(1100 / 35 * 3.6, abs=0.02)
    assert study.streets.roads["2.EB"].lanes[0] == Lane(("L",), 150)
    assert study.network.links["2.EBL"].storage == pytest.approx(150 / 8, abs=0.1)


def test_a_turn_into_a_street_with_no_lanes_ends_there(street, imported, caplog):
    for record in ("Lanes", "Volume"):
        street.lanes(4, record, EBL=0, EBT=0)
    study = imported(street)
    assert study.links().flow["3.EBT"] == pytest.approx(880 / 0.92, abs=0.05)
    assert "EBT at node 3 leads to no lane" in caplog.text


def test_signs_and_roundabouts(street, imported):
    links = imported(street).network.links
    assert {"4.EBT", "4.WBT"} <= set(links["4.SBL"].gives_way.to)
    assert links["4.EBT"].gives_way is None
    study = imported(street.set("Nodes", 4, "", TYPE=4))
    assert study.network.links["4.EBT"].gives_way.to == ("4.SBL",)


def test_names_come_from_the_streets(street, imported):
    study = imported(street.set("Links", 2, "Name", WB="MAIN ST"))
    assert [j.name for j in study.network.junctions.values()][1:3] == [
        "Main St & Birch St",
        "Main St & Cedar Rd",
    ]


def test_a_corridor_is_cut_out(imported):
    study = imported(Utdf.read(), signals=[3, 5])
    assert list(study.network.junctions) == ["3", "5"]
    assert {name for name, node in study.streets.nodes.items() if node.kind != "end"} == {"3", "4", "5"}
    assert study.network.links["3.WBT"].exits == ("2",)
    assert study.links().flow["3.EBT"] == pytest.approx(880 / 0.92, abs=0.05)
    assert "no street joins" in imported(Utdf.read(), signals="1,3").summary.warnings[0]
    with pytest.raises(InputError, match="no signal with phases has the id 4; its signals are 1, 2, 3 and 5"):
        imported(Utdf.read(), signals="3,4")


def test_a_volume_that_no_green_could_carry_is_doubted(street, imported):
    study = imported(street.lanes(1, "Volume", WBT=6100).lanes(1, "Lane Group Flow", WBT=6630))
    assert study.summary.warnings == (
        "check these volumes, which exceed their saturation flow: WBT at node 1 (6,630 veh/h)",
    )


def test_the_map_names_the_streets_and_draws_every_approach(street, imported):
    study = imported(street)
    [axes] = saturation_map(Study(study.problem, study.plan)).axes
    texts = {text.get_text() for text in axes.texts}
    assert {"Main St", "Oak Ave", "1,000 ft"} <= texts
    assert {text[:4] for text in texts} >= {"1.NB", "1.SB", "1.EB", "1.WB"}


def test_a_street_may_loop_back_to_its_own_junction(street, imported):
    street.set("Nodes", 14, "", TYPE=2).set("Nodes", 30, "", TYPE=2, X=1500, Y=500)
    for node, heading, up in ((30, "EB", 14), (14, "WB", 30), (2, "SW", 30), (30, "NE", 2)):
        for record, value in {"Up ID": up, "Lanes": 1, "Distance": 450, "Speed": 25}.items():
            street.set("Links", node, record, **{heading: value})
    for record, value in {"Up Node": 30, "Dest Node": 1, "Lanes": 1, "Volume": 46, "Phase1": 4}.items():
        street.lanes(2, record, SWR=value)
    study = imported(street)
    assert study.network.links["2.NBT"].next == ("2.SWR",)
    assert study.links().flow["2.SWR"] == pytest.approx(50, abs=0.05)
