"""A stage change that the junction never made, built from the safety times of those that it does make.

All traffic that stops gets its yellow at one instant. So does any that a stopping turn may be giving way to,
even if the next stage would let it run on, and thus no turn is caught in a yellow trap. Nothing starts until
all of it has cleared, so every state shows part of the stage before or part of the stage after.
"""

import functools
import itertools
from collections.abc import Mapping, Sequence

from detranspfe.network.elements import Junction, Link
from detranspfe.network.orders.refusal import UnsafeOrderError
from detranspfe.network.orders.safety_times import SafetyTimes
from detranspfe.network.orders.signals import (
    PERMITTED,
    PROTECTED,
    RED_AMBER,
    STOP,
    YELLOW,
    Step,
    right,
    signals_of,
)
from detranspfe.network.phases import DIGITS


class StageChanges:
    def __init__(self, junction: Junction, links: Mapping[str, Link]) -> None:
        signals = self.signals = signals_of(junction, links)
        self.had = SafetyTimes(signals.stages, signals.crossings)
        # Hundreds of orders ask the same few questions.
        self.between, self.least_gap = functools.cache(self._between), functools.cache(self._least_gap)
        group_of = signals.group_of_link
        self.stated: dict[tuple[int, int], float] = {}  # the intergreen matrix, by signal group
        for ending, times in junction.intergreens.items():
            for starting, seconds in times.items():
                if ending in group_of and starting in group_of:
                    pair = group_of[ending], group_of[starting]
                    self.stated[pair] = max(seconds, self.stated.get(pair, 0))
        self._foes = {
            (group, group_of[foe])
            for name, group in group_of.items()
            if (gives_way := links[name].gives_way)
            for foe in gives_way.to
            if foe in group_of
        }

    def _least_gap(self, group: int, lost: int, other: int, gained: int) -> float:
        """From the group's losing a right to the other's gaining one."""
        had, pair = self.had, (group, other)
        if had.met(group, lost, other, gained) and pair not in self.stated:
            return 0
        today = [
            had.gap(e, s) for e in had.endings if e.group == group for s in had.starts if s.group == other
        ]
        return min([max(had.clearance(group), self.stated.get(pair, 0)), *today])

    def _between(self, first: int, second: int) -> tuple[Step, ...]:
        """By the indices of the stages as listed. A fixed green before the second stays before it."""
        before, after = (self.signals.stages[stage].green.state for stage in (first, second))
        if not (lead_in := self.signals.lead_in(second)):
            return self._steps(
                before, after, [self.had.head_start(group, second) for group in range(len(after))]
            )
        if any(letter in YELLOW + RED_AMBER for letter in lead_in[0].state):
            raise UnsafeOrderError(f"a green starts in the midst of the change before stage {second + 1}")
        return self._steps(before, lead_in[0].state, [0] * len(after)) + lead_in

    def _steps(self, before: str, after: str, head_starts: Sequence[float]) -> tuple[Step, ...]:
        had, crossings = self.had, self.signals.crossings
        groups = range(len(before))
        ending = {group for group in groups if right(after[group]) < right(before[group])}
        stopping = {g for g in ending if right(after[g]) < PERMITTED or had.yellow(g, right(before[g]))}
        halted = self._opposing(stopping, before)
        ending |= halted
        yellows = {group: had.yellow(group, right(before[group])) for group in ending}
        halted |= {group for group in ending if yellows[group] and right(after[group])}
        starting = {group for group in groups if right(after[group]) > right(before[group])} | halted
        # Times count back from the end of the change.
        opens = {group: head_starts[group] * (group not in halted) for group in starting}
        cleared = max(opens.values(), default=0)
        ambers = {g: had.red_amber(g) for g in starting if g in halted or right(before[g]) == STOP}
        needs = {
            group: cleared + max(yellows[group] + ambers.get(group, 0), self._clearance(group, starting))
            for group in ending
        }
        traffic = max((needs[group] for group in ending - crossings), default=0)
        closes = {group: max(traffic, needs[group]) for group in ending}

        def letter(group: int, time: float) -> str:
            """What the group shows in the step that begins at this time."""
            if group in starting and time <= opens[group]:
                return after[group]
            if group in ambers and time <= round(opens[group] + ambers[group], DIGITS):
                return "u"
            if group not in ending or time > round(closes[group], DIGITS):
                return before[group]
            if time > round(closes[group] - yellows[group], DIGITS):
                return "y"
            return "r" if group in halted or not right(after[group]) else after[group]

        times = {0, *opens.values(), *closes.values(), *(closes[g] - yellows[g] for g in ending)}
        times |= {opens[group] + seconds for group, seconds in ambers.items()}
        return tuple(
            Step(round(begin - end, DIGITS), "".join(letter(group, begin) for group in groups))
            for begin, end in itertools.pairwise(
                sorted({round(time, DIGITS) for time in times}, reverse=True)
            )
        )

    def _clearance(self, group: int, starting: set[int]) -> float:
        """What a pair had in one change stands. Another gets the most that either has with any conflict."""
        times = [self.had.clearance(group)]
        for other in starting - {group}:
            times += self.had.gaps(group, other, direct=True) or [self.had.wait(other)]
            times.append(self.stated.get((group, other), 0))
        return max(times)

    def _opposing(self, stopping: set[int], state: str) -> set[int]:
        """The groups that would run on, and must stop so that a permitted turn can clear."""
        running = {g for g, letter in enumerate(state) if right(letter) >= PERMITTED} - self.signals.crossings
        halted: set[int] = set()
        while found := {
            other
            for turn in (stopping | halted) & running
            for other in running - stopping - halted
            if right(state[turn]) == PERMITTED and self._may_trap(turn, other, right(state[other]))
        }:
            halted |= found
        for group in halted:
            if not any(own.group == group and own.lesser == STOP for own in self.had.endings):
                raise UnsafeOrderError(
                    f"a permitted turn would end while {self.signals.name(group)} runs on, which may be a "
                    "yellow trap; that never stops, so its clearance is unknown"
                )
        return halted

    def _may_trap(self, turn: int, other: int, other_right: int) -> bool:
        had = self.had
        runs_on_today = any(
            (ending.group, ending.right) == (turn, PERMITTED) and right(had.steps[ending.step].state[other])
            for ending in had.endings
        )
        if (turn, other) in self._foes:
            return not runs_on_today or any(ending.group == other for ending in had.endings)
        # A program also has signals that carry no traffic of ours, and so name no foes.
        unknown = bool(self.signals.group_of_signal) and not had.met(turn, PROTECTED, other, other_right)
        return unknown and not runs_on_today
