"""Turns signals into the model's junctions, and their present timings into the existing plan."""

import itertools
from collections import Counter
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace

from detranspfe.network.elements import Clearance, Control, HeldPlan, Junction, Link, Stage
from detranspfe.network.plan import Plan, in_cycle, stage_greens, tidy
from detranspfe.network.programs import GREEN, merged_clearances, stage_phases, whole_seconds
from detranspfe.sumo.conversion.movements import Movement, Movements
from detranspfe.sumo.conversion.polylines import centre
from detranspfe.sumo.conversion.signals import Signal
from detranspfe.sumo.demand.vehicles import END_LAG
from detranspfe.sumo.programs.stages import min_green

_LEAST_FLOW = 0.5  # veh/h; a signal with less is held
_UNUSED = "no traffic passes it; choose a window in which some does"
_LEAST_GREEN = 0.5  # s; with the end lag, about one headway


def fill_empty_stages(signal: Signal, movements: Movements) -> None:
    """A stage needs a link, even if no traffic uses it."""
    if signal.program.rings:
        return
    used = {m for c in signal.connections for m in movements.of_turn.get(c.turn, ())}
    patterns = [signal.shown_to(movement) for movement in used]
    for stage in stage_phases(signal.phases):
        number = stage.green[0]
        if all(shown[number] == "r" for shown in patterns):
            state = signal.phases[number].state
            movements.add_unused(next(c for c in signal.connections if state[c.signal_index] in GREEN))


def build_junction(signal: Signal, links: Mapping[Movement, str], opposed: Container[str]) -> Junction:
    """`links` are the signal's movements with their ids, and `opposed` the ids of those that give way."""
    if signal.program.rings:
        junction = _in_rings(signal, signal.program.rings.junction, links, opposed)
    else:
        junction = _in_stages(signal, links, opposed)
    position = centre([connection.turn.source.shape[-1] for connection in signal.connections])
    junction = replace(
        junction, position=position, control="external" if signal.has_stand_ins else junction.control
    )
    if not reason_to_hold(signal, links):
        return replace(junction, schedule=signal.program.schedule)
    # With no program to export, the scenario's own goes on running.
    timing = _existing_timing(signal)
    greens = zip(junction.stages, stage_greens(junction, timing.cycle, timing.stage_starts), strict=True)
    lenient = tuple(replace(stage, min_green=min(stage.min_green, max(1, int(g)))) for stage, g in greens)
    return replace(junction, stages=lenient, held=timing, program=())


def _in_rings(
    signal: Signal, bare: Junction, links: Mapping[Movement, str], opposed: Container[str]
) -> Junction:
    states = {entry.name: entry for entry in bare.program}
    greens = tuple(states[str(number)] for number in bare.numbers)
    by_phase = replace(signal, program=replace(signal.program, phases=greens))
    shown = {name: by_phase.shown_to(movement) for movement, name in links.items()}
    phases = []
    for index, phase in enumerate(bare.phases):
        lit = {name: letters[index] for name, letters in shown.items() if letters[index] != "r"}
        permitted = tuple(name for name, letter in lit.items() if letter == "g" and name in opposed)
        protected = tuple(name for name in lit if name not in permitted)
        phases.append(replace(phase, links=protected, permitted=permitted, end_lag=END_LAG))
    return replace(bare, phases=tuple(phases))


def _in_stages(signal: Signal, links: Mapping[Movement, str], opposed: Container[str]) -> Junction:
    shown = {name: signal.shown_to(movement) for movement, name in links.items()}

    def lit(number: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The links with green in this phase, and those of them that are protected in it."""
        green = tuple(name for name, letters in shown.items() if letters[number] != "r")
        return green, tuple(name for name in green if name in opposed and shown[name][number] == "G")

    stages = []
    for stage in stage_phases(signal.phases):
        seconds = whole_seconds([signal.phases[n].duration for n in stage.clearance])
        parts = [Clearance(s, *lit(n)) for n, s in zip(stage.clearance, seconds, strict=True) if s]
        # The export gives the green what rounding up adds to the intergreen.
        rounded_up = sum(seconds) - sum(signal.phases[n].duration for n in stage.clearance)
        green, protected = lit(stage.green[0])
        stages.append(
            Stage(
                green,
                min_green=min_green([signal.phases[n] for n in stage.green]),
                intergreen=sum(seconds),
                end_lag=round(END_LAG + rounded_up, 1),
                protected=protected,
                clearance=merged_clearances(parts),
            )
        )
    control: Control = "fixed" if signal.program.kind == "static" else "actuated"
    return Junction(signal.program.signal, tuple(stages), program=signal.phases, control=control)


def let_one_vehicle_go(junction: Junction, links: Mapping[str, Link]) -> dict[str, Link]:
    """Shortens start lags that would swallow a short green. The first vehicle waits at the line, and goes."""
    assured: dict[str, int] = {}  # the longest green that each link has in any plan
    for stage in junction.stages:
        parts = [(stage.links, stage.min_green), *((part.links, part.duration) for part in stage.clearance)]
        for lit, seconds in parts:
            assured |= {name: max(seconds, assured.get(name, 0)) for name in lit}
    return {
        name: replace(links[name], start_lag=min(links[name].start_lag or 0.0, seconds - _LEAST_GREEN))
        for name, seconds in assured.items()
    }


def reason_to_hold(signal: Signal, movements: Iterable[Movement]) -> str:
    unused = sum(movement.flow for movement in movements) < _LEAST_FLOW
    return signal.program.obstacle or (_UNUSED if unused else "")


def _existing_timing(signal: Signal) -> HeldPlan:
    if signal.program.rings:
        return signal.program.rings.timing
    stages = stage_phases(signal.phases)
    # The model's intergreens are rounded up, which must leave each stage some green.
    lengths = [
        max(
            sum(signal.phases[n].duration for n in stage.green + stage.clearance),
            sum(whole_seconds([signal.phases[n].duration for n in stage.clearance])) + _LEAST_GREEN,
        )
        for stage in stages
    ]
    lead_in = sum(phase.duration for phase in signal.phases[: stages[0].green[0]])
    starts = itertools.accumulate(lengths[:-1], initial=signal.program.offset + lead_in)
    cycle = tidy(sum(lengths))
    return HeldPlan(cycle, tuple(in_cycle(start, cycle) for start in starts))


def existing_plan(signals: Mapping[str, Signal]) -> Plan:
    """Its cycle is the commonest one, and junctions that run another keep theirs."""
    timings = {name: _existing_timing(signal) for name, signal in signals.items()}
    cycle = round(Counter(timing.cycle for timing in timings.values()).most_common(1)[0][0])
    starts = {name: timing.stage_starts for name, timing in timings.items()}
    cycles = {name: timing.cycle for name, timing in timings.items() if timing.cycle != cycle}
    # Whole greens of a junction's `program` stand in any plan, so a file of format 1 will do for those.
    fractional = any(phase.duration % 1 for signal in signals.values() for phase in signal.phases)
    return Plan(cycle, starts, cycles, existing=fractional or any(s.program.rings for s in signals.values()))
