"""From wanted timings to the nearest feasible plan, for a block of plans at a time."""

from typing import NamedTuple

from detranspfe.kernels.runtime.compiling import entry, inline, kernel
from detranspfe.kernels.runtime.simd import (
    BLOCK,
    Double,
    absolute,
    double,
    floor,
    maximum,
    minimum,
    where,
)
from detranspfe.kernels.runtime.structs import Doubles, as_numbers, rows_from, table_in
from detranspfe.network.space import Rows
from detranspfe.search.plans.limits import FREE, Indices, Limits, Reals, Table, keeps_bounds

_UNBOUNDED = 1 << 20
_COMMON_CYCLE, _MISFIT, _OFFSET, _SINGLE_ROWS = range(4)  # of the memory, before its tables


class _Stages(NamedTuple):
    """Those of the junction in hand, or its barrier groups. `wanted`, `least` and `most` are greens."""

    wanted: Doubles
    least: Doubles
    most: Doubles
    intergreen: Doubles
    start: Doubles


_TABLES = len(_Stages._fields)


def memory_needed(most_starts: int) -> int:
    return (1 + _SINGLE_ROWS + 2 * _TABLES * most_starts) * BLOCK


@entry
def decode(limits: Limits, timings: Reals, rows: Rows, misfit: Reals, memory: Reals, room: Indices) -> None:
    """The last two are scratch space. `room` has a row and a column for each start of a junction."""
    junctions, stages, bounds = limits
    table = table_in(memory)
    for first in range(0, len(rows), BLOCK):
        end = min(first + BLOCK, len(rows))
        _decode(junctions, stages, bounds, timings[first:end], rows[first:end], table, room)
        for index in range(first, end):
            misfit[index] = as_numbers(table)[_MISFIT * BLOCK + index - first]


@kernel
def _decode(
    junctions: Table, stages: Table, bounds: Table, timings: Reals, rows: Rows, table: Doubles, room: Indices
) -> None:
    own = _stages_in(table, _SINGLE_ROWS, len(room))
    groups = _stages_in(table, _SINGLE_ROWS + _TABLES * len(room), len(room))
    step, variable = stages[0]["next"], 1 + len(junctions)
    table[_COMMON_CYCLE] = _rounded(_read(timings, 0, table, _COMMON_CYCLE) / step) * step
    table[_MISFIT] = 0.0
    _write(table, _COMMON_CYCLE, rows, 0)
    for column in range(1, len(stages)):
        if stages[column]["held_start"] != FREE:
            for place in range(len(rows)):
                rows[place, column] = stages[column]["held_start"]
    for number in range(len(junctions)):
        junction = junctions[number]
        first, starts = junction["first"], junction["end"] - junction["first"]
        cycle = double(junction["cycle"]) if junction["cycle"] else table[_COMMON_CYCLE]
        count, run = starts // junction["runs"], floor(cycle / junction["runs"])
        for stage in range(count):
            _read(timings, variable + stage, own.wanted, stage)
            limit = stages[first + stage]
            own.least[stage], own.most[stage] = limit["least"], limit["most"]
            own.intergreen[stage] = limit["intergreen"]
        variable += starts
        table[_MISFIT] += _time_run(own, stages[first : first + count], first, run, groups)
        for stage in range(count, starts):
            own.start[stage] = own.start[stage - count] + run
        if junction["has_more_bounds"]:
            own_bounds = bounds[junction["first_bound"] : junction["end_bound"]]
            _keep_bounds(own_bounds, first, starts, junction["cycle"], own.start, rows, room)
        offset = _rounded(_read(timings, 1 + number, table, _OFFSET))
        offset -= floor(offset / cycle) * cycle
        for stage in range(starts):
            start = own.start[stage] + offset
            own.start[stage] = where(start >= cycle, start - cycle, start)
            _write(own.start, stage, rows, first + stage)


@inline
def _stages_in(table: Doubles, first: int, size: int) -> _Stages:
    return _Stages(
        rows_from(table, first),
        rows_from(table, first + size),
        rows_from(table, first + 2 * size),
        rows_from(table, first + 3 * size),
        rows_from(table, first + 4 * size),
    )


@inline
def _read(plans: Reals | Rows, column: int, table: Doubles, row: int) -> Double:
    """Spare slots keep what they held, which nothing reads."""
    for place in range(len(plans)):
        as_numbers(table)[row * BLOCK + place] = plans[place, column]
    return table[row]


@inline
def _write(table: Doubles, row: int, plans: Rows, column: int) -> None:
    for place in range(len(plans)):
        plans[place, column] = as_numbers(table)[row * BLOCK + place]


@inline
def _rounded(seconds: Double) -> Double:
    return floor(seconds + 0.5)


