import pytest

import detranspfe
from detranspfe.experiment.store.grid import grid_cells, parse_grid
from detranspfe.experiment.store.results import open_all
from tests.experiment.support import PAPER, contents, snapshot

BRIEF = (PAPER, "--seeds", 2, "--set", "optimizer.evaluations=120")


def test_each_cell_equals_a_sweep_of_its_own(cli, out, tmp_path):
    result = cli(
        "sweep", *BRIEF, "--out", out, "--grid", "optimizer.name=de,ga", "--grid", "demand_scale=1,1.2"
    )
    cells = [f"optimizer.name={name},demand_scale={scale}" for name in ("de", "ga") for scale in ("1", "1.2")]
    assert [results.folder for results in open_all([out])] == [out / cell for cell in cells]
    assert all(cell in result.stdout for cell in cells)

    cli("sweep", *BRIEF, "--out", "alone", "--set", "optimizer.name=ga", "--set", "demand_scale=1.2")
    assert contents(out / cells[3]) == contents(tmp_path / "alone") != contents(out / cells[2])


def test_a_grid_takes_more_values_but_no_other_keys(cli, out):
    for values in ("1", "1.1,1"):
        assert cli("sweep", *BRIEF, "--out", out, "--grid", f"demand_scale={values}").exit_code == 0
    assert [results.label for results in open_all([out])] == ["demand_scale=1", "demand_scale=1.1"]

    before = snapshot(out)
    assert "a grid over demand_scale" in cli("sweep", *BRIEF, "--out", out, "--grid", "cycle.max=90").stderr
    assert "holds a grid" in cli("sweep", *BRIEF, "--out", out).stderr
    assert snapshot(out) == before
    with pytest.raises(detranspfe.InputError, match="holds a grid"):
        detranspfe.open_results(out)


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        (["demand_scale"], "give KEY=V1,V2"),
        (["demand_scale=1,"], "empty value"),
        (["demand_scale=1,1"], "repeats a value"),
        (["demand_scale=1", "demand_scale=2"], "twice"),
        (["demand_scale=1,-1"], "--grid demand_scale=-1: demand_scale must be at least 0"),
        (["demand_scal=1,2"], "did you mean demand_scale"),
        ([f"{key}=0,1,2,3,4,5,6,7,8,9" for key in "abcdefghijkl"], "the limit is"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_written(axes, cause, cli, out):
    result = cli("sweep", *BRIEF, "--out", out, *(f"--grid={axis}" for axis in axes))
    assert result.exit_code == 2
    assert cause in result.stderr
    assert not out.exists()


def test_commas_in_brackets_and_quotes_belong_to_the_value():
    assert parse_grid(["cycle={min: 40, max: 60},[1,2], 'a,b',it's"]) == {
        "cycle": ["{min: 40, max: 60}", "[1,2]", "'a,b'", "it's"]
    }


def test_cells_get_distinct_plain_folder_names():
    values = ["../a.yaml", "..\\a.yaml", "A.yaml", "a.yaml", "my:Class", "x" * 300, "x" * 301]
    names = list(grid_cells({"network": values}))
    assert len({name.lower() for name in names}) == len(values)
    assert all(len(name) < 120 and not set(name) & set("/\\:") for name in names)
