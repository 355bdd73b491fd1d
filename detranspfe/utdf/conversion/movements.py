"""A movement's phases, saturation flows and lost time, from those that the file gives its lane group."""

from collections.abc import Mapping
from typing import NamedTuple

from detranspfe.network.phases import Phase
from detranspfe.network.streets import Movement, Sign
from detranspfe.utdf.conversion.lane_groups import ApproachLanes, LaneGroup
from detranspfe.utdf.reading.movements import FREE, StatedMovement

_START_UP_LOSS = 2.0  # s. Synchro states only the sum of this and the time lost at the end.
_SIGNS: dict[int | None, Sign] = {1: "stop", 2: "yield"}


class Greens(NamedTuple):
    """Phase numbers. A movement with none flows freely."""

    protected: tuple[int, ...] = ()
    opposed: tuple[int, ...] = ()


def named_phases(movement: StatedMovement, group: LaneGroup) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Protected, then permitted. A movement that names none follows its group."""
    source = movement if movement.protected or movement.permitted else group.owner
    return source.protected, source.permitted


def greens_of(movement: StatedMovement, group: LaneGroup, phases: Mapping[int, Phase]) -> Greens:
    """A permitted right turn gives way only to pedestrians, which its saturation flow already counts."""
    protected, permitted = named_phases(movement, group)
    if FREE in protected + permitted:
        return Greens()
    protected = tuple(number for number in protected if number in phases)
    permitted = tuple(number for number in permitted if number in phases and number not in protected)
    return Greens(protected, permitted) if movement.turn[0] in "UL" else Greens(protected + permitted)


def signalled_movement(
    stated: StatedMovement, group: LaneGroup, lanes: ApproachLanes, phases: Mapping[int, Phase], onto: str
) -> Movement:
    owner, greens = group.owner, greens_of(stated, group, phases)
    is_signalled = any(greens)
    has_right_turn = any(member.turn[0] == "R" for member in (owner, *group.guests))
    # A left turn has a rate on red only from one one-way street into another.
    turns_on_red = stated.turn[0] == "R" or (
        stated.turn[0] == "L" and not has_right_turn and owner.on_red_flow
    )
    on_red = is_signalled and stated.on_red and bool(turns_on_red)
    start_lag, end_lag = _lags(owner, phases) if is_signalled else (None, None)
    return Movement(
        onto,
        saturation_flow=_per_lane(_unopposed_flow(group, phases), owner),
        permitted_flow=_per_lane(_opposed_flow(group, lanes, phases), owner) if greens.opposed else None,
        on_red=on_red,
        on_red_flow=_per_lane(owner.on_red_flow, owner) if on_red else None,
        start_lag=start_lag,
        end_lag=end_lag,
    )


def sign_of(movements: list[StatedMovement]) -> Sign | None:
    """The file gives an approach's sign in one of its columns."""
    return next((_SIGNS[movement.sign] for movement in movements if movement.sign in _SIGNS), None)


def _per_lane(flow: float | None, owner: StatedMovement) -> float | None:
    return max(1.0, round(flow / owner.lanes, 2)) if flow else None


def _unopposed_flow(group: LaneGroup, phases: Mapping[int, Phase]) -> float | None:
    owner = group.owner
    is_opposed = any(greens_of(member, group, phases).opposed for member in (owner, *group.guests))
    return (owner.permitted and not is_opposed and owner.permitted_flow) or owner.saturation_flow


def _opposed_flow(group: LaneGroup, lanes: ApproachLanes, phases: Mapping[int, Phase]) -> float | None:
    """The rate of the opposed turns alone at which the whole group, in its mix, discharges at SatFlowPerm."""
    mixed, free, total = group.owner.permitted_flow, group.owner.saturation_flow, lanes.flow(group)
    members = (group.owner, *group.guests)
    opposed = sum(
        lanes.flow_in(group, member) for member in members if greens_of(member, group, phases).opposed
    )
    if not mixed or not free or not opposed or mixed >= free:
        return mixed
    return opposed / (total / mixed - (total - opposed) / free)


def _lags(owner: StatedMovement, phases: Mapping[int, Phase]) -> tuple[float, float]:
    """Such that the effective green is the split less LostTime."""
    clearances = [phases[n].clearance for n in {*owner.protected, *owner.permitted} if n in phases]
    adjust = owner.lost_time_adjust
    if len(clearances) == 1 and owner.lost_time is not None:
        adjust = owner.lost_time - clearances[0]
    # Green may run on to the end of the all-red. Any more comes off the start.
    end_lag = min(_START_UP_LOSS - adjust, *clearances) if clearances else _START_UP_LOSS - adjust
    return round(end_lag + adjust, 1), round(end_lag, 1)
