"""Drivers whose queues discharge at the stated saturation flows.

A queue leaves at a headway of about `tau` plus the time to cover one vehicle's spacing. Near a stop line, a
calibrator on each lane gives its drivers the `tau` that makes this the stated headway.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from detranspfe.network.elements import Link, Network
from detranspfe.network.phases import Phase
from detranspfe.network.streets import Streets
from detranspfe.streets.geometry import Way
from detranspfe.streets.lanes import lane_id
from detranspfe.sumo.scenario.roadway import Roadway

STEP = 0.5  # s; no `tau` may be shorter
CAR = "car"  # the type of a vehicle as it sets off

_TURN_SPEEDS = {"across": 9.0, "kerb": 7.5}  # m/s
_ACCELERATION = 1.5  # m/s²; it gives the usual 2 s of start-up loss
_BRISK_ACCELERATION, _BRISK_GAIN = 3.5, 1.5  # and the seconds of green that it gains
_FASTEST, _MOST_GAIN, _MOST_SPREAD = 25.0, 1.73, 8.0  # m/s
_GREEN_LOST = 0.6  # s by which the start-up loss exceeds what drivers who cannot stop take of the yellow
_FOREVER = "10000000"
_TRACE_FLOW = 1e-3  # veh/h, so that a lane with no traffic has a mix too


class Habit(NamedTuple):
    """What drivers do in one lane, in seconds."""

    tau: float
    into_yellow: float = 0.0  # for which they drive on
    opposed: bool = False  # some turn across oncoming traffic
    brisk: bool = False  # all do

    @property
    def id(self) -> str:
        return (
            f"tau{self.tau:.2f}-yellow{self.into_yellow:.1f}"
            + "-opposed" * self.opposed
            + "-brisk" * self.brisk
        )


USUAL_HABIT = Habit(1.2)


def crossing_speed(streets: Streets, way: Way) -> float:
    return min(way.road.speed, way.onto.speed, _TURN_SPEEDS.get(way.kind, way.road.speed))


def vehicle_type(name: str, habit: Habit, streets: Streets) -> Element:
    spacing = streets.vehicle_spacing
    values = {
        "length": spacing * 2 / 3,
        "minGap": spacing / 3,
        "tau": habit.tau,
        "accel": _BRISK_ACCELERATION if habit.brisk else _ACCELERATION,
        "sigma": 0,
        "speedDev": 0.05,
        "jmDriveAfterYellowTime": habit.into_yellow,
        "lcKeepRight": 0,
        # SUMO's own drivers turn through about half as many gaps as the Highway Capacity Manual's.
        **({"impatience": 1, "jmTimegapMinor": 0} if habit.opposed else {}),
    }
    return Element("vType", {"id": name, **{key: f"{value:.3g}" for key, value in values.items()}})


def lane_habits(roadway: Roadway, network: Network, flows: Mapping[str, float]) -> dict[str, Habit]:
    """By the model's lane, under signals. Elsewhere the gaps in other traffic decide the flow."""
    phase_of = {
        link: phase
        for junction in network.junctions.values()
        for phase in junction.phases
        for link in phase.links + phase.permitted
    }
    users = defaultdict(list)
    for way in (way for ways in roadway.ways.values() for way in ways if way.link in phase_of):
        link = network.links[way.link]
        for place in (n for n, lane in enumerate(way.road.lanes) if way.turn in lane.turns):
            lane = lane_id(way.road, place)
            users[lane].append(
                (way, link, _TRACE_FLOW + flows.get(way.link, 0.0) * link.lanes.get(lane, 0.0))
            )
    return {lane: _habit(roadway.streets, own, phase_of) for lane, own in users.items()}


def _habit(streets: Streets, users: list[tuple[Way, Link, float]], phase_of: Mapping[str, Phase]) -> Habit:
    def mean(value: Callable[[Way, Link], float]) -> float:
        return sum(value(way, link) * flow for way, link, flow in users) / sum(flow for *_, flow in users)

    headway = mean(lambda _, link: 3600 / (link.saturation_flow or 1))
    # A driver who slows to turn holds up those behind, so a few turners count for more than their share.
    speeds = [crossing_speed(streets, way) for way, _, _ in users]
    squared = mean(lambda way, _: (1 / crossing_speed(streets, way) - 1 / max(speeds)) ** 2)
    speed = 1 / (1 / max(speeds) + math.sqrt(squared))
    usual = mean(lambda way, _: crossing_speed(streets, way))
    spread = math.sqrt(mean(lambda way, _: (crossing_speed(streets, way) - usual) ** 2))
    gain = mean(lambda way, _: way.onto.speed) - speed
    tau = _tau(headway, streets.vehicle_spacing, speed, gain, spread)

    _, link, _ = max(users, key=lambda user: user[2])
    phase = phase_of[link.id]
    start_lag = phase.start_lag if link.start_lag is None else link.start_lag
    end_lag = phase.end_lag if link.end_lag is None else link.end_lag
    opposed = [way.kind == "across" and link.gives_way is not None for way, link, _ in users]
    into_yellow = min(max(0.0, end_lag - start_lag + _GREEN_LOST - _BRISK_GAIN * all(opposed)), phase.yellow)
    return Habit(round(max(STEP, tau), 2), round(into_yellow / STEP) * STEP, any(opposed), all(opposed))


def _tau(headway: float, spacing: float, speed: float, gain: float, spread: float) -> float:
    """From the speed through the junction, what drivers gain on it afterwards, and its spread among them.

    Drivers follow more closely than `tau` while the one ahead speeds up, and mixed speeds cost time.
    The constants are a least-squares fit to 120 approaches, measured as in benchmarks/scenario_discharge.py.
    """
    speed, gain, spread = min(speed, _FASTEST), min(max(0.0, gain), _MOST_GAIN), min(spread, _MOST_SPREAD)
    fixed = 0.907 * spacing / speed + 0.092 + 0.014 * speed + 0.033 * spread
    return (headway - fixed) / (1.051 - 0.013 * speed - 0.072 * gain - 0.019 * spread)


def calibrators(roadway: Roadway, habits: Mapping[str, Habit]) -> Element:
    """An additional file, whose calibrators change only the types of the vehicles that enter a lane."""
    root, streets = Element("additional"), roadway.streets
    root.extend(vehicle_type(habit.id, habit, streets) for habit in sorted({USUAL_HABIT, *habits.values()}))
    for road in streets.roads.values():
        pieces = roadway.pieces[road.id]
        carried = len(pieces) > 1 and not roadway.is_end(road.origin)  # from the stop line before
        for piece in pieces[carried:] if road.movements else ():
            for place in (place for place in piece.lanes if place is not None):
                name, habit = roadway.lane_id(piece, place), habits.get(lane_id(road, place), USUAL_HABIT)
                calibrator = SubElement(root, "calibrator", id=name, lane=name, pos="0")
                SubElement(calibrator, "flow", begin="0", end=_FOREVER, type=habit.id)
    return root
