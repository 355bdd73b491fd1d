"""Every key of a corridor file, with its range and meaning. Lengths and speeds are in the file's units."""

from collections.abc import Mapping
from typing import get_args

from detranspfe.formats.network.keys import NETWORK
from detranspfe.formats.streets.lanes import Lanes
from detranspfe.formats.streets.layout import LONGEST_ROAD
from detranspfe.formats.streets.shapes import Direction, ReadLater, Several, Short
from detranspfe.formats.text.grammar import (
    FLOW,
    Either,
    Flag,
    ListOf,
    MapOf,
    Number,
    OneOf,
    Record,
    Schema,
    Shape,
    Text,
)
from detranspfe.formats.text.limits import LONGEST_LAG
from detranspfe.network.phases import Instant, Recall
from detranspfe.network.settings import LONGEST_CYCLE
from detranspfe.network.streets import HEADINGS, SIDES, TURNS, Side, Sign, Units

Keys = dict[str, tuple[Shape, str]]


_ID = Text()
_TEXT = Text(may_be_empty=True)
_LENGTH = Number(1, LONGEST_ROAD)
_POINT = ListOf(Number(-1e9, 1e9), length=2)
_SECONDS = Number(0, LONGEST_CYCLE)
_LAG = Number(-LONGEST_LAG, LONGEST_LAG)
_RATE = Number(1, 10_000)
_PHASE_NUMBER = Number(1, 99, whole=True)
_TIMES = Either({list: ListOf(_SECONDS), dict: MapOf(_ID, _SECONDS, "the time of phase")})

_MOVEMENT: Keys = {
    "volume": (FLOW, "Its count, in veh/h."),
    "to": (_ID, "The junction, end or road that it leads to, where its turn does not say."),
    "saturation_flow": (_RATE, "For each lane, in veh/h of green."),
    "permitted_flow": (_RATE, "For each lane while it gives way in green, in place of gap acceptance."),
    "on_red": (Flag(), "It may turn on red."),
    "on_red_flow": (Number(0, 10_000), "For each lane on red, in place of gap acceptance."),
    "sign": (OneOf(get_args(Sign)), "It has a sign, and no signal."),
    "start_lag": (_LAG, "Effective green starts this long after the green does, in s."),
    "end_lag": (_LAG, "Effective green ends this long after the green does, in s."),
    "shared_lane_share": (Number(0, 1), "The share of it that takes a shared lane, not its own."),
}
_ROAD: Keys = {
    "speed": (Number(1, 200), "In km/h or mph. The default is 50 km/h or 30 mph."),
    "lane_width": (Number(1, 60), "The default is 3.6 m."),
    "heavy_vehicles": (Number(0, 100), "Per cent of the traffic."),
    "saturation_flow": (_RATE, "For each lane, in veh/h of green, in place of the derived one."),
    "turn_on_red": (Flag(), "Turns by the kerb may go on red."),
}
MOVEMENT = Short("movement", Record(_MOVEMENT), "volume")
APPROACH = Short(
    "approach",
    Record(
        {
            "lanes": (
                Lanes(),
                "From left to right, with a bay's length in brackets: L(40) T TR. Or a number.",
            ),
            "from": (Text("junction or end"), "The junction or end that it comes from."),
            "zone": (_ID, "The name of the end that it comes from, for an origin-destination demand."),
            "street": (_TEXT, "The name of its street."),
            "length": (_LENGTH, "In m or ft."),
            "via": (ListOf(_POINT), "Its bends, in driving order."),
            "grade": (Number(-30, 30), "Per cent uphill."),
            **_ROAD,
            **dict.fromkeys(TURNS, (MOVEMENT, "That turn's volume in veh/h, or a mapping.")),
        },
        required=("lanes",),
    ),
    "lanes",
)
_APPROACHES: Keys = dict.fromkeys(
    HEADINGS, (APPROACH, "The lanes of the traffic that arrives heading this way.")
)

