"""Where junctions, zones and links lie on paper. A point is a complex number, x + iy."""

import itertools
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.elements import Link, Network, Point

Line = NDArray[np.complex128]
Node = tuple[str, str]  # a kind, and an id of that kind

# A next link whose shape starts this near a stop line, in metres, shows which way traffic turns there,
# unless the turn takes longer than this, in seconds: then the traffic gets to it by some other street.
_ACROSS_JUNCTION, _LONGEST_TURN = 50.0, 10.0
# The shortest link is laid out as this share of a typical one.
_LEAST_LENGTH = 0.7


class Geometry:
    """A link follows its shape. Without one, it runs straight from each place that feeds it."""

    def __init__(self, network: Network) -> None:
        self._network = network
        junction_of = network.junction_of_link()
        self._ends = {name: _end_node(link, junction_of.get(name)) for name, link in network.links.items()}
        self._starts = self._feeding_nodes()
        self._points, self.is_to_scale = self._positions()
        self.junctions = {name: self._points["junction", name] for name in network.junctions}
        self.zones = {name: point for (kind, name), point in self._points.items() if kind == "zone"}
        self.has_shapes = any(link.shape for link in network.links.values())
        self.lines = {name: self._lines(link) for name, link in network.links.items()}

    def exit_lines(self) -> list[Line]:
        """From the ends of links to the zones that they lead to."""
        links = self._network.links.values()
        exits = dict.fromkeys((self._ends[link.id], zone) for link in links for zone in link.exits)
        return [np.array([self._points[end], self.zones[zone]]) for end, zone in exits]

    def heading(self, link: str) -> complex:
        """The unit direction of travel at the stop line; 0 if the link has no length."""
        return next((_unit(line[-1] - line[-2]) for line in self.lines[link]), 0j)

    def turns(self, name: str) -> list[complex]:
        """The directions in which traffic is known to leave the link's stop line."""
        link, end = self._network.links[name], self._points[self._ends[name]]
        ways = [self.zones[zone] - end for zone in link.exits]
        stop_line = complex(*link.shape[-1]) if link.shape else end
        for onward in link.next:
            if not self._network.links[onward].shape:
                ways.append(self._points[self._ends[onward]] - end)
            elif link.turn_times.get(onward, 0.0) <= _LONGEST_TURN:
                near = (line for line in self.lines[onward] if abs(line[0] - stop_line) <= _ACROSS_JUNCTION)
                ways += [line[1] - line[0] for line in near]
        return [_unit(way) for way in ways if way]

    def _feeding_nodes(self) -> dict[str, list[Node]]:
        starts: dict[str, dict[Node, None]] = defaultdict(dict)
        for zone, entries in self._network.origins.items():
            for name in entries:
                starts[name]["zone", zone] = None
        for link in self._network.links.values():
            for name in link.next:
                starts[name][self._ends[link.id]] = None
        return {
            name: [("start", name)] if link.shape or not starts[name] else list(starts[name])
            for name, link in self._network.links.items()
        }

    def _positions(self) -> tuple[dict[Node, complex], bool]:
        """Also whether every junction's position was given."""
        network, lengths = self._network, self._lengths()
        nodes = [("junction", name) for name in network.junctions]
        nodes += [node for edge in lengths for node in edge]
        index = {node: number for number, node in enumerate(dict.fromkeys(nodes))}
        given: dict[Node, Point] = {("zone", name): point for name, point in network.zone_positions.items()}
        for link in (link for link in network.links.values() if link.shape):
            given |= {("start", link.id): link.shape[0], self._ends[link.id]: link.shape[-1]}
        given |= {("junction", j.id): j.position for j in network.junctions.values() if j.position}
        if any(node not in given for node in index):
            from detranspfe.report.placement import place  # SciPy is slow to import

            edges = {(index[a], index[b]): length for (a, b), length in lengths.items() if a != b}
            placed = place(len(index), edges, {index[node]: given[node] for node in index if node in given})
            points = {node: complex(*placed[number]) for node, number in index.items()}
        else:
            points = {node: complex(*given[node]) for node in index}
        return points, bool(given) and all(("junction", name) in given for name in network.junctions)

    def _lengths(self) -> dict[tuple[Node, Node], float]:
        """How far apart each two joined nodes should lie, in seconds of travel."""
        links = self._network.links.values()
        inner = [link.free_flow_time for link in links if self._starts[link.id][0][0] == "junction"]
        least = _LEAST_LENGTH * max(float(np.median(inner or [1.0])), 1.0)
        lengths: dict[tuple[Node, Node], float] = {}
        for link in links:
            end = self._ends[link.id]
            lengths |= {(end, ("zone", zone)): least for zone in link.exits}
            lengths |= {(start, end): max(link.free_flow_time, least) for start in self._starts[link.id]}
        return lengths

    def _lines(self, link: Link) -> list[Line]:
        end = self._points[self._ends[link.id]]
        drawn = [[complex(*point) for point in link.shape]]
        if not link.shape:
            drawn = [[self._points[start], end] for start in self._starts[link.id]]
        return [line for line in map(_without_repeats, drawn) if len(line) > 1]


def _end_node(link: Link, junction: str | None) -> Node:
    if junction is not None:
        return "junction", junction
    leads_only_to_a_zone = len(link.exits) == 1 and not (link.next or link.shape)
    return ("zone", link.exits[0]) if leads_only_to_a_zone else ("end", link.id)


def _without_repeats(points: list[complex]) -> Line:
    """A step of no length would have no direction."""
    return np.array([point for point, _ in itertools.groupby(points)])


def _unit(way: complex) -> complex:
    return complex(way / abs(way))
