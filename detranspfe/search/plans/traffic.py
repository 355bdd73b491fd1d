"""The streams of traffic at the signals, and their flows before any plan is scored."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from detranspfe.network.elements import Link
from detranspfe.network.problem import Problem
from detranspfe.search.plans.limits import Reals
from detranspfe.search.plans.sums import Sums

_DELAY_AT_A_SIGNAL = 30.0  # s; drivers who are blind to that much keep their routes
_MOST_TERMS = 2_000_000  # in the sums for all the loadings drawn at once
_REACH, _FEW_JUNCTIONS = 3, 10  # among few junctions, arcs follow a platoon over so many streets
_WIDEST_TASTE = 6.0  # the standard deviation of the logarithm of a path's share


class Arc(NamedTuple):
    """Two streams that follow each other on some path. A stream is a signalled link of a free junction."""

    source: int
    target: int
    time: float
    direct: bool  # no other stream lies between them


class Loadings(NamedTuple):
    """A column for each way of routing the demand."""

    flow_ratio: Reals  # for each stream, flow over saturation flow on its busiest lane
    arc_flow: Reals


class Traffic:
    """Junctions are numbered through those that are free. Nothing here depends on how they run."""

    def __init__(self, problem: Problem, path_flows: Reals) -> None:
        network = problem.network
        free = [junction for junction in network.junctions.values() if not junction.held]
        streams = [
            (j, network.links[link])
            for j, junction in enumerate(free)
            for link in dict.fromkeys(link for stage in junction.stages for link in stage.links)
        ]
        paths = [path.links for choice in problem.path_sets for path in choice.paths]
        link_index = {link: index for index, link in enumerate(network.links)}
        sizes = np.array([len(choice.paths) for choice in problem.path_sets], np.int64)

        self._path_flows, self._set_of_path = path_flows[:, None], np.arange(len(sizes)).repeat(sizes)
        self._sets = Sums.by_group(self._set_of_path, len(sizes))
        crossings = ((link_index[link], p, 1.0) for p, path in enumerate(paths) for link in path)
        self._links = Sums(crossings, len(link_index))
        self._lanes, self._streams = _lanes(link_index, [link for _, link in streams])
        self.arcs, self._arc_flows = _arcs(
            problem, paths, streams, _REACH if len(free) <= _FEW_JUNCTIONS else 1
        )
        assignment = problem.settings.assignment
        feeling = assignment.reroute * assignment.dispersion * assignment.perceived_delay
        self._widest_taste = _WIDEST_TASTE * min(1, feeling * _DELAY_AT_A_SIGNAL)
        self.usual = self._load(self._path_flows)

        self.junction_of_stream = [j for j, _ in streams]
        self.streams = [link for _, link in streams]
        self.link_flows = dict(zip(network.links, self._links(self._path_flows)[:, 0].tolist(), strict=True))
        # Each pair of junctions that traffic passes one after the other, and how strongly it ties them.
        self.streets: dict[tuple[int, int], float] = {}
        for arc, flow in zip(self.arcs, self.usual.arc_flow[:, 0].tolist(), strict=True):
            if arc.direct:
                one, other = sorted((streams[arc.source][0], streams[arc.target][0]))
                tie = (1 + flow) / (30 + abs(arc.time))
                self.streets[one, other] = self.streets.get((one, other), 0.0) + tie
        home = _nearest_junctions(paths, {link.id: j for j, link in streams})
        # The junction to which each link's cost is put down; one beyond the last if there is none.
        self.junction_of_link = np.array([home.get(link, len(free)) for link in network.links], np.int64)

    def rerouted(self, count: int, rng: np.random.Generator) -> Loadings:
        """Loadings in which drivers favour paths at random, from not at all to all taking the same.

        On a large network some are repeats.
        """
        distinct = min(count, _MOST_TERMS // (1 + len(self._links))) or 1
        spread = self._widest_taste * rng.permutation(distinct) / distinct
        weights = self._path_flows * np.exp(spread * rng.standard_normal((len(self._path_flows), distinct)))
        scale = self._sets(self._path_flows) / np.maximum(self._sets(weights), 1e-300)
        loadings = self._load(weights * scale[self._set_of_path])
        return Loadings(*(table[:, np.arange(count) % distinct] for table in loadings))

    def _load(self, path_flows: Reals) -> Loadings:
        lane_ratios = self._lanes(self._links(path_flows))
        return Loadings(self._streams(lane_ratios, largest=True), self._arc_flows(path_flows))


def _lanes(link_index: dict[str, int], streams: list[Link]) -> tuple[Sums, Sums]:
    """What turns link flows into the lanes' flow ratios, and the lanes of each stream."""
    lanes: dict[str | int, int] = {}
    loads, members = [], []
    for stream, link in enumerate(streams):
        for name, share in link.lanes.items() or [(stream, 1.0)]:
            if link.saturation_flow and share:
                lane = lanes.setdefault(name, len(lanes))
                loads.append((lane, link_index[link.id], share / link.saturation_flow))
                members.append((stream, lane, 1.0))
    return Sums(loads, len(lanes)), Sums(members, len(streams))


def _arcs(
    problem: Problem, paths: list[tuple[str, ...]], streams: list[tuple[int, Link]], reach: int
) -> tuple[list[Arc], Sums]:
    """The arcs, and what turns path flows into theirs."""
    stream_of = {link.id: stream for stream, (_, link) in enumerate(streams)}
    users: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for p, path in enumerate(paths):
        stop_lines = [place for place, link in enumerate(path) if link in stream_of]
        for apart in range(1, reach + 1):
            for start, end in zip(stop_lines, stop_lines[apart:], strict=False):
                users[path[start : end + 1]].append(p)
    arcs: list[Arc] = []
    entries = []
    for links, used_by in users.items():
        source, target = stream_of[links[0]], stream_of[links[-1]]
        if streams[source][0] != streams[target][0]:
            entries += [(len(arcs), p, 1.0) for p in used_by]
            time = problem.network.travel_time(links) - streams[source][1].free_flow_time
            arcs.append(Arc(source, target, time, not any(link in stream_of for link in links[1:-1])))
    return arcs, Sums(entries, len(arcs))


def _nearest_junctions(paths: list[tuple[str, ...]], signalled: dict[str, int]) -> dict[str, int]:
    """For each link, the junction that is fewest turns away. One ahead of it wins a tie."""
    turns = dict.fromkeys(turn for path in paths for turn in itertools.pairwise(path))
    beside = defaultdict(list)
    for earlier, later in turns:
        beside[later, True].append(earlier)
        beside[earlier, False].append(later)
    nearest, reached = dict(signalled), list(signalled)
    while reached:
        found: dict[str, int] = {}
        for upstream, link in itertools.product((True, False), reached):
            for other in beside[link, upstream]:
                if other not in nearest:
                    found.setdefault(other, nearest[link])
        nearest, reached = nearest | found, list(found)
    return nearest
