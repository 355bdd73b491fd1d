"""A plan's stages as an actuated program.

Detectors choose when a stage's green ends, between its minimum and a maximum, and whether a stage that has
a bypass runs. Stages keep their order, and no clearance is shortened.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from detranspfe.network.actuation.controllers import Controller, GreenLimits, Leaning, Mode, coordinated_stage
from detranspfe.network.actuation.sites import Site, StopLane, Zone
from detranspfe.network.actuation.skipping import Bypasses
from detranspfe.network.elements import Junction, ProgramPhase
from detranspfe.network.orders.signals import PERMITTED, right
from detranspfe.network.plan import Plan
from detranspfe.network.programs import GREEN, stage_phases

_CALL_METRES = 80.0  # from the stop line, within which a vehicle asks for green
_SURE_METRES = 5.0  # on a shorter lane, one who waits may stand where there is no detector


class Ending(NamedTuple):
    """A green ends once the calls outweigh the vehicles on it or, if none can call, once none is `near`."""

    near: tuple[Zone, ...]
    calling: tuple[Zone, ...] = ()
    crossings: tuple[int, ...] = ()  # whose walkers call too
    coming: tuple[Zone, ...] = ()
    platoon: float = 0.0  # the weight of one who is coming
    hold: float = 1.0  # and of one who is near


class Bypass(NamedTuple):
    """Unless someone is in a zone or at a crossing, this clearance leads straight to the next green."""

    stage: int  # the number of the one that it passes by
    clearance: Sequence[ProgramPhase]
    calling: tuple[Zone, ...]
    crossings: tuple[int, ...] = ()


class Green(NamedTuple):
    """A stage's green, and the clearance before it."""

    clearance: Sequence[ProgramPhase]
    state: str
    limits: GreenLimits
    ending: Ending | None = None  # None if only its limits and its force-off end it
    force_off: float | None = None  # in the cycle
    bypass: Bypass | None = None

    @property
    def seconds(self) -> float:
        return _seconds(self.clearance) + self.limits.planned


class ActuatedProgram(NamedTuple):
    cycle: float
    offset: float  # of the first green's clearance
    greens: Sequence[Green]

    @property
    def earliest_last_green(self) -> float:
        """In the cycle, if all the others are at their shortest or passed by."""
        shortest = [_seconds(own.clearance) + own.limits.least for own in self.greens]
        saved = (
            max(0.0, least + _seconds(following.clearance) - _seconds(own.bypass.clearance))
            for least, (own, following) in zip(shortest, itertools.pairwise(self.greens), strict=False)
            if own.bypass
        )
        return sum(shortest) - self.greens[-1].limits.least - sum(saved)


def _seconds(clearance: Sequence[ProgramPhase]) -> float:
    return sum(phase.duration for phase in clearance)


def actuated_program(
    junction: Junction,
    plan: Plan,
    controller: Controller,
    limits: Sequence[GreenLimits],
    site: Site,
    bypasses: Bypasses,
) -> ActuatedProgram:
    """For a junction with a list of stages."""
    greens, cycle = _greens(junction, limits, site.step), plan.cycle_of(junction.id)
    states, first = [green.state for green in greens], 0
    if controller.mode != "delay_based":
        greens = [
            green._replace(ending=_ending(site, states, number, own, controller.mode))
            for number, (green, own) in enumerate(zip(greens, controller.by_stage(junction), strict=True))
        ]
    numbers = junction.numbers * (1 + junction.double_cycle)
    always = [state for state, number in zip(states, numbers, strict=True) if number not in bypasses]
    for place, number in enumerate(numbers):
        if number in bypasses:
            following = states[(place + 1) % len(states)]
            bypass = _bypass(site, number, bypasses[number], states[place], following, always)
            greens[place] = greens[place]._replace(bypass=bypass)
    if controller.mode == "coordinated":
        # The coordinated stage goes last, so that it ends with the cycle.
        first = (coordinated_stage(plan.greens(junction)) + 1) % len(limits)
        *greens, main = greens[first:] + greens[:first]
        ends = itertools.accumulate(green.seconds for green in greens)
        greens = [own._replace(force_off=min(end, cycle - 1)) for own, end in zip(greens, ends, strict=True)]
        greens.append(main._replace(ending=None, force_off=cycle))
    lead_in = _seconds(greens[0].clearance)
    return ActuatedProgram(cycle, (plan.stage_starts[junction.id][first] - lead_in) % cycle, greens)


def _greens(junction: Junction, limits: Sequence[GreenLimits], step: float) -> list[Green]:
    program, stages = junction.program, []
    runs = stage_phases(program) * (1 + junction.double_cycle)
    clearances = [_in_steps([program[n] for n in run.clearance], step) for run in runs]
    for number, (run, stage, green) in enumerate(zip(runs, junction.sequence, limits, strict=True)):
        # As in a fixed-time export, what a clearance leaves of its whole seconds goes to the green.
        odd = stage.intergreen - _seconds(clearances[number])
        times = (max(green.least, time + odd) for time in green)
        stages.append(Green(clearances[number - 1], program[run.green[0]].state, GreenLimits(*times)))
    return stages


def _in_steps(clearance: Sequence[ProgramPhase], step: float) -> list[ProgramPhase]:
    """An actuated program would cut each phase down to a whole number of the simulation's steps."""
    return [replace(own, duration=step * math.ceil(round(own.duration / step, 3))) for own in clearance]


def _bypass(
    site: Site,
    stage: int,
    clearance: Sequence[ProgramPhase],
    state: str,
    following: str,
    always: Sequence[str],
) -> Bypass | None:
    """All call who gain more by this state than by the next. None if someone might then wait for ever."""
    gaining = {index for index, letter in enumerate(state) if right(letter) > right(following[index])}
    lanes = [lane for lane in site.lanes if gaining.intersection(lane.indices + lane.u_turns)]
    crossings = tuple(index for index in site.crossings if index in gaining)
    seen = {n for lane in lanes if lane.run_up[0][1] >= _SURE_METRES for n in lane.indices + lane.u_turns}
    for index in gaining.difference(seen, crossings):
        if max(right(other[index]) for other in always) < min(right(state[index]), PERMITTED):
            return None
    calling = tuple(lane.zone(_CALL_METRES) for lane in lanes)
    return Bypass(stage, _in_steps(clearance, site.step), calling, crossings)


def _ending(site: Site, states: Sequence[str], number: int, settings: Leaning, mode: Mode) -> Ending:
    state, following = states[number], states[(number + 1) % len(states)]
    # The lanes whose green ends now, less those that a red turn blocks until another stage.
    ending = [
        lane
        for lane in site.lanes
        if any(state[n] in GREEN and following[n] not in GREEN for n in lane.indices)
        and (_flows(lane, state) or not any(_flows(lane, other) for other in states))
    ]
    near = tuple(lane.zone(settings.gap * lane.speed) for lane in ending)
    stopped = [lane for lane in site.lanes if not _flows(lane, state)]
    if mode == "coordinated" or not stopped:
        return Ending(near)
    return Ending(
        near,
        tuple(lane.zone(_CALL_METRES) for lane in stopped),
        tuple(index for index in site.crossings if state[index] not in GREEN),
        tuple(lane.zone(_CALL_METRES) for lane in ending if settings.platoon),
        round(settings.platoon, 2),
        round(settings.hold, 2),
    )


def _flows(lane: StopLane, state: str) -> bool:
    return all(state[index] in GREEN for index in lane.indices)
