"""The steps of a rehearsal with actuation, and each one's share of the runs."""

from collections.abc import Sequence

import numpy as np

from detranspfe.network.actuation.controllers import Mode
from detranspfe.search.layouts.variants import other_orders
from detranspfe.search.plans.limits import Indices
from detranspfe.search.refining.choices import RUNS_FOR_EACH_OPTION, choose
from detranspfe.search.refining.descent import descend
from detranspfe.search.refining.racing import race
from detranspfe.search.refining.trials import Bench, Steps
from detranspfe.tuning.designs.retiming import in_order
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Design, Setting, plan_of
from detranspfe.tuning.learning.adviser import in_parallel
from detranspfe.tuning.rehearsal.controls import Controls

_CHOICES, _COARSE, _RACE, _MIXING = 0.1, 0.15, 0.01, 0.08  # the first two for each start
_HALF_WAY, _FINALISTS = 0.5, 3
_OUTCLASSED = 1.12  # times the other start's cost, beyond which one gets no descent of its own
_RELIEF = 0.97  # times a jammed junction's cost, below which another option is followed
_SEEDS_FOR_RELIEF = 3
_MODES: tuple[Mode, ...] = ("fixed", "coordinated", "gap")


def actuate(bench: Bench, scope: Scope, start: Design) -> Steps[list[Design]]:
    """The best few designs, from the best down.

    A signal that runs free gains most among others that do, and so does one that keeps to a cycle. So a
    design of each kind is found first, and then each junction picks between them.
    """
    runs, starts, found = bench.left, [], []
    for mode in ("fixed", "gap"):
        design = _in_mode(scope, start, mode)
        others = [_in_mode(scope, start, other) for other in _MODES if other != mode]
        others += _with_other_skipping(scope, [design, *others])
        others += _in_other_orders(bench, scope, design, int(_CHOICES * runs) // RUNS_FOR_EACH_OPTION // 2)
        starts.append((yield from _mixed(bench, [design, *others], int(_CHOICES * runs))))
    parts = yield from bench.compare(starts, max(1, int(_RACE * runs) // 2))
    costs = np.median(parts.sum(axis=(2, 3)), axis=1)
    promising = [own for own, cost in zip(starts, costs, strict=True) if cost <= _OUTCLASSED * costs.min()]
    if (jammed := np.flatnonzero(bench.is_jammed(bench.own_costs(parts[costs.argmin()])))).size:
        promising += yield from _relieved(bench, scope, starts[costs.argmin()], jammed, int(_RACE * runs))
    for design in promising:
        space = Controls(bench, scope, design)
        found.append((yield from descend(bench, space, int(_COARSE * runs), 0.0, _HALF_WAY)))
    found = (yield from race(bench, found + starts, 2 * int(_RACE * runs)))[:_FINALISTS]
    others = [_in_mode(scope, found[0], mode) for mode in _MODES]
    others += _with_other_skipping(scope, found[:1])
    others += _in_other_orders(bench, scope, found[0], int(_MIXING * runs) // RUNS_FOR_EACH_OPTION // 2 - 3)
    mixed = yield from _mixed(bench, [*found, *others], int(_MIXING * runs))
    last = 3 * int(_RACE * runs)
    design = yield from descend(bench, Controls(bench, scope, mixed), bench.left - last, _HALF_WAY, 1.0)
    return (yield from race(bench, [design, mixed, *found], bench.left))[: _FINALISTS + 1]


def _relieved(bench: Bench, scope: Scope, design: Design, jammed: Indices, runs: int) -> Steps[list[Design]]:
    """The design with whatever suits its jammed junctions best, if that is something else.

    Letting more through moves their queues downstream, so it pays only once the other signals are retimed.
    """
    names = [bench.ground.freedom.names[junction] for junction in jammed]
    others = [_in_mode(scope, design, mode) for mode in _MODES]
    others += _with_other_skipping(scope, others)
    others += _in_other_orders(bench, scope, design, runs // _SEEDS_FOR_RELIEF - len(others))
    options = [design]
    for other in others:
        if (option := {**design, **{name: other[name] for name in names}}) not in options:
            options.append(option)
    if len(options) > runs:
        return []
    parts = yield from bench.compare(options, runs // len(options))
    own = np.array([bench.own_costs(costs)[jammed] for costs in parts])
    own[0] *= _RELIEF
    picks = {name: options[pick][name] for name, pick in zip(names, own.argmin(axis=0), strict=True) if pick}
    return [{**design, **picks}] if picks else []


def _in_mode(scope: Scope, design: Design, mode: Mode) -> Design:
    """Wherever the vehicle model can run it so."""
    changed = scope.in_mode(design, mode)
    is_kept = {name: own.mode == mode or scope.network.junctions[name].phases for name, own in design.items()}
    return {name: own if is_kept[name] else changed[name] for name, own in design.items()}


def _with_other_skipping(scope: Scope, designs: Sequence[Design]) -> list[Design]:
    return [{n: scope.with_other_skipping(n, own) or own for n, own in design.items()} for design in designs]


def _in_other_orders(bench: Bench, scope: Scope, design: Design, most: int) -> list[Design]:
    """Each has another order at every junction that has one left."""
    freedom = bench.ground.freedom
    settings: dict[str, list[Setting]] = {}
    for name, now in freedom.layout_of(plan_of(design, scope.network)).variants.items():
        orders = (own.order for own in other_orders(freedom, name, now)[: max(most, 0)])
        settings[name] = list(
            filter(None, (scope.admitted(name, in_order(scope, name, design[name], own)) for own in orders))
        )
    return [{**design, **own} for own in in_parallel(settings)]


def _mixed(bench: Bench, designs: Sequence[Design], runs: int) -> Steps[Design]:
    def assembled(picks: dict[str, int]) -> Design:
        return {**designs[0], **{name: designs[pick][name] for name, pick in picks.items()}}

    return choose(bench, designs, assembled, runs)
