"""[Lanes]: each movement of a node, as the file states it."""

from collections import defaultdict
from dataclasses import dataclass

from detranspfe.formats.text.grammar import Number
from detranspfe.formats.text.limits import LONGEST_LAG
from detranspfe.network.streets import HEADINGS, TURNS
from detranspfe.utdf.reading.layout import LANE_COUNT, LENGTH, Layout
from detranspfe.utdf.reading.records import DATA, FLAG, Records

FREE = -1  # in place of a phase

_FLOW = Number(0, 100_000)
_PER_CENT = Number(0, 100)
_CODE = Number(0, 4, whole=True)
_PHASE = Number(FREE, 99, whole=True)
_PEAK_HOUR_FACTOR = Number(0.1, 1)


@dataclass(frozen=True)
class StatedMovement:
    """One column. Flows are in veh/h, and saturation flows are those of the whole lane group."""

    column: str
    turn: str
    destination: str  # the next node, which may be a bend
    flow: float  # after growth and the peak hour factor
    lanes: int
    shares_left: bool
    shares_right: bool
    shared_lane_share: float | None
    group_flow: float | None
    bay: float | None
    bay_lanes: int
    width: float | None
    heavy_vehicles: float
    saturation_flow: float | None
    permitted_flow: float | None
    on_red: bool
    on_red_flow: float | None
    protected: tuple[int, ...]
    permitted: tuple[int, ...]
    lost_time: float | None
    lost_time_adjust: float
    sign: int | None


def read_movements(records: Records, network: Records, layout: Layout) -> dict[str, list[StatedMovement]]:
    """By the heading of their approach, from left to right."""
    for record in ("Dest Node", "Lanes", "Volume"):
        if not records.row(record):
            raise records.error(record, DATA, "is missing")
    approaches = layout.approaches[records.id]
    by_up_node = {approach.up: heading for heading, approach in approaches.items()}
    movements: dict[str, dict[str, StatedMovement]] = defaultdict(dict)
    for column in dict.fromkeys(records.filled("Dest Node") + records.filled("Volume")):
        heading, turn = column[:2], column[2:]
        if heading not in HEADINGS or turn not in TURNS:
            # A column of notes is harmless. One that leads to a node has lost its heading.
            if records.text("Dest Node", column) in layout.types:
                raise records.error(
                    "Dest Node", column, "is under a heading that is no movement, such as NBL"
                )
            continue
        is_loaded = bool(records.number("Volume", column, _FLOW))
        up, destination = records.node_id("Up Node", column), records.node_id("Dest Node", column)
        heading = by_up_node.get(up or "", heading)
        if turn in movements.get(heading, ()) or heading not in approaches:
            if is_loaded:
                raise records.error("Up Node", column, "is not the Up ID of an approach for it in [Links]")
        elif destination in layout.types:
            movements[heading][turn] = _movement(records, column, str(destination), network, layout.metres)
        elif is_loaded:
            raise records.error("Dest Node", column, "must be a node in [Nodes], since the turn has traffic")
    return {
        heading: [movements[heading][turn] for turn in TURNS if turn in movements[heading]]
        for heading in HEADINGS
        if heading in movements
    }


def phases_named(records: Records, column: str, record: str = "Phase") -> tuple[int, ...]:
    numbers = (records.number(f"{record}{index}", column, _PHASE) for index in range(1, 5))
    return tuple(dict.fromkeys(int(number) for number in numbers if number))


def _movement(
    records: Records, column: str, destination: str, network: Records, metres: float
) -> StatedMovement:
    def number(record: str, shape: Number) -> float | None:
        return records.number(record, column, shape)

    def stated(record: str, shape: Number, default: str, scale: float, otherwise: float) -> float:
        """[Network] gives as fractions the defaults of what [Lanes] gives in per cent."""
        if (value := number(record, shape)) is not None:
            return value
        return scale * network.number_or(
            default, DATA, Number(shape.low / scale, shape.high / scale), otherwise
        )

    flow = number("Volume", _FLOW) or 0.0
    if flow:
        flow *= stated("Growth", Number(0, 1000), "growth", 100, 1) / 100
        flow /= stated("PHF", _PEAK_HOUR_FACTOR, "PHF", 1, 1)
    lanes, shared = int(number("Lanes", LANE_COUNT) or 0), int(number("Shared", Number(0, 3, True)) or 0)
    bay, width, sign = (
        number("Storage", LENGTH),
        number("Width", Number(0, 100)),
        number("SignControl", _CODE),
    )
    share = number("Traffic in shared lane", _PER_CENT)
    is_channelled = number("Right Channeled", _CODE) in (1, 2, 3)
    return StatedMovement(
        column,
        column[2:],
        destination,
        flow,
        lanes,
        shares_left=bool(shared & 1),
        shares_right=bool(shared & 2),
        shared_lane_share=None if share is None else share / 100,
        group_flow=number("Lane Group Flow", Number(0, 1e7)),
        bay=bay * metres if bay else None,
        bay_lanes=int(records.number_or("StLanes", column, LANE_COUNT, lanes)),
        width=width * metres if width else None,
        heavy_vehicles=stated("HeavyVehicles", _PER_CENT, "HV", 100, 0),
        saturation_flow=number("SatFlow", _FLOW),
        permitted_flow=number("SatFlowPerm", _FLOW),
        on_red=is_channelled or bool(number("Allow RTOR", FLAG)),
        on_red_flow=number("SatFlowRTOR", _FLOW),
        protected=phases_named(records, column),
        permitted=phases_named(records, column, "PermPhase"),
        lost_time=number("LostTime", Number(-LONGEST_LAG, LONGEST_LAG)),
        lost_time_adjust=number("Lost Time Adjust", Number(-LONGEST_LAG / 2, LONGEST_LAG / 2)) or 0.0,
        sign=None if sign is None else int(sign),
    )
