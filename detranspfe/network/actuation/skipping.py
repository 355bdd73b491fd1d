"""Stages that run only when someone calls for them, and the stage changes that pass them by."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

from detranspfe.network.crossings import timed_for_crossings
from detranspfe.network.elements import Junction, Link, ProgramPhase
from detranspfe.network.orders.refusal import UnsafeOrderError
from detranspfe.network.orders.restaging import Order, restage
from detranspfe.network.programs import stage_phases
from detranspfe.network.settings import PedestrianSettings

Bypasses = Mapping[int, Sequence[ProgramPhase]]  # by stage number: from the stage before it to the one after


def safe_bypasses(
    junction: Junction,
    order: Order,
    candidates: Iterable[int],
    links: Mapping[str, Link],
    walking: PedestrianSettings,
) -> Bypasses:
    """For each candidate in turn that follows or leads no other with a bypass. `junction` is as listed.

    Whichever of them are called, the order that results is safe at the whole order's minimum greens.
    """

    def without(*numbers: int) -> Junction:
        kept = [number for number in order if number not in numbers]
        return timed_for_crossings(restage(junction, kept, links, on_call=numbers), links, walking)

    def keeps_minimums(other: Junction) -> bool:
        return all(stage.min_green <= least[n] for n, stage in zip(other.numbers, other.stages, strict=True))

    least = {number: stage.min_green for number, stage in zip(order, without().stages, strict=True)}
    found: dict[int, Sequence[ProgramPhase]] = {}
    for number in candidates if len(order) > 2 else ():
        before, after = (order[(order.index(number) + step) % len(order)] for step in (-1, 1))
        if before in found or after in found:
            continue
        try:
            alone, *others = (without(number, *some) for some in _subsets(list(found)))
        except UnsafeOrderError:
            continue
        change = stage_phases(alone.program)[alone.numbers.index(before)].clearance
        if change and all(map(keeps_minimums, [alone, *others])):
            found[number] = [alone.program[place] for place in change]
    return found


def _subsets(numbers: Sequence[int]) -> Iterator[tuple[int, ...]]:
    for size in range(len(numbers) + 1):
        yield from itertools.combinations(numbers, size)
