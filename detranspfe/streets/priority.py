"""Who gives way to whom. The gaps are those of the Highway Capacity Manual."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from detranspfe.network.elements import GiveWay
from detranspfe.network.streets import Streets
from detranspfe.streets.geometry import Way, ways_by_node
from detranspfe.streets.greens import Greens

_OPPOSED_TURN = GiveWay((), 4.5, 2.5, sneakers=2.0)
_MERGE = GiveWay((), 5.0, 2.6)  # with no stop, as at a roundabout or from a slip lane
_FROM_MAJOR_ROAD = GiveWay((), 4.1, 2.2)
_FROM_MINOR_ROAD = {
    "kerb": GiveWay((), 6.2, 3.3),
    "through": GiveWay((), 6.5, 4.0),
    "across": GiveWay((), 7.1, 3.5),
}
_ON_RED = replace(_FROM_MINOR_ROAD["kerb"], on_red=True)
_UNOPPOSED_ON_RED = 1090.0  # veh/h, at that follow-up
_RANKS = [
    ("through", False),
    ("kerb", False),
    ("across", False),
    ("kerb", True),
    ("through", True),
    ("across", True),
]


def rank(way: Way) -> int:
    """Of two movements that meet, the one with the higher number waits."""
    return _RANKS.index((way.kind, way.movement.sign is not None))


def is_all_way_stop(ways: Sequence[Way]) -> bool:
    return len({way.road.id for way in ways}) > 1 and all(w.movement.sign == "stop" for w in ways)


def find_give_ways(streets: Streets, greens: Mapping[str, Greens]) -> dict[str, GiveWay]:
    """By link, for the movements that ever wait for a gap, or go at a lower rate than when protected."""
    found = {}
    for node, ways in ways_by_node(streets).items():
        for way in () if is_all_way_stop(ways) else ways:
            movement, own = way.movement, greens.get(way.link)
            rate = movement.permitted_flow if own and own.permitted else None
            if streets.nodes[node].kind == "roundabout":
                gaps, foes = _MERGE, [o for o in ways if o.road is not way.road and o.passes(way.entry)]
            elif own and turns_on_red(way):
                gaps, rate = _ON_RED, movement.on_red_flow
                foes = [o for o in ways if (way.crosses(o) or way.merges(o)) and not turns_on_red(o)]
                rate = rate or (None if foes else _UNOPPOSED_ON_RED)
            else:
                gaps = _gaps(way, own is not None)
                foes = [o for o in ways if way.meets(o) and rank(o) < rank(way)]
                foes = [o for o in foes if not own or own.is_permitted_with(greens.get(o.link))]
            if foes or rate:
                # A stated rate already counts those who turn at the end of the green.
                sneakers = 0.0 if rate else gaps.sneakers
                found[way.link] = replace(
                    gaps, to=tuple(foe.link for foe in foes), flow=rate, sneakers=sneakers
                )
    return found


def turns_on_red(way: Way) -> bool:
    """In a shared lane the first driver who must wait for green stops the rest, so the model allows none."""
    movement, lanes = way.movement, (lane for lane in way.road.lanes if way.turn in lane.turns)
    has_own_lanes = all(way.road.movements[turn].on_red for lane in lanes for turn in lane.turns)
    return has_own_lanes and movement.on_red_flow != 0


def _gaps(way: Way, is_signalled: bool) -> GiveWay:
    if way.kind == "kerb" and way.movement.sign != "stop":
        return _MERGE
    if way.movement.sign:
        return _FROM_MINOR_ROAD[way.kind]
    return _OPPOSED_TURN if is_signalled else _FROM_MAJOR_ROAD
