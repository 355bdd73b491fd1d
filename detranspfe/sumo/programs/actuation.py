"""Writes a plan's stages as an actuated program, which SUMO runs with no TraCI.

Detectors only ever choose when a stage's green ends, between its minimum and a maximum. Stages keep their
order, and no clearance is shortened.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from detranspfe.network.elements import Junction, ProgramPhase
from detranspfe.network.plan import Plan, stage_greens
from detranspfe.network.programs import stage_phases
from detranspfe.network.splits import starts_from_splits
from detranspfe.sumo.programs.detectors import StopLane
from detranspfe.sumo.programs.exporting import program_elements, schedule_elements
from detranspfe.sumo.programs.gap_rules import Rules
from detranspfe.sumo.programs.rings import nema_logic
from detranspfe.sumo.programs.times import seconds_text

Mode = Literal["existing", "fixed", "coordinated", "gap", "delay_based"]
FREE_RUNNING = ("gap", "delay_based")

_DELAY_METRES_A_SECOND = 35.0  # of `gap`, for the range of delay-based detectors
_SLACK = 10.0  # s added to a planned green before it is stretched, since short greens vary most


@dataclass(frozen=True)
class Controller:
    """How one signal runs its stages. `existing` leaves it on the scenario's own program."""

    mode: Mode = "fixed"
    gap: float = 2.0  # s; a vehicle this near the stop line keeps its green
    platoon: float = 1.0  # waiting vehicles that one vehicle further back on a green lane outweighs
    stretch: float = 1.5  # maximum greens over planned ones
    floor: float = 0.0  # the share of a planned green above its minimum that is always shown


_USUAL = Controller()


class GreenLimits(NamedTuple):
    least: float
    planned: float
    most: float


def green_limits(
    junction: Junction, plan: Plan, controller: Controller, longest_cycle: float
) -> list[GreenLimits]:
    """For each stage of `junction.sequence`. No cycle that they allow is longer than the longest."""
    greens = plan.greens(junction)
    wanted = [
        max(green, min(controller.stretch * (green + _SLACK), stage.max_green or longest_cycle))
        for stage, green in zip(junction.sequence, greens, strict=True)
    ]
    runs = 1 + junction.double_cycle
    room = max(0.0, runs * longest_cycle - plan.cycle_of(junction.id))
    share = min(1.0, room / max(sum(wanted) - sum(greens), 1e-9))
    limits = []
    for stage, green, most in zip(junction.sequence, greens, wanted, strict=True):
        least = stage.min_green + round(controller.floor * max(0, green - stage.min_green))
        limits.append(GreenLimits(least, max(least, green), max(least, green + int(share * (most - green)))))
    if controller.mode == "coordinated" and not junction.phases:
        main = _coordinated_stage(limits)
        spare = sum(own.planned - own.least for own in limits)
        limits[main] = limits[main]._replace(most=limits[main].least + spare)
    # Rings cross a barrier together, so the shorter one stays in its last green.
    splits = [own.most + time for own, time in zip(limits, junction.intergreen_times, strict=True)]
    longest = stage_greens(junction, *starts_from_splits(junction, splits, 0))
    return [own._replace(most=most) for own, most in zip(limits, longest, strict=True)]


class Site(NamedTuple):
    """What a program must know of its scenario."""

    lanes: Sequence[StopLane]
    crossings: Sequence[int]  # the indices in its states at which walkers call for green
    step: float  # s


