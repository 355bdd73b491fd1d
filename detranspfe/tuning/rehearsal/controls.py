"""A design's timings and its controllers' settings, as a point that a descent can move."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from detranspfe.network.actuation.controllers import Controller, Leaning
from detranspfe.search.plans.limits import Reals
from detranspfe.search.refining.timings import Timings
from detranspfe.search.refining.trials import Bench
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Design, design_of, plan_of


class _Knob(NamedTuple):
    least: float
    most: float
    rate: float  # the change in the setting, or in its logarithm, for one in the point

    def place(self, value: float) -> float:
        value = min(max(value, self.least), self.most)
        return (np.log(value) if self.least else value) / self.rate

    def value(self, place: float) -> float:
        value = np.exp(place * self.rate) if self.least else place * self.rate
        return round(float(min(max(value, self.least), self.most)), 2)


_KNOBS = {
    "stretch": _Knob(0.5, 4.0, 12.0),
    "gap": _Knob(0.2, 3.0, 18.0),
    "platoon": _Knob(0.05, 10.0, 35.0),
    "floor": _Knob(0.0, 1.0, 10.0),
    "hold": _Knob(1.0, 100.0, 35.0),
}
_BY_STAGE = {"coordinated": ("gap", "floor"), "gap": ("gap", "platoon", "floor", "hold")}


class Controls:
    """The `Space` of a design. After the plan's numbers come those of the controllers."""

    def __init__(self, bench: Bench, scope: Scope, design: Design) -> None:
        plan, names = plan_of(design, scope.network), bench.ground.freedom.names
        self._scope, self._design, self._timings = scope, design, Timings(bench.arrangement(plan), plan)
        self._knobs: list[tuple[str, int, str]] = []  # the junction, the stage's number or 0, and the setting
        values = []
        for name, setting in ((name, design[name]) for name in names):
            if setting.mode == "gap":
                self._knobs.append((name, 0, "stretch"))
                values.append(setting.controller.stretch)
            for number in setting.order:
                for key in _BY_STAGE.get(setting.mode, ()):
                    self._knobs.append((name, number, key))
                    values.append(getattr(setting.controller.leaning(number), key))
        kinds = [_KNOBS[key] for *_, key in self._knobs]
        self._low, self._high = (
            np.array([(k.place(k.least), k.place(k.most)) for k in kinds]).reshape(-1, 2).T
        )
        self._split = len(self._timings.start)
        self.start = np.concatenate([self._timings.start, list(map(_Knob.place, kinds, values))])
        self.group_of, self.is_timed = self._timings.group_of, np.array([design[n].is_timed for n in names])
        owners = np.array([names.index(name) for name, *_ in self._knobs], int)
        self.junction_of = np.concatenate([self._timings.junction_of, owners])

    def shakes(self, centre: Reals, size: float, with_cycles: bool) -> Reals:
        timed, groups = (
            self._timings.shakes(centre[: self._split], size, with_cycles),
            self.group_of.max() + 1,
        )
        # A signal that runs free has no cycle or offset to move.
        matters = np.concatenate([np.bincount(self.group_of, self.is_timed) > 0, self.is_timed])
        timed[: groups + len(self.is_timed)] *= matters[:, None]
        return block_diag(timed, size * np.eye(len(self._knobs)))

    def heading(self, point: Reals, slope: Reals) -> Reals:
        timed = self._timings.heading(point[: self._split], slope[: self._split])
        return np.concatenate([timed, -np.sign(slope[self._split :])])

    def feasible(self, point: Reals) -> Reals:
        timings, knobs = np.split(point, [self._split])
        return np.concatenate([self._timings.feasible(timings), knobs.clip(self._low, self._high)])

    def candidates(self, points: Reals) -> tuple[list[Design], Reals]:
        plans, reached = self._timings.candidates(points[:, : self._split])
        knobs = points[:, self._split :].clip(self._low, self._high)
        timed = (design_of(plan, self._scope.network) for plan in plans)
        return list(map(self._controlled, timed, knobs)), np.hstack([reached, knobs])

    def _controlled(self, timed: Design, places: Reals) -> Design:
        """A junction stays as it was wherever the new setting would break a limit."""
        values: dict[tuple[str, int], dict[str, float]] = {}
        for (name, number, key), place in zip(self._knobs, places, strict=True):
            values.setdefault((name, number), {})[key] = _KNOBS[key].value(place)
        design = dict(self._design)
        for name in self._scope.free:
            controller: Controller = design[name].controller
            if controller.mode in _BY_STAGE:
                numbers = range(1, 1 + len(self._scope.network.junctions[name].stages))
                leanings = tuple(Leaning(**values.get((name, number), {})) for number in numbers)
                stretch = values.get((name, 0), {}).get("stretch", controller.stretch)
                controller = replace(controller, stretch=stretch, leanings=leanings)
            design[name] = (
                self._scope.admitted(name, replace(timed[name], controller=controller)) or design[name]
            )
        return design
