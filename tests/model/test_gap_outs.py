"""Actuated phases, on the example's junction with a leading left turn and one side street."""

import random

import pytest

import detranspfe
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.model.evaluator import Evaluator
from detranspfe.model.gap_outs import GapOuts
from tests.utdf.support import EXAMPLE, random_plan


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    folder = tmp_path_factory.mktemp("actuated")
    detranspfe.import_utdf(EXAMPLE, folder, actuated=True)
    return load_problem(folder / "config.yaml")


@pytest.mark.parametrize(
    ("side_ratio", "turn_ratio", "starts"),
    [
        (0.0, 0.0, (68, 78, 68, 55)),  # minimum greens of 7 s and 5 s, with their clearances
        (0.1, 0.1, (80, 103, 80, 55)),  # 2 s, the extension and 13.8 s
        (0.1, 0.5, (80, 117, 80, 55)),  # the turn takes what the side street left, up to its force-off
        (0.5, 0.5, (95, 117, 95, 55)),  # as planned
    ],
)
def test_unused_green_goes_to_the_next_phase(problem, side_ratio, turn_ratio, starts):
    assert problem.existing_plan.stage_starts["3"] == (95, 117, 95, 55)  # phases 1, 2, 6 and 8
    gap_outs = GapOuts(problem.network, {"3.NBL": side_ratio, "3.NBR": 0.9, "3.WBL": turn_ratio})
    assert gap_outs.plan(problem.existing_plan).stage_starts["3"] == starts


def test_rows_and_plans_agree_and_the_main_street_gains(problem):
    evaluator, plan = Evaluator(problem), random_plan(problem, random.Random(0), 110)
    evaluation = evaluator.evaluate(plan)
    assert evaluator.score(problem.space.row(plan)[None]) == pytest.approx([evaluation.pi])
    pretimed, actuated = evaluation.demands.values()
    through = list(problem.network.links).index("2.EBT")
    assert actuated.links.capacity[through] > 1.1 * pretimed.links.capacity[through]
    assert actuated.plan == plan
