"""What the tables hold, in either format."""

import statistics
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import detranspfe
from detranspfe.formats.config.problem_writing import write_problem
from detranspfe.network.elements import Demand, Junction, Link, Network, Stage
from tests.experiment.support import PAPER, TABLES, rows, summary
from tests.generated import problem

COLUMNS = {
    "runs": "seed pi cycle evaluations delay stops max_saturation seconds",
    "convergence": "seed generation evaluations best_pi mean_pi",
    "timings": "seed cycle junction stage start green split offset run",
    "links": "seed link flow capacity saturation uniform_delay random_delay stops",
    "paths": "seed origin destination path flow time links",
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return detranspfe.sweep(PAPER, 5, tmp_path_factory.mktemp("paper"), format="both")


@pytest.mark.parametrize("table", TABLES)
def test_csv_and_parquet_hold_the_same_promised_columns(table, results):
    ids = dict.fromkeys(["junction", "link"], str)
    csv = pd.read_csv(results.folder / f"{table}.csv", dtype=ids)
    parquet = pd.read_parquet(results.folder / f"{table}.parquet")
    assert set(COLUMNS[table].split()) <= set(csv)
    pd.testing.assert_frame_equal(csv, parquet, check_dtype=False, rtol=1e-12)


def test_the_summary_describes_the_runs_and_the_best_plan(results):
    indices, found = [float(row["pi"]) for row in rows(results.folder, "runs")], summary(results.folder)
    assert (found["runs"], found["best"], found["worst"]) == (5, min(indices), max(indices))
    assert [found["mean"], found["median"], found["sd"]] == pytest.approx(
        [np.mean(indices), statistics.median(indices), np.std(indices, ddof=1)]
    )
    assert indices[found["best_seed"]] == found["best"]
    assert detranspfe.evaluate(PAPER, results.folder / "best-plan.yaml").pi == found["best"]


def test_the_tables_agree_with_each_other(results):
    runs, links = results.runs.set_index("seed"), results.links.groupby("seed").sum(numeric_only=True)
    last = results.convergence.groupby("seed").last()
    assert last["best_pi"].tolist() == runs["pi"].tolist()
    assert last["evaluations"].tolist() == runs["evaluations"].tolist() == [4400] * 5
    np.testing.assert_allclose(links["uniform_delay"] + links["random_delay"], runs["delay"])
    np.testing.assert_allclose(7.65 * runs["delay"] + 1.40 * runs["stops"] / 100, runs["pi"], rtol=1e-6)
    for (seed, _), stages in results.timings.groupby(["seed", "junction"]):
        assert (stages["green"] + 5).sum() == runs["cycle"][seed]
        ends = (stages["start"] + stages["green"] + 5) % stages["cycle"]
        assert ends.tolist() == np.roll(stages["start"], -1).tolist()


def test_path_flows_add_up_to_the_demand_and_to_the_link_flows(results):
    paths = results.paths
    demand = {(pair.origin, pair.destination): pair.flow for pair in results.problem.network.demand}
    assert paths.groupby(["origin", "destination"])["flow"].sum().to_dict() == pytest.approx(demand, abs=0.01)
    on_links = (
        paths.assign(link=paths["links"].str.split(" > ")).explode("link").groupby("link")["flow"].sum()
    )
    best = results.links[results.links["seed"] == results.summary["best_seed"]].set_index("link")["flow"]
    assert on_links.to_dict() == pytest.approx(best[best > 0].to_dict(), abs=0.01)


def _one_junction(ids):
    """Each id names a link, its origin and its destination."""
    links = {name: Link(name, 10.0, 1800.0, exits=(f"{name}.",)) for name in ids}
    junction = Junction(ids[0], (Stage(tuple(ids[:1])), Stage(tuple(ids[1:]))))
    demand = tuple(Demand(name, f"{name}.", 100.0) for name in ids)
    return Network("odd", {ids[0]: junction}, links, {name: (name,) for name in ids}, demand)


def _sweep(network, folder, table_format):
    config = write_problem(problem(network, optimizer={"name": "de", "evaluations": 80}), folder)
    return detranspfe.sweep(config, 2, folder / table_format, format=table_format)


def test_ids_stay_text_in_a_spreadsheet_and_come_back_exact(tmp_path):
    ids = ["=1+1", "-12#0", "+3", "@x", "'quoted", "010", "1.10", "NA", "null", 'a,"b"', "a;=2", "Köln 東"]
    for table_format in ("parquet", "csv"):
        results = _sweep(_one_junction(ids), tmp_path, table_format)
        assert results.links["link"].tolist() == ids * 2
        assert results.timings["junction"].unique().tolist() == ids[:1]
        assert sorted(results.paths["origin"]) == sorted(results.paths["links"]) == sorted(ids)
    assert pd.read_parquet(tmp_path / "parquet/links.parquet")["link"].tolist() == ids * 2
    cells = [cell for table in TABLES for row in rows(results.folder, table) for cell in row.values()]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


@pytest.mark.parametrize("table_format", ["csv", "parquet"])
def test_a_network_with_no_traffic_gives_tables(table_format, tmp_path):
    network = _one_junction(["a", "b"])
    idle = replace(network, demand=tuple(replace(pair, flow=0.0) for pair in network.demand))
    results = _sweep(idle, tmp_path, table_format)
    assert results.runs["pi"].tolist() == [0, 0]
    assert results.paths["flow"].sum() == 0


def test_a_format_that_the_folder_has_is_kept_up_to_date(scripted, out):
    detranspfe.sweep(scripted, 1, out, format="parquet")
    assert not list(out.glob("*.csv"))
    detranspfe.sweep(scripted, 2, out)
    assert len(pd.read_parquet(out / "runs.parquet")) == len(rows(out, "runs")) == 2
