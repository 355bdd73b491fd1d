"""Agencies' own files, and Synchro's printed results. They are in $DETRANSPFE_UTDF."""

import random
from collections import Counter

import pytest

from tests.utdf.relations import check_export
from tests.utdf.support import Utdf, random_plan, real_file


@pytest.mark.parametrize(
    ("name", "signals", "unmatched"),
    # One through movement in Tempe has a Lane Group Flow but no lane, so a neighbour must take it.
    [("bullhead.csv", 8, []), ("grand-avenue.csv", 20, []), ("tempe.csv", 243, ["68.EBL"])],
)
def test_flows_are_the_files_and_exports_hold(imported, name, signals, unmatched):
    study, file = imported(real_file(name)), Utdf.read(real_file(name))
    assert sum(node.kind == "signal" for node in study.streets.nodes.values()) == signals
    lane_flows = Counter()
    for link, flow in study.links().flow.items():
        for lane, share in study.network.links[link].lanes.items():
            lane_flows[lane.rstrip("LR")] += flow * share  # a free turn slips out of its lane
    misfits, checked = [], 0
    for road in study.streets.roads.values():
        if road.movements and any(movement.volume for movement in road.movements.values()):
            first = 1
            for turn in road.movements:
                count = int(file.row("Lanes", road.node, "Lanes")[road.heading + turn])
                flow = sum(lane_flows[f"{road.id}.{lane}"] for lane in range(first, first + count))
                stated = float(file.row("Lanes", road.node, "Lane Group Flow")[road.heading + turn])
                misfits += [road.link(turn)] * (count > 0 and abs(flow - stated) > 2)
                first, checked = first + count, checked + 1
    assert misfits == unmatched and checked > 6 * signals

    assert study.export(study.plan).read_bytes() == study.path.read_bytes()
    changed = check_export(study.path, study.export(random_plan(study.problem, random.Random(0), 130)))
    assert set(changed) == {name for name, junction in study.network.junctions.items() if not junction.held}


def test_junction_1_of_the_printed_report(street, imported):
    lines = real_file("synchro-report.txt").read_text().split("Intersection Summary")[0].splitlines()
    printed = {
        cells[0].strip(): list(filter(None, cells[1:]))
        for cells in (line.rstrip().split("\t") for line in lines)
    }
    columns = printed["Lane Group"]
    street.cells["Lanes"]["2"] = {key: street.row("Lanes", 2, key) for key in ("Up Node", "Dest Node")}
    for record, label in {
        "Lanes": "Lane Configurations",
        "Volume": "Traffic Volume (vph)",
        "PHF": "Peak Hour Factor",
        "SatFlow": "Satd. Flow (prot)",
        "SatFlowPerm": "Satd. Flow (perm)",
        "LostTime": "Total Lost Time (s)",
    }.items():
        street.lanes(2, record, **dict(zip(columns, printed[label], strict=True)))
    for heading, phase in {"EB": 4, "WB": 8, "NB": 2, "SB": 6}.items():
        street.lanes(2, "Phase1", **{f"{heading}T": phase})
        street.lanes(2, "PermPhase1", **{f"{heading}L": phase, f"{heading}R": phase})
    for record, value in {"Yellow": 3.5, "AllRed": 1, "MaxGreen": 18}.items():
        street.set("Phases", 2, record, **dict.fromkeys(("D2", "D4", "D6", "D8"), value))
    links = imported(street.retime(2), signals=2).links()
    for column, ratio, delay in zip(columns, printed["v/c Ratio"], printed["Control Delay"], strict=True):
        if column[2] != "R":
            link = links.loc[f"2.{column}"]
            assert link.saturation == pytest.approx(float(ratio), abs=0.02)
            assert 3600 * (link.uniform_delay + link.random_delay) / link.flow == pytest.approx(
                float(delay), abs=1
            )
