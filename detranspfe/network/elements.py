"""A road network and its demand. Times are in seconds, flows in veh/h, coordinates in metres."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from detranspfe.network.phases import OffsetReference, Phase

Point = tuple[float, float]

DEFAULT_CLASS = "car"
PEDESTRIAN = "pedestrian"  # the class of walkers, who are left out of all figures for vehicles

# What times a junction today: its listed durations, detectors, or a program outside the scenario.
Control = Literal["fixed", "actuated", "external"]


@dataclass(frozen=True)
class GiveWay:
    """Gap acceptance against the links in `to`, except in stages that protect the link."""

    to: tuple[str, ...] = ()
    critical_gap: float = 4.5
    follow_up: float | None = None  # None: the saturation headway
    sneakers: float = 0.0  # vehicles for each lane that clear at the end of an unprotected green
    flow: float | None = None  # a stated saturation flow while it gives way, in place of gap acceptance
    on_red: bool = False  # it gives way outside its green, and has right of way in all of it


@dataclass(frozen=True)
class Link:
    """A stream of traffic that ends at a stop line.

    With no saturation flow it is a free connector. With one, and in no junction, it is always green.
    """

    id: str
    free_flow_time: float
    saturation_flow: float | None = None
    next: tuple[str, ...] = ()
    exits: tuple[str, ...] = ()
    turn_times: Mapping[str, float] = field(default_factory=dict)  # added to that next link's time
    start_lag: float | None = None  # None: that of the stage in which its green starts
    end_lag: float | None = None  # None: that of the stage in which its green ends
    delay_weight: float = 1.0
    stop_weight: float = 1.0
    storage: float | None = None  # vehicles
    # Lane id to the share of this link's flow on it. Links that name one lane queue together there,
    # and `saturation_flow` and `storage` then hold for each lane.
    lanes: Mapping[str, float] = field(default_factory=dict)
    gives_way: GiveWay | None = None
    allow: tuple[str, ...] | None = None  # vehicle classes; None admits all
    shape: tuple[Point, ...] = ()  # for drawing; ends at the stop line
    # A lane takes the largest of each among its links.
    blocking_weight: float = 1.0
    burstiness: float = 1.0  # multiplies the random delay factor at a saturation of 0.6
    bay_of: str | None = None  # it queues in a turning bay, which branches from that link's lane
    crosses: tuple[str, ...] = ()  # the links whose way it bars when it stands in the junction
    crossing_length: float | None = None  # m; given only for a pedestrian crossing

    @property
    def is_crossing(self) -> bool:
        return self.crossing_length is not None


@dataclass(frozen=True)
class Clearance:
    """A fixed part of an intergreen, and the links that have green during it."""

    duration: int
    links: tuple[str, ...] = ()
    protected: tuple[str, ...] = ()


@dataclass(frozen=True)
class Stage:
    """A green of variable length, and the intergreen that follows it."""

    links: tuple[str, ...]
    min_green: int = 7
    max_green: int | None = None
    intergreen: int = 5
    start_lag: float = 2.0
    end_lag: float = 3.0
    protected: tuple[str, ...] = ()  # those of `links` that need not give way in this stage
    # If given, the durations sum to `intergreen`. If not, links also in the next stage keep their green.
    clearance: tuple[Clearance, ...] = ()
    name: str | None = None
    fixed: bool = False  # never left out or moved

    @classmethod
    def of_phase(cls, phase: Phase) -> "Stage":
        """Its `min_green` and `max_green`, each with its `intergreen`, bound a split of whole seconds."""
        intergreen = math.ceil(phase.clearance)
        least = max(1, math.ceil(phase.least_split) - intergreen)
        most = phase.most_split and max(least, math.floor(phase.most_split) - intergreen)
        return cls(
            phase.links + phase.permitted,
            least,
            None if most is None else int(most),
            intergreen,
            phase.start_lag,
            phase.end_lag,
            phase.links,
            name=phase.name,
            fixed=phase.fixed,
        )


@dataclass(frozen=True)
class HeldPlan:
    """Timings that no optimiser may change. The cycle may differ from the common one."""

    cycle: float
    stage_starts: tuple[float, ...]


@dataclass(frozen=True)
class ProgramPhase:
    """One phase of the controller's own program. Only export reads it."""

    state: str
    duration: float
    stage: int | None = None  # the stage, from 1, whose green it belongs to; None in an intergreen
    min_duration: float | None = None
    max_duration: float | None = None
    name: str | None = None


@dataclass(frozen=True)
class ProgramSwitch:
    """From `time` on the controller runs `program`, or the exported one if that is None."""

    time: float = 0.0
    program: str | None = None
    state: str | None = None  # if given, a switch waits for the point in the cycle that shows this


