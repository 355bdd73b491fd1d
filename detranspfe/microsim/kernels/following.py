"""Krauss's safe speeds, for drivers who hold a speed for a second and then slow by b in each."""

import math

import numpy as np

from detranspfe.kernels.runtime.compiling import inline
from detranspfe.microsim.kernels.arrays import Roads, Vehicles


@inline
def braking_distance(cars: Vehicles, car: int, speed: float) -> float:
    """Σ max(v − k·b, 0), from k = 1."""
    steps = np.floor(speed * cars.per_decel[car])
    return steps * (speed - 0.5 * cars.decel[car] * (steps + 1.0))


@inline
def _safe_speed(cars: Vehicles, car: int, room: float, tau: float) -> float:
    """The v for which v·τ + `braking_distance` is the room."""
    room = max(room, 0.0)
    steps = np.floor(
        0.5 - tau + math.sqrt((tau - 0.5) * (tau - 0.5) + 2.0 * room * cars.per_decel[car]) + 1e-9
    )
    return (room + 0.5 * cars.decel[car] * steps * (steps + 1.0)) / (steps + tau)


@inline
def stopping_speed(cars: Vehicles, car: int, distance: float) -> float:
    return _safe_speed(cars, car, distance, 1.0)


@inline
def _leaders_braking(cars: Vehicles, car: int, leader: int, leader_speed: float) -> float:
    """A driver reckons that the leader can brake at least as hard as it can itself."""
    return braking_distance(cars, leader if cars.decel[leader] > cars.decel[car] else car, leader_speed)


@inline
def following_speed(cars: Vehicles, car: int, gap: float, leader: int, leader_speed: float) -> float:
    """`gap` is what lies beyond the follower's `min_gap`."""
    return _safe_speed(cars, car, gap + _leaders_braking(cars, car, leader, leader_speed), cars.tau[car])


@inline
def secure_gap(cars: Vehicles, car: int, speed: float, leader: int, leader_speed: float) -> float:
    """The gap at which `following_speed` is this speed."""
    own = speed * cars.tau[car] + braking_distance(cars, car, speed)
    return max(0.0, own - _leaders_braking(cars, car, leader, leader_speed))


@inline
def slowing_speed(cars: Vehicles, car: int, distance: float, limit: float) -> float:
    """The highest from which it is down to `limit` by the step in which it passes that distance."""
    half, decel = limit * cars.per_decel[car] + 0.5, cars.decel[car]
    steps = np.floor(math.sqrt(half * half + 2.0 * max(distance, 0.0) * cars.per_decel[car]) - half)
    return max(limit + steps * decel, distance / (steps + 1.0) + 0.5 * decel * steps)


@inline
def top_speed(roads: Roads, cars: Vehicles, car: int, segment: int) -> float:
    return min(roads.segments.speed[segment] * cars.speed_factor[car], cars.max_speed[car])
