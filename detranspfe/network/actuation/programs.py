"""A plan's stages as an actuated program.

Detectors only ever choose when a stage's green ends, between its minimum and a maximum. Stages keep their
order, and no clearance is shortened.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from detranspfe.network.actuation.controllers import Controller, GreenLimits, Leaning, Mode, coordinated_stage
from detranspfe.network.actuation.sites import Site, StopLane, Zone
from detranspfe.network.elements import Junction, ProgramPhase
from detranspfe.network.plan import Plan
from detranspfe.network.programs import GREEN, stage_phases

_CALL_METRES = 80.0  # from the stop line, within which a vehicle asks for green


class Ending(NamedTuple):
    """A green ends once the calls outweigh the vehicles on it or, if none can call, once none is `near`."""

    near: tuple[Zone, ...]
    calling: tuple[Zone, ...] = ()
    crossings: tuple[int, ...] = ()  # whose walkers call too
    coming: tuple[Zone, ...] = ()
    platoon: float = 0.0  # the weight of one who is coming
    hold: float = 1.0  # and of one who is near


class Green(NamedTuple):
    """A stage's green, and the clearance before it."""

    clearance: Sequence[ProgramPhase]
    state: str
    limits: GreenLimits
    ending: Ending | None = None  # None if only its limits and its force-off end it
    force_off: float | None = None  # in the cycle

    @property
    def seconds(self) -> float:
        return sum(phase.duration for phase in self.clearance) + self.limits.planned


class ActuatedProgram(NamedTuple):
    cycle: float
    offset: float  # of the first green's clearance
    greens: Sequence[Green]


def actuated_program(
    junction: Junction, plan: Plan, controller: Controller, limits: Sequence[GreenLimits], site: Site
) -> ActuatedProgram:
    """For a junction with a list of stages."""
    greens, cycle = _greens(junction, limits, site.step), plan.cycle_of(junction.id)
    states, first = [green.state for green in greens], 0
    if controller.mode != "delay_based":
        greens = [
            green._replace(ending=_ending(site, states, number, own, controller.mode))
            for number, (green, own) in enumerate(zip(greens, controller.by_stage(junction), strict=True))
        ]
    if controller.mode == "coordinated":
        # The coordinated stage goes last, so that it ends with the cycle.
        first = (coordinated_stage(limits) + 1) % len(limits)
        *greens, main = greens[first:] + greens[:first]
        ends = itertools.accumulate(green.seconds for green in greens)
        greens = [own._replace(force_off=min(end, cycle - 1)) for own, end in zip(greens, ends, strict=True)]
        greens.append(main._replace(ending=None, force_off=cycle))
    lead_in = sum(phase.duration for phase in greens[0].clearance)
    return ActuatedProgram(cycle, (plan.stage_starts[junction.id][first] - lead_in) % cycle, greens)


def _greens(junction: Junction, limits: Sequence[GreenLimits], step: float) -> list[Green]:
    program, stages = junction.program, []
    runs = stage_phases(program) * (1 + junction.double_cycle)
    # An actuated program would cut each clearance down to a whole number of the simulation's steps.
    clearances = [
        [
            replace(program[n], duration=step * math.ceil(round(program[n].duration / step, 3)))
            for n in run.clearance
        ]
        for run in runs
    ]
    for number, (run, stage, green) in enumerate(zip(runs, junction.sequence, limits, strict=True)):
        # As in a fixed-time export, what a clearance leaves of its whole seconds goes to the green.
        odd = stage.intergreen - sum(phase.duration for phase in clearances[number])
        times = (max(green.least, time + odd) for time in green)
        stages.append(Green(clearances[number - 1], program[run.green[0]].state, GreenLimits(*times)))
    return stages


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
