"""Moves greens, offsets and cycles downhill, in rounds.

Every run of a round shakes all the junctions at once. A surface is then fitted to each territory, so a run
teaches as much about each junction however many there are, and the next round is centred a step down them.
"""

import numpy as np

from detranspfe.search.plans.limits import Reals
from detranspfe.search.refining.costing import OF_STANDOFFS
from detranspfe.search.refining.surfaces import Samples, Surfaces
from detranspfe.search.refining.timings import Space
from detranspfe.search.refining.trials import Bench, Candidate, Steps

CYCLE_MOVES_UNTIL = 0.7  # of the way

_FEWEST_IN_A_ROUND, _MOST_ROUNDS = 16, 30
_REMEMBERED = 256  # runs
_SHAKE = (0.055, 0.015)  # of the cycle: the first and the last deviation of a stage start
_BEARABLE, _GENTLEST = 0.15, 0.3  # what the first shakes may add to the cost; the least share of them
_GAUGING = 6  # runs
_REACH = 1.2  # shakes, by which anything moves in a round
_STRIDES = np.geomspace(0.4, 0.03, 14)  # of that
_SETTLING = 0.5  # the share of its step that the last round leaves out, since most of it is noise


def gauge(bench: Bench, space: Space[Candidate]) -> Steps[None]:
    """Sets the bench's `boldness`, the share of the usual shakes that this network bears.

    Where a few seconds jam a short link, wide shakes would lead to a plan that suits being shaken.
    """
    shakes = space.shakes(space.start, _SHAKE[0], with_cycles=True)
    amounts = 0.7 * bench.rng.choice([-1.0, 1.0], (_GAUGING, len(shakes)))
    amounts = np.vstack([amounts, np.zeros((_GAUGING // 2, len(shakes)))])
    candidates, _ = space.candidates(space.start + amounts @ shakes)
    seeds = np.resize(bench.shared_seeds(_GAUGING // 2, 1), len(candidates))
    costs = (yield from bench.run(candidates, seeds))[:, 0].sum(axis=1)
    added = np.median(costs[:_GAUGING]) / (np.median(costs[_GAUGING:]) + 1e-9) - 1
    bench.boldness = max(_BEARABLE / max(added, _BEARABLE), _GENTLEST)


def descend(
    bench: Bench, space: Space[Candidate], runs: int, since: float = 0.0, until: float = 1.0
) -> Steps[Candidate]:
    """`since` and `until` say which part of the way from coarse to fine these runs cover."""
    points = yield from trail(bench, space, runs, since, until)
    return space.candidates(points[-1:])[0][0]


def trail(bench: Bench, space: Space, runs: int, since: float, until: float) -> Steps[Reals]:
    """The points where the descent starts, and where it is after each round."""
    rounds, centre = min(max(runs, 0) // _FEWEST_IN_A_ROUND, _MOST_ROUNDS), space.start.copy()
    seen: list[Samples] = []
    centres = [centre.copy()]
    for progress in np.linspace(since, until, rounds):
        shake = _SHAKE[0] * (_SHAKE[1] / _SHAKE[0]) ** progress * bench.boldness ** (1 - progress / 2)
        shakes = space.shakes(centre, shake, with_cycles=progress < CYCLE_MOVES_UNTIL)
        if progress >= CYCLE_MOVES_UNTIL:
            cycles = slice(space.group_of.max() + 1)
            centre[cycles] = space.candidates(centre[None])[1][0, cycles]
        candidates, points = space.candidates(
            centre + _amounts(bench, runs // rounds // 2, len(shakes)) @ shakes
        )
        seeds = bench.shared_seeds(len(points))
        # Standoffs tell orders and cycles apart, but as slopes they only add noise.
        seen.append(Samples(points, (yield from bench.run(candidates, seeds))[:, :OF_STANDOFFS], seeds))
        latest = (np.concatenate(own)[-max(_REMEMBERED, len(points)) :] for own in zip(*seen, strict=True))
        surfaces = Surfaces(space, bench.nearness, bench.spill(seen[-1].costs), since >= CYCLE_MOVES_UNTIL)
        surfaces.fit(Samples(*latest), centre, shake)
        step = _downhill(space, centre, shakes, surfaces) - centre
        centre = space.feasible(centre + (1 - _SETTLING * progress**2) * step)
        centres.append(centre.copy())
    return np.array(centres)


def _amounts(bench: Bench, pairs: int, shakes: int) -> Reals:
    """Each row is followed by its opposite, so that slopes and curvatures are told apart."""
    amounts = bench.rng.choice([-1.0, 1.0], (pairs, shakes)) * bench.rng.uniform(0.2, 1.4, (pairs, shakes))
    amounts *= bench.rng.uniform(0.3, 1.3, (pairs, 1))
    return np.stack([amounts, -amounts], axis=1).reshape(-1, shakes)


def _downhill(space: Space, centre: Reals, shakes: Reals, surfaces: Surfaces) -> Reals:
    """In ever shorter strides, and no further than the runs have looked."""
    reach, point = _REACH * np.abs(shakes).max(axis=0), centre
    for stride in _STRIDES:
        point = point + stride * reach * space.heading(point, surfaces.slope(point))
        point = space.feasible(point.clip(centre - reach, centre + reach))
    return point
