"""What several runs say of one set of programs, and of the difference between two."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scipy.special import stdtrit

from detranspfe.sumo.simulation.trials import Outcome

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Verdict:
    """One set of programs: an outcome for each seed, and the model's lost time for each vehicle."""

    seeds: tuple[int, ...]
    outcomes: tuple[Outcome, ...]
    predicted: float | None = None

    @property
    def lost_time(self) -> float:
        return statistics.fmean(outcome.lost_time for outcome in self.outcomes)

    @property
    def spread(self) -> float | None:
        """The standard deviation of lost time over the seeds."""
        return statistics.stdev(o.lost_time for o in self.outcomes) if len(self.outcomes) > 1 else None

    @property
    def teleports(self) -> float:
        return statistics.fmean(outcome.teleports for outcome in self.outcomes)

    @property
    def not_inserted(self) -> float:
        return statistics.fmean(outcome.not_inserted for outcome in self.outcomes)

    @property
    def unfinished(self) -> float:
        return statistics.fmean(outcome.unfinished for outcome in self.outcomes)

    @property
    def vehicles(self) -> float:
        return statistics.fmean(outcome.vehicles for outcome in self.outcomes)

    @property
    def pedestrian_time(self) -> float | None:
        return _mean_of_known([outcome.pedestrian_time for outcome in self.outcomes])

    @property
    def bus_time(self) -> float | None:
        return _mean_of_known([outcome.bus_time for outcome in self.outcomes])

    def as_dict(self) -> dict[str, Any]:
        runs = [{"seed": seed, **run.figures()} for seed, run in zip(self.seeds, self.outcomes, strict=True)]
        means = {name: getattr(self, name) for name in runs[0] if name != "seed"}
        return {**means, "sd": self.spread, "predicted": self.predicted, "runs": runs}


@dataclass(frozen=True)
class Difference:
    """Seconds for each vehicle, below zero for a gain. One seed gives no interval."""

    mean: float
    low: float | None
    high: float | None

    @property
    def includes_zero(self) -> bool:
        return self.low is None or self.high is None or self.low <= 0 <= self.high

    def as_dict(self) -> dict[str, Any]:
        return {"mean": self.mean, "low": self.low, "high": self.high, "includes_zero": self.includes_zero}


def difference(before: Verdict, after: Verdict) -> Difference:
    """Student's interval, on the runs paired by seed."""
    changes = [b.lost_time - a.lost_time for a, b in zip(before.outcomes, after.outcomes, strict=True)]
    mean = statistics.fmean(changes)
    if len(changes) < 2:
        return Difference(mean, None, None)
    reach = margin(changes)
    return Difference(mean, mean - reach, mean + reach)


def margin(values: Sequence[float]) -> float:
    """Half the width of the confidence interval of their mean."""
    error = statistics.stdev(values) / math.sqrt(len(values))
    return float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2)) * error


def _mean_of_known(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None
