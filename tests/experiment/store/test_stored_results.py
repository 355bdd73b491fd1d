"""Opening result folders.

`format-1` is a grid as version 0.1 wrote it, one cell as CSV and one as Parquet. Every later version must
open it, so never make it again: a new result format adds a folder beside it.
"""

import json
import shutil
from pathlib import Path

import pytest

import detranspfe
from tests.experiment.support import TABLES, rows, summary


@pytest.fixture
def grid(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "moved")


@pytest.fixture
def cell(grid):
    return grid / "optimizer.name=de"


@pytest.mark.parametrize("optimizer", ["de", "ga"])
def test_format_1_opens(optimizer, grid):
    results = detranspfe.open_results(grid / f"optimizer.name={optimizer}")
    assert results.label == f"optimizer.name={optimizer}"
    assert results.runs["seed"].tolist() == [0, 1, 2]
    assert results.runs["pi"].min() == results.convergence["best_pi"].min() == results.summary["best"]
    assert results.links["link"].tolist() == ["=main", "side", "1.10", "NO"] * 3
    assert results.timings["junction"].tolist() == ["010", "010", "Köln", "Köln"] * 3
    assert results.paths["flow"].sum() == pytest.approx(1200)
    scored = detranspfe.evaluate(results.folder / "inputs/config.yaml", results.best_plan)
    assert scored.pi == pytest.approx(results.summary["best"], rel=0.05)


def test_format_1_is_collected_again_from_its_pieces(grid, cell):
    before = {table: rows(cell, table) for table in TABLES if table != "paths"}
    for file in [*cell.glob("*.csv"), cell / "summary.json"]:
        file.unlink()
    assert len(detranspfe.collect(grid)) == 2
    for table, old in before.items():
        assert [{column: row[column] for column in old[0]} for row in rows(cell, table)] == old


def test_format_1_is_compared_and_reported(grid):
    assert detranspfe.compare(grid).sweeps["runs"].tolist() == [3, 3]
    assert "Köln" in detranspfe.write_report(grid).read_text(encoding="utf-8")


def test_a_newer_format_is_refused(cell):
    manifest = json.loads((cell / "manifest.json").read_bytes())
    (cell / "manifest.json").write_text(json.dumps(manifest | {"format": 99}))
    with pytest.raises(detranspfe.InputError, match="needs a newer version"):
        detranspfe.open_results(cell)


@pytest.mark.parametrize("name", ["manifest.json", "summary.json", "links.csv"])
def test_a_file_that_was_cut_short_is_named(name, cell):
    data = (cell / name).read_bytes()
    (cell / name).write_bytes(data[: len(data) // 2])
    with pytest.raises(detranspfe.InputError, match=name):
        _ = detranspfe.open_results(cell).links


def test_tables_that_lag_behind_the_finished_seeds_are_pointed_out(cli, scripted, out, caplog):
    cli("sweep", scripted, "--seeds", 2, "--out", out)
    cli("sweep", scripted, "--seeds", 4, "--out", out, "--shard", "1/2")
    assert detranspfe.open_results(out).summary == summary(out)
    assert "the tables lack seed 3" in caplog.text


def test_tables_of_a_later_sweep_are_not_mixed_with_an_earlier_summary(scripted, out):
    earlier = detranspfe.sweep(scripted, 1, out)
    detranspfe.sweep(scripted, 2, out)
    with pytest.raises(detranspfe.InputError, match="open it again"):
        _ = earlier.runs
