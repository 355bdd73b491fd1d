"""Saturation flows for each lane, by the factors of the Highway Capacity Manual (2000, chapter 16)."""

from collections.abc import Mapping

from detranspfe.network.streets import Road, Streets
from detranspfe.streets.geometry import leg_of, turn_kind
from detranspfe.streets.greens import Greens
from detranspfe.streets.lanes import lane_group

_CARS_IN_A_HEAVY_VEHICLE = 2.0

_ACROSS_TRAFFIC = 0.95
_ROUND_THE_KERB = 0.85
# The busiest lane of a group fills first. For one, two, and three or more lanes.
_LANE_USE = {"through": (1.0, 0.952, 0.908), "across": (1.0, 0.971, 0.94), "kerb": (1.0, 0.885, 0.76)}
# People an hour on a crosswalk who would stop a turn over it altogether, and the least that is left of it.
_BLOCKING_PEOPLE = 2100.0
_LEAST_TURN_FACTOR = 0.05


def saturation_flow(streets: Streets, road: Road, turn: str, greens: Mapping[str, Greens]) -> float:
    """As stated, or else derived. It counts vehicles, heavy ones among them."""
    if stated := road.movements[turn].saturation_flow:
        return stated
    group = lane_group(road, turn)
    owner = "T" if any("T" in lane.turns for lane in group) else turn
    use = _LANE_USE[turn_kind(owner, streets.drive_on)][min(len(group), 3) - 1]
    width = 1 + (road.lane_width - 3.6) / 9
    grade = 1 - road.grade / 200
    heavy = 1 / (1 + road.heavy_vehicles / 100 * (_CARS_IN_A_HEAVY_VEHICLE - 1))
    return round(
        streets.base_saturation_flow * use * width * grade * heavy * _turning(streets, road, turn, greens)
    )


def _turning(streets: Streets, road: Road, turn: str, greens: Mapping[str, Greens]) -> float:
    kind, own = turn_kind(turn, streets.drive_on), greens.get(road.link(turn))
    if kind != "kerb":
        return 1.0 if kind == "through" else _ACROSS_TRAFFIC
    people = sum(
        crossing.volume
        for crossing in streets.nodes[road.node].crossings
        if crossing.volume and own and own.runs_with(greens[crossing.link])
        if road.movements[turn].onto
        in [o.id for o in leg_of(streets, road.node, streets.roads[crossing.road])]
    )
    return max(_LEAST_TURN_FACTOR, _ROUND_THE_KERB - people / _BLOCKING_PEOPLE)
