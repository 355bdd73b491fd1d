"""Picks among other ways to run each junction, and tries them at many junctions in a run."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from detranspfe.search.plans.limits import Indices, Reals
from detranspfe.search.refining.regression import by_territory, fit
from detranspfe.search.refining.trials import Bench, Candidate, Steps, Units

RUNS_FOR_EACH_OPTION = 10

_ROUNDS = 3
_CHANGED = 0.5  # the share of junctions in a run
_OWN_EFFECT, _NEIGHBOURS_EFFECT = 0.3, 0.1  # the standard deviations to expect, as logarithms
_CAUTION = 0.7  # standard deviations by which a change must seem to gain

Option = Mapping[str, object]  # how each junction runs


def choose(
    bench: Bench,
    options: Sequence[Option],
    assembled: Callable[[dict[str, int]], Candidate],
    runs: int,
    units: Units = (),
) -> Steps[Candidate]:
    """The first option is the present one, and each round drops those that seem worst.

    `assembled` is given the number of an option for each junction. The junctions of each of the `units`,
    which by default are the bench's, take the same one.
    """
    units, size = units or bench.units, runs // _ROUNDS
    alive, picks, costs, seeds = np.column_stack([_differing(options, unit) for unit in units]), [], [], []
    if not (size and alive.any()):
        return assembled({})
    names = bench.ground.freedom.names
    members = [list(map(names.index, unit)) for unit in units]
    usual_spreads = np.where(bench.nearness == 1, _OWN_EFFECT, _NEIGHBOURS_EFFECT * bench.nearness)

    def picked(row: Indices) -> Candidate:
        return assembled({name: int(k) for unit, k in zip(units, row, strict=True) for name in unit})

    for _ in range(_ROUNDS):
        picks.append(
            np.column_stack([_dealt(bench, 1 + np.flatnonzero(own), size, len(units)) for own in alive.T])
        )
        seeds.append(bench.shared_seeds(size))
        costs.append((yield from bench.run(list(map(picked, picks[-1])), seeds[-1])))
        spreads = np.maximum(usual_spreads, _OWN_EFFECT * bench.spill(np.vstack(costs)))
        spreads = np.column_stack([spreads[:, own].max(axis=1) for own in members])
        gains, doubts = _effects(
            spreads, np.vstack(picks), np.vstack(costs), np.hstack(seeds), len(options) - 1
        )
        hopes = np.where(alive, gains - doubts, np.inf)
        alive &= (hopes < 0) & (hopes.argsort(axis=0).argsort(axis=0) < (alive.sum(axis=0) + 1) // 2)
    cautious = np.where(alive, gains + _CAUTION * doubts, np.inf)
    return picked(np.vstack([np.zeros(len(units)), cautious]).argmin(axis=0))


def _differing(options: Sequence[Option], unit: Sequence[str]) -> list[bool]:
    """For all but the first, whether it runs these junctions unlike those before it."""
    parts = [[own[name] for name in unit] for own in options]
    return [part not in parts[:place] for place, part in enumerate(parts)][1:]


def _dealt(bench: Bench, options: Indices, runs: int, units: int) -> Indices:
    """An option for each run, or 0 for none."""
    changed = round(runs * max(_CHANGED, len(options) / (len(options) + 1) / units)) * bool(len(options))
    dealt = np.resize(bench.rng.permutation(options), changed)
    return bench.rng.permutation(np.concatenate([dealt, np.zeros(runs - changed, int)])).astype(int)


def _effects(
    spreads: Reals, picks: Indices, costs: Reals, seeds: Indices, options: int
) -> tuple[Reals, Reals]:
    """[option, unit]: what it adds to the whole cost, and the standard deviation of that."""
    gains, variances = np.zeros((2, options, picks.shape[1]))
    taken = picks[:, None, :] == 1 + np.arange(options)[:, None]
    for own in by_territory(costs):
        near = np.flatnonzero(spreads[own.territory])
        expected = np.tile(spreads[own.territory, near], options)
        found = fit(taken[:, :, near].reshape(len(picks), -1), own, seeds, expected)
        gains[:, near] += found.level * np.expm1(found.effects).reshape(options, len(near))
        variances[:, near] += found.level**2 * found.variances.reshape(options, len(near))
    return gains, np.sqrt(variances)
