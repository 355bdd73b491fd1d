"""How alike the model's errors are expected to be under two settings of one junction."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Setting

Reals = NDArray[np.floating]

# Standard deviations of the logarithm of lost time, for each thing in which two settings may differ.
_MODE, _ORDER, _MODE_AND_ORDER, _CONTROLLER, _TIMING, _MAXIMA = 0.2, 0.12, 0.08, 0.1, 0.13, 0.06
_ITS_OWN = 0.025  # what no other setting shares, as when a cycle happens to suit the departure times
# Differences over which those errors lose their likeness.
_GREEN_RATIO, _OFFSET_SECONDS = 0.45, 20.0
_GAP_RATIO, _PLATOON_RATIO, _STRETCH_RATIO, _FLOOR = 0.7, 1.3, 0.8, 0.6


def likeness(some: Reals, others: Reals) -> Reals:
    """A covariance between two sets of traits."""
    apart = (some[:, None] - others[None]) ** 2
    mode, order = apart[..., 0] == 0, apart[..., 1] == 0
    controller, timing = np.exp(-apart[..., 3:7].sum(-1) / 2), np.exp(-apart[..., 7:].sum(-1) / 2)
    return (
        mode * (_MODE**2 + _CONTROLLER**2 * controller)
        + (apart.sum(-1) == 0) * _ITS_OWN**2
        + order * (_ORDER**2 + mode * _MODE_AND_ORDER**2)
        + order * timed_alike(some, others) * timing * np.where(some[:, 2:3], _TIMING, _MAXIMA) ** 2
    )


def timed_alike(some: Reals, others: Reals) -> NDArray[np.bool_]:
    """Whether both keep to a cycle, or both run free."""
    return some[:, 2:3] == others[:, 2]


class Traits:
    """One junction's settings as numbers: mode, order, whether it is timed, controller and timing."""

    def __init__(self, scope: Scope, name: str, has_neighbours: bool) -> None:
        self._scope, self._name, self._has_neighbours = scope, name, has_neighbours
        self._kinds: dict[object, int] = {}
        self._described: dict[Setting, list[float]] = {}

    def __call__(self, settings: Sequence[Setting]) -> Reals:
        """A row for each."""
        return np.array([self._describe(setting) for setting in settings])

    def _describe(self, setting: Setting) -> list[float]:
        if setting not in self._described:
            controller = setting.controller
            kinds = [
                self._kinds.setdefault(kind, len(self._kinds))
                for kind in ((setting.mode, controller.skips), (setting.order, setting.twice))
            ]
            self._described[setting] = [
                *kinds,
                setting.is_timed,
                math.log(controller.gap) / _GAP_RATIO,
                math.log(controller.platoon + 0.5) / _PLATOON_RATIO,
                math.log(controller.stretch) / _STRETCH_RATIO,
                controller.floor / _FLOOR,
                *self._timing(setting),
            ]
        return self._described[setting]

    def _timing(self, setting: Setting) -> list[float]:
        junction = self._scope.junction(self._name, setting)
        greens = dict(zip(junction.numbers, setting.alone(self._name).greens(junction), strict=False))
        numbers = self._scope.network.junctions[self._name].numbers
        scale = _GREEN_RATIO * (1 if setting.is_timed else 1.5)
        radius = setting.cycle / math.tau / _OFFSET_SECONDS * (setting.is_timed and self._has_neighbours)
        angle = math.tau * setting.starts[0] / setting.cycle
        lengths = [math.log(max(0, greens.get(number, 0)) + 5) / scale for number in numbers]
        return [*lengths, radius * math.cos(angle), radius * math.sin(angle)]
