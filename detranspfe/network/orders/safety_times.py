"""The yellows, clearances and walks that a list of stages gives, with every green at its shortest."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from detranspfe.network.orders.signals import ON_RED, RED_AMBER, STOP, YELLOW, StageSteps, right, steps_of
from detranspfe.network.phases import DIGITS


class Switch(NamedTuple):
    """A signal group loses a right to go, or gains one."""

    group: int
    right: int  # the greater of its rights before and after
    lesser: int
    time: float
    stage: int  # in the change that follows this one
    step: int  # the first step after it


class Walk(NamedTuple):
    """An unbroken green of a crossing."""

    seconds: float
    clearance: float  # until any traffic starts
    stages: tuple[int, ...]  # whose greens it covers


class SafetyTimes:
    def __init__(self, stages: Sequence[StageSteps], crossings: frozenset[int]) -> None:
        self.steps, self.crossings = steps_of(stages), crossings
        *self._begins, self.cycle = itertools.accumulate((step.seconds for step in self.steps), initial=0.0)
        self._green_steps = list(itertools.accumulate((1 + len(s.change) for s in stages), initial=0))
        self._rights = {tuple(map(right, step.state)) for step in self.steps}
        self.endings: list[Switch] = []
        self.starts: list[Switch] = []
        owners = [index for index, stage in enumerate(stages) for _ in range(1 + len(stage.change))]
        for step, shown in enumerate(self.steps):
            rights = zip(map(right, self.steps[step - 1].state), map(right, shown.state), strict=True)
            time = self._begins[step] if step else self.cycle
            for group, (old, new) in enumerate(rights):
                if old != new:
                    switch = Switch(group, max(old, new), min(old, new), time, owners[step - 1], step)
                    (self.endings if new < old else self.starts).append(switch)

    def met(self, group: int, least: int, other: int, other_least: int) -> bool:
        """Whether the two ever have at least these rights at once."""
        return any(own[group] >= least and own[other] >= other_least for own in self._rights)

    def conflict(self, ending: Switch, start: Switch) -> bool:
        return not self.met(ending.group, ending.right, start.group, start.right)

    def gap(self, ending: Switch, start: Switch) -> float:
        return round(start.time - ending.time, DIGITS) % self.cycle

    def in_one_change(self, ending: Switch, start: Switch) -> bool:
        return ending.stage == start.stage and ending.time <= start.time

    @cached_property
    def conflicts(self) -> list[tuple[Switch, Switch]]:
        return [pair for pair in itertools.product(self.endings, self.starts) if self.conflict(*pair)]

    def yellow(self, group: int, lost: int) -> float:
        """The longest that it has. A turn on red may end with less than a green does."""
        own = (e for e in self.endings if e.group == group and (e.right == ON_RED) == (lost == ON_RED))
        return max((self._lasting(group, ending.step, 1, YELLOW) for ending in own), default=0)

    def red_amber(self, group: int) -> float:
        own = (start for start in self.starts if start.group == group)
        return max((self._lasting(group, start.step - 1, -1, RED_AMBER) for start in own), default=0)

    def _lasting(self, group: int, step: int, direction: int, letters: str) -> float:
        steps = (self.steps[(step + direction * k) % len(self.steps)] for k in range(len(self.steps)))
        return sum(own.seconds for own in itertools.takewhile(lambda own: own.state[group] in letters, steps))

    def _to_next_stage(self, switch: Switch) -> float:
        return round([*self._begins, self.cycle][self._green_steps[switch.stage + 1]] - switch.time, DIGITS)

    def head_start(self, group: int, stage: int) -> float:
        """For how long the group has had its green when a stage starts, if it got it in the change before."""
        before = (stage - 1) % (len(self._green_steps) - 1)
        own = (start for start in self.starts if start.group == group and start.stage == before)
        return min(map(self._to_next_stage, own), default=0)

    def clearance(self, group: int) -> float:
        """The longest time that the group is given before its first conflict, or else the next stage."""
        times = [0.0]
        for ending in (own for own in self.endings if own.group == group):
            gaps = [
                self.gap(*pair) for pair in self.conflicts if pair[0] == ending and self.in_one_change(*pair)
            ]
            times.append(min(gaps, default=self._to_next_stage(ending)))
            if group in self.crossings:
                # Walkers may still be clearing in a stage whose traffic does not cross their way.
                strangers = (
                    s for s in self._traffic_starts() if not self.met(group, ON_RED, s.group, ON_RED)
                )
                times.append(min((self.gap(ending, start) for start in strangers), default=0))
        return max(times)

    def wait(self, group: int) -> float:
        """The longest time that the group is held after the last conflicting traffic of a stage change."""
        gaps: dict[Switch, float] = {}
        for ending, start in self.conflicts:
            if (
                start.group == group
                and ending.group not in self.crossings
                and self.in_one_change(ending, start)
            ):
                gaps[start] = min(self.gap(ending, start), gaps.get(start, math.inf))
        return max(gaps.values(), default=0)

    def gaps(self, group: int, other: int, direct: bool = False) -> list[float]:
        """From the group's endings to conflicting starts of the other; if `direct`, in one stage change."""
        pairs = ((e, s) for e, s in self.conflicts if (e.group, s.group) == (group, other))
        return [self.gap(*pair) for pair in pairs if not direct or self.in_one_change(*pair)]

    def _traffic_starts(self) -> Iterator[Switch]:
        return (start for start in self.starts if start.group not in self.crossings and start.lesser == STOP)

    def walks(self, crossing: int) -> Iterator[Walk]:
        for start in (own for own in self.starts if own.group == crossing and own.lesser == STOP):
            endings = (own for own in self.endings if own.group == crossing and own.lesser == STOP)
            ending = min(endings, key=lambda own: self.gap(start, own))
            length = (ending.step - start.step) % len(self.steps)
            covered = [(step - start.step) % len(self.steps) < length for step in self._green_steps[:-1]]
            yield Walk(
                self.gap(start, ending),
                min((self.gap(ending, own) for own in self._traffic_starts()), default=0),
                tuple(stage for stage, is_covered in enumerate(covered) if is_covered),
            )
