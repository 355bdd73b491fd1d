"""Everything that one config describes, read and checked."""

import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import TypeVar

from detranspfe.network.elements import PEDESTRIAN, Junction, Network
from detranspfe.network.paths import PathSet, find_path_sets
from detranspfe.network.plan import Plan
from detranspfe.network.roads import Roads
from detranspfe.network.settings import CycleSettings, Settings, VarySettings, WeightedDemand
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
    roads: Roads | None = None  # for the vehicle model

    @cached_property
    def space(self) -> PlanSpace:
        return PlanSpace(self.network, self.settings.cycle, self.settings.vary == VarySettings())

    @cached_property
    def retimed(self) -> list[str]:
        """The junctions that a search may change."""
        junctions, named = self.network.junctions, self.settings.vary.junctions
        chosen = set(junctions if named is None else named)
        return [name for name, junction in junctions.items() if name in chosen and not junction.held]

    @cached_property
    def path_sets(self) -> tuple[PathSet, ...]:
        """Those of the first demand, if there are several. Raises NoPathError if some has no path."""
        settings = self.settings
        if settings.demands:
            return self.by_demand[0].path_sets
        return find_path_sets(self.network, settings.assignment, settings.demand_scale, settings.periods)

    @property
    def vehicle_flow(self) -> float:
        """All demand but the walkers, in veh/h."""
        return sum(pair.flow for pair in self.path_sets if pair.vehicle_class != PEDESTRIAN)

    @cached_property
    def by_demand(self) -> tuple["Problem", ...]:
        """The problem under each of `settings.demands` alone."""
        return tuple(map(self._under, self.settings.demands))

    def with_junctions(
        self,
        junctions: Mapping[str, Junction],
        cycle: CycleSettings | None = None,
        like: "Problem | None" = None,
    ) -> "Problem":
        """With other signals at the same stop lines, and so with the paths that have been found already.

        Those are its own, or those of a problem `like` it in its traffic.
        """
        settings = self.settings.model_copy(update={"cycle": cycle}) if cycle else self.settings
        problem = replace(self, network=replace(self.network, junctions=junctions), settings=settings)
        vars(problem)["path_sets"] = (like or self).path_sets
        vars(problem)["by_demand"] = tuple(own.with_junctions(junctions, cycle) for own in self.by_demand)
        return problem

    def _under(self, demand: WeightedDemand) -> "Problem":
        network, scale = self.network, self.settings.demand_scale * demand.scale
        if (name := demand.traffic) is not None:
            routes = tuple(replace(route, flow=route.traffic.get(name, 0.0)) for route in network.routes)
            network = replace(network, demand=network.traffic.get(name, ()), routes=routes)
        settings = self.settings.model_copy(update={"demands": (), "demand_scale": scale})
        return replace(self, network=network, settings=settings)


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
