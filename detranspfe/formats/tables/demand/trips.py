"""Demand as it was typed, inline or in a table, and the zones that it may name."""

from dataclasses import dataclass

from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.source import Node
from detranspfe.network.elements import Demand


@dataclass(frozen=True, slots=True)
class Trips:
    origin: Node
    destination: Node
    flow: float
    place: Node
    vehicle_class: str = ""


class Zones:
    def __init__(self, origins: Ids, destinations: Ids) -> None:
        self.origins, self.destinations = origins, destinations
        self.all = Ids("zone", [*origins.names, *destinations.names])
        self._reported: set[Node] = set()

    def demand(self, trips: Trips) -> tuple[Demand, Node] | None:
        """The demand and its place, or None after a fault."""
        origin = self._resolve(trips.origin, self.origins, trips.flow, "no entry links under `origins`")
        destination = self._resolve(
            trips.destination, self.destinations, trips.flow, "no link that exits to it"
        )
        if origin is None or destination is None:
            return None
        return Demand(origin, destination, trips.flow, trips.vehicle_class), trips.place

    def _resolve(self, node: Node, ids: Ids, flow: float, lack: str) -> str | None:
        name = (ids if flow else self.all).find(node.text)
        # One heading of a matrix stands for a whole row of flows.
        if name is None and node not in self._reported:
            self._reported.add(node)
            if self.all.find(node.text):
                node.fault(f"zone {node.text} has demand here, but {lack}")
            else:
                ids.resolve(node, "the demand")
        return name
