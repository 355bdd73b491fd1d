"""Tries other ways to run each junction, and keeps those that lower the index."""

from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from detranspfe.model.evaluator import BLOCK
from detranspfe.network.plan import Plan
from detranspfe.search.budget import FEW_JUNCTIONS
from detranspfe.search.layouts.arrangement import Ground
from detranspfe.search.layouts.layout import Variant, spliced
from detranspfe.search.layouts.variants import other_cycles, other_orders
from detranspfe.search.optimizers.hybrid.choosing.neighbours import Team, neighbours_of, teams_of
from detranspfe.search.optimizers.hybrid.choosing.probe import ANY_OFFSET, Probe
from detranspfe.search.optimizers.hybrid.choosing.steps import Anneal, Found, Step

Result = TypeVar("Result")
Steps = Generator[Step, Found, Result]

_SCREENING = (ANY_OFFSET, 0.1, 0.05)
_FINAL = (0.06, 0.04, ANY_OFFSET, 0.03, 0.02, 0.01, 0.01)
_SETTLING = (0.03, 0.02, 0.01, 0.01)
_MOST_TRIED, _MOST_TRIED_IF_LARGE = 32, 6  # each trial packs the network again
# Of a neighbourhood's cost. For less, drivers and engineers are spared another order, or another cycle.
_LEAST_GAIN, _LEAST_GAIN_FOR_A_CYCLE = 0.001, 0.005


class Trial(NamedTuple):
    """One way to run a junction. Of its plan, only that junction counts."""

    cost: float
    variant: Variant
    plan: Plan


class Sweeps:
    def __init__(self, ground: Ground) -> None:
        self._freedom, self._names = ground.freedom, ground.freedom.names
        self.neighbours = neighbours_of(len(self._names), ground.traffic.streets)
        self._tried: Counter[tuple[str, Variant]] = Counter()

    def sweep(self, best: Found, evaluations: int, cycles: bool) -> Steps[Found]:
        """Each junction once, as far as the evaluations go. With `cycles`, it may also change its cycle."""
        teams = self.teams(best.plan, cycles)
        for team in teams:
            blocks = evaluations // (len(teams) * BLOCK) - len(_FINAL) - len(_SETTLING)
            trials = yield from self.compare(best.plan, team, blocks, cycles)
            best = yield from self._adopt(best, trials)
        return best

    def teams(self, plan: Plan, cycles: bool) -> list[Team]:
        candidates = self._candidates(plan, range(len(self._names)), cycles)
        return teams_of((j for j, name in enumerate(self._names) if candidates[name]), self.neighbours)

    def compare(self, plan: Plan, team: Team, blocks: int, cycles: bool) -> Steps[dict[str, list[Trial]]]:
        """For each member, the way that it runs now, and then the others that were tried, from the best."""
        most = _MOST_TRIED_IF_LARGE if len(self._names) > FEW_JUNCTIONS else _MOST_TRIED
        candidates = self._candidates(plan, team.members, cycles)
        count = max(1, min(most, blocks // len(_SCREENING), max(map(len, candidates.values()))))
        finals = min(count, max(1, min(most // 8, (blocks - count * len(_SCREENING)) // len(_FINAL))))
        trials: dict[str, list[Trial]] = {name: [] for name in candidates}
        for rank in range(count):
            changes = {name: own[rank] for name, own in candidates.items() if rank < len(own)}
            self._tried.update(changes.items())
            for name, trial in (yield from self._probe(plan, team, changes, _SCREENING)).items():
                trials[name] = _ranked([*trials[name], trial] if name in changes else trials[name])
        for rank in range(finals):
            finalists = {name: own[rank] for name, own in trials.items() if rank < len(own)}
            changes = {name: trial.variant for name, trial in finalists.items()}
            probed = yield from self._probe(_with_trials(plan, finalists), team, changes, _FINAL)
            for name in finalists:
                trials[name][rank] = probed[name]
        present = yield from self._probe(plan, team, {}, _SETTLING)
        return {name: [present[name], *_ranked(own)] for name, own in trials.items()}

    def _candidates(self, plan: Plan, junctions: Sequence[int], cycles: bool) -> dict[str, list[Variant]]:
        """Those that have been tried least come first, and orders take turns with cycles."""
        layout, found = self._freedom.layout_of(plan), {}
        for j in junctions:
            name, beside = self._names[j], [self._names[k] for k in self.neighbours[j]]
            orders = other_orders(self._freedom, name, layout.variants[name])
            others = other_cycles(self._freedom, layout, name, beside) if cycles else []
            places = {
                own: (self._tried[name, own], k) for kind in (others, orders) for k, own in enumerate(kind)
            }
            found[name] = sorted(places, key=places.__getitem__)
        return found

    def _probe(
        self, plan: Plan, team: Team, changes: Mapping[str, Variant], steps: Sequence[float]
    ) -> Steps[dict[str, Trial]]:
        layout = self._freedom.layout_of(plan).with_variants(changes)
        found = yield Probe(layout, plan, team, steps)
        assert found.costs is not None
        names = (self._names[j] for j in team.members)
        return {
            name: Trial(cost, layout.variants[name], found.plan)
            for name, cost in zip(names, found.costs.tolist(), strict=True)
        }

    def _adopt(self, best: Found, trials: Mapping[str, list[Trial]]) -> Steps[Found]:
        """A neighbourhood's cost misses what falls further away, so the whole index has the last word."""
        gains = {name: _gain(now, others[0]) for name, (now, *others) in trials.items() if others}
        winners = sorted((name for name in gains if gains[name] > 0), key=lambda name: -gains[name])
        waiting = [winners] if winners else []
        while waiting:
            names = waiting.pop()
            plan = _with_trials(best.plan, {name: trials[name][1] for name in names})
            found = yield Anneal(self._freedom.layout_of(plan), plan, 1, 0)
            if found.pi < best.pi:
                best = found
            elif len(names) > 1:
                waiting += [names[len(names) // 2 :], names[: len(names) // 2]]
        return best


def _gain(now: Trial, other: Trial) -> float:
    least = _LEAST_GAIN if other.variant.cycle == now.variant.cycle else _LEAST_GAIN_FOR_A_CYCLE
    return (1 - least) * now.cost - other.cost


def _ranked(trials: list[Trial]) -> list[Trial]:
    return sorted(trials, key=lambda trial: trial.cost)


def _with_trials(plan: Plan, trials: Mapping[str, Trial]) -> Plan:
    return spliced(plan, {name: trial.plan for name, trial in trials.items()})
