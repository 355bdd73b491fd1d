"""Counts that have been matched to a network's links, and reduced to the time that is modelled."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from detranspfe.network.elements import PEDESTRIAN, Route
from detranspfe.network.settings import Period

# Traffic is counted if it takes one link of each step, one straight after another.
Steps = tuple[tuple[str, ...], ...]

_TIMETABLED = ("bus", "coach", "tram", "rail", "rail_urban", "rail_electric", "rail_fast", "subway")


@dataclass(frozen=True)
class Count:
    name: str
    steps: Steps
    flow: float  # veh/h
    period_flows: tuple[float, ...] = ()


@dataclass(frozen=True)
class Counts:
    counts: tuple[Count, ...]
    periods: tuple[Period, ...] = ()  # none if the counts have only one interval
    peak_hour_factor: float | None = None
    summary: tuple[str, ...] = ()  # what was read, chosen and left out
    hashes: Mapping[str, str] = field(default_factory=dict)  # of the files, by role

    @property
    def flows(self) -> dict[str, float]:
        """In veh/h, for the links that have a count of their own."""
        flows: dict[str, float] = defaultdict(float)
        for count in self.counts:
            if len(count.steps) == len(count.steps[0]) == 1:
                flows[count.steps[0][0]] += count.flow
        return dict(flows)

    def and_steady(self, flows: Mapping[str, float]) -> "Counts":
        """With these flows too, on links that have no count. They rise and fall with the rest."""
        own = self.flows
        added = (
            Count(link, ((link,),), flow, tuple(flow * period.scale for period in self.periods))
            for link, flow in flows.items()
            if link not in own
        )
        return replace(self, counts=(*self.counts, *added))


def is_given(route: Route) -> bool:
    """Counts of vehicles change neither people on foot nor a timetable."""
    is_timetabled = route.keep and (route.vehicle_class in _TIMETABLED or bool(route.dwell_times))
    return is_timetabled or route.vehicle_class == PEDESTRIAN
