"""The vehicle model's equations on one lane through one signal, in plain Python, with no dawdling.

Safe speeds are found by bisection on their definition, where the kernels use closed forms.
"""

import itertools
from dataclasses import dataclass


@dataclass
class Driver:
    length: float = 5.0
    min_gap: float = 2.5
    accel: float = 2.6
    decel: float = 4.5
    tau: float = 1.0


def braking_distance(speed, decel):
    slower = (speed - k * decel for k in itertools.count(1))
    return sum(itertools.takewhile(lambda left: left > 0, slower))


def safe_speed(room, decel, tau):
    low, high = 0.0, 100.0
    for _ in range(60):
        middle = (low + high) / 2
        fits = middle * tau + braking_distance(middle, decel) <= room
        low, high = (middle, high) if fits else (low, middle)
    return low


def mean_lost_time(driver, departures, limit, stop_line, end, light):
    """Vehicles enter at rest. `light` gives G, y or r for a second."""
    waiting, driving, lost = list(departures), [], 0.0
    for time in itertools.count():
        speeds = [
            _next_speed(driver, own, leader, limit, stop_line, light(time))
            for leader, own in itertools.pairwise([None, *driving])
        ]
        lost += sum(1 - speed / limit for speed in speeds)
        moved = ((position + speed, speed) for (position, _), speed in zip(driving, speeds, strict=True))
        driving = [own for own in moved if own[0] <= end]
        start = driver.length + 0.1
        has_room = not driving or driving[-1][0] - driver.length - driver.min_gap >= start
        if waiting and waiting[0] <= time and has_room:
            lost += time - waiting.pop(0)
            driving.append((start, 0.0))
        if not (waiting or driving):
            return lost / len(departures)


def _next_speed(driver, own, leader, limit, stop_line, light):
    position, now = own
    speed = min(now + driver.accel, limit)
    if leader:
        gap = leader[0] - driver.length - driver.min_gap - position
        speed = min(
            speed, safe_speed(gap + braking_distance(leader[1], driver.decel), driver.decel, driver.tau)
        )
    distance, braking = stop_line - position, braking_distance(now, driver.decel)
    if distance >= 0 and (light == "r" or (light == "y" and distance >= braking)):
        speed = min(speed, safe_speed(max(distance - 1, min(braking, distance - 0.1)), driver.decel, 1.0))
    return speed
