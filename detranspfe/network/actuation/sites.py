"""What an actuated program must know of its streets."""

from collections.abc import Sequence
from typing import NamedTuple

SHORTEST_ZONE = 1.0  # m


class Zone(NamedTuple):
    """Where a detector counts vehicles: from a position on the first of these lanes to the stop line."""

    lanes: tuple[str, ...]
    begin: float


class StopLane(NamedTuple):
    """A lane at a signal's stop line."""

    indices: tuple[int, ...]  # of its turns in the signal's states; U-turns count only if it has no other
    speed: float
    run_up: tuple[tuple[str, float], ...]  # its id and length, and those of the lanes before it
    u_turns: tuple[int, ...] = ()

    def zone(self, metres: float) -> Zone:
        """The last metres before the stop line, or as many as there are."""
        lanes, lacking = [], metres
        for lane, length in self.run_up:
            lanes.append(lane)
            lacking -= length
            if lacking < SHORTEST_ZONE:
                break
        return Zone(tuple(reversed(lanes)), round(max(0.0, -lacking), 1))


class Site(NamedTuple):
    lanes: Sequence[StopLane]
    crossings: Sequence[int]  # the indices in its states at which walkers call for green
    step: float  # s, of the simulation
