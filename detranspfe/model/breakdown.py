"""What results show beyond their links: each period, each demand, passengers, and rings that may lock."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from detranspfe.model.evaluation import Evaluation
from detranspfe.network.problem import Problem
from detranspfe.spelling import listed

_WORTH_A_WARNING = 0.1  # chance of a lock
_MOST_WARNINGS = 3


class Breakdown(NamedTuple):
    """A table of formatted cells. `key` and `records` give it unformatted."""

    key: str
    title: str
    header: list[str]
    rows: list[list[str]]
    records: list[dict[str, str | float]]


def breakdowns(problem: Problem, result: Evaluation) -> Iterator[Breakdown]:
    """Only those that the config calls for."""
    vehicles = np.array([not link.is_crossing for link in problem.network.links.values()])
    if result.periods:
        columns = {"minutes": ".3g", "delay": ",.2f", "max_saturation": ".2f", "queue_left": ",.1f"}
        periods = [
            (p.name, p.minutes, p.delay @ vehicles, (p.saturation * vehicles).max(), p.queue @ vehicles)
            for p in result.periods
        ]
        title = "Periods: delay in veh-h/h, and the vehicles left queueing for the next"
        yield _table("periods", title, "period", columns, periods)
    if result.demands:
        columns = {"weight": "g", "pi": ",.2f", "delay": ",.2f", "stops": ",.0f", "max_saturation": ".2f"}
        rows = [
            (demand.name, demand.weight, own.pi, own.delay, own.stops, own.max_saturation)
            for demand, own in zip(problem.settings.demands, result.demands.values(), strict=True)
        ]
        title = "Demands: the index (pi) is their weighted mean, and other figures are of the first"
        yield _table("demands", title, "demand", columns, rows)
    if result.class_delays:
        occupancy = problem.settings.costs.occupancy
        classes = [(name, occupancy.get(name, 1.0), delay) for name, delay in result.class_delays.items()]
        title = "Classes that count by their passengers: delay in s for each vehicle"
        yield _table("classes", title, "class", {"occupancy": "g", "delay": ",.1f"}, classes)


def _table(
    key: str, title: str, label: str, columns: dict[str, str], rows: Sequence[tuple[Any, ...]]
) -> Breakdown:
    """Each row is a name, then a number for each column, which has that format."""
    return Breakdown(
        key,
        title,
        [label, *(name.replace("_", " ") for name in columns)],
        [[name, *map(format, numbers, columns.values())] for name, *numbers in rows],
        [{label: name, **dict(zip(columns, map(float, numbers), strict=True))} for name, *numbers in rows],
    )


def gridlock_warnings(result: Evaluation) -> list[str]:
    """Sentences, for the likeliest rings under any of the demands."""
    chances: dict[tuple[str, ...], float] = {}
    for ring in (ring for own in result.demands.values() or [result] for ring in own.gridlocks):
        chances[ring.lanes] = max(ring.chance, chances.get(ring.lanes, 0.0))
    likeliest = sorted(chances, key=lambda lanes: -chances[lanes])[:_MOST_WARNINGS]
    return [
        f"Lanes {listed(lanes, 8)} may lock, as each waits for room ahead (chance {chances[lanes]:.0%})."
        for lanes in likeliest
        if chances[lanes] >= _WORTH_A_WARNING
    ]
