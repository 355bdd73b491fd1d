"""What the two local searches of `hybrid` have in common."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.space import Rows
from detranspfe.search.plans.limits import Indices, Reals
from detranspfe.search.protocol import Estimates, Scores

_LEAP_CHANCE = 0.25


class Population(NamedTuple):
    rows: Rows
    scores: Scores

    def take(self, members: Indices) -> "Population":
        return Population(self.rows[members], self.scores[members])

    def joined(self, other: "Population") -> "Population":
        return Population(np.vstack([self.rows, other.rows]), np.append(self.scores, other.scores))

    def ranked(self) -> "Population":
        return self.take(self.scores.argsort(kind="stable"))


class Cooling(NamedTuple):
    """Heat is the loss that a move is typically forgiven, as a share of the index for each junction."""

    evaluations: int
    hot: float
    cold: float

    def heat(self, spent: Reals | float) -> Reals | float:
        return self.hot * (self.cold / self.hot) ** (spent / max(1, self.evaluations))


class Annealer(Protocol):
    best: Population  # for each member, the best plan that it has reached

    def ask(self) -> Rows | Estimates | None:
        """None once its evaluations are spent."""

    def tell(self, scores: Scores) -> None: ...


def leaps(offsets: NDArray[np.bool_], cycles: Rows, rng: np.random.Generator) -> Indices:
    """For some of the moves of offsets, seconds that take them anywhere in the cycle. 0 for the rest."""
    leaping = offsets & (rng.random(offsets.shape) < _LEAP_CHANCE)
    return (leaping * cycles * rng.uniform(0.1, 0.9, offsets.shape)).astype(np.int64)
