"""From wanted timings to the nearest feasible plan."""

from detranspfe.kernels.runtime.compiling import entry, inline, kernel
from detranspfe.network.space import Rows
from detranspfe.search.plans.limits import Indices, Limits, Reals, Table, keeps_bounds

_UNBOUNDED = 1 << 20


@entry
def decode(
    limits: Limits, timings: Reals, rows: Rows, misfit: Reals, groups: Table, lengths: Reals, room: Indices
) -> None:
    """The last three are scratch space, with an entry or a row and a column for each start of a junction."""
    junctions, stages, bounds = limits
    _decode(junctions, stages, bounds, timings, rows, misfit, groups, lengths, room)


@kernel
def _decode(
    junctions: Table,
    stages: Table,
    bounds: Table,
    timings: Reals,
    rows: Rows,
    misfit: Reals,
    groups: Table,
    lengths: Reals,
    room: Indices,
) -> None:
    step = stages[0]["next"]
    for index in range(len(rows)):
        row = rows[index]
        for column in range(len(stages)):
            row[column] = stages[column]["held_start"]
        row[0], misfit[index] = int(timings[index, 0] / step + 0.5) * step, 0.0
        variable = 1 + len(junctions)
        for number in range(len(junctions)):
            junction = junctions[number]
            first, end, cycle = junction["first"], junction["end"], junction["cycle"] or row[0]
            count, run = (end - first) // junction["runs"], cycle // junction["runs"]
            wanted, own, starts = timings[index, variable:], stages[first : first + count], row[first:end]
            variable += end - first
            misfit[index] += _time_run(wanted, own, first, run, starts, groups, lengths)
            for stage in range(count, end - first):
                starts[stage] = starts[stage - count] + run
            own_bounds = bounds[junction["first_bound"] : junction["end_bound"]]
            if junction["has_more_bounds"] and not keeps_bounds(own_bounds, row, cycle):
                _bring_within(own_bounds, first, cycle, starts, room)
            offset = int(timings[index, 1 + number] + 0.5) % cycle
            for stage in range(end - first):
                starts[stage] += offset - cycle * (starts[stage] + offset >= cycle)


@inline
def _time_run(
    wanted: Reals, own: Table, first: int, seconds: int, starts: Rows, groups: Table, lengths: Reals
) -> int:
    """Shares the seconds among the barrier groups, and each group's among the stages of each of its rings.

    Returns by how much the wanted greens missed them.
    """
    if own[0]["ring_end"] >= first + len(own):
        return _fill(wanted, own, 0, seconds, starts)
    # Each group stands in as a stage, with the green and the intergreens of its longest ring.
    count, stage = 0, 0
    while stage < len(own):
        end, least, most, length, lost = own[stage]["group_end"] - first, 0, _UNBOUNDED, -1.0, 0
        while stage < end:
            ring_least, ring_most, green, intergreens = 0, 0, 0.0, 0
            for member in range(stage, own[stage]["ring_end"] - first):
                ring_least, ring_most = ring_least + own[member]["least"], ring_most + own[member]["most"]
                green, intergreens = green + wanted[member], intergreens + own[member]["intergreen"]
            least, most = max(least, ring_least + intergreens), min(most, ring_most + intergreens)
            if green + intergreens > length:
                length, lost = green + intergreens, intergreens
            stage = own[stage]["ring_end"] - first
        groups[count]["least"], groups[count]["most"] = least - lost, most - lost
        groups[count]["intergreen"], lengths[count] = lost, length - lost
        count += 1
    barriers = starts[len(own) - count : len(own)]  # each is read before a ring writes over it
    missed = _fill(lengths, groups[:count], 0, seconds, barriers)
    stage, opens = 0, 0
    for group in range(count):
        end, closes = own[stage]["group_end"] - first, barriers[group + 1] if group + 1 < count else seconds
        while stage < end:
            ring = own[stage : own[stage]["ring_end"] - first]
            _fill(wanted[stage:], ring, opens, closes - opens, starts[stage:])
            stage += len(ring)
        opens = closes
    return missed


@kernel
def _fill(wanted: Reals, own: Table, start: int, seconds: int, starts: Rows) -> int:
    """Sets the starts of stages that follow each other, so that they last that long in all."""
    left, least, most, asked = seconds, 0, 0, 0
    for stage in range(len(own)):
        left -= own[stage]["intergreen"]
        least += own[stage]["least"]
        most += own[stage]["most"]
        asked += int(wanted[stage] + 0.5)
    missed = abs(asked - left)  # equation 1d
    scale, owed = _scale_to_fill(wanted[: len(own)], own, left), 0.0
    for stage in range(len(own)):
        low, high = own[stage]["least"], own[stage]["most"]
        least, most = least - low, most - high
        owed += max(low, min(scale * wanted[stage], high))
        # Whatever the rounding, the stages still to come must be able to fill the rest.
        green = max(max(low, left - most), min(int(owed + 0.5), min(high, left - least)))
        owed, left = owed - green, left - green
        starts[stage] = start
        start += green + own[stage]["intergreen"]
    return missed


@inline
def _scale_to_fill(wanted: Reals, own: Table, seconds: int) -> float:
    """The factor that makes the greens last that long in all, once those beyond a limit are set to it."""
    total = 1e-9
    for stage in range(len(wanted)):
        total += wanted[stage]
    scale = seconds / total
    for _ in range(1, len(wanted)):
        pegged, loose = 0, 0.0
        for stage in range(len(wanted)):
            if scale * wanted[stage] < own[stage]["least"]:
                pegged += own[stage]["least"]
            elif scale * wanted[stage] > own[stage]["most"]:
                pegged += own[stage]["most"]
            else:
                loose += wanted[stage]
        if pegged == 0 or loose == 0:
            break
        scale = (seconds - pegged) / loose
    return scale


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
