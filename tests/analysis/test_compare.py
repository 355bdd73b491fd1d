import csv
import dataclasses
import json
import statistics

import pytest

import detranspfe
from detranspfe.formats.config.problem_writing import write_problem
from tests.generated import problem
from tests.report.support import street

DE, HS, BUSY_HS = (
    f"demand_scale={scale},optimizer.name={name}" for scale, name in ((1, "de"), (1, "hs"), (1.2, "hs"))
)


def rows(file):
    with file.open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_figures_are_those_of_the_result_tables(cli, sweeps, tmp_path):
    result = cli("compare", sweeps / DE, sweeps / HS, "--json", "--target", 700, "--out", tmp_path)
    printed = json.loads(result.stdout)
    indices = {name: [float(row["pi"]) for row in rows(sweeps / name / "runs.csv")] for name in (DE, HS)}
    ranked = sorted(indices, key=lambda name: statistics.mean(indices[name]))
    assert [row["sweep"] for row in printed["sweeps"]] == ranked
    measures = {"best": min, "worst": max, "mean": statistics.mean, "median": statistics.median}
    for row in printed["sweeps"]:
        for key, measure in (measures | {"sd": statistics.stdev}).items():
            assert row[key] == pytest.approx(measure(indices[row["sweep"]]))
        needed = {}
        for step in rows(sweeps / row["sweep"] / "convergence.csv"):
            if float(step["best_pi"]) <= 700:
                needed.setdefault(step["seed"], int(step["evaluations"]))
        assert row["reached"] == len(needed)
        assert row["evaluations_to_target"] == (statistics.median(needed.values()) if needed else None)
    assert printed["sweeps"][0]["reached"]
    wins = sum(a < b for a in indices[ranked[0]] for b in indices[ranked[1]])
    assert [(pair["a"], pair["a12"]) for pair in printed["pairs"]] == [(ranked[0], pytest.approx(wins / 36))]
    assert json.loads((tmp_path / "comparison.json").read_text()) == printed
    assert [row["sweep"] for row in rows(tmp_path / "comparison.csv")] == ranked


def test_a_grid_is_ranked_within_each_problem(cli, sweeps, tmp_path):
    result = cli("compare", sweeps, "--out", tmp_path)
    assert "2 different problems" in result.stdout
    pairs = rows(tmp_path / "comparison-pairs.csv")
    assert [pair["problem"] for pair in pairs] == ["demand_scale=1.0", "demand_scale=1.2"]
    assert all(pair["a"].split(",")[0] == pair["b"].split(",")[0] for pair in pairs)


def test_different_problems_are_refused_with_the_difference(cli, sweeps, tmp_path):
    result = cli("compare", sweeps / DE, sweeps / BUSY_HS, "--out", tmp_path)
    assert result.exit_code == 2
    assert "demand_scale: 1.0 against 1.2" in result.stderr
    assert not list(tmp_path.iterdir())


def run_on(network, folder, evaluations=50):
    optimizer = {"name": "de", "evaluations": evaluations}
    config = write_problem(problem(network, optimizer=optimizer), folder / "inputs")
    return detranspfe.run(config, out=folder / "out", jobs=1)


def test_another_demand_is_another_problem_but_another_drawing_is_not(tmp_path):
    plain = run_on(street(), tmp_path / "plain")
    with pytest.raises(detranspfe.InputError, match="demand: W to E and E to W"):
        detranspfe.compare(plain, run_on(street(flow=500.0), tmp_path / "quiet"))
    drawn = dataclasses.replace(street(), name="renamed", zone_positions={"W": (0.0, 0.0)})
    comparison = detranspfe.compare(plain, run_on(drawn, tmp_path / "=drawn", evaluations=80))
    assert set(comparison.sweeps["sweep"]) == {"plain/out", "=drawn/out"}
    assert any("budgets are unequal" in warning for warning in comparison.warnings)
    assert any("fewer than 5 runs" in warning for warning in comparison.warnings)


def test_a_folder_name_stays_text_in_a_spreadsheet(cli, tmp_path):
    folder = run_on(street(), tmp_path).folder.rename(tmp_path / "=1+1")
    assert cli("compare", folder).exit_code == 0
    assert rows(folder / "comparison.csv")[0]["sweep"] == "'=1+1"


@pytest.mark.parametrize("command", ["compare", "report"])
def test_a_folder_without_results_is_bad_input(cli, tmp_path, command):
    result = cli(command, tmp_path)
    assert result.exit_code == 2
    assert "is not a result folder" in result.stderr
