"""Encodings, line endings and the ways in which YAML misreads what people type."""

import codecs
import unicodedata

import pytest
import yaml

from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.config.problem_writing import write_problem
from detranspfe.formats.text.csv_text import protect, restore
from tests.formats.inputs import CONFIG, NETWORK, PLAN, flows, one_junction

SAVED_AS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows": lambda text: f"# Straße\n{text}\x1a".replace("\n", "\r\n").encode("cp1252"),
    "Cyrillic comment": lambda text: f"# Перекрёсток\n{text}".encode("cp1251"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "pasted from a page": lambda text: text.replace(": ", ":\xa0").replace("\n  ", "\n\xa0\xa0").encode(),
    "document markers": lambda text: f"%YAML 1.1\n---\n{text}...\n".encode(),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_however_the_files_are_saved_they_read_the_same(inputs, save, caplog):
    clean = inputs.load(), inputs.load_plan()
    for name, text in {"config.yaml": CONFIG, "network.yaml": NETWORK, "plan.yaml": PLAN}.items():
        inputs.write(name, save(text))
    assert (inputs.load(), inputs.load_plan()) == clean
    assert not caplog.messages


PLACES = [
    ("cp1252", "Münster", "Orléans"),
    ("cp1251", "Вокзал", "Центральная"),
    ("cp1253", "Βορράς", "Αθήνα"),
    ("cp932", "東京駅", "しぶや"),
]


@pytest.mark.parametrize(("page", "origin", "destination"), PLACES)
def test_a_guessed_code_page_comes_with_a_warning(inputs, page, origin, destination, caplog):
    text = one_junction([origin], [destination], f"{{{origin}: {{{destination}: 5}}}}")
    inputs.write("network.yaml", text.encode(page))
    assert flows(inputs.load()) == {(origin, destination): 5}
    assert f"read as {page}" in caplog.text


@pytest.mark.parametrize(("page", "origin", "destination"), [*PLACES, ("cp1250", "Łódź", "Plzeň")])
def test_a_declaration_or_the_networks_ids_settle_the_code_page(inputs, page, origin, destination, caplog):
    text = f"# coding: {page}\n" + one_junction([origin], [destination], "od.csv")
    inputs.write("network.yaml", text.encode(page))
    inputs.write("od.csv", f"o;d;flow\n{origin};{destination};5".encode(page))
    assert flows(inputs.load()) == {(origin, destination): 5}
    assert not caplog.messages


def test_a_stray_byte_is_pointed_at(inputs):
    inputs.write("config.yaml", "# été\nnetwork: r".encode() + b"\xe9seau.yaml")
    assert "config.yaml:2:11: this character is not valid in utf-8" in str(inputs.refusal())


def test_an_accent_may_be_spelt_in_either_way(inputs):
    inputs.write("network.yaml", one_junction(["Zürich"], ["B"], "od.csv"))
    inputs.write("od.csv", unicodedata.normalize("NFD", "o,d,flow\nZürich,B,5"))
    assert flows(inputs.load()) == {("Zürich", "B"): 5}


def test_a_path_may_hold_spaces_and_backslashes(inputs):
    clean = inputs.load().network
    (inputs.folder / "réseau 2").mkdir()
    inputs.network.rename(inputs.folder / "réseau 2" / "the net.yaml")
    inputs.write("config.yaml", "network: réseau 2\\the net.yaml")
    assert inputs.load().network == clean


def test_ids_are_as_typed_in_and_out(inputs, tmp_path):
    zones = ["NO", "ON", "010", "10", "1.10", "1.1", "07:30", "1e3", "null", "0x1F", "1_000", "2024-05-01"]
    demand = "".join(f"\n  {zone}: {{{zone}: {flow}}}" for flow, zone in enumerate(zones, start=1))
    inputs.write("network.yaml", one_junction(zones, zones, demand))
    expected = {(zone, zone): flow for flow, zone in enumerate(zones, start=1)}
    assert flows(inputs.load()) == expected

    copy = write_problem(inputs.load(), tmp_path / "copy")
    assert flows(load_problem(copy)) == expected
    to_other_readers = yaml.safe_load(copy.with_name("network.yaml").read_text())
    assert list(map(str, to_other_readers["origins"])) == zones


def test_exponents_are_numbers_everywhere(inputs):
    inputs.edit("config.yaml", "0.000277778", "1e-4")
    inputs.edit("network.yaml", "saturation_flow: 2000", "saturation_flow: 3.2e3")
    problem = inputs.load("optimizer.evaluations=4.4e3", "optimizer.name=de", "optimizer.mutation=5e-1")
    assert problem.settings.assignment.dispersion == 0.0001
    assert problem.network.links["1"].saturation_flow == 3200
    assert problem.settings.optimizer.evaluations == 4400
    assert problem.settings.optimizer.model_extra == {"mutation": 0.5}


def test_a_leading_zero_does_not_make_a_number_octal(inputs):
    inputs.edit("network.yaml", "free_flow_time: 10,", "free_flow_time: 010,")
    problem = inputs.load("cycle.max=0100")
    assert (problem.network.links["3"].free_flow_time, problem.settings.cycle.max) == (10, 100)


def test_anchors_and_merge_keys(inputs):
    clean = inputs.load()
    inputs.edit("network.yaml", "  1: {free_flow_time: 1,", "  1: &entry {free_flow_time: &one 1,")
    inputs.edit("network.yaml", "  2: {free_flow_time: 1,", "  2: {<<: *entry,")
    inputs.edit("network.yaml", "11: {free_flow_time: 1,", "11: {free_flow_time: *one,")
    assert inputs.load() == clean


@pytest.mark.parametrize("name", ["=1+1", "+1", "-2#0", "@SUM(A1)", "\t=1", "'=1", "＝1"])
def test_a_formula_stays_text_in_a_spreadsheet_and_comes_back_exact(name):
    assert protect(name).startswith("'")
    assert restore(protect(name)) == name


def test_a_harmless_id_is_written_as_it_is():
    assert [protect(name) for name in ("010", "A-1", "Münster")] == ["010", "A-1", "Münster"]
