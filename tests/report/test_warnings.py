import dataclasses

import pytest

from detranspfe.report.study import Study
from detranspfe.report.warnings import plan_warnings
from tests.report.support import paper_study, street_study


def test_a_sound_plan_has_no_warnings():
    assert list(plan_warnings(street_study(storage=40.0))) == []


# 31 s of effective green in 60 s gives a capacity of 930 veh/h.
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"flow": 1023.0}, "Demand exceeds capacity on 1 link: link e0 at 110%"),
        ({"flow": 883.5}, "above 90% saturated: link e0 at 95%"),
        ({"storage": 6.0}, "may block the junction behind, on 1 link: link e0 with"),
        ({"settings": {"cycle": {"max": 60}}}, "upper bound of 60 s"),
        ({"settings": {"cycle": {"min": 60}}}, "lower bound of 60 s"),
        ({"settings": {"cycle": {"min": 70}}}, "outside its bounds of 70 to 120 s"),
    ],
)
def test_each_warning(keys, words):
    (warning,) = plan_warnings(street_study(offsets=(0,), **keys))
    assert words in warning


def test_a_fixed_cycle_is_not_at_a_bound():
    assert list(plan_warnings(street_study(settings={"cycle": {"min": 60, "max": 60}}))) == []


def test_an_equilibrium_that_did_not_converge_comes_first():
    study = paper_study(
        "de", "assignment.dispersion=0.5", "assignment.solver=msa", "assignment.max_iterations=2"
    )
    assert "did not converge" in next(plan_warnings(study))


def test_a_plan_worse_than_the_existing_one():
    good, bad = paper_study("hs"), paper_study("ga")
    study = Study(dataclasses.replace(good.problem, existing_plan=good.plan), bad.plan)
    assert list(plan_warnings(study)) == ["This plan is worse than the existing plan."]
