"""The arrays that kernels read (`Net`) and write (`Work`).

Traffic queues on lanes. A link that names no lanes is a lane of its own, and a lane's members are the
links that use it. A turn is a pair of consecutive links on some path, or the entry into a first link.
A `*_start` array delimits ranges: item i owns the entries from `start[i]` up to `start[i + 1]`.
"""

from detranspfe.kernels.congestion_arrays import Congestion, CongestionScratch
from detranspfe.kernels.runtime.structs import Doubles, Ints, Reals, ShortReals, Singles, Struct, Tables, per


class Sparse(Struct):
    """An affine map: row r is `constant[r]` plus the sum of `value[e]·x[column[e]]` over its entries."""

    rows: int
    start: Ints
    column: Ints
    value: Reals
    constant: Reals


class Sums(Struct):
    """Each step in turn adds two rows of a table into its `place` there, where later steps may read it.

    A step has just two terms, since a loop over a few would cost more than their arithmetic.
    """

    steps: int
    place: Ints  # with one to spare
    term: Ints  # two for each step


class Ways(Struct):
    """How times and flows are summed between lanes and paths, in one table.

    Its rows are the lanes, the shares of lanes that some paths use, a zero, room for the stretches of road
    that several paths share, and last the paths.
    """

    lanes: int
    shares: int
    shared_lane: Ints
    share: Reals
    first_path: int
    to_paths: Sums
    to_lanes: Sums


class Constants(Struct):
    dispersion: float  # logit α
    use_averages: bool
    profile_delay: bool
    flow_tolerance: float
    averages_tolerance: float
    max_iterations: int
    feedback_tolerance: float
    max_feedback_rounds: int
    period_hours: float
    hcm: bool  # the form of random delay
    random_delay_factor: float
    follow_overloads: bool
    profile_tolerance: float
    max_passes: int
    keep_profiles: bool  # every lane's discharge and queue, as well as its departures


class StopShares(Struct):
    """The share of a stop that a wait earns, as a sum of pieces that are each made of a few straight lines.

    For a wait w of at most `full_stop`, a piece gives `intercept[j] + slope[j]·w`, where j is `line[int(w)]`.
    """

    full_stop: float
    pieces: int
    line: Singles  # by piece
    intercept: Singles
    slope: Singles


class Signals(Struct):
    """Windows of effective green, each from one stage start plus a lag to another.

    One last junction, with one stage that starts at 0, stands for all that is unsignalled.
    """

    junctions: int
    stage_start: Ints  # by junction
    runs: Ints  # by junction: how often its stages come round in a cycle
    opens_stage: Ints
    opens_lag: Reals
    closes_stage: Ints
    closes_lag: Reals
    closes_next_cycle: Ints
    sneakers: Reals  # vehicles that clear as the window closes
    # Link a is green in the windows from green_start[a] and has right of way in those from
    # protected_start[a], up to green_start[a + 1].
    green_start: Ints
    protected_start: Ints
    may_overlap: Ints  # by link: it has several windows, in a junction with rings


class Links(Struct):
    count: int
    junction: Ints
    saturation_flow: Reals
    gap_rate: Reals  # vehicles a second with no opposing traffic
    gap_time: Reals  # critical gap less half the follow-up time
    lane_start: Ints  # by link
    lane: Ints
    foe_start: Ints  # by link
    foe: Ints  # the links to which it gives way
    flow: Sparse  # of turn flows


class Lanes(Struct):
    count: int
    junction: Ints
    is_free: Ints
    is_plain: Ints  # its members share their greens and give way to nothing
    any_coupled: bool  # some capacity depends on flows
    member_start: Ints
    member_link: Ints
    member_share: Reals  # of the link's flow
    member_aside: Reals  # vehicles that can wait for a gap clear of a shared lane
    member_delay_cost: Reals  # G·d
    member_stop_cost: Reals  # K·k/100
    usable_storage: Reals
    blocking_cost: Reals
    burstiness: Reals
    flow: Sparse  # of turn flows
    entering: Sparse  # of turn flows


class Choice(Struct):
    """Pairs with several paths, and the contested lanes whose flow their choice moves.

    Pairs that face the very same choice count as one.
    """

    pairs: int
    demand: Reals
    path_start: Ints  # by pair
    lanes: int
    lane: Ints
    uncontested_flow: float  # summed over the other lanes
    first_link_flow: Reals  # under the loading at free-flow times
    first_lane_flow: Reals
    paths: int
    time: Reals  # by path: at free flow, beyond its pair's least
    fixed_flow: Reals  # by contested lane: what no choice moves
    ways: Ways
    turn_flow: Sparse  # of path flows


class Feeds(Struct):
    """How one lane's departures reach another: as arrivals, or as opposing traffic.

    A platoon is the feeds of a lane that take the same time to reach it. Their feeds come first, then the
    opposing feeds of each member.
    """

    source: Ints
    target: Ints
    flow: Sparse  # of turn flows
    platoon_start: Ints  # by lane
    feed_start: Ints  # by platoon
    lag: Ints
    smoothing: Reals  # F
    opposing_start: Ints  # by member
    outgoing_start: Ints  # by lane
    outgoing: Ints  # feeds
    order: Ints  # lanes, upstream first as far as loops allow
    read_early: Ints  # by lane: one that it feeds comes before it in that order


class Net(Struct):
    constants: Constants
    stop_shares: StopShares
    signals: Signals
    links: Links
    lanes: Lanes
    choice: Choice
    feeds: Feeds
    congestion: Congestion


