"""How vehicles of one type run, and how a queue of them leaves a stop line.

The constants are fitted to SUMO's default car-following model by benchmarks/sumo_discharge.py.
"""

from dataclasses import dataclass

DEFAULT_TYPE = "DEFAULT_VEHTYPE"
# Green that a queue gains from drivers too close to stop at yellow, however long the yellow lasts.
END_LAG = 1.2

_SPEED_SHARE = 0.87  # of the limit, reached by a discharging queue
_DAWDLE_SECONDS = 0.4  # added to the headway for each unit of sigma
_ACCELERATION_SHARE = 0.6  # of the time to reach the limit, lost at the start of green
_HEAD_START = 0.7  # s; the first vehicle is already at the line


@dataclass(frozen=True)
class VehicleType:
    """In metres and seconds. The defaults are SUMO's passenger car."""

    id: str = DEFAULT_TYPE
    vehicle_class: str = "passenger"
    length: float = 5.0
    min_gap: float = 2.5
    accel: float = 2.6
    decel: float = 4.5
    max_speed: float = 55.6
    sigma: float = 0.5
    tau: float = 1.0
    speed_factor: float = 1.0
    speed_spread: float = 0.1  # the standard deviation of that
    scale: float = 1.0
    rerouting_share: float | None = None  # None: as the options say
    depart_lane: str = ""
    depart_speed: str = ""

    @property
    def spacing(self) -> float:
        return self.length + self.min_gap

    def top_speed(self, limit: float) -> float:
        return min(limit * self.speed_factor, self.max_speed)

    def cruise_speed(self, limit: float, step: float) -> float:
        """Dawdling takes a random share of one step's acceleration off the speed."""
        return self._dawdled(self.top_speed(limit), step)

    def headway(self, limit: float, step: float) -> float:
        """Seconds between the vehicles of a queue that discharges under this speed limit."""
        speed = self._dawdled(_SPEED_SHARE * self.top_speed(limit), step)
        return self.tau + _DAWDLE_SECONDS * self.sigma * step + self.spacing / speed

    def start_lag(self, limit: float) -> float:
        return max(0.0, _ACCELERATION_SHARE * self.top_speed(limit) / self.accel - _HEAD_START)

    def slowing_loss(self, before: float, through: float, after: float) -> float:
        """Seconds lost in braking from one speed limit to a lower one, and in speeding up to a third."""
        before, through, after = map(self.top_speed, (before, through, after))
        braking = max(0.0, before - through) ** 2 / (2 * self.decel * before)
        return braking + max(0.0, after - through) ** 2 / (2 * self.accel * after)

    def _dawdled(self, speed: float, step: float) -> float:
        return max(speed / 2, speed - self.sigma * self.accel * step / 2)
