"""Reads vType and vTypeDistribution elements, over SUMO's defaults for each class."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from detranspfe.formats.text.xml_stream import Element, parse_number
from detranspfe.sumo.demand.vehicles import DEFAULT_TYPE, VehicleType
from detranspfe.sumo.reading.coverage.decisions import Decision
from detranspfe.sumo.reading.coverage.elements import doubts_in
from detranspfe.sumo.reading.programs import parameters
from detranspfe.sumo.reading.scenario import is_true

# Types and their shares, which sum to 1.
Fleet = Mapping[VehicleType, float]

_CLASS_DEFAULTS = {
    # length, minGap, accel, decel, top speed, sigma
    "bus": (12.0, 2.5, 1.2, 4.0, 27.8, 0.5),
    "coach": (14.0, 2.5, 2.0, 4.0, 27.8, 0.5),
    "truck": (7.1, 2.5, 1.3, 4.0, 36.1, 0.5),
    "trailer": (16.5, 2.5, 1.1, 4.0, 36.1, 0.5),
    "delivery": (6.5, 2.5, 2.6, 4.5, 55.6, 0.5),
    "emergency": (6.5, 2.5, 2.6, 4.5, 55.6, 0.5),
    "motorcycle": (2.2, 2.5, 6.0, 10.0, 55.6, 0.5),
    "moped": (2.1, 2.5, 1.1, 7.0, 16.7, 0.5),
    "bicycle": (1.6, 0.5, 1.2, 3.0, 5.6, 0.5),
    "scooter": (1.2, 0.5, 1.2, 3.0, 5.6, 0.5),
    "tram": (22.0, 2.5, 1.0, 3.0, 22.2, 0.0),
    "rail_urban": (109.5, 5.0, 1.0, 3.0, 27.8, 0.0),
    "subway": (109.5, 5.0, 2.6, 4.5, 27.8, 0.5),
    "rail": (135.0, 5.0, 0.25, 1.3, 44.4, 0.0),
    "rail_electric": (200.0, 5.0, 0.5, 1.3, 61.1, 0.0),
    "rail_fast": (200.0, 5.0, 0.5, 1.3, 91.7, 0.0),
}
_SPEED_SPREADS = dict.fromkeys(("coach", "truck", "trailer", "delivery", "taxi"), 0.05) | dict.fromkeys(
    ("bus", "emergency", "tram", "rail_urban", "subway", "rail", "rail_electric", "rail_fast"), 0.0
)
_BUILT_IN = {
    DEFAULT_TYPE: "passenger",
    "DEFAULT_BIKETYPE": "bicycle",
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_RAILTYPE": "rail",
}
_FIELDS = {
    "length": "length",
    "minGap": "min_gap",
    "accel": "accel",
    "decel": "decel",
    "sigma": "sigma",
    "tau": "tau",
    "scale": "scale",
}
_TOP_SPEEDS = ("maxSpeed", "desiredMaxSpeed")  # what the vehicle can do, and what its driver will
_POSITIVE = ("length", "accel", "decel", *_TOP_SPEEDS)


def _class_default(name: str, vehicle_class: str) -> VehicleType:
    default = VehicleType(name, vehicle_class, *_CLASS_DEFAULTS.get(vehicle_class, ()))
    return replace(default, speed_spread=_SPEED_SPREADS.get(vehicle_class, default.speed_spread))


def _stated_values(element: Element) -> dict[str, Any]:
    """The fields of a VehicleType that a vType sets."""
    stated: dict[str, float] = {}
    # Older files give the driver's values in a nested carFollowing-Krauss element.
    for part in (element, *(child for child in element.children if child.tag.startswith("carFollowing"))):
        stated |= {name: part.number(name) for name in (*_FIELDS, *_TOP_SPEEDS) if name in part.attributes}
    for name in _POSITIVE:
        if stated.get(name) == 0:
            raise element.error(f"`{name}` must be above 0")
    values = {field: stated[name] for name, field in _FIELDS.items() if name in stated}
    if speeds := [stated[name] for name in _TOP_SPEEDS if name in stated]:
        values["max_speed"] = min(speeds)
    # The factor may be a distribution such as normc(1,0.1,0.2,2), which begins with its mean and its spread.
    numbers = element.get("speedFactor").rpartition("(")[2].rstrip(") ").split(",")
    mean_factor, spread, *_ = map(parse_number, [*numbers, ""])
    if (spread := parse_number(element.get("speedDev")) if element.get("speedDev") else spread) is not None:
        values["speed_spread"] = abs(spread)
    return values | {"speed_factor": abs(mean_factor or 1.0), "rerouting_share": rerouting_share(element)}


def rerouting_share(element: Element) -> float | None:
    """The share of a type's or an element's vehicles that it fits with a rerouting device, if it says."""
    stated = parameters(element)
    if "has.rerouting.device" in stated:
        return float(is_true(stated["has.rerouting.device"]))
    return parse_number(stated.get("device.rerouting.probability", ""))


class TypeCatalogue:
    """The vType and vTypeDistribution elements read so far, and SUMO's built-in types."""

    def __init__(self) -> None:
        self.doubts: dict[str, list[tuple[Decision, str]]] = {}  # by type
        self._fleets: dict[str, Fleet] = {}
        self._elements: dict[str, Element] = {}
        self._probabilities: dict[str, float] = {}
        for name, vehicle_class in _BUILT_IN.items():
            self.add_type(Element("vType", {"id": name, "vClass": vehicle_class}, Path(), 0))

    def add_type(self, element: Element) -> None:
        name = element.require("id")
        if "refId" in element.attributes:  # it starts as a copy of that type
            if (base := self._elements.get(element.get("refId"))) is None:
                raise element.error(f"the vehicle type {element.get('refId')} is not defined")
            attributes, children = base.attributes | element.attributes, base.children + element.children
            element = replace(element, attributes=attributes, children=children)
        default = _class_default(name, element.get("vClass", "passenger"))
        self._fleets[name] = {replace(default, **_stated_values(element)): 1.0}
        self._elements[name], self.doubts[name] = element, list(doubts_in(element))
        self._probabilities[name] = element.number("probability", 1.0)

    def add_distribution(self, element: Element) -> None:
        names = element.get("vTypes").split()
        given = dict(zip(names, map(parse_number, element.get("probabilities").split()), strict=False))
        for child in element.all("vType"):
            if "id" in child.attributes or "refId" not in child.attributes:
                self.add_type(child)
            elif "probability" in child.attributes:
                given[child.get("refId")] = child.number("probability")
            names.append(child.get("id") or child.get("refId"))
        weights: dict[VehicleType, float] = defaultdict(float)
        for name in names:
            weight = given.get(name)
            for member, share in self.fleet(name, element).items():
                weights[member] += share * (self._probabilities.get(name, 1.0) if weight is None else weight)
        total = sum(weights.values())
        if total <= 0:
            raise element.error("holds no vehicle type with a probability above 0")
        self._fleets[element.require("id")] = {member: w / total for member, w in weights.items() if w > 0}

    def fleet(self, name: str, user: Element) -> Fleet:
        if name not in self._fleets:
            raise user.error(f"the vehicle type {name} is not defined")
        return self._fleets[name]
