"""The other ways to run one junction that are worth a trial."""

from collections import Counter
from collections.abc import Iterator, Sequence

from detranspfe.network.orders.restaging import Order
from detranspfe.search.layouts.freedom import Freedom
from detranspfe.search.layouts.layout import Layout, Variant

_ALONE = (0.55, 0.75, 1.25)  # cycles at which to try a junction alone, against the one that it has


def other_orders(freedom: Freedom, name: str, now: Variant) -> list[Variant]:
    """The one with fewest stages first, and then from the most like the present order."""
    others = [now._replace(order=order) for order in freedom.orders(name) if order != now.order]
    others = sorted(
        (own for own in others if freedom.fits(name, own)), key=lambda own: _unlikeness(own.order, now.order)
    )
    leanest = min(others, key=lambda own: len(own.order), default=now)
    return list(dict.fromkeys([leanest, *others])) if len(leanest.order) < len(now.order) else others


def _unlikeness(one: Order, other: Order) -> int:
    """How many stage changes only one of the two has."""
    changes = [set(zip(order, order[1:] + order[:1], strict=True)) for order in (one, other)]
    return len(changes[0] ^ changes[1])


def own_cycles(freedom: Freedom, layout: Layout, units: Sequence[Sequence[str]]) -> list[dict[str, Variant]]:
    """For a shorter and for a longer cycle, the variants with which each unit would run it alone."""
    stated = {name for group in freedom.stated_groups for name in group}
    found: list[dict[str, Variant]] = [{} for _ in _ALONE[1:] * freedom.vary.cycles]
    for unit in (unit for unit in units if stated.isdisjoint(unit)):
        members = [(name, layout.variants[name]) for name in unit]
        for factor, variants in zip(_ALONE[1:], found, strict=False):
            wanted = factor * members[0][1].cycle
            if cycle := min(freedom.cycles(members), key=lambda own: abs(own - wanted), default=0):
                variants |= {name: own._replace(cycle=cycle) for name, own in members}
    return found


def cycle_alone(freedom: Freedom, name: str, now: Variant) -> float:
    """The cycle on which its stages would come round as often as now, if it were halved only as given."""
    return now.cycle / (1 + now.halved) * (1 + freedom.given[name].halved)


def other_cycles(freedom: Freedom, layout: Layout, name: str, neighbours: Sequence[str]) -> list[Variant]:
    """On a neighbour's cycle, twice in one, or alone."""
    now = layout.variants[name]
    if len(now.order) == 1:  # it is always green
        return []
    found = dict.fromkeys(_on_other_cycles(freedom, layout, name, neighbours) if freedom.vary.cycles else ())
    grouped = any(name in group for group in freedom.stated_groups)
    return [
        own
        for own in found
        if own != now and own.halved in freedom.halvings(name) and freedom.fits(name, own)
        if own.cycle == now.cycle or not grouped
    ]


def _on_other_cycles(
    freedom: Freedom, layout: Layout, name: str, neighbours: Sequence[str]
) -> Iterator[Variant]:
    now = layout.variants[name]
    held = Counter(round(own.held.cycle) for own in freedom.problem.network.junctions.values() if own.held)
    beside = [(layout.variants[other].cycle, layout.variants[other].halved) for other in neighbours]
    for cycle, halved in [*beside, *((cycle, False) for cycle, _ in held.most_common(1))]:
        # Twice in a cycle means something only beside a signal that runs once in it.
        yield from (Variant(now.order, twice, cycle) for twice in {False, not halved})
    alone = now._replace(halved=freedom.given[name].halved)
    yield alone
    if cycles := freedom.cycles([(name, alone)]):
        run = cycle_alone(freedom, name, now)
        for factor in (1, *_ALONE):
            yield alone._replace(cycle=min(cycles, key=lambda cycle: abs(cycle - factor * run)))
