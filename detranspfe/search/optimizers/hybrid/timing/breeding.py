"""The evolution in `hybrid`: trial plans by DE, and a selection that keeps different plans alive."""

import numpy as np

from detranspfe.network.space import Rows
from detranspfe.search.optimizers.hybrid.timing.annealing import Population
from detranspfe.search.optimizers.hybrid.timing.basins import phases, unlikeness
from detranspfe.search.plans.limits import Reals
from detranspfe.search.protocol import SearchTask

_MOST_MUTATION = 0.5
_NICHE, _CROWDING = 0.7, 0.5  # the distance within which plans crowd each other; what a twin is charged


def trials(task: SearchTask, population: Population, cycles: Reals, redrafted: float) -> Rows:
    """DE mutants of the greens, as shares of the cycle, at the given cycles.

    Differences of offsets mean little between basins. So a trial keeps those of its base, or, with the
    chance `redrafted`, has them worked out afresh for its greens and cycle.
    """
    encoding, rng, size, count = task.encoding, task.rng, len(population.rows), len(cycles)
    shares = encoding.timings(population.ranked().rows)
    shares /= encoding.cycle_of_each(shares[:, 0])
    mutants, greens = shares[rng.integers(max(1, size // 2), size=count)], shares[:, encoding.greens]
    difference = greens[rng.integers(size, size=count)] - greens[rng.integers(size, size=count)]
    mutants[:, encoding.greens] += _MOST_MUTATION * rng.random((count, 1)) * difference
    cycles = encoding.in_range(cycles)
    rows = encoding.rows(np.maximum(mutants * encoding.cycle_of_each(cycles), 0.1))
    afresh = rng.random(count) < redrafted
    rows[afresh] = task.drafts.recoordinated(rows[afresh], rng)
    return rows


def survivors(task: SearchTask, population: Population, count: int) -> Population:
    """The best plans, where each is charged for being like one already chosen.

    Without that, copies from the basin that is quickest to descend would crowd out a deeper one.
    """
    rows, scores = population
    starts, lengths = phases(task, rows), np.log(rows[:, 0])
    crowding = np.zeros(len(rows))
    chosen: list[int] = []
    for _ in range(min(count, len(rows))):
        charged = scores * (1 + _CROWDING * crowding)
        charged[chosen] = np.inf
        chosen.append(member := int(charged.argmin()))
        distance = unlikeness(starts, starts[member]) + np.abs(lengths - lengths[member])
        crowding = np.maximum(crowding, 1 - distance / _NICHE)
    return population.take(np.array(chosen))


def best_of_each_cycle(population: Population, count: int) -> Population:
    ranked = population.ranked()
    _, first_of_each = np.unique(ranked.rows[:, 0], return_index=True)
    return ranked.take(np.sort(first_of_each)[:count])
