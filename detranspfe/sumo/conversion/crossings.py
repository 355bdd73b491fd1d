"""Adds the signalled crossings to a network, with the walkers who use them."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

from detranspfe.network.crossings import crossing_link, walkers_route
from detranspfe.network.elements import Clearance, Junction, Network
from detranspfe.network.programs import GREEN, stage_phases, whole_seconds
from detranspfe.network.states.rings import green_states
from detranspfe.sumo.conversion.signals import Signal


def with_crossings(network: Network, signals: Mapping[str, Signal]) -> Network:
    links, routes = dict(network.links), list(network.routes)
    junctions = {name: _with_walks(junction, signals[name]) for name, junction in network.junctions.items()}
    controlled = replace(network, junctions=junctions).junction_of_link()
    for signal in signals.values():
        for crossing, flow in signal.crossings.items():
            if crossing.name in controlled:
                links[crossing.name] = crossing_link(crossing.name, crossing.length)
                routes += [walkers_route(crossing.name, round(flow, 3))] if flow else []
    return replace(network, junctions=junctions, links=links, routes=tuple(routes))


def _with_walks(junction: Junction, signal: Signal) -> Junction:
    def lit(state: str) -> tuple[str, ...]:
        return tuple(crossing.name for crossing in signal.crossings if state[crossing.signal_index] in GREEN)

    def walks(number: int) -> tuple[str, ...]:
        return lit(signal.phases[number].state)

    if not signal.crossings:
        return junction
    if rings := signal.program.rings:
        states = zip(junction.phases, green_states(rings.junction), strict=True)
        return replace(junction, phases=tuple(replace(p, links=p.links + lit(state)) for p, state in states))
    stages = []
    for stage, phases in zip(junction.stages, stage_phases(signal.phases), strict=True):
        lengths = whole_seconds([signal.phases[n].duration for n in phases.clearance])
        walking = [
            walks(n) for n, seconds in zip(phases.clearance, lengths, strict=True) for _ in range(seconds)
        ]
        driving = [part for part in stage.clearance for _ in range(part.duration)]
        by_second = ((part.links + walk, part.protected) for part, walk in zip(driving, walking, strict=True))
        clearance = tuple(Clearance(len(list(run)), *lit) for lit, run in itertools.groupby(by_second))
        stages.append(replace(stage, links=stage.links + walks(phases.green[0]), clearance=clearance))
    return replace(junction, stages=tuple(stages))