_TIMING: Keys = {
    "min_green": (Number(1, LONGEST_CYCLE), "In s. The default is 7."),
    "max_green": (Number(1, LONGEST_CYCLE), "In s."),
    "yellow": (Number(0, 60), "In s. The default is 3."),
    "all_red": (Number(0, 60), "In s. The default is 2."),
    "lost_time": (Number(0, 60), "Of each split, in s. The default is the yellow and the all-red."),
    "walk": (_SECONDS, "For a crossing, in s. The default is the config's pedestrians.start_time."),
}
PHASE = Short(
    "phase",
    Record(
        {
            "movements": (Several(_ID), "Approaches (EW, NB), turns (EW left, EBL), or ped."),
            "name": (_TEXT, "For timing sheets and plan files. The default is its movements."),
            **_TIMING,
            "dont_walk": (_SECONDS, "Flashing, in s. The default follows from its crossings' lengths."),
            "ring": (Number(1, 8, whole=True), "Where its number does not say."),
            "group": (Number(1, 8, whole=True), "Its barrier group, where its number does not say."),
            "fixed": (Flag(), "No search leaves it out or moves it."),
            "recall": (OneOf(get_args(Recall)), "For an actuated controller."),
            "extension": (_SECONDS, "The gap that ends an actuated green, in s."),
        },
        required=("movements",),
    ),
    "movements",
)
_CROSSING = Record(
    {
        "length": (Number(1, 1000), "The default is the width of the leg's lanes."),
        "volume": (Number(0, 100_000), "People an hour."),
        "phase": (_PHASE_NUMBER, "The number of the phase in which it shows walk."),
        "road": (_ID, "A road of its leg, such as A.SB, where its side does not say."),
    }
)
_HEADING = OneOf(tuple(HEADINGS))
SIGNAL_KEYS: Keys = {
    "phases": (
        Either({list: ListOf(PHASE, "phase"), dict: MapOf(_ID, PHASE, "phase")}),
        "Names in running order, [EW left, EW, NS]; NEMA numbers, [2, 4, 6, 8]; or {2: EW, 4: NS}.",
    ),
    "phase_2": (OneOf(("NB", "EB", "SB", "WB")), "The approach of NEMA phase 2. The default is EB or NB."),
    "permitted": (Several(_ID), "Turns with a phase of their own that may also go in gaps."),
    "free": (Several(_ID), "Movements that no signal stops."),
    "controller": (Text("junction"), "The junction whose controller runs these phases too."),
    **_TIMING,
    "fixed": (Flag(), "No search reorders its phases or leaves one out."),
    "actuated": (Flag(), "It runs actuated today."),
    "offset_at": (
        OneOf(get_args(Instant)),
        "The instant of phases 2 and 6, or of the first, that is the offset.",
    ),
    "greens": (_TIMES, "Today's greens in s, in the order of `phases`, or by phase."),
    "splits": (_TIMES, "Or today's greens with their yellow and all-red."),
    "offset": (_SECONDS, "Today's offset, in s."),
    "cycle": (Number(2, LONGEST_CYCLE), "Today's cycle, if it is not the common one."),
}
_JUNCTION = Record(
    {
        "name": (_TEXT, "For reports, and to find it in count sheets."),
        "distance": (_LENGTH, "From the junction before it, in m or ft."),
        "direction": (Direction(), "In which it lies from that one. The default is the last given, or east."),
        "position": (_POINT, "[x, y] in m or ft, with x east and y north."),
        "from": (Several(Text("junction")), "Its neighbours, in place of the junction before it."),
        **_APPROACHES,
        **_ROAD,
        "control": (OneOf(("signal", "priority", "roundabout")), "The default follows from phases or signs."),
        "stop": (Several(_HEADING), "The approaches that have a stop sign."),
        "yield": (Several(_HEADING), "The approaches that have a give-way sign."),
        "crossings": (
            Either({list: Several(OneOf((*SIDES, "all"))), dict: MapOf(_ID, _CROSSING, "crossing")}),
            "The sides that have a signalled crosswalk, or all.",
        ),
        **SIGNAL_KEYS,
    }
)
_END = Record(
    {"position": (_POINT, "[x, y] in m or ft."), "name": (_TEXT, "For reports."), **_APPROACHES},
    required=("position",),
)
CONTROLLERS = MapOf(_ID, NETWORK.keys["junctions"][0].item, "controller")  # type: ignore[attr-defined]

STREETS = Record(
    {
        "format": (Number(1, 1, whole=True), "The version of the file format."),
        "name": NETWORK.keys["name"],
        "units": (OneOf(get_args(Units)), "Metres and km/h, or feet and mph. The default is metric."),
        "drive_on": (OneOf(get_args(Side)), "The default is right."),
        **_ROAD,
        "base_saturation_flow": (_RATE, "Cars an hour in an ideal through lane. The default is 1900."),
        "vehicle_spacing": (Number(1, 100), "Front to front in a queue. The default is 7.5 m."),
        "approach_length": (_LENGTH, "Of approaches from outside. The default is 200 m."),
        "signals": (Record(_TIMING), "Defaults that a junction or a phase may override."),
        "cycle": (
            Number(2, LONGEST_CYCLE, whole=True),
            "Today's cycle, if the junctions give today's timings.",
        ),
        "junctions": (MapOf(_ID, _JUNCTION, "junction"), "By id, in order along the street."),
        "ends": (MapOf(_ID, _END, "end"), "Where traffic enters and leaves, for those that need a position."),
        "controllers": (ReadLater(CONTROLLERS), "In place of `phases`: as the junctions of a network file."),
        **{key: NETWORK.keys[key] for key in ("demand", "demand_by_class", "traffic", "counts")},
    },
    required=("junctions",),
    top=True,
)


def streets_schema() -> Schema:
    definitions: Mapping[str, Schema] = {
        short.name: short.definition() for short in (MOVEMENT, APPROACH, PHASE)
    }
    return {**STREETS.schema(), "definitions": definitions}
