"""What an import found, assumed and skipped, in words."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from detranspfe.formats.config.imported import Summary
from detranspfe.network.elements import PEDESTRIAN
from detranspfe.network.plan import Plan, timing_faults
from detranspfe.network.problem import Problem
from detranspfe.spelling import counted, listed
from detranspfe.sumo.conversion.network import Conversion
from detranspfe.sumo.conversion.signals import Signal
from detranspfe.sumo.demand.traffic import Traffic
from detranspfe.sumo.programs.stages import DEFAULT_MIN_GREEN
from detranspfe.sumo.reading.streets import Streets
from detranspfe.sumo.routing.choices import MOST_JOURNEYS, Choices

_NAMES_SHOWN = 3
_LONGEST_STEADY_HOURS = 2.0


def summarise(
    problem: Problem,
    streets: Streets,
    signals: Mapping[str, Signal],
    left_out: Mapping[str, str],
    traffic: Traffic,
    choices: Choices,
    conversion: Conversion,
) -> Summary:
    return Summary(
        tuple(_found(problem, streets, traffic)),
        (
            *_assumed_of_traffic(problem, traffic, choices),
            *_assumed_of_signals(problem, signals),
        ),
        tuple(_skipped(traffic, choices, conversion)),
        (
            *(f"{names}: held and not exported, because {why}" for names, why in by_cause(conversion.held)),
            *(f"{names}: not modelled or exported, because {why}" for names, why in by_cause(left_out)),
        ),
        (*_doubts_about_traffic(traffic, choices), *_doubts_about_signals(signals)),
    )


def with_recording(summary: Summary, never_inserted: int) -> Summary:
    assumed = ("the vehicles and their routes are those of one SUMO run, under the existing programs",)
    missed = f"{never_inserted:,} vehicles found no room to enter in that run, and are not counted"
    warnings = summary.warnings + ((missed,) if never_inserted else ())
    return replace(summary, assumed=assumed + summary.assumed, warnings=warnings)


def by_cause(causes: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Each cause, after all the signals that have it."""
    for cause in dict.fromkeys(causes.values()):
        yield ", ".join(name for name, own in causes.items() if own == cause), cause


def _found(problem: Problem, streets: Streets, traffic: Traffic) -> Iterator[str]:
    network, window = problem.network, traffic.window
    stages = sum(len(junction.stages) for junction in network.junctions.values())
    yield f"{len(streets.edges):,} edges; {len(network.junctions):,} signals with {stages:,} stages"
    by_class: dict[str, float] = defaultdict(float)
    for journey, fleet in traffic.flows.items():
        by_class[journey.vehicle_class] += sum(fleet.values()) * window.hours
    classes = ", ".join(f"{count:,.0f} {name}" for name, count in by_class.items())
    yield f"{sum(by_class.values()):,.0f} vehicles from {window.begin:g} s to {window.end:g} s ({classes})"
    signalled = len(network.junction_of_link())
    yield f"{len(network.links):,} links, {signalled:,} of them at signals; {len(network.routes):,} paths"
    if crossings := sum(link.is_crossing for link in network.links.values()):
        walkers = sum(r.flow for r in network.routes if r.vehicle_class == PEDESTRIAN) * window.hours
        yield f"{counted(crossings, 'signalled crossing')}, walked {walkers:,.0f} times"


def _assumed_of_traffic(problem: Problem, traffic: Traffic, choices: Choices) -> Iterator[str]:
    if choices.reroute:
        yield f"{choices.free_share:.0%} of vehicles choose their route, and so react to the plan"
        if (perceived := choices.drivers.perceived_delay) < 1:
            yield f"they reckon with {perceived:.0%} of the delay at signals, much as SUMO's router does"
    else:
        given = all(journey.route for journey in traffic.flows)
        why = "SUMO does not re-route one that has a route" if given else "none is free to choose another"
        yield f"every vehicle keeps its route, as {why}"
    hours = traffic.window.hours
    advice = "; choose the peak with --begin and --end" if hours > _LONGEST_STEADY_HOURS else ""
    if periods := problem.settings.periods:
        minutes = periods[0].minutes
        yield f"demand follows its departure times, in {len(periods)} periods of {minutes:.2g} min{advice}"
    else:
        yield f"demand is steady over these {hours * 60:,.0f} minutes{advice}"
    if choices.sampled:
        yield f"a sample of {MOST_JOURNEYS:,} origin-destination pairs or fewer carries all the demand"
    links = problem.network.links.values()
    rates = [link.saturation_flow for link in links if link.saturation_flow and not link.is_crossing]
    span = f"{min(rates):,.0f} to {max(rates):,.0f}" if min(rates) < max(rates) else f"{rates[0]:,.0f}"
    yield f"saturation flows of {span} veh/h a lane, from vehicle types and speeds"


