"""Routes through successive junctions: the busiest, or those that the user names."""

import csv
import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from detranspfe.errors import InputError
from detranspfe.report.study import LEAST_SHOWN_FLOW, Study
from detranspfe.spelling import did_you_mean, printable

MOST_CORRIDORS = 4
MOST_JUNCTIONS = 8
# A route is followed through a junction only if this share of the traffic that reaches it goes on.
LEAST_ONWARD_SHARE = 0.2

Junctions = tuple[str, ...]


class StopLine(NamedTuple):
    junction: str
    link: str
    time: float  # free-flow seconds from the first stop line


@dataclass(frozen=True)
class Corridor:
    """A direction has no stop lines if no road runs that way."""

    junctions: Junctions
    forward: tuple[StopLine, ...]
    backward: tuple[StopLine, ...]


class Corridors:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._turn_flows: dict[tuple[str, ...], float] = defaultdict(float)
        # Flows through each two, and each three, successive junctions.
        self._flows: dict[Junctions, float] = {}
        paths = (path for pair in study.problem.path_sets for path in pair.paths)
        for path, flow in zip(paths, study.evaluation.path_flows.tolist(), strict=True):
            if flow >= LEAST_SHOWN_FLOW:
                self._count(path.links, flow)

    def busiest(self) -> list[Corridor]:
        """Each grows from the busiest street that none before it covers. Two-way streets count for more."""
        routes: list[Junctions] = []
        covered: set[frozenset[str]] = set()
        for street in sorted((key for key in self._flows if len(key) == 2), key=self._weight, reverse=True):
            if frozenset(street) not in covered and len(routes) < MOST_CORRIDORS:
                routes.append(self._grown(street, covered))
                covered.update(map(frozenset, itertools.pairwise(routes[-1])))
        return [corridor for route in routes if (corridor := self._corridor(route))]

    def named(self, text: str) -> Corridor:
        """From junction ids or keys between commas. Junctions that lie between those named are filled in."""
        names = self._study.junctions
        known = {names.tag(name): name for name in names.numbers} | {name: name for name in names.numbers}
        typed = [part.strip() for part in next(csv.reader([printable(text)], skipinitialspace=True), [])]
        place = f"--route {printable(text)}"
        if unknown := [part for part in typed if part not in known]:
            raise InputError(*(f"{place}: there is no junction {u}{did_you_mean(u, known)}" for u in unknown))
        route = tuple(known[part] for part in typed)
        if len(route) < 2 or len(set(route)) < len(route):
            raise InputError(f"{place}: name two or more junctions, each once, with commas between them")
        stop_lines = self._stop_lines(route, filling_in=True)
        if not stop_lines:
            raise InputError(f"{place}: no links lead through these junctions in this order")
        route = _without_repeats(stop.junction for stop in stop_lines)
        return Corridor(route, stop_lines, self._stop_lines(route[::-1]))

    def _count(self, links: Sequence[str], flow: float) -> None:
        met = self._junctions_on(links)
        for turn in itertools.pairwise(links):
            self._turn_flows[turn] += flow
        for size in (2, 3):
            for run in dict.fromkeys(met[at : at + size] for at in range(len(met) - size + 1)):
                self._flows[run] = self._flows.get(run, 0.0) + flow

    def _junctions_on(self, links: Sequence[str]) -> Junctions:
        junction_of = self._study.junction_of
        return _without_repeats(junction_of[link] for link in links if link in junction_of)

    def _weight(self, route: Junctions) -> float:
        """The flow of a one-way route. The same total, split evenly between two ways, counts double."""
        there, back = (self._flows.get(way, 0.0) for way in (route, route[::-1]))
        return (math.sqrt(there) + math.sqrt(back)) ** 2

    def _grown(self, route: Junctions, covered: set[frozenset[str]]) -> Junctions:
        """Adds the busiest next junction at either end, as long as each direction of travel goes on."""
        is_two_way = route[::-1] in self._flows
        while len(route) < MOST_JUNCTIONS:
            options = []
            for name in self._study.network.junctions:
                # At each end: the last street, the route with this junction, and its last three junctions.
                for street, longer, part in (
                    (route[-2:], (*route, name), (*route[-2:], name)),
                    (route[:2], (name, *route), (name, *route[:2])),
                ):
                    goes_on = part in self._flows and (part[::-1] in self._flows or not is_two_way)
                    is_new = name not in route and frozenset((name, part[1])) not in covered
                    if goes_on and is_new and self._weight(part) >= LEAST_ONWARD_SHARE * self._weight(street):
                        options.append((self._weight(part), longer))
            if not options:
                break
            route = max(options)[1]
        return route

    def _corridor(self, route: Junctions) -> Corridor | None:
        forward = self._stop_lines(route)
        backward = self._stop_lines(route[::-1]) if (route[1], route[0]) in self._flows else ()
        return Corridor(route, forward, backward) if forward else None

    def _stop_lines(self, route: Junctions, filling_in: bool = False) -> tuple[StopLine, ...]:
        network, junction_of = self._study.network, self._study.junction_of
        links = self._busiest_links(route, filling_in)
        return tuple(
            StopLine(
                junction_of[link],
                link,
                network.travel_time(links[:end]) - network.travel_time(links[:1]),
            )
            for end, link in enumerate(links, start=1)
            if link in junction_of
        )

    def _busiest_links(self, route: Junctions, filling_in: bool) -> tuple[str, ...]:
        """Dijkstra's search, for the fewest other junctions and then the best-used turns."""
        links, junction_of = self._study.network.links, self._study.junction_of
        # Other junctions passed, cost, place in the route, links so far.
        queue: list[tuple[int, float, int, tuple[str, ...]]]
        queue = sorted((0, 0.0, 0, (name,)) for name in self._study.links_at[route[0]])
        seen = set()
        while queue:
            others, cost, place, chain = heapq.heappop(queue)
            if place == len(route) - 1:
                return chain
            if (place, chain[-1]) in seen:
                continue
            seen.add((place, chain[-1]))
            *passed, here = self._junctions_on(chain)
            for onward in links[chain[-1]].next:
                at = junction_of.get(onward)
                arrives = at == route[place + 1]
                strays = not arrives and at not in (None, here)
                if at not in passed and (not strays or (filling_in and at not in route)):
                    toll = 1 / (1 + self._turn_flows.get((chain[-1], onward), 0.0))
                    heapq.heappush(queue, (others + strays, cost + toll, place + arrives, (*chain, onward)))
        return ()


def _without_repeats(junctions: Iterable[str]) -> Junctions:
    """One controller may have several stop lines in a row."""
    return tuple(name for name, _ in itertools.groupby(junctions))
