"""Picks a winner among the finalists, and then decides on fresh seeds whether it earns its place."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from detranspfe.sumo.simulation.trials import Outcome
from detranspfe.sumo.simulation.verdicts import Verdict, difference
from detranspfe.tuning.designs.settings import Design
from detranspfe.tuning.laboratory import Laboratory, Run, score

FEWEST_RUNS = 6

_JAMS_BY_CHANCE = 2e-4  # for each vehicle; one teleport in five runs of a thousand vehicles is no gridlock
_FEWEST_WINS = 3


@dataclass(frozen=True)
class Judgement:
    verdicts: Mapping[str, Verdict]  # of `existing`, `model` and `tuned`, unless one never finished
    designs: Mapping[str, Design]
    chosen: str
    reason: str  # why it is not `tuned`


def final_seeds(runs: int) -> int:
    return min(max(_FEWEST_WINS, runs // 8), max(5, runs // 30))


def standing(existing: Outcome | None, outcomes: Sequence[Outcome]) -> tuple[bool, float]:
    """Lower is better. Programs that jam more than the existing ones come last: they could not be chosen."""
    if not outcomes:
        return True, math.inf
    return bool(existing and _jams_more([existing], outcomes)), fmean(map(score, outcomes))


def race(laboratory: Laboratory, finalists: Sequence[Design], runs: int) -> Design:
    """On common seeds. The worse half is dropped half way."""
    existing = laboratory.runs[0].outcome
    results: list[list[Run]] = [[] for _ in finalists]

    def placed(number: int) -> tuple[bool, float]:
        return standing(existing, [run.outcome for run in results[number] if run.outcome])

    left = list(range(len(finalists)))[: max(1, runs)]
    while len(left) > 1 and runs >= len(left):
        seeds = laboratory.fresh_seeds(max(1, runs // len(left) // (1 if len(left) == 2 else 2)))
        for number, own in zip(
            left, laboratory.simulate("race", [finalists[n] for n in left], seeds), strict=True
        ):
            results[number] += own
        runs -= len(left) * len(seeds)
        left = sorted(left, key=placed)[: (len(left) + 1) // 2]
    return finalists[left[0]]


def judge(laboratory: Laboratory, designs: Mapping[str, Design]) -> Judgement:
    """With all the runs that are left, up to twice the usual seeds."""
    distinct = laboratory.distinct(list(designs.values()))
    count = min(laboratory.left // len(distinct), 2 * final_seeds(laboratory.budget))
    runs = laboratory.simulate("final", distinct, laboratory.fresh_seeds(count))
    by_text = dict(zip(map(laboratory.programs, distinct), runs, strict=True))
    named = {name: by_text[laboratory.programs(design)] for name, design in designs.items()}
    # A seed on which a simulation failed is left out for all, unless those programs fail more often than not.
    named = {name: own for name, own in named.items() if 2 * sum(bool(run.outcome) for run in own) >= count}
    whole = [n for n in range(count) if all(own[n].outcome for own in named.values())]
    if "existing" not in named or not whole:
        trouble = next(run.answer.trouble for own in runs for run in own if not run.outcome)
        return Judgement({}, designs, "existing", f"the last comparison failed: {trouble}")
    verdicts = {
        name: Verdict(tuple(own[n].seed for n in whole), tuple(filter(None, (own[n].outcome for n in whole))))
        for name, own in named.items()
    }
    faults = {name: _fault(verdicts["existing"], verdicts.get(name)) for name in ("tuned", "model")}
    proven = [name for name, fault in faults.items() if not fault]
    chosen = min(proven, key=lambda name: fmean(map(score, verdicts[name].outcomes)), default="existing")
    reason = "" if chosen == "tuned" else f"the tuned programs {faults['tuned'] or 'did no better'}"
    return Judgement(verdicts, designs, chosen, reason)


def _fault(existing: Verdict, new: Verdict | None) -> str:
    """Why these programs should not replace the existing ones."""
    if new is None:
        return "could not be simulated"
    found = difference(existing, new)
    if found.mean >= 0:
        return "lost no less time than the existing ones"
    wins = [b.lost_time < a.lost_time for a, b in zip(existing.outcomes, new.outcomes, strict=True)]
    if found.includes_zero and not (all(wins) and len(wins) >= _FEWEST_WINS):
        return "gained no more than chance could"
    if _jams_more(existing.outcomes, new.outcomes):
        return "had more teleports, or more vehicles that never entered or arrived"
    if fmean(map(score, new.outcomes)) > fmean(map(score, existing.outcomes)):
        return "cost pedestrians more time than they saved vehicles"
    return ""


def _jams_more(before: Sequence[Outcome], after: Sequence[Outcome]) -> bool:
    def jams(outcomes: Sequence[Outcome]) -> tuple[float, ...]:
        counts = [(own.teleports, own.not_inserted, own.not_inserted + own.unfinished) for own in outcomes]
        return tuple(map(fmean, zip(*counts, strict=True)))

    allowed = _JAMS_BY_CHANCE * before[0].vehicles
    return any(now > then + allowed for then, now in zip(jams(before), jams(after), strict=True))
