"""Every limit on one junction's timings, as bounds on the time between two of its stage starts.

Times count from the junction's first start. Importing this does not import numba.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from detranspfe.model.packing.windows import ALWAYS, displayed_windows
from detranspfe.network.elements import Junction, Link
from detranspfe.network.settings import LONGEST_CYCLE, LongestRedSettings

_NO_LEAST = -4 * LONGEST_CYCLE


class Bound(NamedTuple):
    """least ≤ time of `end` − time of `start` + `halves` half cycles ≤ most. Both are stages."""

    start: int
    end: int
    halves: int
    least: int
    most: int


def split_bounds(junction: Junction) -> Iterator[Bound]:
    """Each stage keeps the limits on its green, and rings cross a barrier together."""
    for index, (stage, following) in enumerate(zip(junction.sequence, junction.successors, strict=True)):
        least, most = stage.min_green, stage.max_green or LONGEST_CYCLE
        yield Bound(index, following, 2 * (following == 0), least + stage.intergreen, most + stage.intergreen)
    for first, *others in junction.groups:
        yield from (Bound(first[0], ring[0], 0, 0, 0) for ring in others)


def equal_runs(junction: Junction) -> Iterator[Bound]:
    """The second run of a junction that runs twice repeats the first."""
    count = len(junction.stages)
    return (Bound(index, index + count, -1, 0, 0) for index in range(count))


def trap_bounds(junction: Junction, limits: Sequence[tuple[int, int, int]]) -> Iterator[Bound]:
    """Those of `lagging_turns.trap_limits`, in each run."""
    for run in range(0, len(junction.sequence), len(junction.stages)):
        yield from (Bound(run + first, run + second, 0, _NO_LEAST, most) for first, second, most in limits)


def red_bounds(
    junction: Junction, links: Mapping[str, Link], longest: LongestRedSettings
) -> Iterator[tuple[Link, Bound]]:
    """Each green of a link starts within its longest red of the end of the one before."""
    if longest.crossings is None and longest.vehicles is None:
        return
    places = {
        index: (group, place)
        for group, rings in enumerate(junction.groups)
        for ring in rings
        for place, index in enumerate(ring)
    }
    shown = [part.links for stage in junction.stages for part in (stage, *stage.clearance)]  # type: ignore[attr-defined]
    for link in (links[name] for name in dict.fromkeys(name for names in shown for name in names)):
        red = longest.crossings if link.is_crossing else longest.vehicles
        windows = sorted(
            displayed_windows(junction, link), key=lambda w: (places[w.opens_stage], w.opens_lag)
        )
        if red is None or windows == [ALWAYS]:
            continue
        for number, window in enumerate(windows, start=1):
            cycles, following = divmod(number, len(windows))
            opening = windows[following]
            most = math.floor(red + window.closes_lag - opening.opens_lag + 1e-9)
            halves = 2 * (cycles - window.closes_next_cycle)
            yield link, Bound(window.closes_stage, opening.opens_stage, halves, _NO_LEAST, most)


def cycles_within(bounds: Sequence[Bound], starts: int, cycles: range) -> range:
    """Those of the cycles at which the bounds can all hold. The bounds are linear, so there is no gap."""
    halves = np.array(cycles) / 2
    latest = np.full((starts, starts, len(cycles)), np.inf)  # the most by which one start can follow another
    latest[range(starts), range(starts)] = 0
    for start, end, count, least, most in bounds:
        latest[start, end] = np.minimum(latest[start, end], most - count * halves)
        latest[end, start] = np.minimum(latest[end, start], count * halves - least)
    for via in range(starts):
        latest = np.minimum(latest, latest[:, via, None] + latest[via])
    met = np.flatnonzero((latest.diagonal() >= 0).all(axis=1))
    return cycles[met[0] : met[-1] + 1] if met.size else cycles[:0]
