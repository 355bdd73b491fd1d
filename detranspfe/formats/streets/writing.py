"""Streets as the text of a corridor file in its long form, which leaves nothing to the order or to names."""

from collections import Counter, defaultdict
from typing import Any

from detranspfe.formats.network.writing import changed_fields, junction_entry
from detranspfe.formats.streets.lanes import lanes_text
from detranspfe.formats.text.yaml_text import yaml_text
from detranspfe.network.elements import Point
from detranspfe.network.streets import Movement, Node, Road, Streets


def streets_text(streets: Streets) -> str:
    writer = _Writer(streets)
    settings = {"units": streets.units, "drive_on": streets.drive_on}
    if streets.base_saturation_flow != Streets.base_saturation_flow:
        settings["base_saturation_flow"] = streets.base_saturation_flow  # type: ignore[assignment]
    if streets.vehicle_spacing != Streets.vehicle_spacing:
        settings["vehicle_spacing"] = writer.length(streets.vehicle_spacing)  # type: ignore[assignment]
    nodes = streets.nodes.values()
    return yaml_text(
        {
            "format": 1,
            "name": streets.name,
            **settings,
            "junctions": {node.id: writer.node(node) for node in nodes if node.kind != "end"},
            "ends": {node.id: writer.node(node) for node in nodes if node.kind == "end"},
            "controllers": {name: junction_entry(own, {}) for name, own in streets.controllers.items()},
        }
    )


class _Writer:
    def __init__(self, streets: Streets) -> None:
        self._streets = streets
        self._arriving = defaultdict(list)
        for road in streets.roads.values():
            self._arriving[road.node].append(road)
        self._parallel = Counter((road.origin, road.node) for road in streets.roads.values())

    def length(self, metres: float) -> float:
        return round(metres / self._streets.length_unit[1], 3)

    def _point(self, point: Point) -> list[float]:
        return [self.length(point[0]), self.length(point[1])]

    def node(self, node: Node) -> dict[str, Any]:
        entry: dict[str, Any] = {"name": node.name} if node.name else {}
        entry["position"] = self._point(node.position)
        if node.kind != "end":
            entry |= {"control": node.kind} | ({} if self._arriving[node.id] else {"from": []})
        entry |= {road.heading: self._road(road) for road in self._arriving[node.id]}
        if node.crossings:
            entry["crossings"] = {
                own.side: {"road": own.road, "length": self.length(own.length), "volume": own.volume}
                for own in node.crossings
            }
        return entry

    def _road(self, road: Road) -> dict[str, Any]:
        optional = {
            "street": road.street,
            "via": [self._point(point) for point in road.bends],
            "lane_width": road.lane_width != Road.lane_width and self.length(road.lane_width),
            "grade": road.grade,
            "heavy_vehicles": road.heavy_vehicles,
        }
        return {
            "from": road.origin,
            "lanes": lanes_text(road.lanes, self._streets.length_unit[1]),
            "length": max(1.0, self.length(road.length)),
            "speed": round(road.speed / self._streets.speed_unit[1], 4),
            **{key: value for key, value in optional.items() if value},
            **{turn: self._movement(movement) for turn, movement in road.movements.items()},
        }

    def _movement(self, movement: Movement) -> dict[str, Any]:
        onto, entry = self._streets.roads[movement.onto], changed_fields(movement)
        del entry["onto"]
        return {"to": onto.node if self._parallel[onto.origin, onto.node] == 1 else onto.id, **entry}
