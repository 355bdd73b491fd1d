"""Exports, held to the format's relations by a checker of their own."""

import csv
import random
import re
from dataclasses import replace

import pytest
from click.testing import CliRunner

from detranspfe import InputError
from detranspfe.cli.main import main
from detranspfe.network.splits import both_runs
from tests.utdf.relations import check_export
from tests.utdf.support import EXAMPLE, Utdf, random_plan

SIGNALS = ["1", "2", "3", "5"]


def with_starts(plan, junction, starts, **changes):
    return replace(plan, stage_starts={**plan.stage_starts, junction: starts}, **changes)


def test_three_commands_retime_the_example(tmp_path):
    config, out = tmp_path / "config.yaml", tmp_path / "retimed.csv"
    for words in (
        ["import", "utdf", EXAMPLE, "--out", tmp_path],
        ["run", config, "--out", tmp_path / "run", "--jobs", 1, "--set", "optimizer.evaluations=2000"],
        ["export", "utdf", config, tmp_path / "run", "--out", out],
    ):
        result = CliRunner().invoke(main, list(map(str, words)))
        assert result.exit_code == 0, result.output
    assert "new timings for 4 controllers" in result.output
    assert check_export(EXAMPLE, out) == SIGNALS
    assert Utdf.read(out).setting(1, "Offset") == 0


def test_the_existing_plan_gives_the_file_back(street, imported):
    street.retime(1, 17.3, D1=2.2, D2=30.1).plan(1, "Offset", 5)  # too short, unequal, and a wrong offset
    street.retime(2, 3, D2=23.1, D6=23.1, D4=26.1, D8=26.1)  # a half cycle
    study = imported(street)
    assert study.export(study.plan).read_bytes() == study.path.read_bytes()


@pytest.mark.parametrize("referenced_to", range(5))
def test_offsets_are_in_the_controllers_own_reference(street, imported, referenced_to):
    for node, phases, control in zip(SIGNALS, (206, 408, 0, 6), (3, 3, 0, 0), strict=True):
        street.plan(node, "Referenced To", referenced_to).plan(node, "Reference Phase", phases)
        street.plan(node, "Control Type", control).set("Phases", node, "Recall", D8=referenced_to).retime(
            node
        )
    study = imported(street)
    out = study.export(random_plan(study.problem, random.Random(referenced_to), 100))
    assert check_export(study.path, out) == SIGNALS
    assert Utdf.read(out).setting(1, "Offset") == 0


def test_the_plans_own_times_are_written(street, imported):
    study = imported(street.plan(1, "Master", 0))
    plan = with_starts(study.plan, "3", (85, 7, 85, 55), cycles={"3": 90}, existing=False)
    new = Utdf.read(study.export(plan))
    assert new.splits(3) == {1: 12, 2: 48, 6: 60, 8: 30}
    assert (new.setting(3, "Cycle Length"), new.setting(3, "Offset")) == (90, 7)
    assert check_export(study.path, study.folder / "retimed.csv") == ["3"]


def test_a_master_shifts_all_alike_unless_a_held_signal_shares_its_cycle(street, imported, caplog):
    study = imported(street)
    plan = random_plan(study.problem, random.Random(1), 120)
    new = Utdf.read(study.export(plan))
    first_starts = {node: new.times(node, "Start")[2 if node == "2" else 1] for node in SIGNALS}
    shifts = {(plan.stage_starts[node][0] - int(start)) % 120 for node, start in first_starts.items()}
    assert len(shifts) == 1 and shifts != {0}

    study = imported(street.plan(2, "Lock Timings", 1))
    plan = random_plan(study.problem, random.Random(1), 120)
    out = study.export(plan)
    assert check_export(study.path, out) == ["1", "3", "5"]
    assert Utdf.read(out).times(1, "Start")[1] == plan.stage_starts["1"][0]
    assert "warning: the master 1 has an offset" in caplog.text


def test_a_half_cycle_is_written_as_its_own_and_unequal_halves_are_refused(street, imported):
    study = imported(street)
    plan = with_starts(study.plan, "2", both_runs((100, 100, 10, 10), 60), twice=("2",), existing=False)
    new = Utdf.read(study.export(plan))
    assert (new.setting(2, "Cycle Length"), new.setting(2, "Offset")) == (60, 40)
    assert check_export(study.path, study.folder / "retimed.csv") == ["2"]
    with pytest.raises(InputError, match="runs twice a cycle with different splits"):
        study.export(with_starts(plan, "2", (0, 0, 30, 30, 60, 60, 89, 89)))


def test_a_lagging_turn_changes_brp(street, imported):
    study = imported(street)
    order = {"5": (2, 1, 5, 6, 4, 8)}
    out = study.export(with_starts(study.plan, "5", (0, 60, 0, 15, 80, 80), orders=order, existing=False))
    assert check_export(study.path, out) == ["5"]
    assert Utdf.read(out).times(5, "BRP") == street.times(5, "BRP") | {1: 112, 2: 111}


def test_the_files_minimums_hold_whatever_the_plan_claims(street, imported):
    study = imported(street.retime(2, 0, D2=94.7, D6=94.7, D4=14.5, D8=14.5))  # 20 s, where 28.5 are needed
    assert check_export(study.path, study.export(with_starts(study.plan, "2", (5, 5, 105, 105)))) == ["2"]
    with pytest.raises(InputError, match=r"13.5 s of green in phase 4, below its minimum of 14.5"):
        study.export(with_starts(study.plan, "2", (5, 5, 106, 106)))


def test_a_phase_is_never_left_out(street, imported):
    study = imported(street)
    with pytest.raises(InputError, match="leaves out phase 1"):
        study.export(with_starts(study.plan, "3", (0, 0, 70), orders={"3": (2, 6, 8)}, existing=False))


def test_the_copy_keeps_its_encoding_quotes_and_stars(street, imported, tmp_path, caplog):
    street.set("Phases", 2, "MaxGreen", D2="*66.7").set("Links", 2, "Name", NB="Peña")
    plain = imported(street)
    plan = random_plan(plain.problem, random.Random(0), 90)
    expected = Utdf.read(plain.export(plan))
    assert expected.row("Phases", 2, "MaxGreen")["D2"].startswith("*")

    def european(file, name):
        path = file.write(tmp_path / name, delimiter=";", lineterminator="\r\n", quoting=csv.QUOTE_ALL)
        path.write_bytes(re.sub(r"(?<=\d)\.(?=\d)", ",", path.read_bytes().decode()).encode("utf-16"))
        return path

    expected.set("Links", 2, "Name", NB="Peña")
    out = imported(european(street, "old.csv")).export(plan)
    assert out.read_bytes() == european(expected, "new.csv").read_bytes()
    assert "keeps the original's separators" in caplog.text


def test_the_original_is_never_replaced(street, imported):
    study = imported(street)
    plan, original = study.folder / "existing-plan.yaml", study.folder / "original.csv"
    result = CliRunner().invoke(
        main,
        ["export", "utdf", str(study.config), str(plan), "--out", str(original)],
    )
    assert result.exit_code == 2 and "this is the original" in result.output
