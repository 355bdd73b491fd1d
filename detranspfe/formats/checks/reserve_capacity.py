"""The most of the demand that any plan could carry, however drivers chose among their paths.

A linear programme: maximise the multiplier of demand over path flows, the share of the cycle that each stage
spans, and 1/C. It leaves out giving way and rounding to seconds, so no real plan does better.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from detranspfe.model.packing.windows import Window, green_windows, window_times
from detranspfe.network.elements import Junction, Link
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem

# A sum of variables, each with its coefficient.
Sum = dict[Hashable, float]

_MULTIPLIER, _PER_CYCLE, _ONE = "multiplier", "1/C", "one"
_ENOUGH = 2.0  # keeps the programme bounded where nothing limits the flow
_MOST_SECONDS = 30


@dataclass(frozen=True)
class Reserve:
    multiplier: float
    bottleneck: tuple[str, ...]  # links, the tightest first


def reserve_capacity(problem: Problem) -> Reserve | None:
    """None if the programme cannot be solved in reasonable time."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    lanes = list(_capacities(problem))
    at_most_zero = [row for _, row in lanes] + list(_green_limits(problem))
    zero = [*_flow_balances(problem), *_filled_cycles(problem)]
    space = problem.space
    bounds: dict[Hashable, tuple[float, float]] = {
        _MULTIPLIER: (0, _ENOUGH),
        _PER_CYCLE: (1 / space.max_cycle, 1 / space.min_cycle),
        _ONE: (1, 1),
    }
    variables = dict.fromkeys([*bounds, *(name for row in at_most_zero + zero for name in row)])
    column = {name: index for index, name in enumerate(variables)}

    def matrix(rows: list[Sum]) -> coo_array:
        values = [value for row in rows for value in row.values()]
        row_numbers = [number for number, row in enumerate(rows) for _ in row]
        columns = [column[name] for row in rows for name in row]
        return coo_array((values, (row_numbers, columns)), shape=(len(rows), len(column)))

    result = linprog(
        c=[-float(name == _MULTIPLIER) for name in column],
        A_ub=matrix(at_most_zero),
        b_ub=[0] * len(at_most_zero),
        A_eq=matrix(zero),
        b_eq=[0] * len(zero),
        bounds=[bounds.get(name, (0, None)) for name in column],
        options={"time_limit": _MOST_SECONDS},
    )
    if not result.success:
        return None
    # A lane's shadow price is negative where more capacity would let more demand through.
    prices = sorted(zip(result.ineqlin.marginals[: len(lanes)], (links for links, _ in lanes), strict=True))
    tight = dict.fromkeys(link for price, links in prices if price < -1e-9 for link in links)
    return Reserve(-result.fun, tuple(tight))


def _flow_balances(problem: Problem) -> Iterator[Sum]:
    """A pair's paths carry its multiplied demand, and a link carries its paths."""
    links: dict[str, Sum] = {name: defaultdict(float, {("flow", name): -1}) for name in problem.network.links}
    for number, pair in enumerate(problem.path_sets):
        yield {_MULTIPLIER: -pair.flow, **{(number, rank): 1 for rank in range(len(pair.paths))}}
        for rank, path in enumerate(pair.paths):
            for name in path.links:
                links[name][number, rank] += 1
    yield from links.values()


def _free_junctions(problem: Problem) -> list[Junction]:
    return [junction for junction in problem.network.junctions.values() if not junction.held]


def _filled_cycles(problem: Problem) -> Iterator[Sum]:
    for junction in _free_junctions(problem):
        yield {_ONE: -1, **{("span", junction.id, k): 1 for rings in junction.groups for k in rings[0]}}
        for first, *others in junction.groups:
            for ring in others:
                yield {("span", junction.id, k): 1 if k in ring else -1 for k in first + ring}


def _green_limits(problem: Problem) -> Iterator[Sum]:
    for junction in _free_junctions(problem):
        for k, stage in enumerate(junction.sequence):
            yield {("span", junction.id, k): -1, _PER_CYCLE: stage.min_green + stage.intergreen}
            if stage.max_green:
                yield {("span", junction.id, k): 1, _PER_CYCLE: -stage.max_green - stage.intergreen}


def _capacities(problem: Problem) -> Iterator[tuple[tuple[str, ...], Sum]]:
    """For each lane, its links and the share of time that they need less the share that they have green."""
    network, junction_of = problem.network, problem.network.junction_of_link()
    lanes: dict[Hashable, list[tuple[Link, float]]] = defaultdict(list)
    for link in network.links.values():
        if link.saturation_flow:
            for lane, share in (link.lanes or {link.id: 1.0}).items():
                lanes[lane].append((link, share / link.saturation_flow))
    for members in lanes.values():
        row: Sum = defaultdict(float, {("flow", link.id): time for link, time in members})
        if junction := network.junctions.get(junction_of.get(members[0][0].id, "")):
            for window in dict.fromkeys(w for link, _ in members for w in green_windows(junction, link)):
                for name, share in _green_share(junction, window).items():
                    row[name] -= share
        else:
            row[_ONE] = -1
        yield tuple(link.id for link, _ in members), row


def _green_share(junction: Junction, window: Window) -> Sum:
    if held := junction.held:
        plan = Plan(round(held.cycle), {junction.id: held.stage_starts}, {junction.id: held.cycle})
        ((_, length),) = window_times(junction, plan, [window])
        return {_ONE: length / held.cycle}
    share: Sum = defaultdict(float, {_PER_CYCLE: window.closes_lag - window.opens_lag})
    share[_ONE] = window.closes_next_cycle
    for stage, sign in ((window.closes_stage, 1), (window.opens_stage, -1)):
        for k in _stages_before(junction, stage):
            share["span", junction.id, k] += sign
    return share


def _stages_before(junction: Junction, stage: int) -> Iterator[int]:
    """Stages whose splits add up to the time from the first start to this one's."""
    for rings in junction.groups:
        own = next((ring for ring in rings if stage in ring), None)
        yield from rings[0] if own is None else own[: own.index(stage)]
        if own:
            return
