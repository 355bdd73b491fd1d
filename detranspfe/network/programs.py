"""How the phases of a controller's own program make up its stages and their intergreens."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from detranspfe.network.elements import Clearance, ProgramPhase

GREEN = "GgsoO"  # the letters of a state that let traffic go


@dataclass(frozen=True)
class StagePhases:
    """Positions in the program of the phases of one stage's green, and of the intergreen after it."""

    green: tuple[int, ...]
    clearance: tuple[int, ...]


def stage_phases(phases: Sequence[ProgramPhase]) -> list[StagePhases]:
    """Stage by stage. The first may begin at the end of the program and run on into its start."""
    numbers = range(len(phases))
    first = next((n for n in numbers if phases[n].stage == 1 and phases[n - 1].stage != 1), 0)
    greens: list[list[int]] = []
    clearances: list[list[int]] = []
    for n in (*numbers[first:], *numbers[:first]):
        if phases[n].stage == len(greens) + 1:
            greens.append([])
            clearances.append([])
        (greens if phases[n].stage else clearances)[-1].append(n)
    return [StagePhases(tuple(own), tuple(after)) for own, after in zip(greens, clearances, strict=True)]


def whole_seconds(durations: Sequence[float]) -> list[int]:
    """Of a clearance, for the model. Export keeps the exact ones, and gives the odd fraction to the green."""
    ends = [math.ceil(round(end, 3)) for end in itertools.accumulate(durations)]
    return [end - start for start, end in itertools.pairwise([0, *ends])]


def merged_clearances(parts: Sequence[Clearance]) -> tuple[Clearance, ...]:
    runs = itertools.groupby(parts, lambda part: (part.links, part.protected))
    return tuple(Clearance(sum(part.duration for part in run), *lit) for lit, run in runs)


def is_pinned(phase: ProgramPhase) -> bool:
    return phase.min_duration is not None and phase.min_duration == phase.max_duration


def shortest_durations(green: Sequence[ProgramPhase]) -> list[float]:
    """The least that each phase of one stage's green may last."""
    return [
        max(phase.duration, phase.min_duration or 0) if is_pinned(phase) else phase.min_duration or 1.0
        for phase in green
    ]
