"""Sums over shared stretches, against plain products of matrices."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from detranspfe.model.packing.stretches import Stretches

LANES = 30


def carry_out(sums, table):
    for step, place in enumerate(sums.place):
        terms = slice(2 * step, 2 * step + 2)
        table[place] = sums.constant[step] + sums.value[terms] @ table[sums.column[terms]]


def random_paths(rng, count):
    """The first takes every lane, and the second none."""
    runs = [np.arange(LANES), [], *(np.arange(*sorted(rng.integers(0, LANES, 2))) for _ in range(count))]
    return [{int(lane): rng.choice([1, 1, 1, 0.5]) for lane in run[:: rng.choice([1, -1])]} for run in runs]


@given(st.integers(0, 10_000), st.sampled_from([0, 5, 200]))
def test_times_and_flows_are_those_of_the_paths_lanes(seed, count):
    rng = np.random.default_rng(seed)
    paths = random_paths(rng, count)
    uses = np.array([[path.get(lane, 0) for lane in range(LANES)] for path in paths])
    stretches = Stretches(paths, LANES)
    table, first = rng.random(stretches.first_path + len(paths)), stretches.first_path
    delays, times, others = table[:LANES].copy(), rng.random(len(paths)), rng.random(LANES)
    carry_out(stretches.to_paths(times), table)
    np.testing.assert_allclose(table[first:], times + uses @ delays)
    flows = table[first:].copy()
    carry_out(stretches.to_lanes(others), table)
    np.testing.assert_allclose(table[:LANES], others + flows @ uses)


def test_a_road_that_all_paths_take_is_added_up_once():
    paths = [{**dict.fromkeys(range(20), 1.0), 20 + own: 1.0} for own in range(100)]
    assert Stretches(paths, 120).to_paths(np.zeros(100)).steps == 19 + 100
