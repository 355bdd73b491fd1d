"""Against counts by hand, exhaustive enumeration and textbook values."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detranspfe.analysis.statistics import a12, convergence_band, evaluations_to_target, holm, mann_whitney

samples = st.lists(st.integers(0, 6), min_size=1, max_size=12)


def losses(a, b):
    """Mann and Whitney's U by its definition."""
    return sum((x > y) + (x == y) / 2 for x in a for y in b)


def test_the_exact_p_value_is_the_share_of_arrangements_as_extreme():
    a, b = [1.0, 2.0, 4.0, 7.0], [3.0, 5.0, 6.0, 8.0, 9.0]
    every = [losses(part, set(a + b) - set(part)) for part in itertools.combinations(a + b, 4)]
    extreme = sum(abs(u - 10) >= abs(losses(a, b) - 10) for u in every)
    assert mann_whitney(a, b) == pytest.approx((4, extreme / 126))


def test_large_tied_samples_follow_the_normal_approximation():
    a, b = [1] * 12 + [2] * 8, [1] * 5 + [2] * 15
    ties = sum(count**3 - count for count in (17, 23))
    sd = math.sqrt(20 * 20 / 12 * (41 - ties / (40 * 39)))
    z = (abs(losses(a, b) - 200) - 0.5) / sd
    assert mann_whitney(a, b) == pytest.approx((130, math.erfc(z / math.sqrt(2))))


def test_identical_runs_show_no_difference():
    assert mann_whitney([5.0] * 9, [5.0] * 9)[1] == 1
    assert a12([5.0] * 9, [5.0] * 9) == 0.5


@settings(derandomize=True, deadline=None, max_examples=50)
@given(samples, samples)
def test_a12_is_the_chance_of_the_lower_index(a, b):
    assert a12(a, b) == pytest.approx(losses(b, a) / (len(a) * len(b)))


@pytest.mark.parametrize(
    ("raw", "adjusted"),
    [
        (
            [0.01, 0.04, 0.03, 0.005],
            [0.03, 0.06, 0.06, 0.02],
        ),  # 4 × 0.005, 3 × 0.01, 2 × 0.03, no lower after
        ([0.6, 0.7], [1, 1]),
        ([], []),
    ],
)
def test_holm(raw, adjusted):
    assert holm(raw).tolist() == pytest.approx(adjusted)


def history(*rows):
    return pd.DataFrame(rows, columns=["seed", "evaluations", "best_pi"])


def test_evaluations_to_target_leaves_out_runs_that_never_got_there():
    log = history((0, 10, 9.0), (0, 20, 5.0), (0, 30, 4.0), (1, 10, 9.0), (1, 30, 5.1))
    assert evaluations_to_target(log, 5.0).to_dict() == {0: 20}


def test_the_band_holds_each_seeds_last_value_and_never_looks_ahead():
    log = history((0, 10, 9.0), (0, 30, 3.0), (1, 5, np.inf), (1, 20, 7.0), (2, 10, 8.0), (2, 40, 1.0))
    band = convergence_band(log)
    assert band["evaluations"].tolist() == [20, 30, 40]
    assert band[["best", "median", "worst"]].to_numpy().tolist() == [[7, 8, 9], [3, 7, 8], [1, 3, 7]]


def test_a_long_history_is_thinned_and_keeps_its_end():
    band = convergence_band(history(*((0, n, 1 / n) for n in range(1, 5001))))
    assert len(band) <= 300
    assert band["median"].tolist() == (1 / band["evaluations"]).tolist()
    assert band["evaluations"].iloc[-1] == 5000
