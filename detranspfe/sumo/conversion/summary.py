"""What an import found, assumed and skipped, in words."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from detranspfe.network.problem import Problem
from detranspfe.sumo.conversion.network import Conversion
from detranspfe.sumo.conversion.signals import NOT_MODELLED
from detranspfe.sumo.demand.traffic import Traffic
from detranspfe.sumo.programs.stages import DEFAULT_MIN_GREEN
from detranspfe.sumo.reading.programs import Program
from detranspfe.sumo.reading.streets import Streets
from detranspfe.sumo.routing.choices import MOST_JOURNEYS, Choices

_NAMES_SHOWN = 3
_LONGEST_STEADY_HOURS = 2.0


@dataclass(frozen=True)
class Summary:
    found: tuple[str, ...]
    assumed: tuple[str, ...]
    skipped: tuple[str, ...]


def summarise(
    problem: Problem,
    streets: Streets,
    programs: Mapping[str, Program],
    traffic: Traffic,
    choices: Choices,
    conversion: Conversion,
) -> Summary:
    return Summary(
        tuple(_found(problem, streets, traffic)),
        (
            *_assumed_of_traffic(problem, traffic, choices),
            *_assumed_of_signals(problem, programs, conversion),
        ),
        tuple(_skipped(problem, programs, traffic, choices, conversion)),
    )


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
    yield f"demand is steady over these {hours * 60:,.0f} minutes{advice}"
    if choices.sampled:
        yield f"a sample of {MOST_JOURNEYS:,} origin-destination pairs or fewer carries all the demand"
    rates = [link.saturation_flow for link in problem.network.links.values() if link.saturation_flow]
    span = f"{min(rates):,.0f} to {max(rates):,.0f}" if min(rates) < max(rates) else f"{rates[0]:,.0f}"
    yield f"saturation flows of {span} veh/h a lane, from vehicle types and speeds"


def _assumed_of_signals(
    problem: Problem, programs: Mapping[str, Program], conversion: Conversion
) -> Iterator[str]:
    junctions, plan = problem.network.junctions, problem.existing_plan
    assert plan
    cycles = [plan.cycle_of(name) for name in junctions]
    low, high = problem.settings.cycle.min, problem.settings.cycle.max
    if plan.cycles:
        yield (
            f"the existing programs keep their own cycles of {min(cycles)} to {max(cycles)} s, "
            "and platoons between different cycles arrive evenly"
        )
    yield f"new plans have one common cycle of {low} to {high} s"
    yield f"a green lasts at least its minDur, or {DEFAULT_MIN_GREEN} s if it has none; maxDur is no limit"
    short = [
        name
        for name, junction in junctions.items()
        if any(g < stage.min_green for g, stage in zip(plan.greens(junction), junction.stages, strict=True))
    ]
    if short:
        yield f"existing greens are below their own minDur at {_some(short)}; new plans respect it"
    if adaptive := [name for name in junctions if programs[name].kind != "static"]:
        yield (
            f"actuated programs at {_some(adaptive)} are modelled at their listed durations and exported as "
            "fixed-time; validate runs the originals as they are"
        )
    for reason in dict.fromkeys(conversion.held.values()):
        held = [name for name, why in conversion.held.items() if why == reason]
        yield f"{_some(held)}: held and not exported, because {reason}"


def _skipped(
    problem: Problem,
    programs: Mapping[str, Program],
    traffic: Traffic,
    choices: Choices,
    conversion: Conversion,
) -> Iterator[str]:
    for what, count in traffic.skipped.items():
        yield f"{count:,.0f} {what}"
    if (stranded := choices.stranded_flow * traffic.window.hours) >= 0.5:
        yield f"{stranded:,.0f} vehicles with no connected route for their class"
    if unknown := [name for name in programs if name not in problem.network.junctions]:
        yield f"the signals {_some(unknown)}, whose program {NOT_MODELLED}"
    if conversion.blocked_turns:
        yield f"the wait at {_some(conversion.blocked_turns)}, where traffic never gets a green"


def _some(names: Collection[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(list(names)[:_NAMES_SHOWN]) + more
