"""Files as people save them, and as they get damaged."""

import csv
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import detranspfe
from detranspfe import InputError
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.text.limits import LARGEST_UTDF_BYTES
from detranspfe.utdf.conversion.study import convert
from detranspfe.utdf.reading.sections import read_utdf
from tests.utdf.support import EXAMPLE, Utdf

TEXT = EXAMPLE.read_text()


def study_of(path):
    study = convert(read_utdf(path))
    return study.streets.nodes, study.streets.roads, study.streets.controllers, study.plan


@pytest.mark.parametrize(
    ("encoding", "dialect"),
    [
        ("utf-8-sig", {"lineterminator": "\r\n"}),
        ("utf-16", {"delimiter": "\t"}),
        ("cp1252", {"delimiter": ";"}),
        ("utf-8", {"quoting": csv.QUOTE_ALL, "lineterminator": "\r"}),
    ],
)
def test_any_encoding_and_delimiter(street, tmp_path, encoding, dialect):
    street.set("Links", 1, "Name", NB="Peña, Blvd", SB="Peña, Blvd")
    saved = study_of(street.write(tmp_path / "saved.csv", encoding, **dialect))
    assert saved == study_of(street.write(tmp_path / "plain.csv"))
    assert saved[0]["1"].name == "Main St & Peña, Blvd"


def test_padding_strays_and_decimal_commas(tmp_path):
    lines = [line + "," * (30 - line.count(",")) for line in TEXT.splitlines()]
    lines[150] += "checked,12"
    text = re.sub(r"(?<=\d)\.(?=\d)", ",", "\n".join(lines).replace(",", ";"))
    (tmp_path / "saved.csv").write_text(f"sep=;\n{text}")
    assert study_of(tmp_path / "saved.csv") == study_of(EXAMPLE)


def test_columns_are_found_by_name_and_stars_are_read(street, tmp_path):
    for section in ("Links", "Lanes", "Phases"):
        street.columns[section].reverse()
    street.lanes(1, "SatFlow", NBL="*1770").set("Links", 1, "Lanes", NB="*3")
    nodes, roads, *rest = study_of(street.write(tmp_path / "saved.csv"))
    assert (nodes, roads, *rest) == study_of(EXAMPLE)


def without(pattern):
    return "".join(line for line in TEXT.splitlines(keepends=True) if not re.match(pattern, line))


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (
            TEXT[TEXT.index("[Lanes]") :],
            r"\[Lanes",
            "fragment .* no \\[Network\\], \\[Nodes\\] and \\[Links\\]",
        ),
        (TEXT[: TEXT.index("[Timeplans]")], "Lane Group Flow,5", "cut short: it has no \\[Timeplans\\] and"),
        (TEXT[: TEXT.index("BRP,5")], "Cycle Length,5", "has no phases to fill it"),
        (TEXT[: TEXT.index("Start,5")], "MinSplit,5", "cut short: node 5 has no Start"),
        ("DATE,TIME,INTID,NBL\n1/1/2020,800,1,5\n", "DATE", "not a combined UTDF file"),
        (TEXT + TEXT[TEXT.index("[Phases]") :], r"\[Phases", "comes a second time"),
        (TEXT.replace("Volume,1,120,", "Volume,1,many,"), "Volume,1", "Volume of NBL at node 1 .* not many"),
        (TEXT.replace("PHF,1,0.92,", "PHF,1,0,"), "PHF,1", "PHF of NBL .* at least 0.1"),
        (TEXT.replace("Up ID,1,13,", "Up ID,1,99,"), "Up ID,1", "99, which is not another node"),
        (TEXT.replace("Dest Node,1,11,", "Dest Node,1,,"), "Dest Node,1", "since the turn has traffic"),
        (TEXT.replace("Cycle Length,2,120.0", "Cycle Length,2,30"), "Cycle Length,2", "add up to 120 s"),
        (TEXT.replace("BRP,1,111,112", "BRP,1,111,111"), "BRP,1", "same as that of D1"),
        (without("Yellow,2,"), "BRP,2", "Yellow of D2 at node 2 in \\[Phases\\] is missing"),
        (without("Metric"), "RECORDNAME,DATA", "Metric in \\[Network\\] is missing"),
        (without("RECORDNAME,INTID,NBL"), r"\[Lanes", "no row of headings"),
        (without("2,0,"), "Up ID,2", "has rows in \\[Links\\] but none in \\[Nodes\\]"),
    ],
    ids=lambda value: value[:30] if len(value) < 100 else "",
)
def test_damage_is_named_with_its_line(tmp_path, text, line, message):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError, match=message) as refusal:
        detranspfe.import_utdf(tmp_path / "bad.csv", tmp_path / "out")
    assert re.match(line, text.splitlines()[refusal.value.findings[0].line - 1])
    assert not (tmp_path / "out").exists()


def test_a_workbook_and_a_huge_file_are_refused(tmp_path):
    (tmp_path / "book.csv").write_bytes(b"PK\x03\x04" + bytes(50))
    with pytest.raises(InputError, match="save it as CSV"):
        read_utdf(tmp_path / "book.csv")
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(LARGEST_UTDF_BYTES + 1)
    with pytest.raises(InputError, match="limit of 20 MB"):
        read_utdf(tmp_path / "huge.csv")


CELLS = st.sampled_from(
    [
        "",
        "0",
        "1",
        "2",
        "3",
        "4",
        "5",
        "10",
        "-1",
        "0.1",
        "12",
        "599",
        "99999",
        "1e308",
        "nan",
        "*",
        "x",
        '"',
        "\0",
    ]
)
FILLED = [(r, c) for r, row in enumerate(Utdf(TEXT).rows()) for c, cell in enumerate(row) if cell]
PLACES = st.sampled_from(FILLED)


@st.composite
def mutated_files(draw):
    rows = list(Utdf(TEXT).rows())
    for (row, column), cell in draw(st.lists(st.tuples(PLACES, CELLS), max_size=3)):
        rows[row][column] = cell
    lines = [",".join(row) for row in rows]
    for kind, (row, _) in draw(st.lists(st.tuples(st.sampled_from("drsc"), PLACES), max_size=1)):
        repeated, shifted, cut = [lines[row]] * 2, [lines[row].replace(",", ",,", 3)], [lines[row][:12]]
        lines[row : row + 1] = {"d": [], "r": repeated, "s": shifted, "c": cut}[kind]
    return "\n".join(lines)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(mutated_files())
def test_a_mutated_file_loads_or_is_refused(text):
    with tempfile.TemporaryDirectory() as scratch:
        path, config = Path(scratch, "mutated.csv"), Path(scratch, "config.yaml")
        path.write_text(text)
        try:
            detranspfe.import_utdf(path, scratch)
        except InputError as refusal:
            assert all(finding.file == str(path) for finding in refusal.findings)
            return
        plan = load_problem(config).existing_plan
        assert detranspfe.export_utdf(config, plan, Path(scratch, "again.csv")).read_text() == text
