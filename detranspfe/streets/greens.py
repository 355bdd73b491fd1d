"""Which links a controller can show green at one time."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from detranspfe.network.elements import Junction


class Slot(NamedTuple):
    """A phase, or a stage or a part of its clearance, which then counts as a barrier group."""

    group: int
    ring: int = 1
    position: int = 1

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
        shown = [(Slot(p.group, p.ring, p.position), p.links + p.permitted, p.links) for p in junction.phases]
        parts = (part for stage in junction.stages for part in (stage, *stage.clearance))
        shown = shown or [(Slot(n), part.links, part.protected) for n, part in enumerate(parts)]  # type: ignore[attr-defined]
        for slot, links, protected in shown:
            for link in links:
                own = greens.setdefault(link, Greens(junction.id))
                (own.protected if link in protected else own.permitted).append(slot)
    return greens
