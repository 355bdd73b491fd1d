"""A list of stages in another order. Stage changes that it already makes stay exactly as they are."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from detranspfe.network.elements import Clearance, Junction, Link, ProgramPhase, Stage
from detranspfe.network.orders.changes import StageChanges
from detranspfe.network.orders.refusal import UnsafeOrderError
from detranspfe.network.orders.safety_times import SafetyTimes
from detranspfe.network.orders.signals import (
    ON_RED,
    PERMITTED,
    PROTECTED,
    Signals,
    StageSteps,
    Step,
    right,
)
from detranspfe.network.phases import DIGITS
from detranspfe.network.programs import merged_clearances, stage_phases, whole_seconds


def reordered_stages(
    junction: Junction,
    order: Sequence[int],
    links: Mapping[str, Link],
    changes: StageChanges,
    on_call: Sequence[int],
) -> Junction:
    signals, kept = changes.signals, [number - 1 for number in order]
    following = dict(zip(kept, kept[1:] + kept[:1], strict=True))
    unchanged = {index for index in kept if following[index] == (index + 1) % len(junction.stages)}
    _check_served(signals, kept, [number - 1 for number in on_call])
    shown = [
        signals.stages[k]
        if k in unchanged
        else signals.stages[k]._replace(change=changes.between(k, following[k]))
        for k in kept
    ]
    _keep_walks(shown, changes.had)
    _check_clearances(shown, changes)

    stages = []
    for index, own in zip(kept, shown, strict=True):
        stage = replace(junction.stages[index], min_green=int(own.green.seconds))
        if stage.min_green > (stage.max_green or math.inf):
            raise UnsafeOrderError(f"walkers would need more than the max_green of stage {index + 1}")
        stages.append(stage if index in unchanged else _with_change(stage, index, own.change, signals, links))
    program = _program(junction, kept, shown, unchanged, signals) if junction.program else ()
    return replace(junction, stages=tuple(stages), program=program, order=tuple(order))


def _check_served(signals: Signals, kept: Sequence[int], on_call: Sequence[int]) -> None:
    stages = signals.stages
    for group in range(len(stages[0].green.state)):
        rights = [right(stage.green.state[group]) for stage in stages]
        best = max(range(len(stages)), key=rights.__getitem__)
        if max(rights[index] for index in (*kept, *on_call)) < min(rights[best], PERMITTED):
            raise UnsafeOrderError(f"{signals.name(group)} has no green without stage {best + 1}")
    for index in range(len(stages)):
        if index not in kept and signals.lead_in(index):
            raise UnsafeOrderError(
                f"a fixed green, as for pedestrians, goes with the start of stage {index + 1}"
            )


def _keep_walks(shown: list[StageSteps], had: SafetyTimes) -> None:
    """Raises minimum greens until no green of a crossing gives less time to start, or to get across."""
    for crossing in sorted(had.crossings):
        old = [(walk.seconds, walk.clearance) for walk in had.walks(crossing)]
        for walk in SafetyTimes(shown, had.crossings).walks(crossing):
            if not walk.stages or any(walk.seconds >= own and walk.clearance >= after for own, after in old):
                continue
            least = max(min(own for own, _ in old), max(map(sum, old)) - walk.clearance)
            green, change = shown[walk.stages[0]]
            lacking = max(0, math.ceil(round(least - walk.seconds, DIGITS)))
            shown[walk.stages[0]] = StageSteps(Step(green.seconds + lacking, green.state), change)


def _check_clearances(shown: Sequence[StageSteps], changes: StageChanges) -> None:
    """A conflict may also start a short stage later, which no single stage change can see."""
    new, name = SafetyTimes(shown, changes.had.crossings), changes.signals.name
    for ending, start in itertools.product(new.endings, new.starts):
        needed = changes.least_gap(ending.group, ending.right, start.group, start.right)
        if needed and (gap := new.gap(ending, start)) < needed:
            raise UnsafeOrderError(
                f"{name(start.group)} could start {gap:g} s after {name(ending.group)} ends, "
                f"which needs {needed:g} s to clear"
            )


def _with_change(
    stage: Stage, index: int, change: Sequence[Step], signals: Signals, links: Mapping[str, Link]
) -> Stage:
    def lit(step: Step) -> tuple[tuple[str, ...], tuple[str, ...]]:
        green = [name for name in stage.links if name not in signals.group_of_link]
        protected = []
        for name, group in signals.group_of_link.items():
            gives_way, own = links[name].gives_way, right(step.state[group])
            if own > (ON_RED if gives_way and gives_way.on_red else 0):
                green.append(name)
                protected += [name] * (own == PROTECTED and gives_way is not None)
        return tuple(green), tuple(protected)

    seconds = whole_seconds([step.seconds for step in change])
    parts = [Clearance(length, *lit(step)) for step, length in zip(change, seconds, strict=True) if length]
    end_lag = stage.end_lag
    if signals.group_of_signal:
        # A program's green gains what rounding up adds to its intergreen, and the end lag stands for that.
        gained, lost = (
            -sum(step.seconds for step in own) % 1 for own in (change, signals.stages[index].change)
        )
        end_lag = round(end_lag + round(gained, DIGITS) % 1 - round(lost, DIGITS) % 1, DIGITS)
    return replace(stage, intergreen=sum(seconds), clearance=merged_clearances(parts), end_lag=end_lag)


def _program(
    junction: Junction,
    kept: Sequence[int],
    shown: Sequence[StageSteps],
    unchanged: set[int],
    signals: Signals,
) -> tuple[ProgramPhase, ...]:
    old, places = junction.program, stage_phases(junction.program)
    program: list[ProgramPhase] = []
    for number, (index, own) in enumerate(zip(kept, shown, strict=True), start=1):
        program += (replace(old[n], stage=number) for n in places[index].green)
        if index in unchanged:
            program += (old[n] for n in places[index].clearance)
        else:
            for seconds, state in own.change:
                program.append(
                    ProgramPhase("".join(state[group] for group in signals.group_of_signal), seconds)
                )
    awaited = {switch.state for switch in junction.schedule} & {phase.state for phase in old}
    if awaited - {phase.state for phase in program}:
        raise UnsafeOrderError("its schedule switches programs in a state that would no longer be shown")
    return tuple(program)
