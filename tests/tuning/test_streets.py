"""A corridor file is validated and tuned in a scenario that is built for it."""

import pytest

import detranspfe
from tests.sumo.support import command

SHORT = {"periods": [{"name": "short", "minutes": 3}], "optimizer.evaluations": 300}


@pytest.fixture(scope="module")
def corridor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corridor")
    assert command("init", folder, "--corridor").exit_code == 0
    return folder


def test_the_existing_plan_ties_with_itself_pretimed_and_actuated(corridor):
    inputs = corridor / "config.yaml", corridor / "existing-plan.yaml"
    found = [detranspfe.validate_sumo(*inputs, 1, actuated=own, overrides=SHORT) for own in (False, True)]
    assert all(own.plan.lost_time == own.existing.lost_time > 0 for own in found)
    assert found[0].plan.lost_time != found[1].plan.lost_time


def test_a_tunings_folder_stands_for_its_programs(corridor, out):
    tuning = detranspfe.tune_sumo(corridor / "config.yaml", out, 11, actuated=True, overrides=SHORT)
    assert set(tuning.trials["status"]) == {"finished"}
    assert all(own["before"] > 0 for own in tuning.summary["junctions"].values())
    run = tuning.summary[tuning.summary["chosen"]]["runs"][0]
    again = detranspfe.validate_sumo(corridor / "config.yaml", out, [run["seed"]], overrides=SHORT)
    assert again.plan.lost_time == run["lost_time"]
