"""Divides the window into periods, and finds how each group's departures spread over them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.settings import Period
from detranspfe.sumo.demand.departures import Departures, Window

# A few cycles: long enough for the cyclic profiles to hold, and short enough to show a wave of traffic.
_PERIOD_SECONDS = 180.0
_MOST_PERIODS = 36


def count_periods(window: Window) -> int:
    return min(max(1, round((window.end - window.begin) / _PERIOD_SECONDS)), _MOST_PERIODS)


def periods_of(window: Window) -> tuple[Period, ...]:
    """Each is named after the time at which it begins."""
    count = count_periods(window)
    begins = np.linspace(window.begin, window.end, count, endpoint=False) // 60
    minutes = round(window.hours * 60 / count, 3)
    return tuple(Period(name=f"{begin // 60:.0f}:{begin % 60:02.0f}", minutes=minutes) for begin in begins)


def period_scales(departures: Sequence[Departures], window: Window) -> NDArray[np.float64]:
    """The rate of departures in each period, over their mean rate."""
    count = count_periods(window)
    bounds = np.linspace(window.begin, window.end, count + 1)
    begins, ends, vehicles = np.array(departures).reshape(-1, 3).T
    gone = np.clip((bounds[:, None] - begins) / np.maximum(ends - begins, 1e-6), 0, 1) @ vehicles
    return np.diff(gone) * count / (gone[-1] - gone[0]) if gone[-1] > gone[0] else np.ones(count)
