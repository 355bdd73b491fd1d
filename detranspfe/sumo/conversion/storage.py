"""How long a queue may grow before it stands in the way of other traffic."""

from collections.abc import Iterator
from dataclasses import dataclass

from detranspfe.sumo.conversion.lanes import LaneShares
from detranspfe.sumo.conversion.movements import Movement, Movements
from detranspfe.sumo.conversion.signals import Signal
from detranspfe.sumo.reading.streets import Edge

# A queue does harm once it holds up this much traffic that could otherwise go, in veh/h.
_TRAFFIC_WORTH_PASSING = 80.0
# In metres. Queues seldom reach a turning that lies further back, and each one in the model takes time.
_FURTHEST_TURNING = 150.0
_LONGEST_STORAGE = 1000.0
_HEAD_OF_QUEUE = 3  # vehicles; those further back close a gap before they reach the line
_HESITATION, _LONGEST_GAP_LAG = 0.7, 3.0


@dataclass(frozen=True)
class Storage:
    """The vehicles that each lane holds: back to the last stop line, or to the mouth of a bay."""

    vehicles: float | None = None  # None: the queue waits outside the network, and is in nobody's way
    bay_of: Movement | None = None


def mark_turnings(movements: Movements) -> None:
    """Makes a stop line of the nearest turning before each signal, where its queue would trap others."""
    for approach in [own[0].turn.source for own in movements.of_approach.values() if own[0].signal]:
        metres = approach.length
        for main in _upstream(approach, movements):
            if main.queues or metres > _FURTHEST_TURNING:
                break
            beside = movements.of_approach[main.turn.source]
            if sum(m.flow for m in beside if m.turn is not main.turn) > _TRAFFIC_WORTH_PASSING:
                for movement in beside:
                    movement.queues = True
                break
            metres += main.turn.source.length


def find_storage(
    movement: Movement, shares: LaneShares, movements: Movements, signal: Signal | None
) -> Storage:
    """For a movement that queues. Its queue is followed up the busiest street."""
    edge, lanes = movement.turn.source, set(shares[movement])
    host = _busier_beside(movement, movements.of_approach[edge], shares, signal)
    host_lanes = set(shares[host]) if host else set()
    width, metres, bay_of = len(lanes), edge.length, None
    for main in _upstream(edge, movements):
        lanes, host_lanes = _feeding(main, lanes), _feeding(main, host_lanes)
        if main.queues:
            return Storage(max(1.0, metres / movement.spacing), bay_of)
        if lanes & host_lanes:  # the lanes of a bay need not all begin together
            lanes, bay_of = lanes - host_lanes, host
        metres += (main.turn.source.length + main.connections[0].length) * len(lanes) / width
        if not lanes or metres > _LONGEST_STORAGE:
            break
    return Storage(max(1.0, metres / movement.spacing), bay_of) if bay_of else Storage()


def gap_lag(movement: Movement, movements: Movements) -> float:
    """Green lost where an unsignalled junction, which drivers keep clear, breaks the head of the queue."""
    main = next(_upstream(movement.turn.source, movements), None)
    if main is None or main.signal or not main.queues:
        return 0.0
    in_head = movement.turn.source.length < _HEAD_OF_QUEUE * movement.spacing
    return in_head * min(main.connections[0].length / main.speed + _HESITATION, _LONGEST_GAP_LAG)


def _upstream(edge: Edge, movements: Movements) -> Iterator[Movement]:
    """The busiest movement onto the edge, then the busiest onto the edge before, and so on."""
    visited = set()
    while edge not in visited:
        visited.add(edge)
        if not (feeders := [m for turn in edge.feeders for m in movements.of_turn.get(turn, ())]):
            return
        yield (main := max(feeders, key=lambda m: m.flow))
        edge = main.turn.source


def _busier_beside(
    movement: Movement, approach: list[Movement], shares: LaneShares, signal: Signal | None
) -> Movement | None:
    """The busiest movement with other lanes and another signal, unless it is this one that is busier."""
    if signal is None:
        return None
    shown, lanes = signal.shown_to(movement), set(shares[movement])
    others = [m for m in approach if signal.shown_to(m) != shown and lanes.isdisjoint(shares[m])]
    own_flow = sum(m.flow for m in approach if not lanes.isdisjoint(shares[m]))
    return max(others, key=lambda m: m.flow) if sum(m.flow for m in others) > own_flow else None


def _feeding(movement: Movement, lanes: set[int]) -> set[int]:
    """The lanes from which drivers make this movement to reach those, changing lanes if they must."""
    return {min(movement.connections, key=lambda way: abs(way.to_lane - lane)).from_lane for lane in lanes}
