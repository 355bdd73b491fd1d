"""Divides a program's phases into stages, whose length may change, and the fixed clearances between them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from detranspfe.network.elements import ProgramPhase
from detranspfe.network.programs import GREEN, is_pinned, shortest_durations
from detranspfe.sumo.reading.programs import CHANGING, UNOPPOSED, Program

DEFAULT_MIN_GREEN = 5  # s, as in netconvert; for a stage whose phases give no minDur
_LONGEST_RED_CLEARANCE = 6  # s


def mark_stages(program: Program, vehicle_signals: set[int]) -> tuple[ProgramPhase, ...]:
    """The phases, with a stage number on those that are no safety timing. There may be none."""
    phases = program.phases
    runs = _runs_of_one_state(phases)
    stage_of: dict[int, int] = {}
    for before, run in zip([runs[-1], *runs[:-1]], runs, strict=True):
        if _is_stage([phases[n] for n in run], phases[before[-1]].state, vehicle_signals):
            stage_of |= dict.fromkeys(run, max(stage_of.values(), default=0) + 1)
    return tuple(replace(phase, stage=stage_of.get(n)) for n, phase in enumerate(phases))


def _runs_of_one_state(phases: Sequence[ProgramPhase]) -> list[list[int]]:
    runs = [list(run) for _, run in itertools.groupby(range(len(phases)), lambda n: phases[n].state)]
    if len(runs) > 1 and phases[0].state == phases[-1].state:
        runs[0] = runs.pop() + runs[0]
    return runs


def _is_stage(run: list[ProgramPhase], before: str, vehicle_signals: set[int]) -> bool:
    state = run[0].state
    if any(signal in CHANGING for signal in state):
        return False
    if not any(state[index] in GREEN for index in vehicle_signals):
        return False  # all red, or for pedestrians alone
    # A phase that gives no movement anything new may be an all-red for the streams that have just stopped.
    gains = any(_rank(state[index]) > _rank(before[index]) for index in vehicle_signals)
    is_long = sum(phase.duration for phase in run) > _LONGEST_RED_CLEARANCE
    if all(map(is_pinned, run)):
        return gains and is_long
    if any(phase.min_duration is not None for phase in run):
        return True
    if state != before and all(state[index] == before[index] for index in vehicle_signals):
        # Only crossings change. If one has closed, this is the time to walk off it.
        return not any(old in GREEN and new not in GREEN for old, new in zip(before, state, strict=False))
    return gains or is_long


def _rank(signal: str) -> int:
    """0 for stop, 1 for giving way, 2 for right of way."""
    return (signal in GREEN) + (signal in UNOPPOSED)


def min_green(green: Sequence[ProgramPhase]) -> int:
    shortest = math.ceil(sum(shortest_durations(green)))
    if all(phase.min_duration for phase in green):
        return shortest
    return max(shortest, min(DEFAULT_MIN_GREEN, math.floor(sum(phase.duration for phase in green))))
