"""The arrays that a simulation reads and writes.

Lanes, and then the ways across junctions, are numbered together as segments. A position is that of a
vehicle's front, from the start of its segment. A `*_start` array delimits ranges, as in the profile model.
"""

from detranspfe.kernels.runtime.structs import Ints, Reals, ShortReals, Struct, per

NONE = -1
ARRIVES = -2  # in place of the way on from a route's last edge
NEVER = 1e9
HALTED = 0.1  # m/s
AT_LINE = 0.1  # m short of which vehicles halt


class Segments(Struct):
    lanes: int
    count: int
    length: Reals
    speed: Reals
    classes: Ints  # a bit for each that may use it
    edge: Ints  # by lane
    beside: Ints  # [segment, (right, left)]: the one to which vehicles can change, or NONE
    is_roundabout: Ints  # by edge
    first_lane: Ints  # by edge
    out_start: Ints  # by lane: the ways that leave it are numbered together
    in_start: Ints  # by lane
    in_way: Ints


class Ways(Struct):
    """By segment."""

    source: Ints
    target: Ints
    waiting: Reals  # the position at which it gives way
    visibility: Reals  # how far before that its drivers see who is coming
    bend: Reals
    signal: Ints
    rule: Ints  # what holds with no signal
    looks_at_end: Ints
    keeps_clear: Ints
    is_watched: Ints  # another gives way to it
    yield_start: Ints
    yields_to: Ints
    conflict_start: Ints
    foe: Ints  # these are by conflict
    kind: Ints
    begin: Reals
    foe_begin: Reals
    foe_end: Reals


class Cuts(Struct):
    """Where ways cut crossings."""

    start: Ints  # by segment
    crossing: Ints
    barred: Ints  # [cut, kerb]: bit n is set if one who left that kerb n seconds ago is in the way


class Turns(Struct):
    """The graph on which drivers choose routes."""

    edges: int
    adapts: bool  # to the speeds that they see
    start: Ints  # by edge
    target: Ints
    classes: Ints
    seconds: Reals
    remaining: ShortReals  # [goal, edge]: seconds at free flow from the end of that edge


class Streams(Struct):
    """Vehicles with one route, or with one origin and goal."""

    count: int
    route_start: Ints
    route: Ints
    goal: Ints  # NONE if they keep to that route
    classes: Ints
    stop_start: Ints
    stop_lane: Ints
    stop_begin: Reals
    stop_end: Reals
    stop_seconds: Reals
    stop_is_aside: Ints


class Roads(Struct):
    signals: int
    crossings: int
    crossing_signal: Ints
    walkers: Reals  # who come to each crossing in a second
    segments: Segments
    ways: Ways
    cuts: Cuts
    turns: Turns
    streams: Streams


class Vehicles(Struct):
    """Those of one seed, in the order in which they are due."""

    count: int
    due: Reals
    stream: Ints
    length: Reals
    min_gap: Reals
    accel: Reals
    decel: Reals
    per_decel: Reals  # its inverse
    max_speed: Reals
    speed_factor: Reals
    sigma: Reals
    dawdle: Reals  # the most that is lost from a steady speed
    tau: Reals
    weight: Reals
    entry_lane: Ints
    entry_speed: Ints
    chance: Ints  # starts its random numbers
    walkers_chance: Ints  # by kerb


class Lights(Struct):
    """What each signal shows, phase by phase. Crossings are numbered after the segments."""

    way_start: Ints  # by signal
    way: Ints  # or crossing
    first_change: Reals  # by signal: a time, not after the first step, at which its first phase begins
    cycle: Reals  # by signal
    shown_start: Ints  # by signal
    shown: Ints  # [phase, way] of each signal in turn
    phase_start: Ints  # by signal
    least: Reals  # these are by phase
    most: Reals
    force_off: Reals  # in the cycle
    threshold: Reals  # it ends when the weighted sum of its zones' counts is over this
    following: Ints  # among its signal's
    if_uncalled: Ints  # the one that follows instead if its zones are empty, or NONE
    zone_start: Ints
    zone: Ints  # a segment, or a crossing
    zone_begin: Reals  # the position from which a vehicle's front counts
    zone_weight: Reals
    zone_is_last: Ints  # it ends at the stop line


class Limits(Struct):
    begin: float
    end: float  # of the window
    steps: int
    vehicle_steps: float  # in all
    patience: (
        float  # s after which one that stands inside a junction is taken away, if that is sooner than others
    )


