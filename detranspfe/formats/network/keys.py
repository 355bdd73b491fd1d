"""Every key of the network file, with its range and meaning."""

from typing import get_args

from detranspfe.formats.counts.options import COUNTS
from detranspfe.formats.text.grammar import (
    FLOW,
    Either,
    Flag,
    ListOf,
    MapOf,
    Number,
    OneOf,
    Record,
    Shape,
    Text,
)
from detranspfe.formats.text.limits import LARGEST_FLOW, LONGEST_LAG, LONGEST_TIME
from detranspfe.formats.text.yaml_tree import NEWEST_FORMAT
from detranspfe.network.elements import Control
from detranspfe.network.phases import Instant, Recall
from detranspfe.network.settings import LONGEST_CYCLE

_ID = Text()
_TEXT = Text(may_be_empty=True)
_LINK = Text("link")
_IDS = ListOf(_ID, unique=True)
_LINKS = ListOf(_LINK, unique=True)
_TIME = Number(0, LONGEST_TIME)
_SIGNED_TIME = Number(-LONGEST_TIME, LONGEST_TIME)
_LAG = Number(-LONGEST_LAG, LONGEST_LAG)
_SECONDS = Number(1, LONGEST_CYCLE, whole=True)
OWN_CYCLE = Number(2, LONGEST_CYCLE)
_IN_CYCLE = Number(0, LONGEST_CYCLE)
DURATION = Number(0.1, LONGEST_CYCLE)
STARTS = ListOf(_IN_CYCLE, "stage start")
NUMBERS = ListOf(Number(1, LONGEST_CYCLE, whole=True), unique=True)
_PLACE = Number(1, 99, whole=True)
_WEIGHT = Number(0, 1e6)
_POINT = ListOf(Number(-1e9, 1e9), length=2)

FORMAT_KEY = (Number(1, NEWEST_FORMAT["network"], whole=True), "The version of the file format.")
_POSITION = (_POINT, "[x, y] in metres, for drawing.")
_CLASS = (_ID, "The vehicle class. The default is car.")
_PROTECTED = (_LINKS, "Those of the green links that need not give way here.")
_NAME = (_TEXT, "For timing sheets.")
_FIXED = (Flag(), "It is never left out or moved.")

TIMING: dict[str, tuple[Shape, str]] = {
    "min_green": (_SECONDS, "The shortest green of a stage, in s."),
    "max_green": (_SECONDS, "The longest green of a stage, in s."),
    "intergreen": (Number(0, LONGEST_CYCLE, whole=True), "From the end of a green to the next stage, in s."),
    "start_lag": (_LAG, "Effective green starts this long after the green does, in s."),
    "end_lag": (_LAG, "Effective green ends this long after the green does, in s."),
}

