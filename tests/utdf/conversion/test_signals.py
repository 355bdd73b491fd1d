"""Phases, capacities, and which signals are held."""

import pytest

from detranspfe import InputError
from detranspfe.network.plan import as_run
from detranspfe.network.splits import timing_of


def timing(study, name):
    return timing_of(as_run(study.network, study.plan).junctions[name], study.plan)


def held(study):
    return [name for name, junction in study.network.junctions.items() if junction.held]


def test_capacity_is_the_files_flow_over_the_split_less_lost_time(street, imported):
    street.lanes(1, "LostTime", WBT=3.3).lanes(1, "Lost Time Adjust", WBT=-2).lanes(
        1, "Storage", WBL=None, WBR=None
    )
    for node in (2, 3):
        street.cells["Lanes"][str(node)].pop("Storage")
    saturation = imported(street).links().saturation

    def expected(node, column, capacity):
        return pytest.approx(int(street.row("Lanes", node, "Lane Group Flow")[column]) / capacity, rel=0.02)

    def rate(node, record, column):
        return int(street.row("Lanes", node, record)[column])

    assert saturation["1.WBT"] == expected(1, "WBT", rate(1, "SatFlow", "WBT") * (44 - 3.3) / 120)
    assert saturation["2.EBL"] == expected(2, "EBL", rate(2, "SatFlowPerm", "EBL") * (72 - 5.3) / 120)
    assert saturation["2.NBT"] == expected(2, "NBT", rate(2, "SatFlowPerm", "NBT") * (48 - 5.5) / 120)
    green = 40 - 5.5
    on_red = rate(3, "SatFlowRTOR", "NBR") * (120 - green)
    assert saturation["3.NBR"] == expected(3, "NBR", (rate(3, "SatFlow", "NBR") * green + on_red) / 120)


def test_overlaps_permitted_turns_and_free_flow(street, imported):
    street.lanes(1, "Phase1", SBR=5).lanes(1, "PermPhase1", WBR=-1).lanes(3, "Allow RTOR", NBR=0)
    study = imported(street)
    assert "1.SBR" in study.phase("1", 5).links and "1.SBR" in study.phase("1", 4).links
    assert (study.phase("3", 1).links, study.phase("3", 6).permitted) == (("3.WBL",), ("3.WBL",))
    assert study.phase("2", 8).links == ("2.NBT", "2.NBR") and study.phase("2", 8).permitted == ("2.NBL",)
    assert "1.WBR" not in study.network.junction_of_link()
    assert study.network.links["1.SBR"].gives_way.on_red and not study.network.links["3.NBR"].gives_way


def test_the_existing_plan_is_exact_and_a_short_ring_rests_in_green(street, imported):
    study = imported(street.retime(3, 10.4, D1=3.2, D2=20.3, D6=12, D8=34.4))
    today = timing(study, "3")
    assert (today.cycle, today.offset, today.splits) == (73.2, 18.1, (7.7, 25.6, 33.3, 39.9))
    assert [study.phase("3", number).least_split for number in (1, 2, 8)] == [7.7, 23.3, 28.5]


def test_times_come_from_the_offset_where_start_is_absent_or_stale(street, imported, caplog):
    expected = imported(street).plan
    street.set("Phases", 1, "Start", D3=0)
    street.cells["Phases"]["2"]["Start"] = {}
    assert imported(street).plan == expected
    assert caplog.text.count("taken from MaxGreen and Offset") == 1


def test_pedestrian_and_hold_phases_in_a_third_group(street, imported):
    for record, values in {
        "BRP": (311, 411),
        "MinGreen": (5, 5),
        "Yellow": (2, 2),
        "AllRed": (0, 1),
        "Recall": (0, 0),
    }.items():
        street.set("Phases", 2, record, D9=values[0], D24=values[1])
    street.set("Phases", 2, "Walk", D9=7).set("Phases", 2, "DontWalk", D9=12)
    study = imported(street.lanes(2, "Phase1", PED=9, HOLD=24).retime(2, D9=25, D24=14))
    assert [(p.name, p.links, p.least_split) for p in study.network.junctions["2"].phases[-2:]] == [
        ("pedestrians", (), 21),
        ("hold", (), 17),
    ]


def test_one_controller_over_two_nodes(street, imported, caplog):
    study = imported(street.plan(1, "Node 1", 2).plan(1, "Node 2", 0), signals=2)
    assert list(study.network.junctions) == ["1"]
    assert {"1.EBT", "2.EBT"} <= set(study.phase("1", 2).links)
    assert "warning: node 2 has a plan of its own" in caplog.text


def test_a_placeholder_is_no_signal(street, imported):
    street.cells["Phases"]["2"] = {"BRP": street.row("Phases", 2, "BRP")}
    study = imported(street.plan(2, "Cycle Length", 3))
    assert list(study.network.junctions) == ["1", "3", "5"]
    assert any("no phases" in line and line.endswith(": 2") for line in study.summary.skipped)


@pytest.mark.parametrize("locked", [0, 1])
def test_a_half_cycle_stays_coordinated(street, imported, locked):
    street.plan(2, "Lock Timings", locked)

    def delay(start):
        study = imported(street.retime(2, start, D2=24.7, D6=24.7, D4=24.5, D8=24.5))
        assert (timing(study, "2").cycle, timing(study, "2").offset) == (60, start)
        return study.links().uniform_delay["2.EBT"]

    assert delay(5) != pytest.approx(delay(35), rel=0.05)


def test_locked_uncoordinated_and_uncounted_signals_are_held(street, imported):
    street.plan(1, "Lock Timings", 1).plan(2, "Control Type", 2)
    street.lanes(3, "Volume", **dict.fromkeys(street.row("Lanes", 3, "Volume"), 0))
    study = imported(street)
    assert held(study) == ["1", "2", "3"] and len(study.summary.held) == 3
    assert study.links().flow["3.EBT"] > 500  # from its neighbours
    assert held(imported(street, retime=["locked", 3])) == ["2"]
    assert held(imported(street, retime="uncoordinated,uncounted")) == ["1"]
    with pytest.raises(InputError, match="did you mean locked"):
        imported(street, retime="lockd")
