"""An imported street in the real SUMO."""

import subprocess
from xml.etree import ElementTree

import pytest

import detranspfe
from detranspfe.sumo.installation import find_program
from detranspfe.sumo.scenario.programs import find_signals

pytest.importorskip("sumolib")


def test_actuated_phases_follow_their_recalls_and_tight_ones_are_served(street, imported):
    # Every left turn has just its minimum, and the rings clear at different speeds.
    street.set("Phases", 1, "AllRed", D2=2.7, D8=1.2).lanes(
        1, "Volume", EBL=60, WBL=60, NBL=60, SBL=0, SBT=60
    )
    street.lanes(1, "Volume", NBT=60, NBR=10, SBR=10)
    study = imported(street.retime(1, D1=5, D5=5, D3=5, D7=5, D2=36, D6=37.3, D4=23, D8=23.8), signals=1)
    folder = study.folder / "scenario"
    scenario = detranspfe.export_scenario(study.config, out=folder, actuated=True)
    (folder / "states.xml").write_text('<a><timedEvent type="SaveTLSStates" dest="shown.xml"/></a>')
    files = "drivers.add.xml,actuated.add.xml,states.xml"
    command = [find_program("sumo"), "-c", scenario, "-a", files, "--end=900", "--xml-validation=never"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    shown = [row.get("state") for row in ElementTree.parse(folder / "shown.xml").getroot()]
    signals = find_signals(study.streets, study.network)

    def greens(movement):
        colours = "".join("G" if state[signals[f"1.{movement}"].index] == "G" else " " for state in shown)
        return [len(run) / 2 for run in colours.rstrip("G").split()[1:]]

    assert not greens("SBL")
    for movement in ("EBL", "WBL", "NBL"):
        assert len(greens(movement)) >= 4 and min(greens(movement)) >= 5
    assert 7 <= min(greens("SBT")) < 15  # not the 23 s that pedestrians would need
