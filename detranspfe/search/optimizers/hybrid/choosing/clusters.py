"""Chooses a plan for each junction from among several, where neighbours gain by choosing the same one."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from detranspfe.search.plans.limits import Reals

_LEAST_GAIN = 0.01  # of the smaller part's cost, for a cluster to be split


class _Cluster(NamedTuple):
    costs: Reals  # if all its junctions take the same plan
    lowest: float  # with the best choices
    choices: dict[int, int]


def choose(
    units: Sequence[Sequence[int]], costs: Reals, bonds: Mapping[tuple[int, int], Reals]
) -> dict[int, int]:
    """A row of `costs` for each junction, which is a column. A bond is what two save if both take that row.

    The junctions of a unit choose together. Clusters merge two at a time, those that gain most by it first,
    and each remembers whether it is better whole or as its parts.
    """
    clusters = {number: _whole(costs[:, unit].sum(axis=1), unit) for number, unit in enumerate(units)}
    cluster_of = {junction: number for number, unit in enumerate(units) for junction in unit}
    ties: dict[tuple[int, int], Reals] = {}
    for (one, other), bond in bonds.items():
        if (ends := _ordered(cluster_of[one], cluster_of[other]))[0] == ends[1]:
            own = clusters[ends[0]]
            clusters[ends[0]] = _whole(own.costs - bond, list(own.choices))
        else:
            ties[ends] = ties.get(ends, 0.0) + bond

    def gain(ends: tuple[int, int]) -> float:
        one, other = (clusters[end].costs for end in ends)
        return float(one.min() + other.min() - (one + other - ties[ends]).min())

    gains = {ends: gain(ends) for ends in ties}
    while len(clusters) > 1:
        kept, gone = max(gains, key=gains.__getitem__) if gains else sorted(clusters)[:2]
        clusters[kept] = _merged(
            clusters[kept], clusters.pop(gone), ties.pop((kept, gone), np.zeros(len(costs)))
        )
        for ends in [ends for ends in ties if gone in ends]:
            moved = _ordered(kept, sum(ends) - gone)
            ties[moved] = ties.get(moved, 0.0) + ties.pop(ends)
        gains = {ends: gain(ends) if kept in ends else gains[ends] for ends in ties}
    return clusters.popitem()[1].choices


def _ordered(one: int, other: int) -> tuple[int, int]:
    return min(one, other), max(one, other)


def _whole(costs: Reals, junctions: Sequence[int]) -> _Cluster:
    return _Cluster(costs, float(costs.min()), dict.fromkeys(junctions, int(costs.argmin())))


def _merged(one: _Cluster, other: _Cluster, bond: Reals) -> _Cluster:
    whole = _whole(one.costs + other.costs - bond, [*one.choices, *other.choices])
    apart = one.lowest + other.lowest + _LEAST_GAIN * min(one.lowest, other.lowest)
    return whole if whole.lowest <= apart else _Cluster(whole.costs, apart, one.choices | other.choices)
