"""Which links a controller can show green at one time."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from detranspfe.network.elements import Junction
from detranspfe.network.phases import Phase


class Slot(NamedTuple):
    """The place of a phase."""

    group: int
    ring: int
    position: int

    @classmethod
    def of(cls, phase: Phase) -> "Slot":
        return cls(phase.group, phase.ring, phase.position)

    def overlaps(self, other: "Slot") -> bool:
        return self == other or (self.group == other.group and self.ring != other.ring)


@dataclass
class Greens:
    """Where in its controller's cycle one link has green."""

    controller: str
    protected: list[Slot] = field(default_factory=list)
    permitted: list[Slot] = field(default_factory=list)

    def runs_with(self, other: "Greens") -> bool:
        return other._has_green_in(self.protected + self.permitted)

    def is_permitted_with(self, other: "Greens | None") -> bool:
        """None stands for a movement that no signal stops."""
        return other._has_green_in(self.permitted) if other else bool(self.permitted)

    def _has_green_in(self, slots: list[Slot]) -> bool:
        return any(slot.overlaps(own) for slot in slots for own in self.protected + self.permitted)


def greens_by_link(controllers: Iterable[Junction]) -> dict[str, Greens]:
    greens: dict[str, Greens] = {}
    for junction in controllers:
        for phase in junction.phases:
            for link in phase.links + phase.permitted:
                own = greens.setdefault(link, Greens(junction.id))
                (own.protected if link in phase.links else own.permitted).append(Slot.of(phase))
    return greens