def _assumed_of_signals(problem: Problem, signals: Mapping[str, Signal]) -> Iterator[str]:
    junctions, plan = problem.network.junctions, problem.existing_plan
    assert plan
    cycles = [plan.cycle_of(name) for name in junctions]
    low, high = problem.space.min_cycle, problem.space.max_cycle
    if plan.cycles:
        yield (
            f"the existing programs keep their own cycles of {min(cycles)} to {max(cycles)} s, "
            "and platoons between different cycles arrive evenly"
        )
    yield f"new plans have one common cycle of {low} to {high} s"
    yield f"a green lasts at least its minDur, or {DEFAULT_MIN_GREEN} s if it has none; maxDur is no limit"
    if any(signal.crossings for signal in signals.values()):
        walkers = problem.settings.pedestrians
        yield (
            f"a crossing gets {walkers.start_time:g} s to start and the time to walk it at "
            f"{walkers.walking_speed:g} m/s (pedestrians.walking_speed); one in fixed phases keeps its time"
        )
    short = [
        name
        for name, junction in junctions.items()
        if not junction.held and any(timing_faults(replace(junction, program=()), *_timing(plan, name)))
    ]
    if short:
        yield f"existing greens are below their minimum at {_some(short)}; new plans respect it"
    if adaptive := [name for name, junction in junctions.items() if junction.control == "actuated"]:
        yield (
            f"actuated programs at {_some(adaptive)} are modelled at their listed durations and exported as "
            "fixed-time; validate runs the originals as they are"
        )
    if branching := [name for name, signal in signals.items() if signal.program.branches]:
        yield f"{_some(branching)} take the first of any `next` phases, unless a movement needs another"
    if scheduled := [name for name, junction in junctions.items() if junction.schedule]:
        yield f"at {_some(scheduled)} the export brings a WAUT, to replace the program of this window"


def _timing(plan: Plan, junction: str) -> tuple[float, tuple[float, ...]]:
    return plan.cycle_of(junction), plan.stage_starts[junction]


def _doubts_about_traffic(traffic: Traffic, choices: Choices) -> Iterator[str]:
    hours = traffic.window.hours
    for doubt in traffic.doubts:
        paths = (path for choice in choices.choices for path in choice.paths) if doubt.edges else ()
        passing = sum(path.flow for path in paths if any(edge.id in doubt.edges for edge in path.edges))
        stake = max(doubt.vehicles, passing * hours)
        if math.isinf(stake):
            stake = sum(sum(fleet.values()) for fleet in traffic.flows.values()) * hours
        if stake >= 0.5:
            yield f"{listed(doubt.names)} ({counted(round(stake), 'vehicle')} at stake): {doubt.cause.value}"


def _doubts_about_signals(signals: Mapping[str, Signal]) -> Iterator[str]:
    if cut := [name for name, signal in signals.items() if signal.has_stand_ins]:
        yield (
            f"the greens of {_some(cut)} are too long to be meant, as if left for a TraCI controller; "
            "the existing plan has stand-ins for them"
        )
    if mixed := {
        name: s.program.window_share for name, s in signals.items() if s.program.window_share < 0.98
    }:
        yield (
            f"a WAUT switches programs within the window at {_some(mixed)}; only the one that runs longest "
            f"({min(mixed.values()):.0%} of the time or more) is retimed. Set --begin and --end to one period"
        )


def _skipped(traffic: Traffic, choices: Choices, conversion: Conversion) -> Iterator[str]:
    for what, count in traffic.skipped.items():
        yield f"{count:,.0f} {what}"
    if (stranded := choices.stranded_flow * traffic.window.hours) >= 0.5:
        yield f"{stranded:,.0f} vehicles with no connected route for their class"
    if conversion.blocked_turns:
        yield f"the wait at {_some(conversion.blocked_turns)}, where traffic never gets a green"


def _some(names: Collection[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(list(names)[:_NAMES_SHOWN]) + more