_CLEARANCE = Record(
    {
        "duration": (_SECONDS, "In s."),
        "links": (_LINKS, "The links that have green during it."),
        "protected": _PROTECTED,
    },
    required=("duration",),
)
_STAGE = Record(
    {
        "links": (_LINKS, "The links that have green."),
        **TIMING,
        "protected": _PROTECTED,
        "clearance": (ListOf(_CLEARANCE, "clearance"), "The fixed parts of the intergreen that follows."),
        "pedestrian": (Flag(), "True for a stage in which no link has green."),
        "name": _NAME,
        "fixed": _FIXED,
    },
    short_for="links",
)
_CLEARANCE_TIMES: dict[str, tuple[Shape, str]] = {
    "yellow": (_IN_CYCLE, "The yellow of a phase, in s."),
    "all_red": (_IN_CYCLE, "The red clearance of a phase, in s."),
}
_RING_PHASE = Record(
    {
        "links": (_LINKS, "The links that have green and right of way."),
        "permitted": (_LINKS, "The turns that have green, but give way to opposing traffic."),
        **dict.fromkeys(
            ("group", "ring", "position"), (_PLACE, "From 1. Phases 1 to 8 have their usual ones.")
        ),
        "min_green": (_IN_CYCLE, "In s."),
        "max_green": (DURATION, "In s."),
        **_CLEARANCE_TIMES,
        "walk": (_IN_CYCLE, "In s."),
        "dont_walk": (_IN_CYCLE, "Flashing don't-walk, in s. It and the walk must fit in the green."),
        "min_split": (DURATION, "In s, in place of the split that min_green and the pedestrians need."),
        **{key: TIMING[key] for key in ("start_lag", "end_lag")},
        "name": _NAME,
        "fixed": _FIXED,
        "recall": (OneOf(get_args(Recall)), "For an actuated controller built from it."),
        "extension": (_IN_CYCLE, "The gap that ends an actuated green, in s."),
    },
    short_for="links",
)
_REFERENCE = Record(
    {
        "phases": (NUMBERS, "The phases, or stages, that the offset refers to."),
        "instant": (OneOf(get_args(Instant)), "Which instant of theirs. The default is first_green."),
        "master": (Flag(), "The other controllers count their offsets from this one."),
    },
    required=("phases",),
    short_for="phases",
)
_PHASE = Record(
    {
        "state": (_TEXT, "One letter for each signal head, as in SUMO."),
        "duration": (_TIME, "In s."),
        "stage": (_SECONDS, "The stage, from 1, whose green it belongs to. Left out in an intergreen."),
        "min_duration": (_SIGNED_TIME, "SUMO's minDur."),
        "max_duration": (Number(-LONGEST_TIME, 1e12), "SUMO's maxDur."),
        "name": (_TEXT, "The phase's name."),
    },
    required=("state", "duration"),
)
_SWITCH = Record(
    {
        "time": (Number(-1e12, 1e12), "In s of simulation time. The first entry holds from the start."),
        "program": (_TEXT, "The programID that runs from then on. Left out for the exported program."),
        "state": (_TEXT, "A switch waits for the point in the cycle that shows this state."),
    }
)
_HELD = Record(
    {
        "cycle": (OWN_CYCLE, "The junction's own cycle, in s."),
        "stage_starts": (STARTS, "The second at which each stage's green starts."),
    },
    required=("cycle", "stage_starts"),
)
_JUNCTION = Record(
    {
        "stages": (ListOf(_STAGE, "stage"), "In running order. Each is a list of links, or a mapping."),
        "phases": (MapOf(_ID, _RING_PHASE, "phase"), "In place of stages: phases in rings, by number."),
        **TIMING,
        **_CLEARANCE_TIMES,
        "reference": (_REFERENCE, "What its offset refers to. The default is the start of the first stage."),
        "intergreens": (
            MapOf(_LINK, MapOf(_LINK, _IN_CYCLE, "the intergreen to link"), "link"),
            "For new stage changes: seconds from the end of one link's green to the start of another's.",
        ),
        "fixed": (Flag(), "Its stages are never left out or reordered."),
        "name": _NAME,
        "double_cycle": (Flag(), "Run the stages twice in each common cycle."),
        "held": (_HELD, "Timings that no optimiser may change."),
        "position": _POSITION,
        "program": (ListOf(_PHASE, "phase"), "The controller's own phases, for export."),
        "schedule": (ListOf(_SWITCH, "switch"), "When the controller runs which program, for export."),
        "control": (OneOf(get_args(Control)), "What times the junction today."),
    }
)
_GIVES_WAY = Record(
    {
        "to": (_LINKS, "The links that have priority."),
        "critical_gap": (Number(0.1, 60), "The shortest gap that a driver takes, in s."),
        "follow_up": (Number(0.1, 60), "Headway within a gap, in s. The default is the saturation headway."),
        "sneakers": (Number(0, 100), "Vehicles for each lane that clear as an unprotected green ends."),
        "flow": (
            Number(1, LARGEST_FLOW),
            "Its saturation flow while it gives way, in place of gap acceptance.",
        ),
        "on_red": (Flag(), "It gives way outside its green, and has right of way in it."),
    },
    short_for="to",
)
_LINK_RECORD = Record(
    {
        "free_flow_time": (_TIME, "Time to reach the stop line, in s."),
        "saturation_flow": (Number(1, LARGEST_FLOW), "In veh/h of green. Left out on a free connector."),
        "next": (_LINKS, "The links that traffic may take after this one."),
        "exits": (_IDS, "The zones that traffic may reach after this link."),
        "turn_times": (MapOf(_LINK, _SIGNED_TIME, "the turn to"), "Seconds added to a next link's time."),
        **TIMING,
        "delay_weight": (_WEIGHT, "Multiplies this link's delay in the index."),
        "stop_weight": (_WEIGHT, "Multiplies this link's stops in the index."),
        "blocking_weight": (_WEIGHT, "Multiplies the cost of this link's queue beyond its storage."),
        "burstiness": (Number(1, 1000), "Above 1 if its traffic comes in waves, which adds to random delay."),
        "storage": (Number(0.01, 1e6), "Vehicles that fit in the queue."),
        "crossing_length": (Number(0, 1000), "In m. It makes the link a pedestrian crossing."),
        "crosses": (_LINKS, "The links whose way its vehicles bar when they are stuck in the junction."),
        "bay_of": (_LINK, "It queues in a turning bay, which branches from the lane of this link."),
        "lanes": (
            Either(
                {
                    list: _IDS,
                    dict: MapOf(_ID, Number(0, 1), "the share of lane"),
                    str: Number(1, 20, whole=True),
                }
            ),
            "How many, or their ids, or each one's share of the flow. Links that name one lane share it.",
        ),
        "gives_way": (_GIVES_WAY, "Gap acceptance against other links."),
        "allow": (_IDS, "The vehicle classes admitted. The default is all."),
        "shape": (ListOf(_POINT), "Points for drawing, ending at the stop line."),
    },
    required=("free_flow_time",),
)
_TRIPS: dict[str, tuple[Shape, str]] = {
    "origin": (_ID, "The zone in which the trips start."),
    "destination": (_ID, "The zone in which they end."),
    "flow": (FLOW, "In veh/h."),
    "class": _CLASS,
}
_ROUTE = Record(
    {
        **_TRIPS,
        "links": (ListOf(_LINK), "The links in order. Each is among the `next` of the one before."),
        "keep": (Flag(), "The flow stays on this route, and no other traffic is offered it."),
        "extra_time": (_SIGNED_TIME, "Travel time that the links and turns do not account for, in s."),
        "period_scales": (ListOf(Number(0, 1000)), "Multiply its flow in each of the config's periods."),
        "traffic": (MapOf(_ID, FLOW, "the flow in"), "Its flow in each named traffic, in veh/h."),
        "dwell_times": (
            MapOf(_LINK, _TIME, "the dwell on"),
            "Seconds at stops before each link's stop line.",
        ),
    },
    required=("origin", "destination", "links"),
)
_MATRIX = MapOf(_ID, MapOf(_ID, FLOW, "the flow to"), "demand of origin")
_DEMAND_ROWS = ListOf(Record(_TRIPS, required=("origin", "destination", "flow")), "demand row")

