"""Every way of writing an option."""

from xml.etree import ElementTree

from detranspfe.sumo.reading.scenario import read_scenario
from detranspfe.sumo.reading.synonyms import full_name
from tests.sumo.support import TOWN, sumo_tool


def test_every_synonym_of_the_installed_sumo_is_known(tmp_path):
    sumo_tool("sumo", tmp_path, "--save-template", "template.xml")
    options = [
        option for section in ElementTree.parse(tmp_path / "template.xml").getroot() for option in section
    ]
    names = {other: option.tag for option in options for other in option.get("synonymes", "").split()}
    del names["?"]  # no XML name
    assert {other: full_name(other) for other in names} == names


def test_values_may_be_text_padded_or_from_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("GROWTH", "1.5")
    options = f'<n v="{TOWN}/town.net.xml"/><e> 90 </e><scale value="${{GROWTH}}"/><mesosim value=" X "/>'
    (tmp_path / "s.sumocfg").write_text(f"<configuration>{options}</configuration>")
    scenario = read_scenario(tmp_path / "s.sumocfg")
    assert (scenario.number("end", 0), scenario.number("scale", 1), scenario.flag("mesosim")) == (
        90,
        1.5,
        True,
    )
