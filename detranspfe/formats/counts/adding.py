"""Adds up the classes and lanes of a count. A total is never added to its parts."""

import logging
import math
import statistics
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence

from detranspfe.formats.counts.tallies import CAR, EVERY_KIND, HEAVY, Interval, Place, Tally, Vehicles
from detranspfe.network.counts.counted import Steps
from detranspfe.spelling import counted

_log = logging.getLogger(__name__)

Series = dict[Interval, float]  # vehicles; a missing count is left out


def added_up(matched: Mapping[Steps, Sequence[Tally]], minor: Container[Place]) -> dict[Steps, Series]:
    """A count is missing if a part of it is. Only `minor` places, such as U-turns, may be missing alone."""
    repeats: list[Tally] = []
    result = {}
    for steps, tallies in matched.items():
        groups: dict[Interval, dict[Place, list[Tally]]] = defaultdict(lambda: defaultdict(list))
        for tally in tallies:
            groups[tally.interval][tally.place].append(tally)
        series = {}
        for interval, places in groups.items():
            counts = {place: _of_place(own, repeats) for place, own in places.items()}
            main = {place: count for place, count in counts.items() if place not in minor}
            extra = sum(count for place, count in counts.items() if place in minor and count > 0)
            # An edge and its only turn are the same traffic, but two movements on one link are not.
            named = [count for place, count in main.items() if not place.junction and not math.isnan(count)]
            total = (
                statistics.fmean(named) if named else sum(main.values(), 0.0 if main else math.nan) + extra
            )
            if not math.isnan(total):
                series[interval] = total
        result[steps] = series
    if repeats:
        message = f"this was counted before, with another result ({counted(len(repeats), 'such count')})"
        _log.warning("%s", repeats[0].finding(f"warning: {message}; the mean is taken"))
    return result


def _of_place(tallies: Sequence[Tally], repeats: list[Tally]) -> float:
    if len(tallies) == 1:
        return tallies[0].count
    # Files add up only where each says which vehicles it has.
    are_classes = all(tally.vehicles.kinds for tally in tallies)
    files: dict[str, dict[Vehicles, list[Tally]]] = defaultdict(lambda: defaultdict(list))
    for tally in tallies:
        files["" if are_classes else tally.file.partition("#")[0]][tally.vehicles].append(tally)
    sums = [
        _of_parts(
            {part: _mean([tally.count for tally in own], own[-1], repeats) for part, own in parts.items()}
        )
        for parts in files.values()
    ]
    return _mean(sums, tallies[-1], repeats)


def _mean(counts: Sequence[float], last: Tally, repeats: list[Tally]) -> float:
    known = [count for count in counts if not math.isnan(count)]
    if len(set(known)) > 1:
        repeats.append(last)
    return statistics.fmean(known) if known else math.nan


def _of_parts(parts: Mapping[Vehicles, float]) -> float:
    """A sum such as `Cars & Trucks` is used only in place of parts that are not all there."""
    single = {part: count for part, count in parts.items() if len(part.kinds) < 2}
    present = frozenset[str]().union(*(part.kinds for part in single))
    for whole in sorted(parts.keys() - single.keys(), key=lambda part: (-len(part.kinds), part.name)):
        if not present >= (frozenset((CAR, HEAVY)) if whole.kinds == EVERY_KIND else whole.kinds):
            rest = {part: count for part, count in single.items() if not part.kinds <= whole.kinds}
            return parts[whole] + sum(rest.values())
    return sum(single.values())
