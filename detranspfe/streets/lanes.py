"""How each movement spreads over its lanes. They are numbered from 0, from the driver's left."""

from collections.abc import Mapping

from detranspfe.network.streets import Lane, Road

_BALANCING_ROUNDS = 30


def lane_id(road: Road, place: int) -> str:
    """`A.EB.1` is the leftmost lane of that road."""
    return f"{road.id}.{place + 1}"


def lanes_of(road: Road, turn: str) -> tuple[int, ...]:
    return tuple(number for number, lane in enumerate(road.lanes) if turn in lane.turns)


def _owner(lane: Lane) -> str:
    return "T" if "T" in lane.turns else next(iter(lane.turns), "")


def lane_group(road: Road, turn: str) -> list[Lane]:
    """The lanes that a turn owns, or else those of the movement whose lane it shares."""
    owners = [_owner(road.lanes[number]) for number in lanes_of(road, turn)]
    owner = turn if turn in owners else owners[0]
    return [lane for lane in road.lanes if _owner(lane) == owner]


def lane_shares(road: Road, loads: Mapping[str, float]) -> dict[str, dict[int, float]]:
    """Each turn takes the lanes that the others leave emptiest, unless its shares are stated.

    `loads` are flows over saturation flows, by turn.
    """
    stated = {turn: shares for turn in loads if (shares := _stated_shares(road, turn))}
    spread = {turn: dict.fromkeys(lanes := lanes_of(road, turn), 1 / len(lanes)) for turn in loads} | stated
    choosing = [turn for turn in loads if loads[turn] > 0 and len(spread[turn]) > 1 and turn not in stated]
    for _ in range(_BALANCING_ROUNDS if len(choosing) > 1 else 1):
        for turn in choosing:
            others = {
                lane: sum(loads[other] * spread[other].get(lane, 0) for other in loads if other != turn)
                for lane in spread[turn]
            }
            levels = sorted(others.values())
            level = min((sum(levels[:n]) + loads[turn]) / n for n in range(1, len(levels) + 1))
            spread[turn] = {lane: max(0.0, level - load) / loads[turn] for lane, load in others.items()}
    return {turn: _rounded(shares) for turn, shares in spread.items()}


def _stated_shares(road: Road, turn: str) -> dict[int, float]:
    share, lanes = road.movements[turn].shared_lane_share, lanes_of(road, turn)
    shared = [number for number in lanes if _owner(road.lanes[number]) != turn]
    if share is None or len(shared) in (0, len(lanes)):
        return {}
    return {
        n: share / len(shared) if n in shared else (1 - share) / (len(lanes) - len(shared)) for n in lanes
    }


def _rounded(shares: Mapping[int, float]) -> dict[int, float]:
    """To four places that sum to 1, without the lanes that go unused."""
    kept = {lane: round(share, 4) for lane, share in shares.items() if round(share, 4) > 0}
    last = max(kept, key=kept.__getitem__)
    return kept | {last: round(kept[last] + 1 - sum(kept.values()), 4)}
