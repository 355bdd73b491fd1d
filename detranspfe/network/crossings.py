"""Crossings as links, and the minimum greens that give walkers the time to get across."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from detranspfe.network.elements import PEDESTRIAN, Junction, Link, Network, Route, Stage
from detranspfe.network.phases import DIGITS, Phase
from detranspfe.network.settings import PedestrianSettings

_WALKERS_AN_HOUR = 100_000  # all who wait step off together


def crossing_link(name: str, length: float) -> Link:
    """Its delay is the wait for green. Walkers neither queue behind each other nor count as stops."""
    return Link(
        name, 0.0, _WALKERS_AN_HOUR, start_lag=0.0, end_lag=0.0, stop_weight=0.0, crossing_length=length
    )


def walkers_route(crossing: str, flow: float) -> Route:
    return Route(crossing, crossing, (crossing,), flow, keep=True, vehicle_class=PEDESTRIAN)


def with_crossing_times(network: Network, settings: PedestrianSettings) -> Network:
    if not any(link.is_crossing for link in network.links.values()):
        return network
    junctions = {
        name: timed_for_crossings(j, network.links, settings) for name, j in network.junctions.items()
    }
    return replace(network, junctions=junctions)


class _Part(NamedTuple):
    """A stage's green at its shortest, or a fixed part of an intergreen."""

    seconds: int
    links: frozenset[str]
    stage: int | None  # whose green it is


def timed_for_crossings(
    junction: Junction, links: Mapping[str, Link], settings: PedestrianSettings
) -> Junction:
    """Raises minimum greens until each green of a crossing lets a walker start and reach the far side.

    A green that lies wholly in an intergreen is fixed, and stays as it is.
    """
    lit = dict.fromkeys(name for stage in junction.stages for name in _ever_lit(stage) if name in links)
    lengths = {name: length for name in lit if (length := links[name].crossing_length) is not None}
    if junction.held or not lengths:
        return junction
    if junction.phases:
        return replace(junction, phases=tuple(_timed_phase(p, lengths, settings) for p in junction.phases))
    stages = list(junction.stages)
    for crossing, length in lengths.items():
        walk = length / settings.walking_speed
        for number in range(len(_greens(stages, crossing))):
            green, after = _greens(stages, crossing)[number]
            clearing = list(_until_traffic_starts(green[-1], after, lengths))
            _keep_time_to_clear(junction, stages, clearing, walk)
            fixed = next((n for n, part in enumerate(clearing) if part.stage is not None), len(clearing))
            lacking = settings.start_time + walk - _seconds(green + clearing[:fixed])
            if own := [part.stage for part in green if part.stage is not None]:
                # The stage that runs longest anyway is the one to which a higher minimum costs least.
                longest = max(own, key=lambda stage: _present_green(junction, stage))
                _lengthen(stages, longest, lacking)
    return replace(junction, stages=tuple(stages))


def _timed_phase(phase: Phase, lengths: Mapping[str, float], settings: PedestrianSettings) -> Phase:
    own = [lengths[name] for name in phase.links + phase.permitted if name in lengths]
    if not own:
        return phase
    split = math.ceil(round(settings.start_time + max(own) / settings.walking_speed, DIGITS))
    return replace(
        phase,
        min_green=max(phase.min_green, round(split - phase.clearance, DIGITS)),
        min_split=phase.min_split and max(phase.min_split, split),
    )


def _ever_lit(stage: Stage) -> tuple[str, ...]:
    return stage.links + tuple(name for part in stage.clearance for name in part.links)


def _parts(stages: Sequence[Stage]) -> Iterator[_Part]:
    for number, (stage, following) in enumerate(zip(stages, [*stages[1:], stages[0]], strict=True)):
        yield _Part(stage.min_green, frozenset(stage.links), number)
        yield from (_Part(part.duration, frozenset(part.links), None) for part in stage.clearance)
        if stage.intergreen and not stage.clearance:
            yield _Part(stage.intergreen, frozenset(stage.links) & frozenset(following.links), None)


def _greens(stages: Sequence[Stage], crossing: str) -> list[tuple[list[_Part], list[_Part]]]:
    """Each unbroken green of the crossing, and the rest of the cycle after it."""
    parts, greens = list(_parts(stages)), []
    for n, part in enumerate(parts):
        if crossing in part.links and crossing not in parts[n - 1].links:
            cycle = parts[n:] + parts[:n]
            end = next(k for k, later in enumerate(cycle) if crossing not in later.links)
            greens.append((cycle[:end], cycle[end:]))
    return greens


def _until_traffic_starts(last: _Part, after: list[_Part], crossings: Mapping[str, float]) -> Iterator[_Part]:
    for before, part in zip([last, *after], after, strict=False):
        if any(name not in crossings for name in part.links - before.links):
            return
        yield part


def _keep_time_to_clear(junction: Junction, stages: list[Stage], clearing: list[_Part], walk: float) -> None:
    """A stage that starts no traffic is time to walk off the crossing, as far as it serves for that today."""
    lacking = walk - _seconds(clearing)
    for number in (part.stage for part in clearing if part.stage is not None):
        gained = max(0, min(lacking, _present_green(junction, number) - stages[number].min_green))
        _lengthen(stages, number, gained)
        lacking -= gained


def _present_green(junction: Junction, stage: int) -> float:
    return sum(phase.duration for phase in junction.program if phase.stage == stage + 1)


def _seconds(parts: Sequence[_Part]) -> int:
    return sum(part.seconds for part in parts)


def _lengthen(stages: list[Stage], number: int, seconds: float) -> None:
    least = stages[number].min_green + max(0, math.ceil(round(seconds, DIGITS)))
    stages[number] = replace(stages[number], min_green=least)
