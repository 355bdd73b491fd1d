"""The lanes that lead up to each signal, on which detectors can be laid."""

from collections import defaultdict

from detranspfe.network.actuation.sites import SHORTEST_ZONE, StopLane
from detranspfe.sumo.reading.streets import Connection, Edge, Streets

LONGEST_ZONE = 150.0  # m

_FASTEST_APPROACH = 17.0  # m/s; on faster roads a zone that grew with the speed would hardly ever be empty


def stop_lanes(streets: Streets) -> dict[str, tuple[StopLane, ...]]:
    """By signal. Lanes with no room for a detector are left out."""
    turns: dict[tuple[str, Edge, int], list[Connection]] = defaultdict(list)
    for connection in streets.connections():
        if connection.signal and connection.classes - {"pedestrian"}:
            turns[connection.signal, connection.turn.source, connection.from_lane].append(connection)
    lanes = defaultdict(list)
    for (signal, edge, number), own in turns.items():
        indices = tuple(c.signal_index for c in [c for c in own if not c.turn.reverses] or own)
        run_up = _run_up(edge, number)
        if sum(length for _, length in run_up) >= SHORTEST_ZONE:
            u_turns = tuple(c.signal_index for c in own if c.turn.reverses)
            lanes[signal].append(StopLane(indices, min(edge.speed, _FASTEST_APPROACH), run_up, u_turns))
    return {signal: tuple(own) for signal, own in lanes.items()}


def _run_up(edge: Edge, number: int) -> tuple[tuple[str, float], ...]:
    """Back along the road that has priority, and never past another stop line."""
    lanes = {f"{edge.id}_{number}": edge.length}
    while sum(lanes.values()) < LONGEST_ZONE:
        feeders = [c for turn in edge.feeders if not turn.reverses for c in turn.connections]
        feeders = [c for c in feeders if c.to_lane == number and not c.signal]
        if not feeders:
            break
        main = max(feeders, key=lambda c: (not c.minor, c.speed))
        edge, number = main.turn.source, main.from_lane
        if f"{edge.id}_{number}" in lanes:
            break
        lanes[f"{edge.id}_{number}"] = edge.length
    return tuple(lanes.items())
