"""A result folder that is used again."""

import json
import shutil

import pytest

import detranspfe
from detranspfe.experiment.store import collecting
from detranspfe.experiment.workers import ledger, task
from detranspfe.search.registry import OPTIONS
from tests.experiment.support import NETWORK, PAPER, SEEDS, contents, rows, snapshot, started_seeds

BRIEF = {"optimizer.evaluations": 200}


def test_only_missing_seeds_are_run(script, scripted, out, tmp_path, undisturbed):
    script(log=tmp_path / "starts")
    for seeds in ("2-4", 5, 5, SEEDS):
        detranspfe.sweep(scripted, seeds, out)
    assert started_seeds(tmp_path / "starts") == list(range(SEEDS))
    assert contents(out) == undisturbed


@pytest.mark.parametrize("name", OPTIONS)
def test_rows_do_not_depend_on_jobs_company_or_checkpoints(name, tmp_path, monkeypatch):
    overrides = {"optimizer.name": name, "optimizer.evaluations": 300}
    whole = detranspfe.sweep(PAPER, "6-8", tmp_path / "whole", overrides=overrides, jobs=1).folder
    monkeypatch.setattr(task, "TURN_SECONDS", 0.002)
    split = detranspfe.sweep(PAPER, "6-8", tmp_path / "split", overrides=overrides, jobs=2).folder
    alone = detranspfe.run(PAPER, 7, tmp_path / "alone", overrides=overrides).folder

    assert contents(split) == contents(whole)
    for table in ("runs", "convergence", "timings", "links"):
        assert rows(alone, table) == [row for row in rows(whole, table) if row["seed"] == "7"]


def test_tables_are_the_same_when_built_a_few_seeds_at_a_time(scripted, out, undisturbed, monkeypatch):
    monkeypatch.setattr(collecting, "WINDOW_BYTES", 30_000)
    monkeypatch.setattr(ledger, "PIECE_BYTES", 1)
    detranspfe.sweep(scripted, "1,3,5,7", out)
    results = detranspfe.sweep(scripted, SEEDS, out, format="both")
    assert contents(out) == undisturbed
    assert results.runs["seed"].tolist() == list(range(SEEDS))


def _flip_a_bit(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize("damage", [_flip_a_bit, lambda data: data[:-40], lambda data: b""])
def test_a_damaged_piece_is_redone(damage, script, scripted, out, tmp_path, undisturbed, caplog):
    detranspfe.sweep(scripted, "2-3", out)
    (piece,) = out.glob("pieces/seeds-*")
    detranspfe.sweep(scripted, SEEDS, out)
    piece.write_bytes(damage(piece.read_bytes()))

    script(log=tmp_path / "starts")
    detranspfe.sweep(scripted, SEEDS, out)
    assert f"{piece} is damaged" in caplog.text
    assert started_seeds(tmp_path / "starts") == [2, 3]
    assert contents(out) == undisturbed


def test_tables_that_outlive_their_pieces_lose_no_seed(scripted, out, undisturbed):
    detranspfe.sweep(scripted, SEEDS - 1, out)
    shutil.rmtree(out / "pieces")
    detranspfe.run(scripted, SEEDS - 1, out)
    assert contents(out) == undisturbed


def test_a_piece_of_another_experiment_is_not_counted(scripted, out, tmp_path, undisturbed):
    other = detranspfe.sweep(PAPER, SEEDS, tmp_path / "other", overrides=BRIEF).folder
    detranspfe.sweep(scripted, 2, out)
    for piece in other.glob("pieces/seeds-*"):
        shutil.copy(piece, out / "pieces")
    detranspfe.sweep(scripted, SEEDS, out)
    assert contents(out) == undisturbed


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("optimizer.mutation=0.5", "optimizer.mutation: 0.8 in the folder, 0.5 now"),
        ("optimizer.name=ga", "optimizer.name: de in the folder, ga now"),
        ("demand_scale=1.2", "demand_scale: 1.0 in the folder, 1.2 now"),
        ("network=edited.yaml", "saturation_flow: 2000.0 in the folder, 2001.0 now"),
    ],
)
def test_another_experiment_is_refused_with_the_difference_named(change, named, cli, out, tmp_path):
    (tmp_path / "edited.yaml").write_text(NETWORK.read_text().replace("flow: 2000", "flow: 2001", 1))
    cli("run", PAPER, "--out", out)
    before = snapshot(out)

    result = cli("sweep", PAPER, "--out", out, "--set", change)
    assert result.exit_code == 2
    assert named in result.stderr
    assert snapshot(out) == before


def test_a_folder_of_other_files_is_not_overwritten(cli, out):
    out.mkdir()
    (out / "links.csv").write_text("mine")
    result = cli("run", PAPER, "--out", out)
    assert result.exit_code == 2
    assert "links.csv" in result.stderr
    assert [file.read_text() for file in out.iterdir()] == ["mine"]


def test_a_folder_does_not_depend_on_where_or_how_its_config_was_written(tmp_path):
    spellings = {
        "here": {"optimizer": {"name": "de", "evaluations": 80}},
        "elsewhere": {"optimizer": {"mutation": 0.8, "evaluations": 80, "name": "de"}, "cycle": {"max": 120}},
    }
    for place, keys in spellings.items():
        (tmp_path / place).mkdir()
        network = shutil.copy(NETWORK, tmp_path / place / f"{place}.yaml")
        config = {"network": str(network), "sumo": {"scenario": "town.sumocfg"}, **keys}
        (tmp_path / place / "config.yaml").write_text(json.dumps(config))
        detranspfe.run(tmp_path / place / "config.yaml", 0, tmp_path / place / "out")
    here, elsewhere = (tmp_path / place / "out" for place in spellings)

    assert snapshot(here / "inputs") == snapshot(elsewhere / "inputs")
    assert not any(tmp_path.name.encode() in content for content in snapshot(here).values())
    assert detranspfe.sweep(tmp_path / "elsewhere/config.yaml", 2, here).summary["runs"] == 2


def test_the_stored_config_extends_its_own_folder(out):
    detranspfe.run(PAPER, 0, out, overrides=BRIEF)
    assert detranspfe.sweep(out / "inputs/config.yaml", 2, out).summary["runs"] == 2


def test_edited_copies_of_the_inputs_are_noticed_and_restored(out):
    detranspfe.run(PAPER, 0, out, overrides=BRIEF)
    (out / "inputs/network.yaml").write_text("")
    with pytest.raises(detranspfe.InputError, match=r"network\.yaml: is missing or was edited"):
        detranspfe.collect(out)
    assert len(detranspfe.run(PAPER, 0, out, overrides=BRIEF).problem.network.junctions) == 6
