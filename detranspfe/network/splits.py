"""Timings as a controller takes them: a split for each stage or phase, and an offset from its reference."""

from collections.abc import Sequence
from typing import NamedTuple

from detranspfe.errors import InputError
from detranspfe.network.elements import Junction
from detranspfe.network.plan import Plan, in_cycle, stage_splits, tidy


class Timing(NamedTuple):
    """One junction's timings. Each tuple has an entry for each of `junction.numbers`.

    Two runs that differ have entries for both, in the whole cycle. Equal ones are one run on half the cycle.
    """

    cycle: float
    offset: float  # the time of the junction's reference instant
    numbers: tuple[int, ...]
    starts: tuple[float, ...]
    splits: tuple[float, ...]
    greens: tuple[float, ...]

    @property
    def force_offs(self) -> tuple[float, ...]:
        """When each green ends, counted from the reference instant."""
        ends = (start + green for start, green in zip(self.starts, self.greens, strict=True))
        return tuple(in_cycle(end - self.offset, self.cycle) for end in ends)


def timing_of(junction: Junction, plan: Plan) -> Timing:
    """`junction` is one of `as_run(network, plan)`."""
    cycle, starts = plan.cycle_of(junction.id), plan.stage_starts[junction.id]
    splits, greens = plan.splits(junction), plan.greens(junction)
    offset = starts[0] + _reference_time(junction, cycle, starts)
    count = len(junction.stages)
    if splits[:count] == splits[count:]:
        cycle = tidy(cycle / 2)
    else:
        count = len(starts)
    return Timing(
        cycle,
        in_cycle(offset, cycle),
        (junction.numbers * 2)[:count],
        tuple(in_cycle(start, cycle) for start in starts[:count]),
        splits[:count],
        greens[:count],
    )


def starts_from_splits(
    junction: Junction, splits: Sequence[float], offset: float
) -> tuple[float, tuple[float, ...]]:
    """The cycle and the stage starts, from a split for each stage of `junction.sequence`.

    A ring that is shorter than its group stays in its last green up to the barrier.
    """
    if len(splits) != len(junction.sequence):
        raise InputError(f"junction {junction.id} needs {len(junction.sequence)} splits, not {len(splits)}")
    starts: list[float] = []
    barrier: float = 0
    for rings in junction.groups:
        starts += [
            barrier + sum(splits[k] for k in ring[:place]) for ring in rings for place in range(len(ring))
        ]
        barrier = tidy(barrier + max(sum(splits[k] for k in ring) for ring in rings))
    shift = offset - _reference_time(junction, barrier, starts)
    return barrier, tuple(in_cycle(start + shift, barrier) for start in starts)


def both_runs(starts: Sequence[float], half_cycle: float) -> tuple[float, ...]:
    """The stage starts of a junction in `Plan.twice`, from those of one run on half its cycle."""
    first = [starts[0] + in_cycle(start - starts[0], half_cycle) for start in starts]
    return tuple(in_cycle(start + run * half_cycle, 2 * half_cycle) for run in (0, 1) for start in first)


def _reference_time(junction: Junction, cycle: float, starts: Sequence[float]) -> float:
    """From the start of the first stage to the reference instant."""
    reference = junction.reference
    if reference is None:
        return 0
    splits, times = stage_splits(junction, cycle, starts), []
    for index, number in enumerate(junction.numbers):
        if number in reference.phases:
            green = splits[index] - junction.intergreen_times[index]
            dont_walk = junction.phases[index].dont_walk if junction.phases else 0
            into_split = {"yellow": green, "end": splits[index], "dont_walk": green - dont_walk}
            times.append(in_cycle(starts[index] - starts[0], cycle) + into_split.get(reference.instant, 0))
    return (max if reference.instant == "last_green" else min)(times, default=0)
