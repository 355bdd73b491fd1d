"""A junction as it runs in another order, and the orders in which it safely can."""

import functools
import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

from detranspfe.network.elements import Junction, Link
from detranspfe.network.orders.changes import StageChanges
from detranspfe.network.orders.refusal import UnsafeOrderError
from detranspfe.network.orders.rings import reordered_rings
from detranspfe.network.orders.stage_lists import reordered_stages

Order = tuple[int, ...]

_MOST_ORDERS_TRIED = 500  # all of them for up to six stages, or for two rings of four phases


def restage(
    junction: Junction, order: Sequence[int], links: Mapping[str, Link], on_call: Sequence[int] = ()
) -> Junction:
    """The junction with just these of its `numbers`, in this order. Raises UnsafeOrderError.

    Stages that are `on_call` are left out of this cycle only, so their traffic needs no green elsewhere.
    """
    return _restaged(junction, tuple(order), links, lambda: StageChanges(junction, links), on_call)


def _restaged(
    junction: Junction,
    order: Order,
    links: Mapping[str, Link],
    changes: Callable[[], StageChanges],
    on_call: Sequence[int] = (),
) -> Junction:
    if order == junction.numbers:
        return junction
    try:
        _check_allowed(junction, order)
        if junction.phases:
            return reordered_rings(junction, order, links)
        return reordered_stages(junction, order, links, changes(), on_call)
    except UnsafeOrderError as reason:
        raise UnsafeOrderError(
            f"junction {junction.id} cannot run the order {list(order)}: {reason}"
        ) from None


def _check_allowed(junction: Junction, order: Order) -> None:
    noun = "phase" if junction.phases else "stage"
    if junction.order:
        raise UnsafeOrderError("it has been restaged already")
    if junction.fixed or junction.held:
        raise UnsafeOrderError("it is marked as fixed" if junction.fixed else "its timings are held")
    if unknown := [number for number in order if number not in junction.numbers]:
        raise UnsafeOrderError(f"it has no {noun} {unknown[0]}")
    if not order or len(set(order)) < len(order):
        raise UnsafeOrderError(f"an order lists at least one {noun}, and none twice")
    for number in junction.reference.phases if junction.reference else ():
        if number not in order:
            raise UnsafeOrderError(f"its offset refers to {noun} {number}, so that must run")
    listed = [number for number in junction.numbers if number in order]
    for number, stage in zip(junction.numbers, junction.stages, strict=True):
        if not stage.fixed:
            continue
        if number not in order:
            raise UnsafeOrderError(f"{noun} {number} is marked as fixed, so it must run")
        here, there = order.index(number), listed.index(number)
        if here != there if junction.phases else order[here - 1] != listed[there - 1]:
            raise UnsafeOrderError(f"{noun} {number} is marked as fixed, so it keeps its place")


def safe_orders(
    junction: Junction, links: Mapping[str, Link], order: bool, skip: bool
) -> dict[Order, Junction]:
    """The junction in each safe order, its own first.

    A list of stages is a loop, so each of its orders is given once, from its lowest number. If there are too
    many to try, those a step from its own come first, and then those with fewest stages.
    """
    safe = {junction.numbers: junction}
    if junction.fixed or junction.held:
        return safe
    changes = functools.cache(lambda: StageChanges(junction, links))
    skips = _reached(junction, [junction.numbers], order=False, skip=skip)
    for other in _reached(junction, [skips[0], *sorted(skips[1:], key=len)], order, skip)[1:]:
        with suppress(UnsafeOrderError):
            safe[other] = _restaged(junction, other, links, changes)
    return safe


def _reached(junction: Junction, starts: Sequence[Order], order: bool, skip: bool) -> list[Order]:
    """These, and then others by moves and skips."""
    seen, most = dict.fromkeys(starts), len(starts) + _MOST_ORDERS_TRIED
    waiting = [(len(own) * bool(place), place, own) for place, own in enumerate(starts)]
    while waiting and len(seen) < most:
        for other in _neighbours(junction, heapq.heappop(waiting)[-1], order, skip):
            if other not in seen:
                heapq.heappush(waiting, (len(other), len(seen), other))
                seen[other] = None
    return list(seen)


def _neighbours(junction: Junction, numbers: Order, order: bool, skip: bool) -> Iterator[Order]:
    """With one stage left out, or moved within its ring."""
    stages = dict(zip(junction.numbers, junction.stages, strict=True))
    ring = {phase.number: (phase.group, phase.ring) for phase in junction.phases}
    for index, number in enumerate(numbers):
        rest = numbers[:index] + numbers[index + 1 :]
        served = {link for other in rest for link in stages[other].links}
        found = [rest] if skip and rest and served.issuperset(stages[number].links) else []
        if order:
            places = (place for place, other in enumerate(numbers) if ring.get(other) == ring.get(number))
            found += [(*rest[:place], number, *rest[place:]) for place in places]
        for other in found:
            first = 0 if ring else other.index(min(other))
            yield other[first:] + other[:first]
