"""Rings, orders and double runs in what `evaluate` prints, in the report, and in a result folder."""

import re
from types import SimpleNamespace

import numpy as np

from detranspfe.experiment.store.seed_rows import batch_of
from detranspfe.experiment.store.tables import seed_tables
from detranspfe.model.evaluator import Evaluator
from tests.rings import NETWORK, PLAN, crossroads

RESTAGED = """
cycle: 180
twice: [X]
orders: {X: [2, 5, 6, 4, 3, 7, 8]}
splits: {X: {2: 50, 5: 15, 6: 35, 3: 14, 4: 26, 7: 16, 8: 24}}
offsets: {X: 10}
"""


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_a_sheet_gives_what_a_technician_keys_in_and_the_turns_to_approve(cli, tmp_path):
    crossroads(tmp_path)
    (tmp_path / "new.yaml").write_text(RESTAGED)
    printed = lines(cli("evaluate", "config.yaml", "new.yaml", "--report", "report").stdout)
    for expected in (
        "Junction X, Main St & 1st Ave (twice in the cycle, without phase 1, in a new order)",
        "Cycle 90 s, offset 10 s to the start of yellow of phases 2 and 6",
        "ring 1 || P2 50 s || P4 26 s | P3 14 s ||",
        "ring 2 || P5 15 s | P6 35 s || P7 16 s | P8 24 s ||",
        "4 26 9.7 21.3 3.5 1.2 15.5 26.8 SBT",
        "X WBL 1 40 700 EBT",
    ):
        assert expected in printed
    page = (tmp_path / "report/report.html").read_text()
    assert "Main St &amp; 1st Ave" in page
    text = " ".join(re.sub("<[^>]+>", " ", page).split())
    assert "X WBL 1 40 700 EBT" in text
    assert "5 15 18 9.7 10.3 3.5 1.2 55.5 55.8 EBL" in text  # beside its existing split of 18 s


def test_a_sheet_counts_from_the_master_and_marks_a_broken_minimum(cli, tmp_path):
    short = PLAN.replace("1: 12, 2: 38", "1: 30, 2: 20") + "existing: true"
    crossroads(tmp_path, NETWORK.replace("instant: yellow", "instant: yellow, master: true"), short)
    (tmp_path / "new.yaml").write_text(PLAN)
    assert "(master, below its minimum in phase 2)" in cli("evaluate", "config.yaml").stdout
    assert "Cycle 90 s, offset 0 s" in cli("evaluate", "config.yaml", "new.yaml").stdout


def test_stored_rows_give_back_plans_of_any_shape(tmp_path):
    restaged = crossroads(tmp_path, plan=RESTAGED).existing_plan
    problem = crossroads(tmp_path)
    plans, history = [problem.existing_plan, restaged], lambda: {"generation": np.zeros(1)}
    runs = [
        SimpleNamespace(judgement=None, seed=seed, best_plan=plan, evaluations=1, seconds=0, history=history)
        for seed, plan in enumerate(plans)
    ]
    batch = batch_of(runs, Evaluator(problem))
    assert [batch.plan(seed, problem.network) for seed in (0, 1)] == plans
    table = seed_tables(batch.only({1}), problem)["timings"]
    assert table["stage"].tolist() == [2, 5, 6, 4, 3, 7, 8] * 2
    assert table["run"].tolist() == [1] * 7 + [2] * 7
    assert (table["split"][1], table["green"][1], table["offset"][1]) == (15, 10.3, 10)
