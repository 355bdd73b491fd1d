"""Checks that a simulation tried what it was meant to, and says what a reader of its verdict should know."""

import math
from collections.abc import Iterator
from xml.etree import ElementTree

from detranspfe.errors import DetranspfeError
from detranspfe.network.problem import Problem
from detranspfe.spelling import counted, listed, shortened
from detranspfe.sumo.scenario.studies import simulated_flow
from detranspfe.sumo.simulation.testbed import Testbed
from detranspfe.sumo.simulation.trials import Outcome, Shown
from detranspfe.sumo.simulation.verdicts import Verdict

_COUNT_TOLERANCE = 0.05  # beyond three standard deviations of a random count
_LEAST_SHARE_RUN = 0.98  # of the window
_KINDS_OF_WARNING_SHOWN = 5


def check_programs_ran(testbed: Testbed, programs: str, outcome: Outcome) -> Iterator[str]:
    """From recorded states. It is an error if none of the programs ran at all."""
    named: dict[str, set[str]] = {}
    for logic in ElementTree.fromstring(programs).iter("tlLogic"):
        named.setdefault(logic.get("id", ""), set()).add(logic.get("programID", ""))
    shares = {
        signal: _share_run(testbed, outcome.states.get(signal, ()), own) for signal, own in named.items()
    }
    displaced = [signal for signal, share in shares.items() if share < _LEAST_SHARE_RUN]
    if not displaced:
        return
    if testbed.scenario.text("load-state"):
        cause = "the state in `load-state` brings the old ones back; remove its tlLogic elements"
    else:
        cause = "a WAUT, or something else in the scenario, switches to others"
    if not any(shares.values()):
        raise DetranspfeError(f"the plan's programs never ran in {testbed.scenario.path}: {cause}")
    yield f"the plan's programs did not run throughout the window at {listed(displaced)}: {cause}"


def _share_run(testbed: Testbed, shown: tuple[Shown, ...], programs: set[str]) -> float:
    begin, end = testbed.window
    times = [max(begin, change.time) for change in shown] + [end]
    spans = (times[n + 1] - times[n] for n, change in enumerate(shown) if change.program in programs)
    return sum(spans) / (end - begin)


def check_demand(problem: Problem, testbed: Testbed, verdict: Verdict) -> Iterator[str]:
    expected = simulated_flow(problem) * testbed.window.hours
    chance = 3 * math.sqrt(expected / len(verdict.outcomes))
    if not verdict.vehicles:
        yield "no vehicle was due to leave in the window, so there was nothing to compare"
    elif abs(verdict.vehicles - expected) > max(_COUNT_TOLERANCE * expected, chance, 1):
        yield (
            f"SUMO loaded {verdict.vehicles:,.0f} vehicles in the window, but the network has "
            f"{expected:,.0f}, so the plan was made for other traffic than it met"
        )


def check_jams(existing: Verdict, new: Verdict) -> Iterator[str]:
    if new.teleports > existing.teleports or new.not_inserted > existing.not_inserted:
        yield "the plan has more teleports or vehicles never inserted, a sign of jams"
    for name, verdict in (("the existing programs", existing), ("the plan", new)):
        if verdict.unfinished >= 1:
            yield (
                f"under {name}, {verdict.unfinished:,.0f} vehicles a run had not arrived an hour after the "
                "window, and count only with the time lost until then"
            )


def passed_on(name: str, verdict: Verdict, unless_in: Verdict | None = None) -> Iterator[str]:
    """SUMO's own warnings in the run that had most: the first of each kind."""
    known = {own for outcome in (unless_in.outcomes if unless_in else ()) for own in outcome.warnings.items()}
    most = max((outcome.warnings for outcome in verdict.outcomes), key=lambda own: sum(own.values()))
    warnings = dict(own for own in most.items() if own not in known)
    for text, count in list(warnings.items())[:_KINDS_OF_WARNING_SHOWN]:
        others = f" (and {count - 1:,} like it in one run)" if count > 1 else ""
        yield f"SUMO, under {name}: {shortened(text, 200)}{others}"
    if (more := len(warnings) - _KINDS_OF_WARNING_SHOWN) > 0:
        yield f"SUMO, under {name}: {counted(more, 'more kind')} of warning"