@inline
def _time_run(own: _Stages, rings: Table, first: int, seconds: Double, groups: _Stages) -> Double:
    """Shares the seconds among the barrier groups, and each group's among the stages of each of its rings.

    Returns by how much the wanted greens missed them.
    """
    if rings[0]["ring_end"] >= first + len(rings):
        return _fill(own, 0, len(rings), double(0.0), seconds)
    # Each group stands in as a stage, with the green and the intergreens of its longest ring.
    count, stage = 0, 0
    while stage < len(rings):
        end, least, most, length, lost = (
            rings[stage]["group_end"] - first,
            0,
            _UNBOUNDED,
            double(-1),
            double(0),
        )
        while stage < end:
            ring_least, ring_most, green, intergreens = 0, 0, double(0.0), 0
            for member in range(stage, rings[stage]["ring_end"] - first):
                ring_least, ring_most = ring_least + rings[member]["least"], ring_most + rings[member]["most"]
                green, intergreens = green + own.wanted[member], intergreens + rings[member]["intergreen"]
            least, most = max(least, ring_least + intergreens), min(most, ring_most + intergreens)
            lost = where(green + intergreens > length, intergreens, lost)
            length = maximum(green + intergreens, length)
            stage = rings[stage]["ring_end"] - first
        groups.least[count], groups.most[count] = least - lost, most - lost
        groups.intergreen[count], groups.wanted[count] = lost, length - lost
        count += 1
    missed, stage = _fill(groups, 0, count, double(0.0), seconds), 0
    for group in range(count):
        end, opens = rings[stage]["group_end"] - first, groups.start[group]
        closes = groups.start[group + 1] if group + 1 < count else seconds
        while stage < end:
            _fill(own, stage, rings[stage]["ring_end"] - first, opens, closes - opens)
            stage = rings[stage]["ring_end"] - first
    return missed


@kernel
def _fill(own: _Stages, first: int, end: int, start: Double, seconds: Double) -> Double:
    """Sets the starts of stages that follow each other, so that they last that long in all."""
    left, least, most, asked = seconds, double(0.0), double(0.0), double(0.0)
    for stage in range(first, end):
        left -= own.intergreen[stage]
        least += own.least[stage]
        most += own.most[stage]
        asked += _rounded(own.wanted[stage])
    missed = absolute(asked - left)  # equation 1d
    scale, owed = _scale_to_fill(own, first, end, left), double(0.0)
    for stage in range(first, end):
        low, high = own.least[stage], own.most[stage]
        least, most = least - low, most - high
        owed += maximum(minimum(scale * own.wanted[stage], high), low)
        # Whatever the rounding, the stages still to come must be able to fill the rest.
        green = maximum(minimum(_rounded(owed), minimum(high, left - least)), maximum(low, left - most))
        owed, left = owed - green, left - green
        own.start[stage] = start
        start += green + own.intergreen[stage]
    return missed


@inline
def _scale_to_fill(own: _Stages, first: int, end: int, seconds: Double) -> Double:
    """The factor that makes the greens last that long in all, once those beyond a limit are set to it."""
    total = double(1e-9)
    for stage in range(first, end):
        total += own.wanted[stage]
    scale = seconds / total
    for _ in range(first + 1, end):
        pegged, loose = double(0.0), double(0.0)
        for stage in range(first, end):
            green, low, high = scale * own.wanted[stage], own.least[stage], own.most[stage]
            pegged += where(green < low, low, where(green > high, high, double(0.0)))
            loose += where((green < low) | (green > high), 0.0, own.wanted[stage])
        scale = where((pegged != 0.0) & (loose != 0.0), (seconds - pegged) / loose, scale)
    return scale


@kernel
def _keep_bounds(
    bounds: Table, first: int, count: int, own_cycle: int, starts: Doubles, rows: Rows, room: Indices
) -> None:
    for stage in range(count):
        _write(starts, stage, rows, first + stage)
    for place in range(len(rows)):
        row = rows[place]
        if not keeps_bounds(bounds, row, own_cycle or row[0]):
            _bring_within(bounds, first, own_cycle or row[0], row[first : first + count], room)
    for stage in range(count):
        _read(rows, first + stage, starts, stage)


@inline
def _bring_within(bounds: Table, first: int, cycle: int, starts: Rows, latest: Indices) -> None:
    """Moves each start in turn to the nearest second that leaves the later ones a way to keep the bounds.

    `latest[a, b]` is the most by which b can follow a. With shortest paths there, no choice is a dead end.
    """
    count = len(starts)
    for one in range(count):
        for other in range(count):
            latest[one, other] = _UNBOUNDED * (one != other)
    for number in range(len(bounds)):
        bound = bounds[number]
        start, end, whole = bound["start"] - first, bound["end"] - first, bound["halves"] * cycle // 2
        latest[start, end] = min(latest[start, end], bound["most"] - whole)
        latest[end, start] = min(latest[end, start], whole - bound["least"])
    for via in range(count):
        for one in range(count):
            for other in range(count):
                latest[one, other] = min(latest[one, other], latest[one, via] + latest[via, other])
    for stage in range(1, count):
        for earlier in range(stage):
            low, high = starts[earlier] - latest[stage, earlier], starts[earlier] + latest[earlier, stage]
            starts[stage] = max(low, min(starts[stage], high))
