"""The legs of a person's day: walks, drives in a vehicle of their own, and rides in another."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from detranspfe.formats.text.xml_stream import Element
from detranspfe.sumo.demand.journey_catalogue import JourneyCatalogue
from detranspfe.sumo.demand.journeys import Place
from detranspfe.sumo.demand.vehicles import DEFAULT_TYPE

_MODE_TYPES = {"car": DEFAULT_TYPE, "bicycle": "DEFAULT_BIKETYPE"}  # the faster first


@dataclass(frozen=True)
class Leg:
    after: float  # s since the person set out, counting stops only
    origin: Place
    destination: Place
    vehicle_type: str = ""  # of the person's own vehicle
    lines: tuple[str, ...] = ()  # the vehicles and lines that they may ride in

    @property
    def on_foot(self) -> bool:
        return not self.vehicle_type and not self.lines


def legs_of(person: Element, departure: float, journeys: JourneyCatalogue) -> Iterator[Leg]:
    """Whoever may drive does, and a trip that leaves the choice of public transport to SUMO is walked."""
    here: Place | None = None
    after = 0.0
    for stage in person.children:
        if stage.tag == "stop":
            after = max(
                after + stage.number("duration", 0, signed=True),
                stage.number("until", 0, signed=True) - departure,
            )
            here = here or journeys.place(stage, "to", "pedestrian")
        elif stage.tag == "walk" and (edges := journeys.walked_edges(stage)):
            places = [Place(edge.id, (edge,)) for edge in edges]
            yield from (Leg(after, *pair) for pair in itertools.pairwise(places))
            here = places[-1]
        elif stage.tag in ("walk", "personTrip", "ride"):
            origin = here or journeys.place(stage, "from", "pedestrian")
            here = journeys.place(stage, "to", "pedestrian")
            yield Leg(after, origin, here, *_means(stage, person))


def _means(stage: Element, person: Element) -> tuple[str, tuple[str, ...]]:
    if stage.tag == "ride":
        return "", tuple(stage.get("lines", "ANY").split())
    if stage.tag == "walk":
        return "", ()
    modes, types = (stage.get(name, person.get(name)).split() for name in ("modes", "vTypes"))
    types += [name for mode, name in _MODE_TYPES.items() if mode in modes]
    return (types[0], ()) if types else ("", ("taxi",) if "taxi" in modes else ())
