"""Every key of the network and plan files, with its range and meaning."""

from detranspfe.formats.text.grammar import FLOW, Either, Flag, ListOf, MapOf, Number, Record, Shape, Text
from detranspfe.formats.text.limits import LARGEST_FLOW, LONGEST_LAG, LONGEST_TIME
from detranspfe.formats.text.yaml_tree import FORMAT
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
_CYCLE = Number(2, LONGEST_CYCLE, whole=True)
_STARTS = ListOf(Number(0, LONGEST_CYCLE, whole=True), "stage start")
_WEIGHT = Number(0, 1e6)
_POINT = ListOf(Number(-1e9, 1e9), length=2)

_FORMAT = (Number(FORMAT, FORMAT, whole=True), "The version of the file format.")
_POSITION = (_POINT, "[x, y] in metres, for drawing.")
_CLASS = (_ID, "The vehicle class. The default is car.")
_PROTECTED = (_LINKS, "Those of the green links that need not give way here.")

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
    },
    short_for="links",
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
        "cycle": (_CYCLE, "The junction's own cycle, in s."),
        "stage_starts": (_STARTS, "The second at which each stage's green starts."),
    },
    required=("cycle", "stage_starts"),
)
_JUNCTION = Record(
    {
        "stages": (ListOf(_STAGE, "stage"), "In running order. Each is a list of links, or a mapping."),
        **TIMING,
        "double_cycle": (Flag(), "Run the stages twice in each common cycle."),
        "held": (_HELD, "Timings that no optimiser may change."),
        "position": _POSITION,
        "program": (ListOf(_PHASE, "phase"), "The controller's own phases, for export."),
        "schedule": (ListOf(_SWITCH, "switch"), "When the controller runs which program, for export."),
        "control": (_ID, "fixed, actuated or external: what times the junction today."),
    },
    required=("stages",),
)
_GIVES_WAY = Record(
    {
        "to": (_LINKS, "The links that have priority."),
        "critical_gap": (Number(0.1, 60), "The shortest gap that a driver takes, in s."),
        "follow_up": (Number(0.1, 60), "Headway within a gap, in s. The default is the saturation headway."),
        "sneakers": (Number(0, 100), "Vehicles for each lane that clear as an unprotected green ends."),
    },
    required=("to",),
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
        "bay_of": (_LINK, "It queues in a turning bay, which branches from the lane of this link."),
        "lanes": (
            Either({list: _IDS, dict: MapOf(_ID, Number(0, 1), "the share of lane")}),
            "Lane ids, or each lane's share of the flow. Links that name one lane queue together there.",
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
        "format": _FORMAT,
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
    },
    required=("junctions", "links"),
    top=True,
)

_JUNCTION_ID = Text("junction")
PLAN = Record(
    {
        "format": _FORMAT,
        "cycle": (_CYCLE, "The common cycle, in s."),
        "stage_starts": (
            MapOf(_JUNCTION_ID, _STARTS, "the timing of junction"),
            "For each junction, the second at which each stage's green starts.",
        ),
        "cycles": (
            MapOf(_JUNCTION_ID, _CYCLE, "the cycle of junction"),
            "Junctions that run a cycle of their own, in s.",
        ),
    },
    required=("cycle", "stage_starts"),
    top=True,
)