@dataclass(frozen=True)
class Junction:
    """One signal controller, with a list of stages or with phases in rings. It may serve several nodes.

    Given `phases`, it sorts them by barrier group, ring and position, and derives a stage from each.
    """

    id: str
    stages: tuple[Stage, ...] = ()
    double_cycle: bool = False
    held: HeldPlan | None = None
    position: Point | None = None
    program: tuple[ProgramPhase, ...] = ()
    phases: tuple[Phase, ...] = ()
    reference: OffsetReference | None = None  # None: the offset is the start of the first stage
    name: str | None = None
    fixed: bool = False  # its stages are never left out or reordered
    # The least time from the end of one link's green to the start of another's, in new stage changes.
    intergreens: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    order: tuple[int, ...] = ()  # once restaged, the number that each of its stages had
    control: Control = "fixed"
    schedule: tuple[ProgramSwitch, ...] = ()  # only export reads it; empty if one program runs throughout

    def __post_init__(self) -> None:
        if self.phases:
            phases = tuple(sorted(self.phases, key=lambda phase: (phase.group, phase.ring, phase.position)))
            object.__setattr__(self, "phases", phases)
            object.__setattr__(self, "stages", tuple(map(Stage.of_phase, phases)))

    @property
    def numbers(self) -> tuple[int, ...]:
        """What the network file calls each stage: its phase number, or its place from 1."""
        return self.order or tuple(p.number for p in self.phases) or tuple(range(1, len(self.stages) + 1))

    @property
    def sequence(self) -> tuple[Stage, ...]:
        """The stages of one whole cycle. A plan gives a start for each."""
        return self.stages * 2 if self.double_cycle else self.stages

    @cached_property
    def groups(self) -> tuple[tuple[tuple[int, ...], ...], ...]:
        """Indices of `sequence`, by barrier group and ring. A list of stages is one ring in one group.

        The rings of a group start together, and those that are empty in it are left out.
        """
        places = [(phase.group, phase.ring) for phase in self.phases] or [(1, 1)] * len(self.stages)
        groups: dict[tuple[int, int], dict[int, list[int]]] = {}
        for index in range(len(self.sequence)):
            run, (group, ring) = index // len(places), places[index % len(places)]
            groups.setdefault((run, group), {}).setdefault(ring, []).append(index)
        return tuple(tuple(map(tuple, rings.values())) for rings in groups.values())

    @cached_property
    def successors(self) -> tuple[int, ...]:
        """For each stage of `sequence`, the one whose start ends its split. 0 is in the next cycle."""
        return tuple(
            following
            for rings in self.groups
            for ring in rings
            for following in (*ring[1:], (rings[-1][-1] + 1) % len(self.sequence))
        )

    def starting_with(self, index: int) -> tuple[int, ...]:
        """A successor, and the stages of other rings that cross a barrier with it."""
        barriers = (tuple(ring[0] for ring in rings) for rings in self.groups)
        return next((together for together in barriers if index in together), (index,))

    @property
    def intergreen_times(self) -> tuple[float, ...]:
        """From the end of each green of `sequence` to the end of its split, fractions included."""
        times = [phase.clearance for phase in self.phases] or [stage.intergreen for stage in self.stages]
        return tuple(times * (1 + self.double_cycle))


@dataclass(frozen=True)
class Demand:
    """Trips for which paths are found, from the origin's entry links."""

    origin: str
    destination: str
    flow: float
    vehicle_class: str = DEFAULT_CLASS


@dataclass(frozen=True)
class Route:
    """A given path. Its zones need no entry links or exits, and it may cross no link at all.

    It joins the path set of its origin, destination and class, and its flow joins their demand.
    With `keep`, its flow stays on it and it is offered to no other traffic.
    """

    origin: str
    destination: str
    links: tuple[str, ...]
    flow: float = 0.0
    keep: bool = False
    vehicle_class: str = DEFAULT_CLASS
    extra_time: float = 0.0  # travel time that its links and turns do not account for; may be negative
    period_scales: tuple[float, ...] = ()  # multiply its flow in each period
    traffic: Mapping[str, float] = field(default_factory=dict)  # its flow in each named traffic; else 0
    dwell_times: Mapping[str, float] = field(default_factory=dict)  # at stops before each link's stop line


@dataclass(frozen=True)
class Network:
    """Mappings are keyed by id, in the order of the file."""

    name: str
    junctions: Mapping[str, Junction]
    links: Mapping[str, Link]
    origins: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    demand: tuple[Demand, ...] = ()
    routes: tuple[Route, ...] = ()
    zone_positions: Mapping[str, Point] = field(default_factory=dict)
    traffic: Mapping[str, tuple[Demand, ...]] = field(default_factory=dict)  # by name, in place of `demand`

    def junction_of_link(self) -> dict[str, str]:
        """The junction that controls each signalled link."""
        return {
            link: junction.id
            for junction in self.junctions.values()
            for stage in junction.stages
            for part in (stage, *stage.clearance)
            for link in part.links  # type: ignore[attr-defined]
        }

    def travel_time(self, links: tuple[str, ...]) -> float:
        """Free-flow time along consecutive links, turns included."""
        times = [self.links[link].free_flow_time for link in links]
        turns = [self.links[a].turn_times.get(b, 0.0) for a, b in itertools.pairwise(links)]
        return sum(times) + sum(turns)
