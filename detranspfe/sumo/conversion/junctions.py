"""Turns signals into the model's junctions, and their present timings into the existing plan."""

import itertools
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace

from detranspfe.network.elements import Clearance, HeldPlan, Junction, Link, Stage
from detranspfe.network.plan import Plan, stage_greens
from detranspfe.sumo.conversion.movements import Movement, Movements
from detranspfe.sumo.conversion.polylines import centre
from detranspfe.sumo.conversion.signals import Signal
from detranspfe.sumo.demand.vehicles import END_LAG
from detranspfe.sumo.programs.stages import min_green, stage_phases, whole_seconds
from detranspfe.sumo.reading.programs import GREEN

_LEAST_FLOW = 0.5  # veh/h; a signal with less is held
_LEAST_GREEN = 0.5  # s; with the end lag, about one headway


def fill_empty_stages(signal: Signal, movements: Movements) -> None:
    """A stage needs a link, even if no traffic uses it."""
    used = {m for c in signal.connections for m in movements.of_turn.get(c.turn, ())}
    patterns = [signal.shown_to(movement) for movement in used]
    for stage in stage_phases(signal.phases):
        number = stage.green[0]
        if all(shown[number] == "r" for shown in patterns):
            state = signal.phases[number].state
            movements.add_unused(next(c for c in signal.connections if state[c.signal_index] in GREEN))


def build_junction(signal: Signal, links: Mapping[Movement, str], opposed: Container[str]) -> Junction:
    """`links` are the signal's movements with their ids, and `opposed` the ids of those that give way."""
    shown = {name: signal.shown_to(movement) for movement, name in links.items()}

    def lit(number: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The links with green in this phase, and those of them that are protected in it."""
        green = tuple(name for name, letters in shown.items() if letters[number] != "r")
        return green, tuple(name for name in green if name in opposed and shown[name][number] == "G")

    stages = []
    for stage in stage_phases(signal.phases):
        seconds = whole_seconds([signal.phases[n] for n in stage.clearance])
        parts = [Clearance(s, *lit(n)) for n, s in zip(stage.clearance, seconds, strict=True) if s]
        green, protected = lit(stage.green[0])
        stages.append(
            Stage(
                green,
                min_green=min_green([signal.phases[n] for n in stage.green]),
                intergreen=sum(seconds),
                end_lag=END_LAG,
                protected=protected,
                clearance=_merge_equal(parts),
            )
        )
    position = centre([connection.turn.source.shape[-1] for connection in signal.connections])
    junction = Junction(signal.program.signal, tuple(stages), position=position, program=signal.phases)
    if not reason_to_hold(signal, links):
        return junction
    # With no program to export, the scenario's own goes on running.
    timing = _existing_timing(signal)
    greens = stage_greens(junction, timing.cycle, timing.stage_starts)
    lenient = tuple(
        replace(s, min_green=min(s.min_green, int(g))) for s, g in zip(stages, greens, strict=True)
    )
    return replace(junction, stages=lenient, held=timing, program=())


def _merge_equal(parts: Sequence[Clearance]) -> tuple[Clearance, ...]:
    runs = itertools.groupby(parts, lambda part: (part.links, part.protected))
    return tuple(Clearance(sum(part.duration for part in run), *lit) for lit, run in runs)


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
    return signal.program.obstacle or ("no traffic passes it" if unused else "")


def _existing_timing(signal: Signal) -> HeldPlan:
    stages = stage_phases(signal.phases)
    lengths = [
        max(1, round(sum(signal.phases[n].duration for n in stage.green)))
        + sum(whole_seconds([signal.phases[n] for n in stage.clearance]))
        for stage in stages
    ]
    lead_in = sum(phase.duration for phase in signal.phases[: stages[0].green[0]])
    starts = itertools.accumulate(lengths[:-1], initial=round(signal.program.offset + lead_in))
    return HeldPlan(sum(lengths), tuple(start % sum(lengths) for start in starts))


def existing_plan(signals: Mapping[str, Signal]) -> Plan:
    """Its cycle is the commonest one, and junctions that run another keep theirs."""
    timings = {name: _existing_timing(signal) for name, signal in signals.items()}
    cycle = Counter(timing.cycle for timing in timings.values()).most_common(1)[0][0]
    starts = {name: timing.stage_starts for name, timing in timings.items()}
    return Plan(round(cycle), starts, {name: t.cycle for name, t in timings.items() if t.cycle != cycle})