class Routing(Struct):
    """What route choice knows of the plans of a block."""

    tables: Tables
    utility: Doubles = per("path")
    path_flow: Doubles = per("path")
    weight: Singles = per("path")  # the flow again
    flow: Doubles = per("contested lane")
    capacity: Doubles = per("contested lane")
    green: Doubles = per("contested lane")
    delay_offset: Doubles = per("contested lane")  # profile delay less analytic delay
    mean_delay: Doubles = per("contested lane")  # of successive averages


class State(Struct):
    """All else that is known of them."""

    tables: Tables
    opens: Singles = per("window")
    length: Singles = per("window")
    green: Doubles = per("link")  # λ
    link_flow: Doubles = per("link")
    feed_flow: Singles = per("feed")
    flow: Doubles = per("lane")
    entering: Singles = per("lane")
    reaching: Singles = per("lane")  # the share of its flow that no overload upstream holds back
    capacity: Doubles = per("lane")
    green_share: Doubles = per("lane")
    wait: Singles = per("lane")  # D_u for each veh/h of flow
    stop_rate: Singles = per("lane")  # uniform stops for each vehicle
    max_queue: Singles = per("lane")
    blocking: Singles = per("lane")
    stale: Singles = per("lane")  # vehicles a cycle by which arrivals have moved since the profile was found
    revised: Singles = per("congested lane")  # 1 if its profile is not the anchor's
    missed_green: Singles = per("congested lane")  # delay added by waiting outside it, in veh-h/h
    green_lost: Singles = per("hold")  # as a share of the held lane's
    holding: Singles = per("hold")  # the share of the cycle in which it leaves a vehicle standing
    hold_wait: Singles = per("hold")  # s a vehicle


class SolverScratch(Struct):
    passes: Ints  # running counts of loadings and of gradient steps, for benchmarks
    total: Doubles = per("way")  # a time or a flow
    change: Singles = per("way")  # in either
    slope: Singles = per("contested lane")
    lane_direction: Singles = per("contested lane")  # the flow that `direction` moves
    previous_flow: Doubles = per("contested lane")
    history: Doubles = per("contested lane", "remembered loading")
    last_weight: Singles = per("path")
    gap: Singles = per("path")
    step: Singles = per("path")
    residual: Singles = per("path")
    direction: Singles = per("path")
    turn_flow: Doubles = per("turn")


class LaneScratch(Struct):
    """For the lane in hand."""

    feed_flow: Singles = per("feed of a lane")  # less what overloads hold back
    upstream: Singles = per("second")
    dispersed: Singles = per("second")
    delayed: Singles = per("second")
    arrivals: Singles = per("second")
    discharge: Singles = per("second")
    wait: Singles = per("second")  # of a vehicle that arrives then
    queue: Singles = per("second")
    departures: Singles = per("second")
    protected: Singles = per("second")
    member_red: Singles = per("second")
    member_rate: Singles = per("member", "second")
    unopposed_rate: Singles = per("member", "second")
    free_places: Singles = per("member")  # inside the junction
    member_fraction: Singles = per("member")
    at_head: Singles = per("member")


class Trace(Struct):
    """Results that only a detailed evaluation keeps."""

    wanted: bool
    profiles: ShortReals  # [lane, (arrivals, queue, discharge), second] of slot 0
    random_delay: Doubles = per("lane")
    stops: Doubles = per("lane")
    pi: Doubles = per("lane")
    choice_delay: Doubles = per("lane")  # s a vehicle, as route choice would put it


class Snapshot(Struct):
    """One plan's numbers from each row of some `Tables`."""

    singles: ShortReals
    doubles: Reals


class Anchor(Struct):
    """The full results of one plan. All threads share it."""

    state: Snapshot
    routing: Snapshot
    cycle: Ints = per()
    origin: Ints = per()  # the second that counts as time 0
    departures: ShortReals = per("lane", "second")
    discharges: ShortReals = per("kept lane", "second")
    queues: ShortReals = per("kept lane", "second")


class Work(Struct):
    """One thread's memory."""

    stride: int  # seconds of room in each profile
    state: State
    routing: Routing
    solver: SolverScratch
    lane: LaneScratch
    congestion: CongestionScratch
    trace: Trace
    anchor: Anchor
    cycle_in_full: Ints = per()  # of the last block; 0 if that was estimated
    own_cycle: Ints = per("junction")  # 0 for the common cycle
    period: Ints = per("junction")
    shared_steps: Ints = per()  # the block's shortest cycle, if its cycles differ
    given_cycle: Singles = per()
    given_start: Singles = per("stage")
    stage_time: Singles = per("stage")  # since the origin, and rising through each junction's stages
    departures: Singles = per("source", "second")  # the source after the last lane is a flat profile
    discharges: Singles = per("kept lane", "second")
    queues: Singles = per("kept lane", "second")
    holder: Ints = per("lane")  # whose profiles those are


class Job(Struct):
    """Plans that threads score between them. The rows of a block are sorted by cycle; results are not."""

    width: int
    longest_cycle: int
    may_mix: bool  # cycles in one block
    mode: Ints = per()
    unclaimed: Ints = per()  # blocks
    unfinished: Ints = per()
    # For sorting. A cycle's next row goes to `place`, up to `end`, and after that to `spare`.
    place: Ints = per("cycle")
    end: Ints = per("cycle")
    spare: Ints = per("cycle")
    block_start: Ints = per("row")
    rows: Ints = per("row", "column")
    given_row: Ints = per("row")
    pi: Reals = per("row")
    missed: Ints = per("row")  # a tolerance
