"""Writes a plan's stages as an actuated program, which SUMO runs with no TraCI.

Detectors only ever choose when a stage's green ends, between its minimum and a maximum. Stages keep their
order, and every clearance its length.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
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
    """For each stage of `junction.sequence`. All the maxima together fit in the longest cycle."""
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
    # Rings cross a barrier together, so the shorter one stays in its last green.
    splits = [own.most + time for own, time in zip(limits, junction.intergreen_times, strict=True)]
    longest = stage_greens(junction, *starts_from_splits(junction, splits, 0))
    return [own._replace(most=most) for own, most in zip(limits, longest, strict=True)]


def actuated_elements(
    junction: Junction,
    plan: Plan,
    controller: Controller,
    limits: Sequence[GreenLimits],
    lanes: Sequence[StopLane],
    crossings: Sequence[int],
    program_id: str,
) -> list[ElementTree.Element]:
    """Detectors, then the program. Walkers call for green at the indices `crossings` of its states."""
    if junction.phases:
        return _ring_elements(junction, plan, controller, limits, program_id)
    stages = _stages(junction, limits)
    coordinated = controller.mode == "coordinated"
    # The stage with the longest green is the coordinated one. It goes last, so that it ends with the cycle.
    first = (1 + max(range(len(stages)), key=lambda n: limits[n].planned)) % len(stages) if coordinated else 0
    stages = stages[first:] + stages[:first]
    cycle = plan.cycle_of(junction.id)
    lead_in = sum(phase.duration for phase in stages[0].clearance)
    # SUMO's time in the cycle is negative before the offset has passed.
    offset = (plan.stage_starts[junction.id][first] - lead_in) % cycle - cycle
    kind = "delay_based" if controller.mode == "delay_based" else "actuated"
    logic = ElementTree.Element(
        "tlLogic", id=junction.id, type=kind, programID=program_id, offset=seconds_text(offset)
    )
    ends = list(itertools.accumulate(stage.seconds for stage in stages))
    greens = [_add_phases(logic, stage) for stage in stages]
    rules = Rules(lanes, [stage.state for stage in stages], controller.gap, f"{program_id}.{junction.id}")
    if controller.mode == "delay_based":
        ElementTree.SubElement(
            logic, "param", key="detectorRange", value=f"{controller.gap * _DELAY_METRES_A_SECOND:.0f}"
        )
        ElementTree.SubElement(logic, "param", key="extendMaxDur", value="false")
        return [logic, *schedule_elements(junction, program_id)]

    phases = list(logic)
    for number, (stage, green, end) in enumerate(zip(stages, greens, ends, strict=True)):
        following = stages[(number + 1) % len(stages)].state
        if not coordinated:
            rule = rules.gapped_out_and_called(stage.state, following, crossings, controller.platoon)
        elif green is not greens[-1]:
            rule = rules.gapped_out(stage.state, following)
            green.set("latestEnd", seconds_text(end))
        else:
            soonest = sum(own.seconds - own.limits.planned + own.limits.least for own in stages)
            rule = f"c: < {seconds_text(soonest - stage.limits.least)}"
            green.set("maxDur", seconds_text(cycle - soonest + stage.limits.least))
        # SUMO keeps the rule for leaving a phase on the phase after it.
        phases[(phases.index(green) + 1) % len(phases)].set("earlyTarget", rule)
    # SUMO lays loops of its own, which these rules ignore. This spares most of its warnings about them.
    ElementTree.SubElement(logic, "param", key="jam-threshold", value="30")
    if coordinated:
        ElementTree.SubElement(logic, "param", key="coordinated", value="true")
    return [*rules.detectors.values(), logic, *schedule_elements(junction, program_id)]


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


def _stages(junction: Junction, limits: Sequence[GreenLimits]) -> list[_Stage]:
    program, stages = junction.program, []
    runs = stage_phases(program) * (1 + junction.double_cycle)
    for number, (own, stage, green) in enumerate(zip(runs, junction.sequence, limits, strict=True)):
        # As in a fixed-time export, the odd fraction of a clearance goes to the green.
        odd = stage.intergreen - sum(program[n].duration for n in own.clearance)
        before = [program[n] for n in runs[number - 1].clearance]
        stages.append(
            _Stage(before, program[own.green[0]].state, GreenLimits(*(time + odd for time in green)))
        )
    return stages


def _add_phases(logic: ElementTree.Element, stage: _Stage) -> ElementTree.Element:
    """Returns the green."""
    for phase in stage.clearance:
        ElementTree.SubElement(logic, "phase", duration=seconds_text(phase.duration), state=phase.state)
    least, planned, most = map(seconds_text, stage.limits)
    return ElementTree.SubElement(
        logic, "phase", duration=planned, state=stage.state, minDur=least, maxDur=most
    )
