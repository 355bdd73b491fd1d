"""Which lanes each movement queues on."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from detranspfe.sumo.conversion.movements import TRACE_FLOW, Movement, Movements
from detranspfe.sumo.conversion.signals import Signal
from detranspfe.sumo.routing.choices import Choice

# Drivers get in lane for the turns that lie this far beyond a stop line, in m.
_LOOK_AHEAD = 250.0
# A lane that must be left again within this distance, in m, appeals 1/e as much as one that need not.
_ROOM_TO_CHANGE_LANES = 100.0
_LEAST_ROOM = 30.0
_LEAST_APPEAL = 0.01
_LEAST_APPEAL_UNSIGNALLED = 0.8  # vehicles leave one at a time there, so each finds room to change
_BALANCING_ROUNDS = 50
_LEAST_SHARE = 0.02
_LEAST_GREEN_SHARE = 0.1

# Each lane that a group of drivers may use, and its appeal to them. The best has 1.
Appeal = tuple[tuple[int, float], ...]
LaneShares = Mapping[Movement, Mapping[int, float]]


def lane_shares(choices: Iterable[Choice], movements: Movements, signals: Mapping[str, Signal]) -> LaneShares:
    """For each movement that queues, the share of its flow on each lane."""
    groups: dict[Movement, dict[Appeal, float]] = defaultdict(lambda: defaultdict(float))
    known: dict[tuple[Movement, ...], Appeal] = {}
    for choice in choices:
        for path in choice.paths:
            along = movements.along[path]
            for position, movement in enumerate(along):
                if movement.queues:
                    ahead = _close_ahead(along, position)
                    if ahead not in known:
                        known[ahead] = _appeal(ahead)
                    groups[movement][known[ahead]] += max(path.flow, TRACE_FLOW)
    shares: dict[Movement, Mapping[int, float]] = {}
    for approach in movements.of_approach.values():
        if approach[0].queues:
            own = {m: groups[m] or {_appeal((m,)): TRACE_FLOW} for m in approach}
            shares |= _balance(own, signals.get(approach[0].signal))
    return shares


def _close_ahead(along: tuple[Movement, ...], position: int) -> tuple[Movement, ...]:
    """The movement at this position, and those for which its drivers already get in lane."""
    end, distance = position + 1, along[position].turn.target.length
    while end < len(along) and distance < _LOOK_AHEAD:
        distance += along[end].turn.target.length
        end += 1
    return along[position:end]


def _appeal(ahead: tuple[Movement, ...]) -> Appeal:
    """Of the first movement's lanes, by the lane changes that the other movements then need."""
    trouble = {connection.from_lane: 0.0 for connection in ahead[-1].connections}
    room = sum(movement.turn.target.length for movement in ahead[:-1])
    for movement in reversed(ahead[:-1]):
        onward, trouble = trouble, {}
        for_each_change = _ROOM_TO_CHANGE_LANES / max(room, _LEAST_ROOM)
        for way in movement.connections:
            least = min(abs(way.to_lane - lane) * for_each_change + more for lane, more in onward.items())
            trouble[way.from_lane] = min(least, trouble.get(way.from_lane, least))
        room -= movement.turn.target.length
    best = min(trouble.values())
    least = _LEAST_APPEAL if ahead[0].signal else _LEAST_APPEAL_UNSIGNALLED
    return tuple((lane, max(least, round(math.exp(best - own), 2))) for lane, own in sorted(trouble.items()))


def _balance(groups: Mapping[Movement, Mapping[Appeal, float]], signal: Signal | None) -> LaneShares:
    """`groups` holds the flows of one approach, by movement and by the appeal that its lanes have."""
    work: dict[tuple[Movement, Appeal], float] = {}
    for movement, own in groups.items():
        green = max(_usable_green(movement, signal), _LEAST_GREEN_SHARE) if signal else 1.0
        work |= {(movement, appeal): flow * movement.service_time() / green for appeal, flow in own.items()}
    splits = _even_splits([appeal for _, appeal in work], list(work.values()))
    flows: dict[Movement, dict[int, float]] = {movement: defaultdict(float) for movement in groups}
    for (movement, appeal), shares in zip(work, splits, strict=True):
        for lane, share in shares.items():
            flows[movement][lane] += groups[movement][appeal] * share
    return {movement: _rounded_shares(by_lane) for movement, by_lane in flows.items()}


def _usable_green(movement: Movement, signal: Signal) -> float:
    """Its share of the existing cycle, less the time in which opposing traffic leaves it no gap."""

    cycle, usable = sum(phase.duration for phase in signal.phases), 0.0
    for number, letter in enumerate(signal.shown_to(movement)):
        foes = [foe for foe in movement.foes if letter == "g" and signal.shown_to(foe)[number] != "r"]
        opposing = sum(foe.flow / signal.green_share(foe) for foe in foes) / 3600
        gaps = math.exp(-opposing * movement.lost_gap(foes)) if foes else 1.0
        usable += signal.phases[number].duration * gaps * (letter != "r")
    return usable / cycle


def _even_splits(appeals: list[Appeal], work: list[float]) -> list[dict[int, float]]:
    """Each group's share on each lane. Drivers join the shorter queue, which evens out load over appeal."""
    splits = [dict(appeal) for appeal in appeals]
    choosing = [group for group, appeal in enumerate(appeals) if len(appeal) > 1]
    if not choosing:
        return splits
    for _ in range(_BALANCING_ROUNDS):
        load: dict[int, float] = defaultdict(lambda: 1e-12)
        for own_work, shares in zip(work, splits, strict=True):
            for lane, share in shares.items():
                load[lane] += own_work * share
        for group in choosing:
            wishes = {lane: splits[group][lane] * appeal / load[lane] for lane, appeal in appeals[group]}
            total = sum(wishes.values())
            splits[group] = {lane: wish / total for lane, wish in wishes.items()}
    return splits


def _rounded_shares(flows: Mapping[int, float]) -> dict[int, float]:
    """They sum to 1, and leave out lanes that are hardly used."""
    used = {lane: flow for lane, flow in sorted(flows.items()) if flow >= _LEAST_SHARE * sum(flows.values())}
    shares = {lane: round(flow / sum(used.values()), 3) for lane, flow in used.items()}
    busiest = max(shares, key=shares.__getitem__)
    shares[busiest] = round(shares[busiest] + 1 - sum(shares.values()), 3)
    return shares
