"""How long a queue may grow before it stands in the way of other traffic."""

from dataclasses import dataclass

from detranspfe.sumo.conversion.lanes import LaneShares
from detranspfe.sumo.conversion.movements import Movement, Movements
from detranspfe.sumo.conversion.signals import Signal

# A queue does harm once it holds up this much traffic that could otherwise go, in veh/h.
_TRAFFIC_WORTH_PASSING = 80.0
_LONGEST_STORAGE = 1000.0  # m
# A queue that reaches a stop line wastes that line's green for about this many vehicles.
_HELD_UP = 20.0
_HELD_UP_IN_BUSY_CYCLES = 40.0
# Elsewhere each vehicle too many holds up its share of the passing traffic, and leaves gaps in the green.
_WASTED_GREEN = 0.5
_MOST_HELD_UP_IN_PASSING = 3.0


@dataclass(frozen=True)
class Storage:
    """The vehicles that each lane holds, and what its queue costs others. The defaults block nothing."""

    vehicles: float | None = None
    blocking_weight: float = 1.0
    delay_weight: float = 1.0


def _up_to_stop_line(vehicles: float) -> Storage:
    """A short lane overflows by only a vehicle or two, yet that holds up as many as a long one's overflow.

    If it holds next to nothing, any queue at all overflows in the busier cycles, though not in the mean one.
    """
    return Storage(vehicles, 1 + _HELD_UP / vehicles, 1 + _HELD_UP_IN_BUSY_CYCLES / vehicles**2)


def find_storage(
    movement: Movement, shares: LaneShares, movements: Movements, signal: Signal | None
) -> Storage:
    """For a movement that queues.

    The queue is followed up the busiest street, until it meets a stop line, traffic that turns off, or
    the mouth of a lane whose traffic has another green.
    """
    edge, lanes = movement.turn.source, set(shares[movement])
    beside, other_lanes = _traffic_beside(movement, movements.of_approach[edge], shares, signal)
    queueing = sum(m.flow for m in movements.of_approach[edge] if not lanes.isdisjoint(shares[m]))
    width, metres, visited = len(lanes), edge.length, {edge}
    while metres < _LONGEST_STORAGE:
        feeders = [m for turn in edge.feeders for m in movements.of_turn.get(turn, ())]
        if not feeders:
            break  # the queue waits outside the network, which costs no more than its delay
        vehicles = max(1.0, metres / movement.spacing)
        main = max(feeders, key=lambda m: m.flow)
        if any(m.queues for m in feeders) or main.turn.source in visited:
            return _up_to_stop_line(vehicles)
        passing = sum(m.flow for m in movements.of_approach[main.turn.source] if m.turn.target is not edge)
        edge, lanes, other_lanes = main.turn.source, _feeding(main, lanes), _feeding(main, other_lanes)
        passing += beside if lanes & other_lanes else 0.0
        if passing > _TRAFFIC_WORTH_PASSING:
            return Storage(vehicles, min(_WASTED_GREEN + passing / queueing, _MOST_HELD_UP_IN_PASSING))
        visited.add(edge)
        metres += (edge.length + main.connections[0].length) * len(lanes) / width
    return Storage()


def _traffic_beside(
    movement: Movement, approach: list[Movement], shares: LaneShares, signal: Signal | None
) -> tuple[float, set[int]]:
    """The flow that has another green and other lanes, and those lanes if it is worth letting past."""
    if signal is None:
        return 0.0, set()
    shown, lanes = signal.shown_to(movement), set(shares[movement])
    others = [m for m in approach if signal.shown_to(m) != shown and lanes.isdisjoint(shares[m])]
    flow = sum(other.flow for other in others)
    return flow, {lane for other in others for lane in shares[other] if flow > _TRAFFIC_WORTH_PASSING}


def _feeding(movement: Movement, lanes: set[int]) -> set[int]:
    """The lanes from which drivers make this movement to reach those, changing lanes if they must."""
    return {min(movement.connections, key=lambda way: abs(way.to_lane - lane)).from_lane for lane in lanes}
