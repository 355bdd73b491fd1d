"""Tries other ways to run each junction, many junctions in a run: other greens, orders and offsets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from detranspfe.network.plan import Plan, in_cycle, junction_as_run
from detranspfe.search.layouts.arrangement import Arrangement, Ground
from detranspfe.search.layouts.layout import Variant, spliced
from detranspfe.search.layouts.variants import other_orders
from detranspfe.search.plans.limits import Indices, Reals
from detranspfe.search.refining.regression import by_territory, fit
from detranspfe.search.refining.trials import Bench, Steps

_ROUNDS = 3
_RUNS_FOR_EACH_OPTION = 10
_CHANGED = 0.5  # the share of junctions in a run
_SHIFTS = (0.12, -0.12)  # of the cycle
_OWN_EFFECT, _NEIGHBOURS_EFFECT = 0.3, 0.1  # the standard deviations to expect, as logarithms
_CLOSE = 4.0  # s from one stop line to the next
_CAUTION = 0.7  # standard deviations by which a change must seem to gain


def choose(bench: Bench, plan: Plan, donors: Sequence[Plan], runs: int) -> Steps[Plan]:
    """Each round drops the options that seem worst. `donors` lend their orders and their shares of green."""
    units, size = _units(bench.ground), runs // _ROUNDS
    options = [plan, *_options(bench, units, plan, donors, runs // _RUNS_FOR_EACH_OPTION)]
    alive, picks, costs, seeds = np.column_stack([_differing(options, unit) for unit in units]), [], [], []
    if not (size and alive.any()):
        return plan
    names = bench.ground.freedom.names
    nearness = np.column_stack(
        [bench.nearness[:, list(map(names.index, unit))].max(axis=1) for unit in units]
    )

    def picked(row: Indices) -> Plan:
        return spliced(plan, {name: options[k] for unit, k in zip(units, row, strict=True) for name in unit})

    for _ in range(_ROUNDS):
        picks.append(
            np.column_stack([_dealt(bench, 1 + np.flatnonzero(own), size, len(units)) for own in alive.T])
        )
        seeds.append(bench.shared_seeds(size))
        costs.append((yield from bench.run(list(map(picked, picks[-1])), seeds[-1])))
        gains, doubts = _effects(
            nearness, np.vstack(picks), np.vstack(costs), np.hstack(seeds), len(options) - 1
        )
        hopes = np.where(alive, gains - doubts, np.inf)
        alive &= (hopes < 0) & (hopes.argsort(axis=0).argsort(axis=0) < (alive.sum(axis=0) + 1) // 2)
    cautious = np.where(alive, gains + _CAUTION * doubts, np.inf)
    return picked(np.vstack([np.zeros(len(units)), cautious]).argmin(axis=0))


def _units(ground: Ground) -> list[list[str]]:
    """Junctions that are hardly a vehicle or two apart work as one, and so change together."""
    traffic, names = ground.traffic, ground.freedom.names
    unit = list(range(len(names)))
    for arc in traffic.arcs:
        if arc.direct and arc.time < _CLOSE:
            one, other = (unit[traffic.junction_of_stream[stream]] for stream in (arc.source, arc.target))
            unit = [one if own == other else own for own in unit]
    return [[name for name, own in zip(names, unit, strict=True) if own == k] for k in dict.fromkeys(unit)]


def _differing(options: Sequence[Plan], unit: Sequence[str]) -> list[bool]:
    """For all but the first, whether it runs these junctions unlike those before it."""
    parts = [[(p.stage_starts[name], p.orders.get(name), name in p.twice) for name in unit] for p in options]
    return [part not in parts[:place] for place, part in enumerate(parts)][1:]


def _dealt(bench: Bench, options: Indices, runs: int, units: int) -> Indices:
    """An option for each run, or 0 for none."""
    changed = round(runs * max(_CHANGED, len(options) / (len(options) + 1) / units)) * bool(len(options))
    dealt = np.resize(bench.rng.permutation(options), changed)
    return bench.rng.permutation(np.concatenate([dealt, np.zeros(runs - changed, int)])).astype(int)


def _effects(
    nearness: Reals, picks: Indices, costs: Reals, seeds: Indices, options: int
) -> tuple[Reals, Reals]:
    """[option, unit]: what it adds to the whole cost, and the standard deviation of that."""
    gains, variances = np.zeros((2, options, picks.shape[1]))
    taken = picks[:, None, :] == 1 + np.arange(options)[:, None]
    for own in by_territory(costs):
        near = np.flatnonzero(nearness[own.territory])
        how_near = nearness[own.territory, near]
        spreads = np.tile(np.where(how_near == 1, _OWN_EFFECT, _NEIGHBOURS_EFFECT * how_near), options)
        found = fit(taken[:, :, near].reshape(len(picks), -1), own, seeds, 0 * spreads, spreads)
        gains[:, near] += found.level * np.expm1(found.effects).reshape(options, len(near))
        variances[:, near] += found.level**2 * found.variances.reshape(options, len(near))
    return gains, np.sqrt(variances)


def _options(
    bench: Bench, units: list[list[str]], plan: Plan, donors: Sequence[Plan], most: int
) -> Iterator[Plan]:
    """Each has one option for every junction, on the cycle that it has in the plan."""
    freedom = bench.ground.freedom
    layout = freedom.layout_of(plan).recentred()

    def run_as(source: Plan, variants: dict[str, Variant]) -> Plan:
        arrangement = Arrangement(bench.ground, layout.with_variants(variants))
        return _in_place_of(bench, units, plan, arrangement.plan(arrangement.row_near(source)))

    for donor in donors:
        lent = {
            n: own._replace(cycle=layout.variants[n].cycle)
            for n, own in freedom.layout_of(donor).variants.items()
        }
        yield run_as(donor, {name: own for name, own in lent.items() if freedom.allows(name, own)})
    shifts = _SHIFTS if len(units) > 1 else ()
    for share in shifts:
        yield shifted(plan, {name: round(share * plan.cycle_of(name)) for name in freedom.names})
    orders = {name: other_orders(freedom, name, own) for name, own in layout.variants.items()}
    for place in range(min(most - len(donors) - len(shifts), max(map(len, orders.values())))):
        yield run_as(plan, {name: own[place] for name, own in orders.items() if place < len(own)})


def _in_place_of(bench: Bench, units: list[list[str]], plan: Plan, other: Plan) -> Plan:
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


def shifted(plan: Plan, seconds: dict[str, int]) -> Plan:
    starts = {
        name: tuple(in_cycle(start + later, plan.cycle_of(name)) for start in plan.stage_starts[name])
        for name, later in seconds.items()
    }
    return replace(plan, stage_starts={**plan.stage_starts, **starts})
