"""When an actuated NEMA controller serves a phase, and the room that SUMO needs to start it."""

import math
from collections.abc import Container, Sequence
from dataclasses import replace
from typing import NamedTuple

from detranspfe.network.elements import Junction
from detranspfe.network.phases import Recall
from detranspfe.network.plan import in_cycle, tidy
from detranspfe.network.splits import Timing, starts_from_splits

# Positions in `junction.phases`, by side of the barrier and ring. The coordinated side comes first.
Layout = list[list[tuple[int, ...]]]


class Call(NamedTuple):
    recall: Recall
    least_green: float


def cautious_calls(junction: Junction, recall: Recall) -> list[Call]:
    """Every phase in every cycle, for long enough that people can cross."""
    return [Call(recall, tidy(phase.least_split - phase.clearance)) for phase in junction.phases]


def stated_calls(junction: Junction, crossings: Container[str]) -> list[Call]:
    """As the controller runs today. With no call from pedestrians, a phase needs only its minimum green."""
    calls = []
    for phase, cautious in zip(junction.phases, cautious_calls(junction, "minimum"), strict=True):
        served = phase.links + phase.permitted
        is_detected = bool(served) and not any(link in crossings for link in served)
        if is_detected and phase.recall in ("none", "minimum"):
            calls.append(Call(phase.recall or "none", min(phase.min_green, cautious.least_green)))
        else:
            calls.append(cautious._replace(recall="maximum") if phase.recall == "maximum" else cautious)
    return calls


def with_room_to_start(
    junction: Junction, timing: Timing, layout: Layout, calls: Sequence[Call], step: float
) -> Timing | None:
    """SUMO passes over a phase whose minimum green no longer fits, if the one before ended a moment late.

    So a tight phase gets that moment from the longest of the coordinated side, whose yield point stays.
    None if that phase cannot spare it.
    """
    splits = list(timing.splits)
    spare = [green - call.least_green for green, call in zip(timing.greens, calls, strict=True)]
    longest = [max(ring, key=spare.__getitem__) for ring in layout[0]]
    for side, before in zip(layout, reversed(layout), strict=True):
        for ring in dict.fromkeys(side):
            for place, index in enumerate(ring):
                ending = [ring[place - 1]] if place else [other[-1] for other in before]
                if index not in longest:
                    splits[index] += max(0.0, _lateness(junction, timing, ending, step) - spare[index])
    others = max(sum(splits[index] for index in ring) for ring in layout[1])
    for ring in dict.fromkeys(layout[1]):
        splits[ring[-1]] += others - sum(splits[index] for index in ring)
    for ring, donor in dict(zip(layout[0], longest, strict=True)).items():
        excess = sum(splits[index] for index in ring) + others - timing.cycle
        if tidy(timing.greens[donor] - excess) < junction.phases[donor].min_green and tidy(excess) > 0:
            return None
        splits[donor] -= excess
    first = layout[1][0][0]
    _, starts = starts_from_splits(replace(junction, double_cycle=False), splits, 0)
    shift = timing.starts[first] - starts[first]
    return timing._replace(
        starts=tuple(in_cycle(start + shift, timing.cycle) for start in starts),
        splits=tuple(map(tidy, splits)),
        greens=tuple(tidy(split - p.clearance) for split, p in zip(splits, junction.phases, strict=True)),
    )


def _lateness(junction: Junction, timing: Timing, ending: Sequence[int], step: float) -> float:
    """Phases that end together turn yellow with the last, and clear with the slowest, in whole steps."""

    def rounding(seconds: float) -> float:
        return math.ceil(tidy(seconds / step)) * step - seconds

    phases = [junction.phases[index] for index in ending]
    slowest = max(phase.clearance + rounding(phase.yellow) + rounding(phase.all_red) for phase in phases)
    times = (timing.cycle, *timing.starts, *timing.greens)
    return slowest - min(phase.clearance for phase in phases) + step * any(map(rounding, times))
