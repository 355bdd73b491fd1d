"""Sums over shared stretches, against plain products of matrices."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from detranspfe.model.packing.stretches import pack_ways

LANES = 30


def carry_out(sums, table):
    for place, terms in zip(sums.place[: sums.steps], sums.term.reshape(-1, 2), strict=True):
        table[place] = table[terms].sum()


def random_paths(rng, count):
    """The first takes every lane but the last, and the second none."""
    runs = [np.arange(LANES - 1), [], *(np.arange(*sorted(rng.integers(0, LANES, 2))) for _ in range(count))]
    return [{int(lane): rng.choice([1, 1, 1, 0.5]) for lane in run[:: rng.choice([1, -1])]} for run in runs]


@given(st.integers(0, 10_000), st.sampled_from([0, 5, 200]))
def test_times_and_flows_are_those_of_the_paths_lanes(seed, count):
    rng = np.random.default_rng(seed)
    paths = random_paths(rng, count)
    uses = np.array([[path.get(lane, 0) for lane in range(LANES)] for path in paths])
    ways = pack_ways(paths, LANES)
    table, shares = rng.random(ways.first_path + len(paths)), slice(LANES, LANES + ways.shares)
    table[shares.stop], delays = 0.0, table[:LANES].copy()
    table[shares] = delays[ways.shared_lane] * ways.share
    carry_out(ways.to_paths, table)
    np.testing.assert_allclose(table[ways.first_path :], uses @ delays)
    flows = table[ways.first_path :] = rng.random(len(paths))
    carry_out(ways.to_lanes, table)
    np.add.at(table, ways.shared_lane, table[shares] * ways.share)
    np.testing.assert_allclose(table[:LANES], flows @ uses)
    assert table[shares.stop] == 0


def test_a_road_that_all_paths_take_is_added_up_once():
    paths = [{**dict.fromkeys(range(20), 1.0), 20 + own: 1.0} for own in range(100)]
    assert pack_ways(paths, 120).to_paths.steps == 19 + 100


def test_stretches_that_are_done_with_give_up_their_rows():
    """Each of 2,000 stretches serves two paths that follow each other."""
    paths = [{4 * k: 1.0, 4 * k + 1: 1.0, 4 * k + own: 1.0} for k in range(2000) for own in (2, 3)]
    ways = pack_ways(paths, 8000)
    assert ways.to_paths.steps == 2000 + 4000
    assert ways.first_path - ways.lanes < 200
