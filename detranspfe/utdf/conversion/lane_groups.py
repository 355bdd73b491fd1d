"""Which movements of an approach use which lanes, and so the flow of each lane group."""

from dataclasses import dataclass, field, replace

from detranspfe.network.streets import TURNS, Lane
from detranspfe.utdf.reading.movements import StatedMovement

FLOW_TOLERANCE = 2.0  # veh/h, for the rounding in Lane Group Flow


@dataclass
class LaneGroup:
    """The lanes that a movement owns, and the movements that share its outer lanes."""

    owner: StatedMovement
    left: list[StatedMovement] = field(default_factory=list)
    right: list[StatedMovement] = field(default_factory=list)

    @property
    def guests(self) -> list[StatedMovement]:
        return self.left + self.right


@dataclass
class ApproachLanes:
    groups: list[LaneGroup]
    # The share in its neighbour's lane of each turn that also has lanes of its own.
    shares: dict[str, float] = field(default_factory=dict)
    strays: list[StatedMovement] = field(default_factory=list)  # have traffic, but the file gives no lane

    def flow_in(self, group: LaneGroup, member: StatedMovement) -> float:
        if member is group.owner:
            return member.flow * (1 - self.shares.get(member.turn, 0.0))
        return member.flow * self.shares.get(member.turn, 1.0)

    def flow(self, group: LaneGroup) -> float:
        return sum(self.flow_in(group, member) for member in (group.owner, *group.guests))

    def misfits(self) -> list[LaneGroup]:
        """The groups whose flow is not the file's Lane Group Flow."""
        stated = ((group, group.owner.group_flow) for group in self.groups)
        return [g for g, flow in stated if flow is not None and abs(self.flow(g) - flow) > FLOW_TOLERANCE]

    def members(self) -> list[tuple[StatedMovement, LaneGroup]]:
        """Each movement that has a lane, from left to right, with its own group or else its host."""
        hosts = {guest.turn: (guest, group) for group in self.groups for guest in group.guests}
        hosts |= {group.owner.turn: (group.owner, group) for group in self.groups}
        return [hosts[turn] for turn in TURNS if turn in hosts]

    def lanes(self, length: float) -> tuple[Lane, ...]:
        lanes = [lane for group in self.groups for lane in _lanes(group, length)]
        if all(lane.bay for lane in lanes):
            longest = max(range(len(lanes)), key=lambda index: lanes[index].bay or 0)
            lanes[longest] = replace(lanes[longest], bay=None)
        return tuple(lanes)


def approach_lanes(movements: list[StatedMovement]) -> ApproachLanes | None:
    """`movements` run from left to right. None if the approach has neither lanes nor traffic."""
    strays = []
    if not any(movement.lanes for movement in movements):
        busiest = max(movements, key=lambda movement: movement.flow, default=None)
        if not busiest or not busiest.flow:
            return None
        strays = [busiest]
        given = replace(busiest, lanes=1, shares_left=True, shares_right=True, group_flow=None)
        movements = [given if movement is busiest else movement for movement in movements]
    lanes = ApproachLanes([LaneGroup(movement) for movement in movements if movement.lanes], strays=strays)
    for index, movement in enumerate(movements):
        _place(movement, movements[:index], movements[index + 1 :], lanes)
    return lanes


def _place(
    movement: StatedMovement, before: list[StatedMovement], after: list[StatedMovement], lanes: ApproachLanes
) -> None:
    """Makes the movement a guest of the group beside it, if it needs one."""
    groups = {group.owner.turn: group for group in lanes.groups}
    to_left = next((groups[other.turn] for other in reversed(before) if other.lanes), None)
    to_right = next((groups[other.turn] for other in after if other.lanes), None)
    beside = [group for group in (to_left, to_right) if group]
    offers = [g for g in beside if (g.owner.shares_right if g is to_left else g.owner.shares_left)]
    if movement.lanes:
        if not offers or movement.turn == "T":
            return
        lanes.shares[movement.turn] = _shared_lane_share(movement)
    elif not offers:
        if not movement.flow:
            return
        lanes.strays.append(movement)

    def misfit(group: LaneGroup) -> tuple[bool, int]:
        """The file's own total may show which of two groups took this traffic. If not, the nearer does."""
        room = (group.owner.group_flow or 0) - lanes.flow(group)
        distance = abs(TURNS.index(group.owner.turn) - TURNS.index(movement.turn))
        return room < movement.flow - FLOW_TOLERANCE, distance

    host = min(offers or beside, key=misfit)
    (host.right if host is to_left else host.left).append(movement)


def _shared_lane_share(turn: StatedMovement) -> float:
    if turn.shared_lane_share is not None:
        return turn.shared_lane_share
    if turn.group_flow is None or not turn.flow:
        return 0.0
    return round(min(1.0, max(0.0, 1 - turn.group_flow / turn.flow)), 3)


def _lanes(group: LaneGroup, length: float) -> list[Lane]:
    owner = group.owner
    turns = [[owner.turn] for _ in range(owner.lanes)]
    turns[0][:0] = [guest.turn for guest in group.left]
    turns[-1] += [guest.turn for guest in group.right]
    bays: list[float | None] = [None] * owner.lanes
    if owner.bay and owner.bay < length and owner.turn != "T":
        count = min(owner.bay_lanes, owner.lanes)
        bays[:count] = [owner.bay] * count
    if owner.turn.startswith("R"):
        bays.reverse()
    return [Lane(tuple(names), bay) for names, bay in zip(turns, bays, strict=True)]
