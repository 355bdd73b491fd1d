"""Everything that one config describes, read and checked."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TypeVar

from detranspfe.network.elements import Network
from detranspfe.network.paths import PathSet, find_path_sets
from detranspfe.network.plan import Plan
from detranspfe.network.settings import Settings
from detranspfe.network.space import PlanSpace
from detranspfe.network.streets import Streets

Derived = TypeVar("Derived")


@dataclass(frozen=True)
class Problem:
    """A network with its settings. It pickles, paths included once they have been found."""

    network: Network
    settings: Settings
    existing_plan: Plan | None = None
    start_plan: Plan | None = None
    streets: Streets | None = None  # from which the network was built, if it was

    @cached_property
    def space(self) -> PlanSpace:
        return PlanSpace(self.network, self.settings.cycle)

    @cached_property
    def path_sets(self) -> tuple[PathSet, ...]:
        """Raises NoPathError if some demand has no path."""
        return find_path_sets(self.network, self.settings.assignment, self.settings.demand_scale)


def kept_for_last_problem(derive: Callable[[Problem], Derived]) -> Callable[[Problem], Derived]:
    """Keeps what is slow to derive from a problem, until another is given or that one is dropped.

    Forked workers inherit it. It must never change, nor refer to the problem.
    """
    kept: dict[str, tuple[weakref.ref[Problem], Derived]] = {}

    @wraps(derive)
    def recall(problem: Problem) -> Derived:
        last = kept.get("last")
        if last is None or last[0]() is not problem:
            last = kept["last"] = weakref.ref(problem, lambda _: kept.clear()), derive(problem)
        return last[1]

    return recall
