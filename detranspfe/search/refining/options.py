"""Other ways to run each junction of a plan in fixed time: other greens, orders, offsets and cycles."""

from collections.abc import Iterator, Sequence

from detranspfe.network.plan import Plan, junction_as_run, shifted
from detranspfe.search.layouts.arrangement import Arrangement
from detranspfe.search.layouts.layout import Variant, spliced
from detranspfe.search.layouts.variants import other_orders, own_cycles
from detranspfe.search.refining.choices import RUNS_FOR_EACH_OPTION, choose
from detranspfe.search.refining.racing import race
from detranspfe.search.refining.trials import Bench, Steps, Units

_SHIFTS = (0.12, -0.12)  # of the cycle
_RUNS_FOR_AN_ORDER = 4
_DOMINANT, _MANY_ORDERS = 0.3, 5  # a junction's share of the cost; more than a choice has room for


def with_best_options(bench: Bench, plan: Plan, donors: Sequence[Plan], runs: int) -> Steps[Plan]:
    """`donors` lend their orders and their shares of green."""
    return _best_of(bench, [plan, *_options(bench, plan, donors, runs // RUNS_FOR_EACH_OPTION)], runs)


def with_best_order(bench: Bench, plan: Plan, runs: int) -> Steps[Plan]:
    """Races the orders of a junction that causes much of the cost. The profile model misranks jams."""
    freedom = bench.ground.freedom
    variants = freedom.layout_of(plan).recentred().variants
    orders = [other_orders(freedom, name, variants[name])[: runs // 2] for name in freedom.names]
    if max(map(len, orders)) < _MANY_ORDERS:
        return plan
    [costs] = yield from bench.compare([plan], 1)
    own = bench.own_costs(costs)
    if own.max() <= _DOMINANT * costs[0, 0].sum() or len(orders[own.argmax()]) < _MANY_ORDERS:
        return plan
    plans = [
        plan,
        *(_option(bench, plan, plan, {freedom.names[own.argmax()]: v}) for v in orders[own.argmax()]),
    ]
    return (yield from race(bench, plans, min(runs, _RUNS_FOR_AN_ORDER * len(plans))))[0]


def with_best_districts(bench: Bench, plan: Plan, rivals: Sequence[Plan], runs: int) -> Steps[Plan]:
    """A district keeps a rival's offsets, and its cycles too if those are free."""
    freedom = bench.ground.freedom
    if not freedom.vary.cycles or freedom.stated_groups:
        rivals = [_run_as(bench, plan, rival, _lent(bench, plan, rival)) for rival in rivals]
    aligned = (_in_place_of(bench, plan, rival, bench.districts) for rival in rivals)
    return _best_of(bench, [plan, *aligned], runs, bench.districts)


def _best_of(bench: Bench, options: Sequence[Plan], runs: int, units: Units = ()) -> Steps[Plan]:
    parts = [
        {
            name: (p.stage_starts[name], p.cycle_of(name), p.orders.get(name), name in p.twice)
            for name in bench.ground.freedom.names
        }
        for p in options
    ]

    def picked(picks: dict[str, int]) -> Plan:
        return spliced(options[0], {name: options[pick] for name, pick in picks.items()})

    return choose(bench, parts, picked, runs, units)


def _options(bench: Bench, plan: Plan, donors: Sequence[Plan], most: int) -> Iterator[Plan]:
    """Each has one option for every junction."""
    freedom = bench.ground.freedom
    layout = freedom.layout_of(plan).recentred()
    yield from (_option(bench, plan, donor, _lent(bench, plan, donor)) for donor in donors)
    shifts = _SHIFTS if len(bench.units) > 1 else ()
    for share in shifts:
        yield shifted(plan, {name: round(share * plan.cycle_of(name)) for name in freedom.names})
    alone = own_cycles(freedom, layout, bench.units)
    yield from (_option(bench, plan, plan, variants) for variants in alone)
    orders = {name: other_orders(freedom, name, own) for name, own in layout.variants.items()}
    room = max(most - len(donors) - len(shifts) - len(alone), 1)
    for place in range(min(room, max(map(len, orders.values())))):
        yield _option(
            bench, plan, plan, {name: own[place] for name, own in orders.items() if place < len(own)}
        )


def _option(bench: Bench, plan: Plan, source: Plan, variants: dict[str, Variant]) -> Plan:
    return _in_place_of(bench, plan, _run_as(bench, plan, source, variants), bench.units)


def _lent(bench: Bench, plan: Plan, donor: Plan) -> dict[str, Variant]:
    """The donor's variants on the plan's cycles, wherever they are allowed."""
    freedom = bench.ground.freedom
    variants = freedom.layout_of(donor).variants.items()
    lent = {name: own._replace(cycle=round(plan.cycle_of(name))) for name, own in variants}
    return {name: own for name, own in lent.items() if freedom.allows(name, own)}


def _run_as(bench: Bench, plan: Plan, source: Plan, variants: dict[str, Variant]) -> Plan:
    """The source's timings, in the plan's layout with these changes."""
    layout = bench.ground.freedom.layout_of(plan).recentred().with_variants(variants)
    arrangement = Arrangement(bench.ground, layout)
    return arrangement.plan(arrangement.row_near(source))


def _in_place_of(bench: Bench, plan: Plan, other: Plan, units: Units) -> Plan:
    """The other plan, with the middle of each unit's longest green where this one has it."""

    def greens(own: Plan, name: str) -> dict[int, tuple[float, float]]:
        junction = junction_as_run(bench.ground.freedom.problem.network, own, name)
        timings = zip(junction.numbers, own.stage_starts[name], own.greens(junction), strict=False)
        return {number: (green, start + green / 2) for number, start, green in timings}

    seconds: dict[str, int] = {}
    for unit in units:
        old, new = greens(plan, unit[0]), greens(other, unit[0])
        if shared := [number for number in old if number in new]:
            main = max(shared, key=old.__getitem__)
            seconds |= dict.fromkeys(unit, round(old[main][1] - new[main][1]))
    return shifted(other, seconds)