class Fleet(Struct):
    """The state of each vehicle."""

    segment: Ints = per("vehicle")
    position: Reals = per("vehicle")
    speed: Reals = per("vehicle")
    top_speed: Reals = per("vehicle")  # on that segment
    next_speed: Reals = per("vehicle")
    safe_speed: Reals = per("vehicle")  # behind the leader on its segment
    advice: Reals = per("vehicle")  # a limit on the next speed, to let someone change lanes
    driven: Reals = per("vehicle")
    ahead: Ints = per("vehicle")  # on its segment
    behind: Ints = per("vehicle")
    leg: Ints = per("vehicle")  # of its lane, or of the lane that its way leads to
    committed: Reals = per("vehicle")  # when it passed the place at which its way gives way
    is_held: Ints = per("vehicle")  # in the last step it crawled, or had to be ready to stop at a line
    will_be_held: Ints = per("vehicle")
    standing: Reals = per("vehicle")  # seconds
    stood_off: Reals = per("vehicle")  # those of them that were in a standoff
    usual_speed: Reals = per("vehicle")
    urge_left: Reals = per("vehicle")  # to the right if negative
    urge_to_keep_right: Reals = per("vehicle")
    must_change: Ints = per("vehicle")  # +1 to the left, −1 to the right
    next_stop: Ints = per("vehicle")
    dwell_left: Reals = per("vehicle")
    chance: Ints = per("vehicle")
    lost: Reals = per("vehicle")  # seconds since its last junction
    lost_since_signal: Reals = per("vehicle")
    last_signal: Ints = per("vehicle")
    seeking: Ints = per("vehicle")  # the way on which it needs a gap now
    to_line: Reals = per("vehicle")  # metres to where it would wait for that
    safe_across: Reals = per("vehicle")  # the speed that those who are in that junction allow
    gap_beyond: Ints = per("vehicle")  # a later way, with too little room before it to wait for a gap
    to_gap_beyond: Reals = per("vehicle")
    no_gap_beyond: Ints = per("vehicle")  # the last such way, if it had none
    next_waiting: Ints = per("vehicle")  # to enter the same edge
    entry_lanes: Ints = per("vehicle")  # a bit for each that it may take, while it waits


class Occupancy(Struct):
    """The state of each segment."""

    front: Ints = per("segment")
    rear: Ints = per("segment")
    filled: Reals = per("segment")  # metres of vehicles, with their least gaps
    left_by: Ints = per("segment")  # the last vehicle whose front passed its end
    left_at: Reals = per("segment")  # what that one had driven by then
    rule: Ints = per("segment or crossing")  # in force now
    approached_at: Ints = per("segment")  # the step in which `last_approach` was set
    last_approach: Ints = per("segment")


class Kerbs(Struct):
    """Each crossing has two."""

    waiting: Ints = per("kerb")
    left: Ints = per("kerb")  # bit n is set if someone did so n seconds ago
    chance: Ints = per("kerb")


class Approaches(Struct):
    """Who is coming to each watched way in this step, as linked lists."""

    room: Ints = per()
    used: Ints = per()
    vehicle: Ints = per("approach")
    distance: Reals = per("approach")
    earlier: Ints = per("approach")


class Legs(Struct):
    """Itineraries. Each edge of a route has a leg for each of its lanes, from the right."""

    room: Ints = per()
    used: Ints = per()
    given_used: Ints = per()  # by the given routes, which come first
    of_stream: Ints = per("stream")  # the first leg of the route that it last took
    given: Ints = per("stream")  # that of its given route
    lane: Ints = per("leg")
    way: Ints = per("leg")  # the best on from that lane
    onward: Ints = per("leg")  # the leg that this leads to
    reach: ShortReals = per("leg")  # metres from its start that need no change of lane
    edges: Ints = per("leg")  # in that reach
    changes: Ints = per("leg")  # to the nearest lane with the longest reach


class Routing(Struct):
    mean_speed: Reals = per("edge")
    samples: ShortReals = per("speed sample", "edge")
    cost: Reals = per("edge")
    previous: Ints = per("edge")
    seen_by: Ints = per("edge")
    heap_edge: Ints = per("heap place")
    heap_key: Reals = per("heap place")
    route: Ints = per("edge")


class Totals(Struct):
    """Seconds lost are those of SUMO's `timeLoss + departDelay`."""

    lost_before: Reals = per("territory")  # weighted, by the next signal; the last is for those who meet none
    lost_on: Reals = per("edge")
    walkers_lost: Reals = per("territory")
    teleports: Reals = per("territory")
    locks: Reals = per("territory")  # those teleports that are from inside a junction, or a very short lane
    standoffs: Reals = per("territory")  # seconds
    vehicle_steps: Reals = per()
    unfinished: Ints = per()


class State(Struct):
    fleet: Fleet
    occupancy: Occupancy
    kerbs: Kerbs
    approaches: Approaches
    legs: Legs
    routing: Routing
    totals: Totals
    driving: Ints = per("vehicle")
    count: Ints = per()  # of those
    seekers: Ints = per("vehicle")  # those who need a gap in this step
    passing_on: Ints = per("vehicle")  # those who leave their segment in it
    first_waiting: Ints = per("edge")
    last_waiting: Ints = per("edge")
    backed_up: Ints = per("edge")  # the edges at which some wait to enter
    backed_up_count: Ints = per()
    phase: Ints = per("territory")
    phase_began: Reals = per("territory")
    cycle_began: Reals = per("territory")
    next_change: Reals = per("territory")  # or the next time at which its detectors are asked
    walkers_waiting: Reals = per("crossing")
