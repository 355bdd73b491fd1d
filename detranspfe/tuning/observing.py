"""Turns runs into what the metamodel learns from: each one's score, shared out among the junctions."""

from collections.abc import Sequence

from detranspfe.network.simulated import STUCK_SECONDS
from detranspfe.sumo.simulation.trials import Outcome
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.laboratory import Run, score
from detranspfe.tuning.learning.metamodel import Observation
from detranspfe.tuning.learning.territories import Territories

_DETERRENT = 4 * STUCK_SECONDS  # more for a teleport, since a few of them bar a design whatever it gains
_FLOOR = 0.01  # of the mean junction's share; added to each, so that an idle one has a steady logarithm


class Observer:
    def __init__(self, scope: Scope, territories: Territories) -> None:
        self._scope, self._territories = scope, territories
        self._shares: dict[int, dict[str, float]] = {}

    def observations(self, runs: Sequence[Run]) -> list[Observation]:
        """`runs` only ever grows. One that crashed teaches nothing."""
        for number, run in enumerate(runs):
            if run.outcome and number not in self._shares:
                self._shares[number] = self._shared_out(run.outcome)
        found = [
            Observation(self._scope.as_run(runs[n].design), runs[n].seed, own)
            for n, own in self._shares.items()
        ]
        best = min(found, key=lambda seen: sum(seen.lost.values()))
        return found + [_guess(run, best) for run in runs if run.answer.given_up]

    def _shared_out(self, outcome: Outcome) -> dict[str, float]:
        uses, total = self._territories.by_junction(outcome.lanes), score(outcome)
        lost = {name: use.lost + STUCK_SECONDS * use.teleports for name, use in uses.items()}
        scale = total / max(sum(lost.values()), 1e-9)
        lost = {name: own + _DETERRENT * uses[name].teleports for name, own in lost.items()}
        return {name: own * scale + _FLOOR * total / len(lost) + 1e-6 for name, own in lost.items()}


def _guess(run: Run, best: Observation) -> Observation:
    """Which of its changes caused the jam is unknown, so they share the blame."""
    changed = [name for name in best.lost if run.design[name] != best.design[name]]
    blame = 2 / max(1, len(changed)) ** 0.5
    lost = {name: own * (1 + blame * (name in changed)) for name, own in best.lost.items()}
    return Observation(run.design, run.seed, lost, is_guess=True)
