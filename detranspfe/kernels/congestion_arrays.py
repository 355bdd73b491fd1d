"""The arrays that only `congestion` reads and writes."""

from detranspfe.kernels.runtime.structs import Ints, Reals, ShortReals, Singles, Struct, per


class Periods(Struct):
    count: int
    hours: Reals
    flow_scale: Reals  # [period, lane]: its flow then, over its mean flow
    busiest_scale: Reals  # by lane: the highest of those
    # [period, place in `feeds.order`, 2], to be read straight through: that scale again, and the share by
    # which the traffic to which the lane gives way is above its mean.
    in_order: ShortReals


class Holds(Struct):
    """A hold is one way in which a `full` lane stops the traffic of a `held` one.

    Those through a link come first, by full lane, one for each feed. Those at the mouths of bays follow
    in pairs, the full bay first.
    """

    count: int
    link_start: Ints  # by lane
    full: Ints
    held: Ints
    feed: Ints  # −1 at a bay
    lag: Ints  # from the held stop line to the full one
    storage: Reals  # vehicles that the full lane takes before it holds the other
    spread: Reals  # how much longer than the mean its queue is in a busy cycle, as a share
    grip: Reals  # the share of the held lane's traffic that cannot get past
    bystanders: Reals  # the part of that share which is not bound for the full link
    order: Ints  # downstream first
    # While hold `barring` lasts, lane `barred` finds no gaps, and loses this share of its capacity.
    bars: int
    barring: Ints
    barred: Ints
    bar_share: Reals
    rings: int
    sticking: Reals  # by ring: the chance that it stays so, if it jams in a cycle
    ring_start: Ints
    ring_hold: Ints


class Riders(Struct):
    """Paths whose vehicles count for more or less than others. A leg ends at one lane's stop line."""

    paths: int
    flow: Reals
    occupancy: Reals  # over that of other traffic
    leg_start: Ints  # by path
    lane: Ints
    lag: Ints  # dwell included
    smoothing: Reals


class Congestion(Struct):
    wanted: bool
    spillback: bool
    saturation_flow: Reals  # by lane
    pooling: Reals  # 1 over the number of lanes between which its drivers can choose
    is_signalled: Ints
    yielding: Reals  # the share of its traffic that waits for gaps
    periods: Periods
    holds: Holds
    riders: Riders


class CongestionScratch(Struct):
    """Queues are in vehicles, and waits in seconds."""

    capacity: Singles = per("congested lane")  # less what full lanes take
    randomness: Singles = per("congested lane")  # c
    regularity: Singles = per("congested lane")  # 1 − I of its departures
    uniform_wait: Singles = per("congested lane")  # these two in hours for each vehicle
    gap_wait: Singles = per("congested lane")
    hindered: Singles = per("congested lane")  # the share of its green in which its head waits for a gap
    surplus: Singles = per("congested lane")  # outflow less demand, over the mean flow
    queue: Singles = per("congested lane")  # left over as the period ends
    mean_queue: Singles = per("congested lane")
    stuck: Singles = per("congested lane")  # mean wait behind full lanes
    stuck_aside: Singles = per("congested lane")  # that of those bound elsewhere
    is_busy: Ints = per("congested lane")  # in some plan, now: its queue is not short, or it is held
    is_held: Ints = per("congested lane")
    is_tight: Ints = per("hold")  # in some plan, it may hold though its full lane is not busy
    may_lock: Ints = per("ring")  # likewise
    uniform_delay: Singles = per("congested lane")  # these three in veh-h/h, over all periods
    random_delay: Singles = per("congested lane")
    blocking: Singles = per("congested lane")
    delay_cost: Singles = per("congested lane")
    locks: Singles = per("ring")  # how many to expect, and in the end the chance of one
    rider_delay: Singles = per("rider")  # s a vehicle
    by_period: Singles = per("traced period", "congested lane", "period result")
    wanted: Singles = per("hold of a lane", "second")
    could: Singles = per("hold of a lane", "second")
    waiting: Singles = per("hold of a lane")
    entered: Singles = per("second of three cycles")
    offered: Singles = per("second of three cycles")
    left: Singles = per("second of three cycles")
    left_bay: Singles = per("second of three cycles")