NETWORK = Record(
    {
        "format": FORMAT_KEY,
        "name": (_TEXT, "A title for reports. The default is the file's name."),
        "signals": (Record(TIMING), "Defaults that a junction, a stage or a link may override."),
        "junctions": (MapOf(_ID, _JUNCTION, "junction"), "The signal controllers, by id."),
        "links": (MapOf(_ID, _LINK_RECORD, "link"), "The streams of traffic, each ending at a stop line."),
        "origins": (MapOf(_ID, _LINKS, "origin"), "The entry links of each zone."),
        "zones": (MapOf(_ID, Record({"position": _POSITION}), "zone"), "Where to draw each zone."),
        "demand": (
            Either({dict: _MATRIX, str: _ID, list: _DEMAND_ROWS}),
            "veh/h by origin and destination, a list of rows, or the name of a CSV, TSV or xlsx file.",
        ),
        "demand_by_class": (
            MapOf(_ID, Either({dict: _MATRIX, str: _ID}), "demand of class"),
            "Demand or a file name for each further vehicle class.",
        ),
        "traffic": (
            MapOf(_ID, Either({dict: _MATRIX, str: _ID, list: _DEMAND_ROWS}), "traffic"),
            "Other demands by name, such as a Saturday's, for the config's `demands`.",
        ),
        "routes": (ListOf(_ROUTE, "route"), "Given paths, with their flows."),
        "counts": (COUNTS, "Count files, in place of demand. Each stop line then carries its count."),
    },
    required=("junctions", "links"),
    top=True,
)
