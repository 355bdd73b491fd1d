"""What the model says about one plan. Delays are in veh-h/h, flows and stops per hour."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.plan import Plan

Column = NDArray[np.float64]


@dataclass(frozen=True)
class StreamResults:
    """One row a link, or a lane, in the order of `ids`. NaN stands for a value that does not apply."""

    ids: tuple[str, ...]
    flow: Column
    capacity: Column  # NaN on a free connector
    saturation: Column
    uniform_delay: Column
    random_delay: Column
    stops: Column
    max_queue: Column  # mean maximum back of queue, in vehicles; for a link, that of its worst lane
    storage: Column  # to set beside `max_queue`; NaN where none is given
    # Veh-h/h queued beyond usable storage. With spillback, the part of `random_delay` due to full lanes.
    blocking: Column
    pi: Column  # this row's part of the index

    def columns(self) -> dict[str, Column]:
        return {name: value for name, value in vars(self).items() if name != "ids"}


@dataclass(frozen=True)
class Profile:
    """One cycle of a link, second by second from the plan's time 0, in vehicles."""

    arrivals: Column
    departures: Column
    queue: Column
    discharge: Column  # what could leave in each second


@dataclass(frozen=True)
class PeriodResults:
    """One of the config's periods. Columns are by link."""

    name: str
    minutes: float
    flow: Column
    saturation: Column
    delay: Column  # the last period's includes the clearing of what it leaves
    queue: Column  # vehicles handed on to the next period


@dataclass(frozen=True)
class Gridlock:
    """A ring of lanes, each of which waits for room in the next."""

    chance: float  # that it locks within the modelled time
    lanes: tuple[str, ...]


@dataclass(frozen=True)
class Evaluation:
    plan: Plan
    pi: float
    delay: float
    stops: float
    blocking: float
    max_saturation: float
    converged: bool  # the equilibrium and the loops of the profiles both met their tolerances
    links: StreamResults  # in the order of `Network.links`
    lanes: StreamResults  # a link that names no lanes is one lane, under the link's id
    # One entry a path, through `Problem.path_sets` in order. Times are what route choice saw, in s.
    path_flows: Column
    path_times: Column
    profiles: Mapping[str, Profile]  # by link id; empty unless asked for
    # By name, if the config has `demands`. `pi` is then their weighted mean, and all else is of the first.
    demands: Mapping[str, "Evaluation"] = field(default_factory=dict)
    periods: tuple[PeriodResults, ...] = ()
    gridlocks: tuple[Gridlock, ...] = ()  # those with a chance of 1% or more, the likeliest first
    class_delays: Mapping[str, float] = field(default_factory=dict)  # s a vehicle, by `costs.occupancy`
    pedestrian_delay: float = 0.0  # at crossings. It counts in `pi`, but not in `delay`.
