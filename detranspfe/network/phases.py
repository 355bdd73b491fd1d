"""The parts of a ring-and-barrier controller. Times are in seconds, and may be fractional."""

from dataclasses import dataclass
from typing import Literal

DIGITS = 6  # sums of tenths are rounded to this, so that equal times compare equal

Recall = Literal["none", "minimum", "pedestrian", "maximum"]
Instant = Literal["first_green", "last_green", "yellow", "end", "dont_walk"]

# The barrier group, ring and position of the eight usual phases, with leading turns.
NEMA_PLACES = {n + 1: (n // 2 % 2 + 1, n // 4 + 1, n % 2 + 1) for n in range(8)}


@dataclass(frozen=True)
class Phase:
    """Barrier groups run in turn, rings side by side within them, and a ring's phases by position.

    A link in several phases is an overlap. A phase with no links is for pedestrians, or holds all traffic.
    """

    number: int
    ring: int = 1
    group: int = 1
    position: int = 1
    links: tuple[str, ...] = ()  # with right of way over other vehicles
    permitted: tuple[str, ...] = ()  # green, but giving way to opposing traffic
    min_green: float = 7.0
    max_green: float | None = None
    yellow: float = 3.0
    all_red: float = 2.0
    walk: float = 0.0
    dont_walk: float = 0.0  # flashing; it ends with the green at the latest
    min_split: float | None = None  # in place of the split that the minimum green and the pedestrians need
    start_lag: float = 2.0
    end_lag: float = 3.0
    name: str | None = None
    fixed: bool = False  # never left out or moved
    # For actuated controllers built from it. The model reads neither.
    recall: Recall | None = None
    extension: float | None = None

    @property
    def clearance(self) -> float:
        return round(self.yellow + self.all_red, DIGITS)

    @property
    def least_split(self) -> float:
        needed = max(self.min_green, self.walk + self.dont_walk) + self.clearance
        return round(needed if self.min_split is None else self.min_split, DIGITS)

    @property
    def most_split(self) -> float | None:
        return None if self.max_green is None else round(self.max_green + self.clearance, DIGITS)


@dataclass(frozen=True)
class OffsetReference:
    """The instant whose time in the cycle a controller calls its offset.

    Among `phases`, it is the first or the last start of green, the first start of yellow, the first end of
    an all-red, or the first start of flashing don't-walk.
    """

    phases: tuple[int, ...]
    instant: Instant = "first_green"
    master: bool = False  # the other controllers count their offsets from this one
