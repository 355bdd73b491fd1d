"""The evolution in `hybrid`: trial plans by DE, and a selection that keeps different plans alive."""

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.space import Rows
from detranspfe.search.optimizers.hybrid.timing.annealing import Population
from detranspfe.search.plans.drafts import phasor
from detranspfe.search.plans.limits import Reals
from detranspfe.search.protocol import SearchTask

_MOST_MUTATION = 0.5
_NICHE, _CROWDING = 0.7, 0.5  # the distance within which plans crowd each other; what a twin is charged
_BASIN = 0.25  # the distance within which two plans descend to the same one
_REACH = 1.32  # of a ladder, as a factor on the cycle
# A plan's rank, and a multiple of its cycle.
_HOPS_FROM = ((0, 1), (0, 0.87), (0, 1.16), (1, 1), (2, 1), (0, 0.94), (1, 1.1), (1, 0.9))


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


def hops(task: SearchTask, population: Population, count: int) -> Rows:
    """The best plans at nearby cycles, each with one offset or group of them moved far, and another a little.

    Drafts favour some patterns of offsets. A deeper one that they miss is often one such hop from theirs.
    """
    rng, moves, ranked = task.rng, task.moves, population.ranked().rows
    bases, stretches = np.resize(_HOPS_FROM, (count, 2)).T
    rows = ranked[np.minimum(bases.astype(int), len(ranked) - 1)]
    rows = task.encoding.rescaled(rows, rows[:, 0] * stretches)
    parts = [*moves.junctions, *moves.junctions, *moves.groups]
    for turns in (rng.uniform(0.12, 0.88, count), rng.normal(0, 0.08, count)):
        moves.apply(rows, np.arange(count), rng.choice(parts, count), (turns * rows[:, 0]).astype(np.int64))
    return rows


def ladder(task: SearchTask, population: Population, count: int) -> Rows:
    """The best plan's greens at rising cycles around its own, with fresh offsets.

    Platoons take fixed times to travel, so each pattern of offsets is at its best in a narrow band of cycles.
    """
    best, space = population.ranked().rows[:1], task.space
    low, high = max(space.min_cycle, best[0, 0] / _REACH), min(space.max_cycle, best[0, 0] * _REACH)
    rows = task.encoding.rescaled(best.repeat(count, axis=0), np.geomspace(low, high, count))
    return task.drafts.recoordinated(rows, task.rng)


def strangers(task: SearchTask, known: Population, new: Population, count: int, in_bands: bool) -> Population:
    """The best new plans that lie in other basins than the known ones, and than each other.

    `in_bands`, each comes from its own run of the new plans. Or else one cycle would win every place.
    """
    starts, numbers = _phases(task, new.rows), np.arange(len(new.rows))
    chosen: list[int] = []
    distance = np.min([_unlikeness(starts, own) for own in _phases(task, known.rows)], axis=0)
    for band in np.array_split(numbers, count) if in_bands else [numbers] * count:
        if (far := band[distance[band] > _BASIN]).size:
            chosen.append(far[new.scores[far].argmin()])
            distance = np.minimum(distance, _unlikeness(starts, starts[chosen[-1]]))
    return new.take(np.array(chosen, np.int64)) if chosen else known


def _phases(task: SearchTask, rows: Rows) -> NDArray[np.complex128]:
    cycles = task.encoding.cycle_of_each(rows[:, 0])[:, task.encoding.greens]
    return phasor(rows[:, task.encoding.columns] / cycles)


def _unlikeness(phases: NDArray[np.complex128], other: NDArray[np.complex128]) -> Reals:
    """From 0, for plans that differ only in when time starts, to 1."""
    return np.sqrt(np.maximum(1 - np.abs((phases * other.conj()).mean(axis=1)), 0))


def survivors(task: SearchTask, population: Population, count: int) -> Population:
    """The best plans, where each is charged for being like one already chosen.

    Without that, copies from the basin that is quickest to descend would crowd out a deeper one.
    """
    rows, scores = population
    starts, lengths = _phases(task, rows), np.log(rows[:, 0])
    crowding = np.zeros(len(rows))
    chosen: list[int] = []
    for _ in range(min(count, len(rows))):
        charged = scores * (1 + _CROWDING * crowding)
        charged[chosen] = np.inf
        chosen.append(member := int(charged.argmin()))
        distance = _unlikeness(starts, starts[member]) + np.abs(lengths - lengths[member])
        crowding = np.maximum(crowding, 1 - distance / _NICHE)
    return population.take(np.array(chosen))


def best_of_each_cycle(population: Population, count: int) -> Population:
    ranked = population.ranked()
    _, first_of_each = np.unique(ranked.rows[:, 0], return_index=True)
    return ranked.take(np.sort(first_of_each)[:count])
