"""The traffic that makes each turn, and which of those turns have a stop line that matters."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from detranspfe.sumo.demand.vehicles import VehicleType
from detranspfe.sumo.reading.streets import ANY_LANE_CLASS, Connection, Edge, Turn
from detranspfe.sumo.routing.choices import Choice, StreetPath

# Fitted by benchmarks/sumo_discharge.py, in s. A waiting driver loses the time in which an opposing vehicle
# passes through the junction, and these.
_MARGIN_CROSSING = -1.0  # beyond the time to cross from a standstill
_MARGIN_MERGING = 4.5
_MARGIN_AT_SIGNAL = 5.4
_LONGEST_PASSING = 3.0
_LOOKING_SPEED = 7.0  # m/s at which drivers cross a give-way line
_LARGEST_EXPONENT = 5.0  # in the wait for a gap; by then hardly anyone gets out

# Unsignalled approaches are modelled from these degrees of saturation up.
_BUSY_GIVE_WAY = 0.3
_BUSY_ROAD = 0.8
_LEAST_OPPOSING_FLOW = 10.0  # veh/h
# Turns that only unused paths make still need a vehicle type and lanes.
TRACE_FLOW = 1e-3


@dataclass(eq=False)
class Movement:
    """The vehicles that make one turn and are allowed on the same lanes. It may become a link."""

    turn: Turn
    connections: tuple[Connection, ...]
    vehicle_class: str  # the first found
    step: float  # of the simulation, in s
    fleet: dict[VehicleType, float] = field(default_factory=lambda: defaultdict(float))  # veh/h
    signal: str = ""
    queues: bool = False  # it has a stop line in the model
    foes: list["Movement"] = field(default_factory=list)

    @cached_property
    def flow(self) -> float:
        return sum(self.fleet.values())

    @property
    def gives_way(self) -> bool:
        """Whether it must wait for gaps with no signal to tell it when."""
        return all(c.minor and not c.signal for c in self.connections)

    @cached_property
    def speed(self) -> float:
        """The limit under which its queue discharges."""
        inside = sum(c.speed for c in self.connections) / len(self.connections)
        limit = min(inside, self.turn.target.speed)
        return min(limit, _LOOKING_SPEED) if self.gives_way else limit

    @cached_property
    def headway(self) -> float:
        return self._mean(lambda kind: kind.headway(self.speed, self.step))

    @cached_property
    def spacing(self) -> float:
        """Metres that each vehicle takes up in a queue."""
        return self._mean(lambda kind: kind.spacing)

    @property
    def follow_up(self) -> float:
        """The headway while it gives way."""
        return self._mean(lambda kind: kind.headway(min(self.speed, _LOOKING_SPEED), self.step))

    def lost_gap(self, foes: Sequence["Movement"]) -> float:
        """Seconds for each vehicle of these foes. Those on lanes that it does not meet cost it nothing."""
        lost = 0.0
        for own, foe in itertools.product(self.connections, foes):
            for way in (way for way in foe.connections if way in own.yields_to):
                lost += self._lost_to(own, foe, way) * foe.flow / len(foe.connections)
        return lost / len(self.connections) / sum(foe.flow for foe in foes)

    def _lost_to(self, own: Connection, foe: "Movement", way: Connection) -> float:
        passing = min(
            foe._mean(lambda kind: (way.length + kind.length) / kind.top_speed(way.speed)), _LONGEST_PASSING
        )
        passing /= len({other.from_lane for other in foe.connections})  # they pass side by side
        if own.signal:
            return _MARGIN_AT_SIGNAL + passing
        # Tanner: vehicles that keep their distance leave fewer long gaps than random ones would.
        taken = min(foe.flow / len(foe.connections) / 3600 * foe.headway, 0.9)
        spacing = -foe.headway * (math.log1p(-taken) / taken + 1)
        if way.turn.target is own.turn.target and way.to_lane == own.to_lane:
            return _MARGIN_MERGING + passing + spacing
        crossing = self._mean(lambda kind: math.sqrt(2 * (own.length + kind.length) / kind.accel))
        return _MARGIN_CROSSING + crossing + passing + spacing

    @property
    def start_lag(self) -> float:
        return self._mean(lambda kind: kind.start_lag(self.speed))

    @cached_property
    def running_time(self) -> float:
        """Seconds from its stop line to the end of the next edge, with no queue in the way."""
        source, target, way = self.turn.source, self.turn.target, self.connections[0]
        return self._mean(
            lambda kind: (
                way.length / kind.cruise_speed(way.speed, self.step)
                + target.length / kind.cruise_speed(target.speed, self.step)
                + kind.slowing_loss(source.speed, self.speed, target.speed)
            )
        )

    @property
    def running_loss(self) -> float:
        """The part of `running_time` that SUMO counts as lost."""
        target, way = self.turn.target, self.connections[0]
        ideal = self._mean(
            lambda k: way.length / k.top_speed(way.speed) + target.length / k.top_speed(target.speed)
        )
        return self.running_time - ideal

    def service_time(self) -> float:
        """Seconds at the stop line for each vehicle, waiting for gaps included (Siegloch)."""
        if not (self.gives_way and self.foes):
            return self.headway
        opposing = sum(foe.flow for foe in self.foes) / 3600
        return self.headway * math.exp(min(_LARGEST_EXPONENT, opposing * self.lost_gap(self.foes)))

    def _mean(self, value: Callable[[VehicleType], float]) -> float:
        return sum(value(kind) * flow for kind, flow in self.fleet.items()) / self.flow


class Movements:
    """Every movement that some path makes, with the first estimate of its flow."""

    def __init__(self, choices: Iterable[Choice], step: float) -> None:
        self._step = step
        self._by_class: dict[tuple[Turn, str], Movement] = {}
        self.of_turn: dict[Turn, list[Movement]] = defaultdict(list)
        self.of_approach: dict[Edge, list[Movement]] = defaultdict(list)
        self.along: dict[StreetPath, tuple[Movement, ...]] = {}
        for choice in choices:
            total, vehicle_class = choice.flow, choice.journey.vehicle_class
            for path in choice.paths:
                self.along[path] = tuple(self._of(turn, vehicle_class) for turn in path.turns)
                share = max(path.flow, TRACE_FLOW) / total
                for movement in self.along[path]:
                    for kind, flow in choice.fleet.items():
                        movement.fleet[kind] += flow * share

    def __iter__(self) -> Iterator[Movement]:
        return (movement for movements in self.of_approach.values() for movement in movements)

    def _of(self, turn: Turn, vehicle_class: str) -> Movement:
        if (turn, vehicle_class) not in self._by_class:
            connections = turn.open_to(vehicle_class)
            movement = next((m for m in self.of_turn[turn] if m.connections == connections), None)
            if movement is None:
                movement = Movement(turn, connections, vehicle_class, self._step)
                self.of_turn[turn].append(movement)
                self.of_approach[turn.source].append(movement)
            self._by_class[turn, vehicle_class] = movement
        return self._by_class[turn, vehicle_class]

    def add_unused(self, connection: Connection) -> None:
        """Makes a movement that no path makes, for a stage that would otherwise have none."""
        vehicle_class = "passenger" if "passenger" in connection.classes else ANY_LANE_CLASS
        self._of(connection.turn, vehicle_class).fleet[VehicleType()] += TRACE_FLOW

    def choose_stop_lines(self, signals: Container[str]) -> None:
        """Marks the approaches of these signals, busy unsignalled ones and those that oppose them."""
        for approach in self.of_approach.values():
            named = (c.signal for movement in approach for c in movement.connections if c.signal in signals)
            signal = next(named, "")
            for movement in approach:
                movement.signal, movement.foes = signal, self._foes(movement)
            if signal or _is_busy(approach):
                foes = [foe for movement in approach if movement.gives_way for foe in movement.foes]
                for own in (approach, *(self.of_approach[foe.turn.source] for foe in foes)):
                    for movement in own:
                        movement.queues = True

    def _foes(self, movement: Movement) -> list[Movement]:
        turns = dict.fromkeys(foe.turn for own in movement.connections for foe in own.yields_to)
        others = (turn for turn in turns if turn.source is not movement.turn.source)
        return [
            foe for turn in others for foe in self.of_turn.get(turn, ()) if foe.flow >= _LEAST_OPPOSING_FLOW
        ]


def _is_busy(approach: list[Movement]) -> bool:
    load: dict[int, float] = defaultdict(float)
    for movement in approach:
        lanes = {connection.from_lane for connection in movement.connections}
        for lane in lanes:
            load[lane] += movement.flow * movement.service_time() / 3600 / len(lanes)
    waits = any(movement.gives_way and movement.foes for movement in approach)
    return max(load.values()) >= (_BUSY_GIVE_WAY if waits else _BUSY_ROAD)
