"""The installed SUMO has no option, element or attribute about which import has not decided."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

from detranspfe.sumo.reading.coverage.decisions import Decision
from detranspfe.sumo.reading.coverage.elements import ATTRIBUTES, ELEMENTS
from detranspfe.sumo.reading.coverage.options import OPTIONS
from tests.sumo.support import FLOW, TOWN, imported, scenario, sumo_tool

XSD = "{http://www.w3.org/2001/XMLSchema}"
SINCE_1_29 = {"ignore.routeelements", "ignore.additionalelements"}


@pytest.fixture(scope="module")
def defaults(tmp_path_factory):
    folder = tmp_path_factory.mktemp("template")
    sumo_tool("sumo", folder, "--save-template", "template.xml")
    return {
        o.tag: o.get("value")
        for section in ElementTree.parse(folder / "template.xml").getroot()
        for o in section
    }


def test_every_option_is_decided(defaults):
    assert len(defaults) > 300
    assert [name for name in defaults if OPTIONS.decision(name) is None] == []


def test_a_config_that_states_every_default_earns_no_warning(defaults):
    assert [name for name, value in defaults.items() if OPTIONS.warning(name, value)] == []
    assert set(OPTIONS.neutral_values) - SINCE_1_29 <= set(defaults)


def declared(node, types):
    """The attributes and elements of a type, with those of the type that it extends."""
    for child in node:
        if child.tag in (f"{XSD}attribute", f"{XSD}element"):
            yield child
        else:
            yield from declared(types.get(child.get("base"), ()), types)
            yield from declared(child, types)


@pytest.mark.parametrize(
    ("schema", "root"), [("routes", "routesType"), ("additional", "additionalType"), ("net", "netType")]
)
def test_every_element_and_attribute_is_decided(schema, root):
    folder = Path(pytest.importorskip("sumo").SUMO_HOME, "data", "xsd")
    files = [
        folder / f"{schema}_file.xsd",
        *(folder / "types" / f"{n}.xsd" for n in ("base", "route", "taz")),
    ]
    types = {
        node.get("name"): node
        for file in files
        for node in ElementTree.parse(file).findall(f"{XSD}complexType")
    }
    waiting = [node for node in declared(types[root], types) if node.tag == f"{XSD}element"]
    undecided, attributes = set(), 0
    while waiting:
        element = waiting.pop()
        tag = element.get("name")
        if ELEMENTS.decision(tag) is None:
            undecided.add(tag)
        elif ELEMENTS.decision(tag) is Decision.MODELLED:
            for part in declared(types.get(element.get("type"), element), types):
                if part.tag == f"{XSD}element":
                    waiting.append(part)
                else:
                    attributes += 1
                    if ATTRIBUTES[tag].decision(part.get("name")) is None:
                        undecided.add(f"{tag} {part.get('name')}")
    assert attributes > 80
    assert undecided == set()


SIDE = '<flow id="s" type="t" from="hill-mill" to="forge-ford" end="3600" number="40"/>'
PLAIN = '<vType id="t"/>'
CLOSURE = '<rerouter id="r" edges="hill-mill"><interval begin="{}" end="9999"></interval></rerouter>'
CALIBRATOR = '<calibrator id="c" edge="yard-station"><flow end="1800" vehsPerHour="500"/></calibrator>'


@pytest.mark.parametrize(
    ("additional", "options", "warning"),
    [
        ('<vType id="t" carFollowModel="Wiedemann"/>', {}, "carFollowModel=Wiedemann (40 vehicles at stake)"),
        ('<vType id="t"><carFollowing-IDM tau="1"/></vType>', {}, "carFollowing-IDM (40 vehicles"),
        ('<vType id="b" startupDelay="2"/><vType id="t" refId="b"/>', {}, "startupDelay (40 vehicles"),
        ('<vType id="t"><param key="has.glosa.device" value="true"/></vType>', {}, "has.glosa.device (40 "),
        (PLAIN, {"carfollow.model": "IDM"}, "default.carfollowmodel=IDM (340 vehicles"),
        (PLAIN, {"lateral-resolution": 0.8}, "lateral-resolution=0.8 (340 vehicles"),
        (PLAIN, {"mesosim": "true"}, "no effect at all without meso-junction-control"),
        (PLAIN, {"ignore.routeelements": "true"}, "ignore.routeelements=true (340 vehicles"),
        (PLAIN + CLOSURE.format(0), {}, "rerouter (40 vehicles at stake)"),
        (PLAIN + '<variableSpeedSign id="v" lanes="west-mill_0"/>', {}, "variableSpeedSign (300 vehicles"),
        (
            PLAIN + CALIBRATOR,
            {},
            "calibrator (250 vehicles at stake)",
        ),
        (PLAIN + CLOSURE.format(5000), {}, None),
        ('<vType id="t" carFollowModel="Krauss" impatience="0.0"/>', {"lateral-resolution": -1}, None),
    ],
)
def test_what_is_not_modelled_is_named_with_the_vehicles_at_stake(tmp_path, additional, options, warning):
    _, said = imported(scenario(tmp_path, FLOW + SIDE, additional, **options))
    assert (warning in said) if warning else ("at stake" not in said)


def test_the_example_town_earns_no_warning():
    assert "at stake" not in imported(TOWN / "town.sumocfg")[1]
