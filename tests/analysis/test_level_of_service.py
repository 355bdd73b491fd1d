import math
from dataclasses import replace

import pytest

from detranspfe.analysis.level_of_service import give_way_queue, level, service_table
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import Plan


@pytest.mark.parametrize(
    ("delay", "at_signals", "elsewhere"),
    [(10, "A", "A"), (10.1, "B", "B"), (20, "B", "C"), (35.1, "D", "E"), (55, "D", "F"), (80.1, "F", "F")],
)
def test_levels_end_at_the_manuals_limits(delay, at_signals, elsewhere):
    assert (level(delay, True), level(delay, False)) == (at_signals, elsewhere)
    assert level(delay, True, v_c=1.01) == "F"


def test_a_long_give_way_queue_tends_to_the_steady_state():
    # With geometric queue lengths, ln(0.05) is about -3, and so the form tends to 3x/(1 - x).
    assert give_way_queue(0.5, 600, hours=1000) == pytest.approx(3, rel=1e-3)


def table_for(folder, corridor, green):
    (folder / "corridor.yaml").write_text(corridor)
    (folder / "config.yaml").write_text("streets: corridor.yaml")
    (folder / "counts.csv").write_text("junction,EBT,WBT,NBT,SBT\nA,600,300,200,0")
    problem = load_problem(folder / "config.yaml")
    evaluator = Evaluator(problem)
    before, after = (evaluator.evaluate(Plan(60, {"A": (0, start)})) for start in (15, green))
    table = service_table(replace(problem, existing_plan=before.plan), after, before)
    return table.set_index(["level", "approach", "movement"]), after


CROSSROADS = "speed: 40\ncounts: counts.csv\njunctions: {A: {EB: T, WB: T, NB: T, SB: T, phases: [EW, NS]}}\n"


def test_an_isolated_junction_has_the_manuals_delay_and_queue(tmp_path):
    table, after = table_for(tmp_path, CROSSROADS, 35)
    row, capacity = table.loc["movement", "EB", "EBT"], after.links.capacity[after.links.ids.index("A.EBT")]
    x, green = 600 / capacity, capacity / 1900
    d1 = 30 * (1 - green) ** 2 / (1 - x * green)
    d2 = 900 * (x - 1 + math.sqrt((x - 1) ** 2 + 4 * x / capacity))
    back = 600 / 60 * (1 - green) / (1 - x * green) + capacity * d2 / 3600
    assert (row["v_c"], row["delay"]) == (pytest.approx(x), pytest.approx(d1 + d2, abs=1))
    assert row["queue_95"] == pytest.approx(7.5 * (back + 1.64 * math.sqrt(back)), rel=0.12)
    assert (row["los"], row["los_before"], row["unit"]) == ("B", "F", "m")

    movements, junction = table.loc["movement"], table.loc["junction"].iloc[0]
    assert len(movements) == 3
    assert junction["delay"] == pytest.approx((movements["delay"] * movements["flow"]).sum() / 1100)
    assert junction["v_c"] == movements["v_c"].max()


def test_streets_in_us_units_have_queues_in_feet(tmp_path):
    metric, feet = (table_for(tmp_path, CROSSROADS + units, 35)[0] for units in ("", "units: us"))
    assert set(feet["unit"]) == {"ft"}
    assert list(feet["queue_95"] * 0.3048) == pytest.approx(list(metric["queue_95"]), rel=0.02)


def test_a_plain_network_groups_the_links_of_an_approach():
    problem = load_problem("configs/paper.yaml", ["existing_plan=networks/plans/hs.yaml"])
    table = service_table(problem, Evaluator(problem).evaluate(problem.existing_plan), None)
    totals = table.groupby("level")["flow"].sum()
    assert list(totals) == pytest.approx([totals["movement"]] * 3)
    assert list(table["level"].value_counts()[["junction", "movement"]]) == [6, 23]
    assert "1 + 2" in set(table["approach"])
