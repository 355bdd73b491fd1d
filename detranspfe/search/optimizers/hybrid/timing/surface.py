"""The last seconds of a small network's plan, found on a response surface.

Near its optimum the index is nearly a quadratic in the cycle and the stage starts, and the best plans lie
along a valley that no single move follows. So a quadratic is fitted to the plans already scored, whole-second
plans that it favours are scored next, and it is fitted again. Heights are in thousandths of the best index.
"""

import numpy as np

from detranspfe.model.evaluator import BLOCK
from detranspfe.network.space import Rows
from detranspfe.search.optimizers.hybrid.timing.annealing import Population
from detranspfe.search.optimizers.hybrid.timing.quadratics import least_squares, walk
from detranspfe.search.plans.limits import Indices, Reals
from detranspfe.search.protocol import Scores, SearchTask

_MOST_STARTS = 20  # the terms grow with the square of the starts, and a fit with the cube of those
_EVALUATIONS_FOR_EACH_START, _LARGEST_SHARE = 36, 0.15
_PLANS = 2 * BLOCK  # scored between fits
_REACH = 8.0  # s, the root mean square distance of the starts of the plans that are kept for fits
_SAMPLES_FOR_EACH_TERM, _RIDGE = 3, 0.01
_ERROR_FOR_HEIGHT, _ERROR_FOR_DISTANCE = 0.4, 0.1  # how far a quadratic is expected to miss a plan
_CYCLE_WEIGHT = 0.3  # in a squared distance, against a start's
_ELITE, _CYCLE_SPREAD = 8, 0.045  # walks start from so many best plans, stretched by up to about so much
_DAMPING = (
    0.02,
    2.0,
)  # from bold walks to cautious ones: the curvature added to keep them near the best plan
_STEPS_FOR_EACH_START, _HEAT = 20, 0.3


def surface_budget(task: SearchTask) -> int:
    """The evaluations to keep for the surface. It needs few starts, all free and on the common cycle."""
    starts = task.space.width - 1
    if task.arrangement.own_cycles.any() or not 1 < starts <= _MOST_STARTS:
        return 0
    return min(_EVALUATIONS_FOR_EACH_START * starts, int(_LARGEST_SHARE * task.budget))


class Surface:
    def __init__(self, task: SearchTask, scored: Population, best: Population, evaluations: int) -> None:
        self._task, self._left, self.best = task, evaluations, best
        self._pairs = np.add(np.triu_indices(task.space.width - 1, 1), 1)
        self._keys = np.random.default_rng(0).integers(1, 2**40, task.space.width)
        distances = _distances(self._places(scored.rows))
        self._scored = scored.take(np.flatnonzero(distances <= _REACH**2 * task.space.width))
        self._known = _fingerprints(self._scored.rows, self._keys)

    def ask(self) -> Rows | None:
        if self._left <= 0:
            return None
        task, rng, count, width = self._task, self._task.rng, min(_PLANS, self._left), len(self._keys)
        starts = self._scored.rows[rng.choice(self._scored.scores.argsort(kind="stable")[:_ELITE], count)]
        stretch = 1 + np.linspace(_CYCLE_SPREAD, 0, count) * rng.standard_normal(count)
        starts = task.encoding.rescaled(starts, starts[:, 0] * stretch)
        slopes, curvature = self._fit()
        curvatures = np.tile(curvature, (count, 1, 1))
        curvatures[:, 1:, 1:] += np.geomspace(*_DAMPING, count)[:, None, None] * (
            np.eye(width - 1) - 1 / (width - 1)
        )
        slopes = slopes + (curvatures * self._places(starts)[:, None]).sum(axis=2)
        second = self.best.rows[0, 0] / starts[:, :1]  # of each walk, as a distance
        steps = _STEPS_FOR_EACH_START * width
        parts = rng.integers(len(task.moves.parts), size=(count, steps))
        slack = rng.standard_exponential((count, steps)) * np.linspace(_HEAT, 0, steps)
        self._trials, self._known = starts.copy(), np.append(self._known, np.zeros(count, np.int64))
        quadratics = slopes * second, curvatures * second[..., None] ** 2
        walk(*task.moves.tables, starts, *quadratics, parts, slack, self._keys, self._known, self._trials)
        return self._trials

    def tell(self, scores: Scores) -> None:
        self._left -= len(scores)
        new = Population(self._trials, scores)
        self._scored, self.best = self._scored.joined(new), self.best.joined(new).ranked().take(np.arange(1))

    def _places(self, rows: Rows) -> Reals:
        """How far the cycle is from the best plan's, and how far each start is, in seconds of that plan."""
        best = self.best.rows[0]
        turns = rows[:, 1:] / rows[:, :1] - best[1:] / best[0]
        turns -= turns[:, :1]
        turns -= np.rint(turns)
        return np.column_stack([rows[:, 0] - best[0], (turns - turns.mean(axis=1, keepdims=True)) * best[0]])

    def _fit(self) -> tuple[Reals, Reals]:
        """The slopes and second derivatives at the best plan. Only differences between starts count."""
        (one, other), lowest, width = self._pairs, self.best.scores[0], len(self._keys)
        places, heights = (
            self._places(self._scored.rows),
            1000 * (self._scored.scores - lowest) / (lowest or 1),
        )
        errors = 1 + _ERROR_FOR_HEIGHT * np.abs(heights) + _ERROR_FOR_DISTANCE * _distances(places)
        used = errors.argsort(kind="stable")[: _SAMPLES_FOR_EACH_TERM * (len(one) + 2 * width)]
        places = places[used]
        terms = [places, places * places[:, :1], (places[:, one] - places[:, other]) ** 2, np.ones(len(used))]
        table = np.ascontiguousarray(np.column_stack([*terms, heights[used]]) / errors[used, None])
        fitted = np.empty(table.shape[1] - 1)
        least_squares(table, _RIDGE * np.eye(table.shape[1]), fitted)
        curvature = np.zeros((width, width))
        curvature[one, other] = curvature[other, one] = -2 * fitted[2 * width : -1]
        curvature -= np.diag(curvature.sum(axis=1))
        curvature[0] += fitted[width : 2 * width]
        curvature[:, 0] += fitted[width : 2 * width]
        return fitted[:width], curvature


def _distances(places: Reals) -> Reals:
    """Squared."""
    return (places[:, 1:] ** 2).sum(axis=1) + _CYCLE_WEIGHT * places[:, 0] ** 2


def _fingerprints(rows: Rows, keys: Indices) -> Indices:
    """Equal for plans that differ only in when time starts."""
    return ((rows[:, 1:] - rows[:, 1:2]) % rows[:, :1] * keys[1:]).sum(axis=1) + rows[:, 0] * keys[0]
