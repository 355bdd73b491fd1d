"""What an optimiser is given, and what it must do."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from detranspfe.network.problem import Problem
from detranspfe.network.space import PlanSpace, Rows
from detranspfe.search.budget import budget
from detranspfe.search.layouts.arrangement import Arrangement, Ground
from detranspfe.search.plans.drafts import Drafts
from detranspfe.search.plans.encoding import Encoding
from detranspfe.search.plans.limits import Limits, Reals
from detranspfe.search.plans.moves import Moves

Scores = NDArray[np.float64]


@dataclass(frozen=True)
class SearchTask:
    """One run's task. `rng`, `budget`, `start`, `dimensions`, `decode` and `encode` are public."""

    rng: np.random.Generator  # the only source of randomness that keeps a run repeatable
    budget: int  # plans that the optimiser may have scored
    start: Rows | None  # the start plan, on one common cycle
    arrangement: Arrangement

    @classmethod
    def of(cls, problem: Problem, path_flows: Reals) -> "SearchTask":
        """The task of seed 0."""
        ground, plan = Ground(problem, path_flows), problem.start_plan
        arrangement = Arrangement(ground, ground.freedom.first_layout)
        start = None if plan is None else arrangement.row_near(plan, plan.cycle)
        return cls(np.random.default_rng(0), budget(problem), start, arrangement)

    @property
    def space(self) -> PlanSpace:
        return self.arrangement.space

    @property
    def limits(self) -> Limits:
        return self.arrangement.limits

    @property
    def encoding(self) -> Encoding:
        return self.arrangement.encoding

    @property
    def drafts(self) -> Drafts:
        return self.arrangement.drafts

    @property
    def moves(self) -> Moves:
        return self.arrangement.moves

    @property
    def dimensions(self) -> int:
        """The length of a vector: the cycle, then an offset for each free junction, then their greens."""
        return len(self.encoding.low)

    def decode(self, vectors: ArrayLike) -> Rows:
        """A feasible plan for each vector in the unit cube. Beyond it offsets wrap and the rest clips."""
        points = np.atleast_2d(np.asarray(vectors, np.float64))
        if points.ndim != 2 or points.shape[1] != self.dimensions or not np.isfinite(points).all():
            raise ValueError(f"decode needs vectors of {self.dimensions} finite numbers each")
        return self.encoding.rows(self.encoding.from_unit(points))

    def encode(self, plan: Rows) -> Reals:
        """A vector that decodes to the plan."""
        return self.encoding.to_unit(self.encoding.timings(plan))

    def random_vectors(self, count: int) -> Reals:
        """A first population, led by the start plan if there is one."""
        vectors = self.rng.random((count, self.dimensions))
        if self.start is not None:
            vectors[0] = self.encode(self.start)
        return vectors


class Estimates(NamedTuple):
    """A request for scores that are not the plans' true indices. See `Evaluator.score`."""

    rows: Rows
    near: Rows | None = None
    flows_of: Rows | None = None


class Shares(NamedTuple):
    """A request for a table: each plan's index, each free junction's share of it, and what is left.

    The rows are at most one block, of one cycle.
    """

    rows: Rows


Request = Rows | Estimates | Shares


class Arranged(NamedTuple):
    """A request whose rows are those of another layout than the task's."""

    arrangement: Arrangement
    request: Request


class Optimizer(Protocol):
    """Built as `Class(task, **options)`. The runner owns the budget, the seed and the log."""

    def ask(self) -> Request | Arranged:
        """The plans to score next, one a row. No rows end the search."""

    def tell(self, scores: Scores) -> None:
        """Their indices, in order. A batch that the budget cuts short is not told."""
