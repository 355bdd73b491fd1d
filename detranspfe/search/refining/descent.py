"""Moves greens, offsets and the common cycle downhill, in rounds.

Every run of a round shakes all the junctions at once. A surface is then fitted to each territory, so a run
teaches as much about each junction however many there are, and the next round is centred a step down them.
"""

import numpy as np

from detranspfe.network.plan import Plan
from detranspfe.search.plans.limits import Indices, Reals
from detranspfe.search.refining.surfaces import Slopes, Surfaces
from detranspfe.search.refining.timings import Timings
from detranspfe.search.refining.trials import Bench, Steps

_FEWEST_IN_A_ROUND, _MOST_ROUNDS = 24, 25
_ROUNDS_REMEMBERED = 8
_SHAKE = (0.025, 0.012)  # of the cycle: the first and the last deviation of a stage start
_LEAST_SHAKE = 0.7  # s
_OFFSET_SHAKE, _CYCLE_SHAKE = 1.5, 1.5  # times that
CYCLE_MOVES_UNTIL = 0.7  # of the way
_GRADIENT_STEPS = 20
_REACH = 1.2  # shakes, by which anything moves in a round


def descend(bench: Bench, plan: Plan, runs: int, since: float = 0.0, until: float = 1.0) -> Steps[Plan]:
    """`since` and `until` say which part of the way from coarse to fine these runs cover."""
    rounds = min(runs // _FEWEST_IN_A_ROUND, _MOST_ROUNDS)
    if rounds < 1:
        return plan
    timings = Timings(bench.arrangement(plan), plan)
    surfaces, centre, size = Surfaces(timings, bench.nearness), timings.start, runs // rounds // 2 * 2
    seen: list[tuple[Reals, Reals, Indices]] = []
    for progress in np.linspace(since, until, rounds):
        shakes = _shakes(timings, centre, progress)
        shape = size // 2, len(shakes)
        amounts = bench.rng.choice([-1.0, 1.0], shape) * bench.rng.uniform(0.4, 1.4, shape)
        # Each is followed by its opposite, so that slopes and curvatures are told apart.
        plans, points = timings.plans(
            centre + np.stack([amounts, -amounts], axis=1).reshape(size, -1) @ shakes
        )
        seeds = bench.shared_seeds(size)
        costs = yield from bench.run(plans, seeds)
        seen = [*seen[1 - _ROUNDS_REMEMBERED :], (points, costs, seeds)]
        points, costs, seeds = map(np.concatenate, zip(*seen, strict=True))
        slopes = surfaces.slopes(points, costs, seeds, centre)
        centre = _downhill(timings, centre, shakes, slopes)
        if progress >= CYCLE_MOVES_UNTIL:
            centre[0] = timings.plans(centre[None])[1][0, 0]
    return timings.plans(centre[None])[0][0]


def _shakes(timings: Timings, centre: Reals, progress: float) -> Reals:
    """A row for each thing that is shaken, with what one standard deviation of it does to a point."""
    size = _SHAKE[0] * (_SHAKE[1] / _SHAKE[0]) ** progress
    sizes = np.maximum(size, _LEAST_SHAKE / timings.cycles(centre))
    cycle = _CYCLE_SHAKE * size * (progress < CYCLE_MOVES_UNTIL)
    each = np.diag([cycle, *(_OFFSET_SHAKE * sizes), *sizes[timings.junction_of_split]])
    return timings.change(each[:, 0], each[:, timings.shifts], each[:, timings.splits])


def _downhill(timings: Timings, centre: Reals, shakes: Reals, slopes: Slopes) -> Reals:
    """Projected gradient steps on the quadratic, within the reach of each thing that is shaken."""
    gradient, hessian = shakes @ slopes.gradient, shakes @ slopes.hessian @ shakes.T
    rates, amounts = 1 / (np.abs(hessian).sum(axis=1) + 1e-12), np.zeros(len(shakes))
    for _ in range(_GRADIENT_STEPS):
        point = timings.feasible(centre + amounts @ shakes)
        amounts = (amounts - rates * (gradient + shakes @ (slopes.hessian @ (point - centre)))).clip(
            -_REACH, _REACH
        )
    return timings.feasible(centre + amounts @ shakes)
