"""Changes to one junction's timing. They work on lists of stages and on rings, and `Scope` checks them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from typing import Concatenate, ParamSpec

import numpy as np

from detranspfe.network.elements import Junction
from detranspfe.network.plan import in_cycle, later_by, stage_splits, tidy, whole_timing
from detranspfe.network.splits import both_runs, starts_from_splits
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Setting

Options = ParamSpec("Options")
Change = Callable[Concatenate[Scope, str, Setting, Options], Setting | None]


def _on_one_run(change: Change[Options]) -> Change[Options]:
    """A junction that runs twice in its cycle keeps its halves equal."""

    @wraps(change)
    def changed(
        scope: Scope, name: str, setting: Setting, /, *rest: Options.args, **named: Options.kwargs
    ) -> Setting | None:
        if not setting.twice:
            return change(scope, name, setting, *rest, **named)
        half = tidy(setting.cycle / 2)
        starts = tuple(in_cycle(start, half) for start in setting.starts[: len(setting.order)])
        one = change(scope, name, replace(setting, cycle=half, starts=starts, twice=False), *rest, **named)
        return one and replace(
            one, cycle=tidy(2 * one.cycle), starts=both_runs(one.starts, one.cycle), twice=True
        )

    return changed


def with_offset_moved(setting: Setting, seconds: int) -> Setting:
    return replace(setting, starts=later_by(seconds, setting.starts, setting.cycle))


@_on_one_run
def with_green_moved(
    scope: Scope, name: str, setting: Setting, seconds: int, rng: np.random.Generator
) -> Setting | None:
    """From one stage to another, or in rings from one side of a barrier to the other."""
    junction, times = scope.junction(name, setting), sorted(set(setting.starts))
    if len(times) < 2:
        return None
    in_rings = [index for rings in junction.groups for ring in rings for index in ring[1:]]
    if junction.phases and in_rings and rng.random() < 0.5:
        moved = [in_rings[rng.integers(len(in_rings))]]
    else:
        first, count = rng.integers(len(times)), rng.integers(1, len(times))
        moved = [n for n, start in enumerate(setting.starts) if start in (times * 2)[first : first + count]]
    starts = (
        in_cycle(start + seconds * (n in moved), setting.cycle) for n, start in enumerate(setting.starts)
    )
    return replace(setting, starts=tuple(starts))


def on_cycle(scope: Scope, name: str, setting: Setting, cycle: float) -> Setting | None:
    """With its spare green and its offset scaled."""
    if cycle == setting.cycle:
        return setting
    return _rescaled(scope, name, setting, cycle / (1 + setting.twice))


@_on_one_run
def _rescaled(scope: Scope, name: str, setting: Setting, cycle: float) -> Setting | None:
    junction = scope.junction(name, setting)
    splits = stage_splits(junction, *whole_timing(setting.cycle, setting.starts))
    return _filling(junction, setting, splits, cycle, 0, round(setting.starts[0] * cycle / setting.cycle))


@_on_one_run
def in_order(scope: Scope, name: str, setting: Setting, order: tuple[int, ...]) -> Setting | None:
    """The stages share the cycle as they did, and the longest that still runs starts when it did."""
    before, after = scope.junction(name, setting), scope.junction(name, replace(setting, order=order))
    was = dict(zip(before.numbers, setting.alone(name).greens(before), strict=False))
    numbers = after.numbers * (1 + after.double_cycle)
    greens = [max(round(was.get(n, 0)), s.min_green) for n, s in zip(numbers, after.sequence, strict=True)]
    splits = [green + stage.intergreen for green, stage in zip(greens, after.sequence, strict=True)]
    main = max(order, key=lambda number: was.get(number, 0))
    start = setting.starts[before.numbers.index(main) if main in was else 0]
    return _filling(
        after, replace(setting, order=order), splits, setting.cycle, numbers.index(main), round(start)
    )


def _filling(
    junction: Junction, setting: Setting, splits: Sequence[float], cycle: float, anchor: int, start: int
) -> Setting | None:
    """Grows or shrinks the splits in step, a second at a time, and starts stage `anchor` at `start`."""
    present, starts = starts_from_splits(junction, splits, 0)
    if cycle != int(cycle):
        return None
    stages, given = junction.sequence, stage_splits(junction, present, starts)
    least = [stage.min_green + stage.intergreen for stage in stages]
    most = [(stage.max_green or cycle) + stage.intergreen for stage in stages]
    new, step = list(given), 1 if cycle > present else -1

    def lead(index: int) -> float:
        """How far ahead of the others this stage would be with one more step."""
        if not least[index] <= new[index] + step <= most[index]:
            return np.inf
        return (abs(new[index] - given[index]) + 0.5) / (max(0, given[index] - least[index]) + 2)

    for _ in range(round(abs(cycle - present))):
        by_group = ([min(ring, key=lead) for ring in rings] for rings in junction.groups)
        chosen = min(by_group, key=lambda indices: max(map(lead, indices)))
        if max(map(lead, chosen)) == np.inf:
            return None
        for index in chosen:
            new[index] += step
    filled, starts = starts_from_splits(junction, new, 0)
    return with_offset_moved(replace(setting, cycle=filled, starts=starts), round(start - starts[anchor]))
