"""All the names by which a count may refer to a study's links."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from detranspfe.formats.counts.tallies import ENTERED
from detranspfe.formats.text.ids import Ids
from detranspfe.network.counts.counted import Steps
from detranspfe.network.elements import Network
from detranspfe.network.streets import Streets, movement_named, road_id


class Catalogue:
    """At least one of the two is needed. Streets add their names, and the side on which traffic drives."""

    def __init__(self, network: Network | None, streets: Streets | None) -> None:
        self._network = network
        links = [name for name, link in network.links.items() if not link.is_crossing] if network else []
        self.links = Ids("link", links or [move[0] for move in streets.movements()] if streets else links)
        self.far_side = "R" if streets and streets.drive_on == "left" else "L"  # which U-turns share
        self.approaches: dict[str, list[str]] = defaultdict(list)  # by road, or by SUMO's edge
        self.exits: dict[str, list[str]] = {}  # the turns into each edge that leads from a signal
        self.turns: dict[tuple[str, ...], list[str]] = defaultdict(list)  # by the two edges
        # What each junction may be called, besides its id.
        self.junctions: dict[str, list[str]] = {}
        for name in self.links.names:
            if movement := movement_named(name):
                self.approaches[road_id(*movement[:2])].append(name)
                self.junctions[movement[0]] = []
            elif ">" in name:  # as imported from SUMO, perhaps with a vehicle class after a space
                self.turns[tuple(name.partition(" ")[0].split(">"))].append(name)
        self.is_from_sumo = bool(self.turns)
        if network and not self.junctions:
            self.junctions = {name: [] for name in network.junctions}
        if network:
            self._add_edges(network)
        if streets:
            self._add_streets(streets)

    def _add_edges(self, network: Network) -> None:
        """An edge can be counted where the network has every turn out of it, or into it."""
        out_of: dict[str, list[str]] = defaultdict(list)
        into: dict[str, list[str]] = defaultdict(list)
        for edges, names in self.turns.items():
            out_of[edges[0]] += names
            into[edges[-1]] += names
        signalled = network.junction_of_link()
        self.exits = {edge: own for edge, own in into.items() if signalled.keys() >= set(own)}
        self.approaches |= {
            edge: own
            for edge, own in out_of.items()
            if all(network.links[name].saturation_flow for name in own)
        }

    def _add_streets(self, streets: Streets) -> None:
        for name, road, _, movement in streets.movements():
            if name in self.links.names:
                self.turns[road.id, movement.onto].append(name)
                names = self.junctions[road.node]
                names += [
                    text for text in (streets.nodes[road.node].name, road.street) if text not in (*names, "")
                ]

    def steps(self, names: Sequence[str], end: str = "") -> Steps | None:
        """For a link, approach or edge, or for several that follow each other."""
        links = [link for name in names if (link := self.links.find(name))]
        if len(names) == 1:
            own = self.turns.get(tuple(names[0].split(">"))) or links or self.approaches.get(names[0])
            if end == ENTERED or not (own or end):
                own = self.exits.get(names[0])
            return (tuple(own),) if own else None
        if all(pair in self.turns for pair in pairwise(names)):
            return tuple(tuple(self.turns[pair]) for pair in pairwise(names))
        network = self._network
        if (
            network
            and len(links) == len(names)
            and all(b in network.links[a].next for a, b in pairwise(links))
        ):
            return tuple((link,) for link in links)
        return None
