"""Settings that might take the place of a junction's present one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from detranspfe.network.actuation.controllers import Controller
from detranspfe.tuning.designs.retiming import in_order, on_cycle, with_green_moved, with_offset_moved
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Design, Setting

_VALUES = {
    "gap": (0.8, 1.1, 1.5, 2.0, 2.6, 3.4, 4.4),
    "platoon": (0.0, 0.5, 1.0, 2.0, 4.0),
    "stretch": (0.6, 0.8, 1.0, 1.25, 1.5, 2.0, 3.0),
    "floor": (0.0, 0.25, 0.5, 0.75),
}
_TUNED = {
    "coordinated": ("gap", "floor"),
    "gap": ("gap", "platoon", "stretch", "floor"),
    "delay_based": ("gap", "stretch", "floor"),
}
_ATTEMPTS_FOR_EACH = 4


def nearby_settings(
    scope: Scope,
    name: str,
    setting: Setting,
    orders: Sequence[tuple[int, ...]],
    has_neighbours: bool,
    count: int,
    rng: np.random.Generator,
) -> list[Setting]:
    """Every other mode, way of skipping and order, then settings that are one or two small steps away."""

    def seconds(share: float) -> int:
        return int(rng.choice((-1, 1)) * (1 + round(abs(rng.normal()) * share * setting.cycle)))

    steps: list[Callable[[Setting], Setting | None]] = []
    if setting.mode != "existing":
        steps += [
            lambda own: with_green_moved(scope, name, own, seconds(0.05 if own.is_timed else 0.1), rng)
        ] * 2
        steps += [lambda own: replace(own, controller=_adjusted(own.controller, rng))] * len(
            _TUNED.get(setting.mode, ())
        )
    if setting.is_timed and has_neighbours:
        steps.append(lambda own: with_offset_moved(own, seconds(0.1)))
    if setting.is_timed and scope.may_leave_its_cycle(name):
        steps.append(
            lambda own: on_cycle(scope, name, own, round(own.cycle) + seconds(0.15) * (1 + own.twice))
        )

    wanted: list[Setting | None] = [
        setting.in_mode(mode) for mode in scope.modes(name) if mode != setting.mode
    ]
    wanted.append(scope.with_other_skipping(name, setting))
    if setting.mode != "existing":
        wanted += [in_order(scope, name, setting, order) for order in orders if order != setting.order]
    found = dict.fromkeys(filter(None, (scope.admitted(name, own) for own in wanted)))
    for _ in range(_ATTEMPTS_FOR_EACH * count * bool(steps)):
        if len(found) >= count + len(wanted):
            break
        changed: Setting | None = setting
        for _ in range(rng.integers(1, 3)):
            changed = changed and scope.admitted(name, steps[rng.integers(len(steps))](changed))
        if changed:
            found[changed] = None
    return [own for own in found if own != setting]


def _adjusted(controller: Controller, rng: np.random.Generator) -> Controller:
    key = str(rng.choice(_TUNED[controller.mode]))
    values = np.array(_VALUES[key])
    place = np.abs(values - getattr(controller, key)).argmin() + rng.choice((-2, -1, -1, 1, 1, 2))
    return replace(controller, **{key: float(values[np.clip(place, 0, len(values) - 1)])})  # type: ignore[arg-type]


def with_cycles_scaled(scope: Scope, design: Design, factor: float) -> Design | None:
    """Junctions that shared a cycle still do. Cycles are even, to suit those that run twice."""
    scaled = dict(design)
    for name in (name for name in scope.free if design[name].mode != "existing"):
        cycle = 2 * round(factor * design[name].cycle / 2)
        if not (setting := scope.admitted(name, on_cycle(scope, name, design[name], cycle))):
            return None
        scaled[name] = setting
    return scaled


def with_controllers_of(scope: Scope, design: Design, other: Design) -> Design:
    changed = {
        name: scope.admitted(name, replace(design[name], controller=other[name].controller))
        for name in scope.free
    }
    return {name: changed.get(name) or own for name, own in design.items()}
