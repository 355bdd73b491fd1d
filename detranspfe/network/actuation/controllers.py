"""How a signal runs its stages, and the least and the most green that this gives each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from detranspfe.network.elements import Junction
from detranspfe.network.plan import Plan, stage_greens
from detranspfe.network.splits import starts_from_splits

Mode = Literal["existing", "fixed", "coordinated", "gap", "delay_based"]
FREE_RUNNING = ("gap", "delay_based")

_SLACK = 10.0  # s added to a planned green before it is stretched, since short greens vary most


class Leaning(NamedTuple):
    """How one stage departs from its controller's settings."""

    gap: float = 1.0  # these two multiply them
    platoon: float = 1.0
    floor: float = 0.0  # this adds
    hold: float = 20.0  # waiting vehicles that one within the gap outweighs


@dataclass(frozen=True)
class Controller:
    """How one signal runs its stages. `existing` leaves it on the scenario's own program."""

    mode: Mode = "fixed"
    gap: float = 2.0  # s; a vehicle this near the stop line keeps its green
    platoon: float = 1.0  # waiting vehicles that one vehicle further back on a green lane outweighs
    stretch: float = 1.5  # maximum greens over planned ones
    floor: float = 0.0  # the share of a planned green above its minimum that is always shown
    leanings: tuple[Leaning, ...] = ()  # by the stage's number, from 1
    skips: bool = True  # it passes by a stage that nobody calls for, where the settings allow that

    def leaning(self, number: int) -> Leaning:
        return self.leanings[number - 1] if self.leanings else Leaning()

    def by_stage(self, junction: Junction) -> list[Leaning]:
        """The settings themselves, for each of `junction.sequence`."""
        leanings = map(self.leaning, junction.numbers * (1 + junction.double_cycle))
        return [
            Leaning(
                self.gap * own.gap, self.platoon * own.platoon, min(self.floor + own.floor, 1.0), own.hold
            )
            for own in leanings
        ]


class GreenLimits(NamedTuple):
    least: float
    planned: float
    most: float


def green_limits(
    junction: Junction, plan: Plan, controller: Controller, longest_cycle: float, skips: bool = False
) -> list[GreenLimits]:
    """For each stage of `junction.sequence`. No cycle that they allow is longer than the longest."""
    greens = plan.greens(junction)
    wanted = [
        max(green, min(controller.stretch * (green + _SLACK), stage.max_green or longest_cycle))
        for stage, green in zip(junction.sequence, greens, strict=True)
    ]
    runs = 1 + junction.double_cycle
    room = max(0.0, runs * longest_cycle - plan.cycle_of(junction.id))
    share = min(1.0, room / max(sum(wanted) - sum(greens), 1e-9))
    limits = []
    for stage, own, green, most in zip(
        junction.sequence, controller.by_stage(junction), greens, wanted, strict=True
    ):
        least = stage.min_green + round(own.floor * max(0, green - stage.min_green))
        limits.append(GreenLimits(least, max(least, green), max(least, green + int(share * (most - green)))))
    if controller.mode == "coordinated" and not junction.phases:
        main = coordinated_stage(greens)
        spare = sum(own.planned - own.least for own in limits)
        most = plan.cycle_of(junction.id) if skips else limits[main].least + spare
        limits[main] = limits[main]._replace(most=most)
    # Rings cross a barrier together, so the shorter one stays in its last green.
    splits = [own.most + time for own, time in zip(limits, junction.intergreen_times, strict=True)]
    longest = stage_greens(junction, *starts_from_splits(junction, splits, 0))
    return [own._replace(most=most) for own, most in zip(limits, longest, strict=True)]


def coordinated_stage(greens: Sequence[float]) -> int:
    return max(range(len(greens)), key=greens.__getitem__)
