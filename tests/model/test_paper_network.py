"""Allsop and Charlesworth's network, against two other implementations and the printed flows."""

import csv
from pathlib import Path

import pytest

from detranspfe.formats.network.plan_file import read_plan
from detranspfe.formats.network.reading import read_network
from detranspfe.model.evaluator import Evaluator
from tests.generated import problem
from tests.reference_model import Reference

ROOT = Path(__file__).parents[2]
PAPER_DISPERSION = 0.000277778


def paper(plan, dispersion=PAPER_DISPERSION, **assignment):
    network = read_network(ROOT / "networks/allsop-charlesworth.yaml")
    given = problem(network, assignment={"dispersion": dispersion, **assignment})
    return given, read_plan(ROOT / f"networks/plans/{plan}.yaml", network)


def evaluate(*arguments, **assignment):
    given, plan = paper(*arguments, **assignment)
    return Evaluator(given).evaluate(plan)


def table(path):
    with open(ROOT / path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("plan", "dispersion", "pi"),
    [
        ("ga", PAPER_DISPERSION, 711.74),
        ("hs", PAPER_DISPERSION, 680.81),
        ("de", PAPER_DISPERSION, 1283.20),
        ("best-known", PAPER_DISPERSION, 677.81),
        ("ga", 0.1, 666.03),
        ("hs", 0.1, 660.07),
        ("de", 0.1, 653.10),
    ],
)
def test_index(plan, dispersion, pi):
    found = evaluate(plan, dispersion)
    assert found.converged
    assert found.pi == pytest.approx(pi, abs=0.02)
    assert Reference(*paper(plan, dispersion)).solve().pi == pytest.approx(pi, abs=0.02)


def test_link_by_link():
    tolerances = {"flow": 0.02, "saturation": 2e-4, "uniform_delay": 2e-3, "random_delay": 5e-3, "stops": 0.2}
    rows = table("tests/data/expected-links.csv")
    found = {
        case: evaluate(case[0], float(case[1])).links for case in {(r["plan"], r["dispersion"]) for r in rows}
    }
    assert len(rows) == 8 * 23
    for row in rows:
        links = found[row["plan"], row["dispersion"]]
        for column, tolerance in tolerances.items():
            value = getattr(links, column)[links.ids.index(row["link"])]
            assert value == pytest.approx(float(row[column]), abs=tolerance), (row, column)


def test_flows_of_the_harmony_search_plan_are_those_printed():
    printed = {
        r["link"]: float(r["flow"]) for r in table("networks/published-links.csv") if r["plan"] == "hs"
    }
    links = evaluate("hs").links
    assert len(printed) == 23
    assert {link: links.flow[links.ids.index(link)] for link in printed} == pytest.approx(printed, abs=3)


def test_there_are_33_paths():
    assert sum(len(pair.paths) for pair in paper("hs")[0].path_sets) == 33


@pytest.mark.parametrize("dispersion", [PAPER_DISPERSION, 0.1])
def test_successive_averages_approach_the_same_point(dispersion):
    exact = evaluate("ga", dispersion, tolerance=1e-4).links.flow
    misses = []
    for kappa in (1e-4, 1e-7, 1e-10):
        found = evaluate("ga", dispersion, solver="msa", msa_tolerance=kappa, max_iterations=1_000_000)
        assert found.converged
        misses.append(abs(found.links.flow - exact).max())
    assert misses[0] > misses[1] > misses[2]
    assert misses[2] < 0.05


@pytest.mark.parametrize("solver", ["newton", "msa"])
def test_a_solve_cut_short_is_reported(solver):
    given, plan = paper("de", 0.1, solver=solver, max_iterations=2)
    evaluator = Evaluator(given)
    assert not evaluator.evaluate(plan).converged
    evaluator.score(given.space.row(plan)[None].repeat(3, axis=0))
    assert evaluator.unconverged == 3
