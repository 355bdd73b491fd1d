"""What the steps of a refinement share: seeds, the runs left, and each junction's part of a cost."""

from collections.abc import Generator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.plan import Plan
from detranspfe.search.layouts.arrangement import Arrangement, Ground
from detranspfe.search.plans.limits import Indices, Reals

Result = TypeVar("Result")
Candidate = TypeVar("Candidate")  # what is simulated: a plan, or more
Units = Sequence[Sequence[str]]  # sets of junctions that change together
Trial = tuple[Any, int]  # a candidate and its seed
Steps = Generator[list[Trial], Reals, Result]  # is sent costs: [trial, kind, territory], from `costs_of`

_RUNS_OF_A_SEED = 8
_FIRST_SEED = 1000  # those below are left for judging the result
_CLOSE = 4.0  # s from one stop line to the next
_NEAREST, _ONE_FURTHER, _FAINT = 0.9, 0.5, 0.25
_MOST_IN_A_DISTRICT = 6
_JAMMED = 120.0  # s that a junction costs each vehicle that passes it
_SPILT, _MOST_SPILT = 0.25, 2.0  # of a jam's cost, and times a territory's own


class Bench:
    """Territories are those of the simulator. Junctions are those that the search may retime."""

    def __init__(self, ground: Ground, signals: Sequence[str], runs: int, seed: int) -> None:
        self.ground, self.left, self.rng = ground, runs, np.random.default_rng([seed, 1])
        self.nearness = _nearness(ground, signals)
        self.units, self._passing = _units(ground), _shares_passing(ground)
        self.districts = _districts(ground, self.units)
        self.boldness = 1.0
        self.lock_price = 0.0  # as in `costs_of`

    def shared_seeds(self, runs: int, sharing: int = _RUNS_OF_A_SEED) -> Indices:
        """A seed for each run. Runs with one seed meet the same vehicles, and much the same luck."""
        return self.rng.integers(_FIRST_SEED, 2**31, runs).repeat(sharing)[:runs]

    def run(self, candidates: Sequence[Any], seeds: Indices) -> Steps[Reals]:
        self.left -= len(candidates)
        return (yield list(zip(candidates, seeds.tolist(), strict=True)))

    def compare(self, candidates: Sequence[Any], seeds: int) -> Steps[Reals]:
        """[candidate, seed, kind of cost, territory], on new seeds."""
        costs = yield from self.run(
            [*candidates] * seeds, self.shared_seeds(len(candidates) * seeds, len(candidates))
        )
        return costs.reshape(seeds, len(candidates), *costs.shape[1:]).swapaxes(0, 1)

    def own_costs(self, costs: Reals) -> Reals:
        """By junction, the usual steady cost of its own territory in these runs."""
        return np.median(costs[:, 0], axis=0) @ (self.nearness == 1)

    def is_jammed(self, own_costs: Reals) -> NDArray[np.bool_]:
        return own_costs > _JAMMED * self._passing

    def spill(self, costs: Reals) -> Reals:
        """[territory, junction]: how much a jammed junction matters there, against the territory's own.

        A change at a jam mostly moves its queues, which may reach any territory and dwarf its usual cost.
        """
        usual, own = np.median(costs[:, 0], axis=0), self.own_costs(costs)
        spilt = _SPILT * own * self.is_jammed(own) / (usual[:, None] + 1e-9)
        return np.minimum(spilt, _MOST_SPILT) * (self.nearness < 1) * self.nearness.any(axis=1, keepdims=True)

    def arrangement(self, plan: Plan) -> Arrangement:
        return Arrangement(self.ground, self.ground.freedom.layout_of(plan).recentred())


def _nearness(ground: Ground, signals: Sequence[str]) -> Reals:
    """[territory, junction]: 1 for its own, and for a neighbour by how far traffic ties the two, or 0."""
    names = ground.freedom.names
    ties = np.zeros((len(names), len(names)))
    for (one, other), tie in ground.traffic.streets.items():
        ties[one, other] = ties[other, one] = tie * (one != other)
    shares = _as_shares(ties)
    shares = np.maximum(
        shares, _ONE_FURTHER * np.array([(own[:, None] * shares).max(axis=0) for own in shares])
    )
    nearness = np.zeros((len(signals) + 1, len(names)))
    for territory, name in enumerate(signals):
        if name in names:
            nearness[territory] = np.where(shares[names.index(name)] > _FAINT, shares[names.index(name)], 0)
            nearness[territory, names.index(name)] = 1.0
        else:
            own = _as_shares(_flows_from_neighbours(ground, name))
            nearness[territory] = np.where(own > _FAINT, own, 0)
    return nearness


def _as_shares(ties: Reals) -> Reals:
    return _NEAREST * np.sqrt(ties / np.maximum(ties.max(axis=-1, keepdims=True), 1e-9))


def _flows_from_neighbours(ground: Ground, signal: str) -> Reals:
    """At a signal that is not retimed, by the nearest junction that is."""
    network, traffic = ground.freedom.problem.network, ground.traffic
    junction_of = network.junction_of_link()
    flows = [traffic.link_flows[link] * (junction_of.get(link) == signal) for link in network.links]
    return np.bincount(traffic.junction_of_link, flows, len(ground.freedom.names) + 1)[:-1].astype(float)


def _shares_passing(ground: Ground) -> Reals:
    """Of all vehicles, by junction."""
    traffic, flows = ground.traffic, np.zeros(len(ground.freedom.names))
    np.add.at(flows, traffic.junction_of_stream, [traffic.link_flows[link.id] for link in traffic.streams])
    return flows / max(sum(pair.flow for pair in ground.freedom.problem.path_sets), 1e-9)


def _units(ground: Ground) -> list[list[str]]:
    """Junctions that are hardly a vehicle or two apart work as one, and so change together."""
    traffic, names = ground.traffic, ground.freedom.names
    unit = list(range(len(names)))
    for arc in traffic.arcs:
        if arc.direct and arc.time < _CLOSE:
            one, other = (unit[traffic.junction_of_stream[stream]] for stream in (arc.source, arc.target))
            unit = [one if own == other else own for own in unit]
    return [[name for name, own in zip(names, unit, strict=True) if own == k] for k in dict.fromkeys(unit)]


def _districts(ground: Ground, units: list[list[str]]) -> list[list[str]]:
    """A few junctions each, with the strongest ties of traffic inside them."""
    names, streets = ground.freedom.names, ground.traffic.streets
    district = {name: tuple(unit) for unit in units for name in unit}
    for ends in sorted(streets, key=streets.__getitem__, reverse=True):
        one, other = (district[names[end]] for end in ends)
        if one != other and len(one + other) <= _MOST_IN_A_DISTRICT:
            district |= dict.fromkeys(one + other, one + other)
    return list(map(list, dict.fromkeys(district.values())))
