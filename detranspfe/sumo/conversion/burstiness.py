"""How unevenly each lane's traffic comes, judged by the demand's own departure times.

A street whose hourly flow fits its green may still take most of it in ten minutes. Each lane's traffic is
played minute by minute against a steady capacity. Its burstiness is the factor with which the model's random
delay formula gives the same mean queue.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from detranspfe.sumo.conversion.lanes import LaneShares
from detranspfe.sumo.conversion.movements import Movement, Movements
from detranspfe.sumo.demand.departures import Window
from detranspfe.sumo.reading.streets import Edge
from detranspfe.sumo.routing.choices import Choice

_USUAL_SATURATION = 0.6
_MOST_BURSTINESS = 30.0
_MOST_STEPS = 1440  # a day of minutes; a longer window has longer steps


def find_burstiness(
    choices: Sequence[Choice], movements: Movements, shares: LaneShares, window: Window
) -> dict[Movement, float]:
    """At least 1, as for random arrivals."""
    steps = min(math.ceil(window.hours * 60), _MOST_STEPS)
    row_of = {movement: row for row, movement in enumerate(shares)}
    uses: dict[tuple[int, int], float] = defaultdict(float)
    for column, choice in enumerate(choices):
        for path in choice.paths:
            for movement in movements.along[path]:
                if movement in row_of:
                    uses[row_of[movement], column] += path.flow * window.hours
    # Changes from step to step stay sparse, even for a flow that lasts all day.
    changes = _matrix(uses, len(shares), len(choices)) @ _changes(choices, window, steps)
    vehicles = changes.toarray().cumsum(axis=1)[:, :steps]

    on_lane: dict[tuple[Edge, int], NDArray[np.float64]] = defaultdict(lambda: np.zeros(steps))
    for movement, own in shares.items():
        for lane, share in own.items():
            on_lane[movement.turn.source, lane] += share * vehicles[row_of[movement]]
    factors = _fitted_factors(np.array(list(on_lane.values())), window.hours)
    factor = dict(zip(on_lane, factors.tolist(), strict=True))
    return {m: sum(share * factor[m.turn.source, lane] for lane, share in shares[m].items()) for m in shares}


def _changes(choices: Sequence[Choice], window: Window, steps: int) -> coo_array:
    """For each choice, how the share of its vehicles that leaves in a step differs from the step before."""
    seconds = (window.end - window.begin) / steps
    changes: dict[tuple[int, int], float] = defaultdict(float)
    for row, choice in enumerate(choices):
        inside = [(entry, count) for entry in choice.departures if (count := entry.within(window)) > 0]
        total = sum(count for _, count in inside)
        for entry, count in inside:
            first = min(max(0, int((entry.begin - window.begin) / seconds)), steps - 1)
            end = min(max(first + 1, math.ceil((entry.end - window.begin) / seconds)), steps)
            changes[row, first] += count / total / (end - first)
            changes[row, end] -= count / total / (end - first)
    return _matrix(changes, len(choices), steps + 1)


def _matrix(entries: dict[tuple[int, int], float], rows: int, columns: int) -> coo_array:
    places = np.array(list(entries), np.int64).reshape(-1, 2)
    return coo_array((list(entries.values()), (places[:, 0], places[:, 1])), shape=(rows, columns))


def _fitted_factors(vehicles: NDArray[np.float64], hours: float) -> NDArray[np.float64]:
    """`vehicles` has a row for each lane and a column for each step."""
    served = vehicles.mean(axis=1) / _USUAL_SATURATION
    queue = np.zeros(len(vehicles))
    for _ in range(2):  # the second round starts from the queue that the period ends with
        total = np.zeros(len(vehicles))
        for arriving in vehicles.T:
            queue = np.maximum(queue + arriving - served, 0.0)
            total += queue
    mean_queue, flow = total / vehicles.shape[1], np.maximum(vehicles.sum(axis=1) / hours, 1e-9)
    # The random delay formula at the usual saturation, solved for its factor.
    factor = 4 * mean_queue**2 / (hours * flow) + 2 * mean_queue * (1 / _USUAL_SATURATION - 1)
    return np.clip(factor, 1.0, _MOST_BURSTINESS)
