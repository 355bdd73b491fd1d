"""Adds up the classes and lanes of a count. A total is never added to its parts."""

import logging
import math
import statistics
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from itertools import combinations

from detranspfe.formats.counts.tallies import CAR, EVERY_KIND, HEAVY, Interval, Naming, Place, Tally, Vehicles
from detranspfe.network.counts.counted import Steps
from detranspfe.spelling import counted

_log = logging.getLogger(__name__)

Series = dict[Interval, float]  # vehicles; a missing count is left out
_Cells = dict[tuple[Place, Interval], float]
_MOST_SHEETS_COMPARED = 12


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
    if CAR in present:  # nothing with no name outnumbers the cars, unless it includes them
        known = sum(count for part, count in single.items() if part.kinds)
        single = {part: count for part, count in single.items() if part.kinds or count < known}
    for whole in sorted(
        (part for part in parts if len(part.kinds) > 1), key=lambda part: (-len(part.kinds), part.name)
    ):
        if not present >= (frozenset((CAR, HEAVY)) if whole.kinds == EVERY_KIND else whole.kinds):
            rest = {part: count for part, count in single.items() if not part.kinds <= whole.kinds}
            return parts[whole] + sum(rest.values())
    return sum(single.values())


def without_summing_sheets(tallies: Sequence[Tally]) -> list[Tally]:
    """A sheet that sums or repeats others of its junction, and does not say so, is known by its figures."""
    books: dict[tuple[str, Naming | None], dict[str, _Cells]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(float))
    )
    named = {tally.file for tally in tallies if tally.vehicles.kinds}
    for tally in tallies:
        book, is_sheet, _ = tally.file.partition("#")
        if is_sheet and tally.count > 0:
            books[book, tally.place.junction][tally.file][tally.place, tally.interval] += tally.count
    dropped = set()
    for (_, junction), sheets in books.items():
        for title in reversed([*sheets] if len(sheets) <= _MOST_SHEETS_COMPARED else []):
            if title not in named and _is_sum(sheets[title], [sheets[own] for own in sheets if own != title]):
                dropped.add((title, junction))
                del sheets[title]
    return [tally for tally in tallies if (tally.file, tally.place.junction) not in dropped]


def _is_sum(whole: _Cells, others: Sequence[_Cells]) -> bool:
    return any(
        all(math.isclose(count, sum(part.get(key, 0) for part in parts)) for key, count in whole.items())
        for size in range(1, len(others) + 1)
        for parts in combinations(others, size)
    )
