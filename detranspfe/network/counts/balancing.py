"""How much of each stop line's flow goes on to each stop line after it."""

import statistics
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.elements import Network
from detranspfe.network.streets import movement_named

Flows = NDArray[np.float64]

_MOST_ROUNDS = 3000
_SETTLED = 1e-7  # veh/h
_TINY = 1e-12


class Sections:
    """The road between stop lines: a section joins all links that feed, or are fed by, the same ones.

    Turn i leads from link `before[i]` to link `after[i]`. Each link `starts` in a section, and `feeds` one.
    """

    def __init__(self, network: Network) -> None:
        self.ids = list(network.links)
        index = {name: number for number, name in enumerate(self.ids)}
        turns = [(index[link.id], index[onward]) for link in network.links.values() for onward in link.next]
        self.before, self.after = np.array(turns, int).reshape(-1, 2).T
        links = len(index)
        labels = _components(2 * links, [(a, links + b) for a, b in turns])
        self.feeds, self.starts = labels[:links], labels[links:]
        self.count = int(labels.max(initial=-1)) + 1
        entries = {name for names in network.origins.values() for name in names}
        self.is_entry = np.array([name in entries for name in self.ids], bool)
        self.is_entry |= np.bincount(self.after, minlength=links) == 0
        self.is_exit = np.array([bool(link.exits or not link.next) for link in network.links.values()], bool)
        self.is_crossing = np.array([link.is_crossing for link in network.links.values()], bool)
        self.has_entry = self.downstream(self.is_entry) > 0
        self.has_exit = self.upstream(self.is_exit) > 0

    def upstream(self, flows: NDArray) -> Flows:
        """The flow into each section."""
        return np.bincount(self.feeds, flows, self.count).astype(float)

    def downstream(self, flows: NDArray) -> Flows:
        return np.bincount(self.starts, flows, self.count).astype(float)


def _components(nodes: int, edges: list[tuple[int, int]]) -> NDArray[np.int_]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = np.array(edges, int).reshape(-1, 2).T
    return connected_components(coo_array((np.ones(len(edges)), ends), (nodes, nodes)), directed=False)[1]


def link_flows(sections: Sections, counts: Mapping[str, float]) -> Flows:
    """The counts. A link without one starts as typical of its turn, and is scaled to its neighbours."""
    alike = defaultdict(list)
    for name, count in counts.items():
        alike[_turn(name)].append(count)
    everywhere = statistics.median(counts.values()) if counts else 0.0
    typical = {turn: statistics.median(values) for turn, values in alike.items()}
    flows = np.array(
        [counts.get(name, max(1.0, typical.get(_turn(name), everywhere))) for name in sections.ids]
    )
    unknown = np.array([name not in counts for name in sections.ids], bool)
    flows[unknown & sections.is_crossing] = 0.0
    for _ in range(_MOST_ROUNDS * unknown.any()):
        shortfall = (sections.downstream(flows) + _TINY) / (sections.upstream(flows) + _TINY)
        shortfall = np.where(sections.has_entry, np.minimum(shortfall, 1), shortfall)
        shortfall = np.where(sections.has_exit, np.maximum(shortfall, 1), shortfall)
        # A counted zero at one end must not outvote the other end for good.
        shortfall = shortfall.clip(0.25, 4)
        change = np.where(
            unknown, flows * (np.sqrt(shortfall[sections.feeds] / shortfall[sections.starts]) - 1), 0
        )
        flows = flows + change
        if np.abs(change).max() < _SETTLED:
            break
    return np.where(unknown, flows.round(4), flows)


def _turn(link: str) -> str | None:
    movement = movement_named(link)
    return movement[2] if movement else None


def turn_flows(sections: Sections, flows: Flows, counted: Mapping[tuple[str, str], float]) -> Flows:
    """As much traffic as the flows allow goes on, by Furness's method.

    It divides as the `counted` turns do, and elsewhere in proportion to the flows.
    """
    links = len(flows)
    surplus = sections.upstream(flows) - sections.downstream(flows)
    exits, entries = np.flatnonzero(sections.is_exit), np.flatnonzero(sections.is_entry)
    # Each section's zones are one more row and column, which take up its difference.
    rows = np.concatenate([sections.before, exits, links + sections.starts[entries]])
    columns = np.concatenate([sections.after, links + sections.feeds[exits], entries])
    row_totals = np.concatenate([flows, np.maximum(-surplus, 0)])
    column_totals = np.concatenate([flows, np.maximum(surplus, 0)])

    def factors(cells: Flows, lines: NDArray[np.int_], totals: Flows) -> Flows:
        return (totals / np.maximum(np.bincount(lines, cells, len(totals)), _TINY))[lines]

    through = np.maximum(sections.upstream(flows), sections.downstream(flows)) + _TINY
    section_of_row = np.concatenate([sections.feeds, np.arange(sections.count)])
    cells = row_totals[rows] * column_totals[columns] / through[section_of_row[rows]]
    for turn, (a, b) in enumerate(zip(sections.before, sections.after, strict=True) if counted else ()):
        cells[turn] = counted.get((sections.ids[a], sections.ids[b]), cells[turn])
    for _ in range(_MOST_ROUNDS):
        last = cells
        cells = cells * factors(cells, rows, row_totals)
        cells = cells * factors(cells, columns, column_totals)
        if np.abs(cells - last).max(initial=0) < _SETTLED:
            break
    return (cells * np.minimum(factors(cells, rows, row_totals), 1))[: len(sections.before)]