def actuated_elements(
    junction: Junction,
    plan: Plan,
    controller: Controller,
    limits: Sequence[GreenLimits],
    site: Site,
    program_id: str,
) -> list[ElementTree.Element]:
    """Detectors, the program, and what it takes to make SUMO run it."""
    if junction.phases:
        return _ring_elements(junction, plan, controller, limits, program_id)
    # The coordinated stage goes last, so that it ends with the cycle.
    first = (_coordinated_stage(limits) + 1) % len(limits) if controller.mode == "coordinated" else 0
    stages = _stages(junction, limits, site.step)
    stages, cycle = stages[first:] + stages[:first], plan.cycle_of(junction.id)
    lead_in = sum(phase.duration for phase in stages[0].clearance)
    # SUMO's time in the cycle is negative before the offset has passed.
    offset = seconds_text((plan.stage_starts[junction.id][first] - lead_in) % cycle - cycle)
    kind = "delay_based" if controller.mode == "delay_based" else "actuated"
    logic = ElementTree.Element("tlLogic", id=junction.id, type=kind, programID=program_id, offset=offset)
    greens = [_add_phases(logic, stage) for stage in stages]

    states = [stage.state for stage in stages]
    rules = Rules(site.lanes, states, controller.gap, f"{program_id}.{junction.id}")
    changes = list(zip(states, states[1:] + states[:1], strict=True))
    # SUMO lays loops of its own, which our rules ignore. This spares most of its warnings about them.
    parameters, endings = {"jam-threshold": "30"}, []
    if controller.mode == "delay_based":
        parameters = {
            "detectorRange": f"{controller.gap * _DELAY_METRES_A_SECOND:.0f}",
            "extendMaxDur": "false",
        }
    elif controller.mode == "gap":
        endings = [
            rules.gapped_out_and_called(*change, site.crossings, controller.platoon) for change in changes
        ]
    else:
        parameters |= {"coordinated": "true", "cycleTime": seconds_text(cycle)}
        for green, end in zip(greens[:-1], itertools.accumulate(s.seconds for s in stages), strict=False):
            green.set("latestEnd", seconds_text(min(end, cycle - 1)))
        # The last stage is running at a time before it could have begun only once the cycle has wrapped.
        soonest = sum(s.seconds - s.limits.planned + s.limits.least for s in stages) - stages[-1].limits.least
        endings = [*(rules.gapped_out(*change) for change in changes[:-1]), f"c: < {seconds_text(soonest)}"]
    phases = list(logic)
    for green, ending in zip(greens, endings, strict=False):
        # SUMO keeps the rule for leaving a phase on the phase after it.
        phases[(phases.index(green) + 1) % len(phases)].set("earlyTarget", ending)
    for key, value in parameters.items():
        ElementTree.SubElement(logic, "param", key=key, value=value)
    return [*rules.detectors.values(), logic, *schedule_elements(junction, program_id)]


def _coordinated_stage(limits: Sequence[GreenLimits]) -> int:
    return max(range(len(limits)), key=lambda number: limits[number].planned)


def _ring_elements(
    junction: Junction, plan: Plan, controller: Controller, limits: Sequence[GreenLimits], program_id: str
) -> list[ElementTree.Element]:
    """SUMO's NEMA controller, which lays its own detectors. Rings that it cannot run stay in fixed time."""
    logic = nema_logic(junction, plan, program_id, actuated=True)
    if logic is None:
        return program_elements(junction, plan, program_id)
    for phase, own, limit in zip(logic.iter("phase"), junction.phases, limits, strict=False):
        phase.set(
            "minDur", seconds_text(min(limit.planned, max(limit.least, own.least_split - own.clearance)))
        )
        phase.set("vehext", seconds_text((own.extension or _USUAL.gap) * controller.gap / _USUAL.gap))
        if controller.mode in FREE_RUNNING:
            phase.set("maxDur", seconds_text(limit.most))
    if controller.mode in FREE_RUNNING:
        for parameter in logic.iterfind("param[@key='coordinate-mode']"):
            parameter.set("value", "false")
    return [logic, *schedule_elements(junction, program_id)]


class _Stage(NamedTuple):
    """A green, and the clearance before it."""

    clearance: list[ProgramPhase]
    state: str
    limits: GreenLimits

    @property
    def seconds(self) -> float:
        return sum(phase.duration for phase in self.clearance) + self.limits.planned


def _stages(junction: Junction, limits: Sequence[GreenLimits], step: float) -> list[_Stage]:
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
        stages.append(_Stage(clearances[number - 1], program[run.green[0]].state, GreenLimits(*times)))
    return stages


def _add_phases(logic: ElementTree.Element, stage: _Stage) -> ElementTree.Element:
    """Returns the green."""
    for phase in stage.clearance:
        ElementTree.SubElement(logic, "phase", duration=seconds_text(phase.duration), state=phase.state)
    least, planned, most = map(seconds_text, stage.limits)
    return ElementTree.SubElement(
        logic, "phase", duration=planned, state=stage.state, minDur=least, maxDur=most
    )
