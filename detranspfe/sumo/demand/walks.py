"""How many walkers use each signalled crossing, if they all take the shortest way."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from detranspfe.sumo.demand.journeys import Place
from detranspfe.sumo.reading.footways import Crossing, Footways


def crossing_flows(footways: Footways, walks: Mapping[tuple[Place, Place], float]) -> dict[Crossing, float]:
    """The two directions of a crossing with a signal head for each share its walkers."""
    by_origin: dict[Place, dict[Place, float]] = defaultdict(dict)
    for (origin, destination), flow in walks.items():
        by_origin[origin][destination] = flow
    flows: dict[str, float] = defaultdict(float)
    for origin, waiting in by_origin.items():
        ends = defaultdict(list)
        for destination in waiting:
            for edge in destination.edges:
                ends[edge.id].append(destination)
        before: dict[str, str] = {}
        for reached in _nearest_first(footways, origin, before):
            flow, step = sum(waiting.pop(place, 0.0) for place in ends.get(reached, ())), reached
            while flow and step:
                flows[step] += flow
                step = before[step]
            if not waiting:
                break
    heads = Counter(crossing.edge for crossing in footways.crossings)
    return {crossing: flows[crossing.edge] / heads[crossing.edge] for crossing in footways.crossings}


def _nearest_first(footways: Footways, origin: Place, before: dict[str, str]) -> Iterator[str]:
    """Dijkstra's search, which can be left early. It notes in `before` from where each edge is reached."""
    frontier = sorted((0.0, edge.id, "") for edge in origin.edges)
    while frontier:
        distance, name, previous = heapq.heappop(frontier)
        if name not in before:
            before[name] = previous
            yield name
            distance += footways.lengths[name] if previous else 0.0
            for neighbour in footways.neighbours.get(name, ()):
                heapq.heappush(frontier, (distance, neighbour, name))
