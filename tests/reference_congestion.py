"""The part of the reference model that follows the profiles: spillback, periods, rings and passengers.

It holds for one common cycle, and for flows that do not react to the plan. Where lanes form loops the result
depends on the order in which they are taken, so that is given.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tests.reference_model import TINY, Reference


@dataclass(eq=False)
class Hold:
    full: str
    held: str
    storage: float
    grip: float
    bystanders: float
    flow: float | None = None  # None at the mouth of a bay
    lag: int = 0
    green_lost: float = 0.0
    wait: float = 0.0
    holding: float = 0.0


def half_period(queue, flow, capacity, randomness, hours):
    b = queue + (flow - capacity) * hours / 2
    return (b + math.sqrt(b * b + randomness * flow * hours)) / 2


def poisson_tail(mean, room):
    z = 2 * (math.sqrt(room + 0.5) - math.sqrt(mean))
    tail = 0.5 * math.exp(-0.717 * abs(z) - 0.416 * z * z)
    return tail if z > 0 else 1 - tail


class CongestedReference(Reference):
    def __init__(self, problem, plan, order):
        super().__init__(problem, plan)
        self.order, self.period, self.junctions = order, plan.cycle, problem.network.junctions
        self.starts = plan.stage_starts
        self.hours = np.array(
            [p.minutes / 60 for p in self.settings.periods] or [self.settings.profiles.period_hours]
        )

    def mean(self, lane, value):
        return sum(part * value(self.links[link]) for link, part in self.fractions[lane].items())

    def signalled(self, lane):
        return next(iter(self.members[lane])) in self.junction

    def lag(self, time):
        return int(self.settings.profiles.travel_time_factor * time + 0.5)

    def describe_lanes(self):
        scales = np.array([pair.period_scales or (1,) for pair in self.pairs for _ in pair.paths])
        by_period = dict(zip(self.links, self.uses @ (self.path_flows[:, None] * scales), strict=True))
        self.feeds = defaultdict(lambda: defaultdict(float))  # lane to (source lane, lag) to flow
        self.scale, self.opposing_scale, self.pooling, self.yielding, self.saturation = {}, {}, {}, {}, {}
        for lane, members in self.members.items():
            self.scale[lane] = (sum(by_period[a] * share for a, share in members.items()) + TINY) / self.flow[
                lane
            ]
            opposing = TINY + sum(
                by_period[foe] * share
                for link in members
                for foe in (self.links[link].gives_way.to if self.links[link].gives_way else ())
                for other, share in self.lanes_of(foe).items()
                if other not in self.lanes_of(link)
            ) * np.ones(len(self.hours))
            self.opposing_scale[lane] = opposing / np.average(opposing, weights=self.hours)
            self.pooling[lane] = self.mean(lane, lambda a: sum(s * s for s in self.lanes_of(a.id).values()))
            self.yielding[lane] = self.mean(lane, lambda a: a.gives_way is not None)
            self.saturation[lane] = 1 / self.mean(lane, lambda a: 1 / a.saturation_flow)
            for (before, link), flow in self.turn_flow.items():
                if before and link in members:
                    lag = self.lag(
                        self.links[link].free_flow_time + self.links[before].turn_times.get(link, 0)
                    )
                    for source, share in self.lanes_of(before).items():
                        self.feeds[lane][source, lag] += flow * share * members[link]

    # Within a cycle

    def spread(self, hold):
        unevenness = np.average((self.scale[hold.full] - 1) ** 2, weights=self.hours)
        return math.sqrt(1 / max(hold.storage, 1) + min(unevenness, 1))

    def may_fill(self, hold):
        return self.cyclic[hold.full]["longest"] * (1 + self.spread(hold)) > 0.75 * hold.storage

    def find_holds(self):
        self.holds, self.missed = [], defaultdict(float)
        for lane, members in self.members.items() if self.settings.profiles.spillback else ():
            links = [self.links[name] for name in members]
            if storage := min(
                (link.storage for link in links if link.storage and not link.bay_of), default=None
            ):
                own = [self.through_link(lane, *feed, storage) for feed in self.feeds[lane]]
                self.holds += own
                if own and self.may_fill(own[0]):
                    self.transmit(lane, own)
            for link in (link for link in links if link.bay_of):
                for beside in self.lanes_of(link.bay_of):
                    grip = self.pooling[beside]
                    pair = (
                        Hold(lane, beside, link.storage, grip, grip),
                        Hold(beside, lane, link.storage, 1, 1),
                    )
                    self.holds += pair
                    if any(map(self.may_fill, pair)):
                        pair[0].green_lost = self.unused_green(lane, beside, link.storage)
                        pair[1].green_lost = pair[0].green_lost * grip
                        pair[0].wait, pair[1].wait = map(self.wait_behind_mouth, pair)

    def through_link(self, lane, source, lag, storage):
        bound = sum(
            flow * self.members[source][before]
            for (before, link), flow in self.turn_flow.items()
            if before in self.members[source] and link in self.members[lane]
            if lag == self.lag(self.links[link].free_flow_time + self.links[before].turn_times.get(link, 0))
        )
        aside = (1 - bound / self.flow[source]) * self.pooling[source]
        grip = bound / self.flow[source] + aside
        return Hold(lane, source, storage, grip, aside, self.feeds[lane][source, lag], lag)

    def transmit(self, lane, holds):
        """Link transmission, for two cycles from an empty lane."""
        cycle, own, storage = self.period, self.cyclic[lane], max(holds[0].storage, 1)
        both = min(int(storage * 3600 / self.saturation[lane]), cycle - 1)
        running = max(1, min(int(0.3 * both), *(hold.lag for hold in holds)))
        wave, scale = max(both - running - 1, 0), min(1, self.lanes[lane]["capacity"] / own["reaching"])

        def shifted(profile):
            parts = [self.cyclic[h.held][profile] * h.flow / self.flow[h.held] for h in holds]
            return np.array(
                [np.roll(part, max(h.lag - running, 0)) for part, h in zip(parts, holds, strict=True)]
            )

        wanted, could = shifted("out") * scale, shifted("go")
        joining = max(self.flow[lane] - sum(hold.flow for hold in holds), 0) * scale / 3600
        entered, offered, left, free = (defaultdict(float) for _ in range(4))
        waiting, start = np.zeros(len(holds)), self.starts[self.junction[next(iter(self.members[lane]))]][0]
        for t in range(2 * cycle):
            i = (start + t) % cycle
            left[t] = min(entered[t - running], left[t - 1] + own["go"][i])
            free[t] = min(offered[t - running], free[t - 1] + own["go"][i])
            queue = entered[t - running] - left[t]
            room = max(left[t - wave] + storage - self.spread(holds[0]) * queue - entered[t - 1], 0)
            ready = np.minimum(waiting + wanted[:, i], could[:, i])
            sent = ready * min(1, room / (ready.sum() + TINY))
            waiting += wanted[:, i] - sent
            entered[t], offered[t] = (
                entered[t - 1] + sent.sum() + joining,
                offered[t - 1] + wanted[:, i].sum() + joining,
            )
            if t >= cycle:
                self.missed[lane] += (free[t] - left[t]) / cycle
                lost = np.maximum(could[:, i] - sent - max(room - ready.sum(), 0), 0)
                for n, hold in enumerate(holds):
                    present = min(waiting[n], 1)
                    hold.green_lost += lost[n] * present / (could[n].sum() + 1e-6)
                    hold.wait += waiting[n] * present * 3600 / (cycle * hold.flow + 1e-6)
                    hold.holding += present / cycle

    def wait_behind_mouth(self, hold):
        excess = np.maximum(self.cyclic[hold.full]["queue"] * (1 + self.spread(hold)) - hold.storage, 0)
        moving = self.cyclic[hold.held]["go"] > 1e-6
        return (excess * np.minimum(excess, 1) * moving).mean() * 3600 / self.flow[hold.full]

    def unused_green(self, bay, lane, storage):
        """A first-in, first-out diverge behind which the queue never ends. Pairs are (bay, lane)."""
        cycle, size = self.period, np.array([self.pooling[lane] / self.pooling[bay], 1])
        wave = max(1, min(int(storage * 3600 / self.saturation[lane]), cycle - 1))
        supply = max(self.saturation[lane], self.saturation[bay]) / 3600
        flows = size * [self.flow[bay], self.flow[lane]]
        go = size * np.array([self.cyclic[bay]["go"], self.cyclic[lane]["go"]]).T
        head, entered, left = flows / flows.sum(), np.zeros(2), defaultdict(lambda: np.zeros(2))
        start = self.starts[self.junction[next(iter(self.members[bay]))]][0]
        for t in range(2 * cycle):
            passed = head * supply * np.clip(left[t - wave] + storage * size + 0.4 - entered, 0, 1)
            head, entered = head - passed + passed.sum() * flows / flows.sum(), entered + passed
            left[t] = np.minimum(entered, left[t - 1] + go[(start + t) % cycle])
        return max(1 - max((left[2 * cycle - 1] - left[cycle - 1]) / go.sum(axis=0)), 0)

    # For all periods

    def rate_stop_lines(self):
        self.capacity = {lane: own["capacity"] for lane, own in self.lanes.items()}
        for hold in self.holds:
            left = self.lanes[hold.held]["capacity"] * (1 - hold.green_lost * hold.grip)
            self.capacity[hold.held] = min(self.capacity[hold.held], max(left, 0.1))
        for lane in (lane for lane in self.members if not self.signalled(lane)):
            ways = [self.links[link].gives_way for link in self.members[lane]]
            major = {other for way in ways if way for foe in way.to for other in self.lanes_of(foe)} - {lane}
            for hold in (hold for hold in self.holds if hold.held in major):
                left = self.lanes[lane]["capacity"] * (1 - 0.5 * hold.holding * self.yielding[lane])
                self.capacity[lane] = min(self.capacity[lane], left)
        hcm, regular = self.settings.profiles.random_delay == "hcm", defaultdict(float)
        for lane in filter(self.signalled, self.members):
            regular[lane] = 0.91 * min(self.cyclic[lane]["reaching"] / self.capacity[lane], 1) ** 2.6875
        self.randomness, self.hindered, self.gap_wait = {}, defaultdict(float), defaultdict(float)
        for lane in self.order:
            flow, capacity, green = self.flow[lane], self.capacity[lane], self.cyclic[lane]["green"]
            upstream = sum(part * regular[source] for (source, _), part in self.feeds[lane].items()) / flow
            c = 1 - upstream
            if not self.signalled(lane):
                regular[lane] = upstream
            if self.yielding[lane] > 1e-6:
                hindered = self.hindered[lane] = np.clip(
                    1 - capacity / green / self.saturation[lane], 0, 0.999
                )
                c += min(2 * hindered**2 * (2 / max(self.yielding[lane], 0.03) - 1), 20)
                self.gap_wait[lane] = hcm * hindered * green / max(capacity, flow)
            elif not self.signalled(lane):
                c = 1 - sum(self.feeds[lane].values()) / flow
            c = max(c, 1e-3) * self.pooling[lane] if hcm else 1
            self.randomness[lane] = c * self.settings.profiles.random_delay_factor

    # Period by period

    def run_period(self, p):
        profiles, hours = self.settings.profiles, self.hours[p]
        for lane in self.order:
            flow = demand = self.flow[lane] * self.scale[lane][p]
            if profiles.follow_overloads:
                flow = max(0, flow + sum(part * self.surplus[u] for (u, _), part in self.feeds[lane].items()))
            capacity = self.capacity[lane] / (1 + self.hindered[lane] * (self.opposing_scale[lane][p] - 1))
            before = self.left_over[lane]
            mean = middle = half_period(before, flow, capacity, self.randomness[lane], hours)
            after = half_period(middle, flow, capacity, self.randomness[lane], hours)
            if after < before and flow < capacity:
                mean = after + (before - after) / 2 * min(1, (before - after) / (capacity - flow) / hours)
            if profiles.random_delay == "hcm":
                mean *= min(1, (flow * hours + before) / (capacity * hours))
            if p == len(self.hours) - 1 and (profiles.follow_overloads or profiles.random_delay == "hcm"):
                rest = max(before + (flow - capacity) * hours, 0)
                mean += rest / capacity / hours * max(middle - before / 2, 0)
            self.mean_queue[lane], self.left_over[lane] = mean, after
            self.surplus[lane] = (flow + (before - after) / hours - demand) / self.flow[lane]

    def standing(self, lane, p):
        waits = self.stuck[lane] / 3600 + self.gap_wait[lane]
        return self.mean_queue[lane] + waits * self.flow[lane] * self.scale[lane][p] + 1e-6

    def from_held(self, hold, vehicles):
        own = vehicles if hold.flow is None else vehicles * hold.flow / self.flow[hold.full]
        return own / (own + 1)

    def spread_queues(self, p):
        def rank(hold):
            at = self.order.index(hold.full)
            return (-max(at, self.order.index(hold.held)), 0) if hold.flow is None else (-at, 1)

        self.stuck, self.stuck_aside = defaultdict(float), defaultdict(float)
        for hold in sorted(self.holds, key=rank):
            queue, room = (
                self.standing(hold.full, p),
                max(hold.storage - self.cyclic[hold.full]["longest"] / 2, 1),
            )
            excess = queue * math.exp(-room / queue) * self.from_held(hold, queue)
            clearing = 3600 * excess / self.capacity[hold.full]
            first = min(clearing, self.period)
            early = 0.25 * (hold.wait + first) if hold.flow is None else hold.wait + 0.5 * first
            wait = min(early + clearing - first, 3600)
            self.stuck[hold.held] = max(self.stuck[hold.held], wait * hold.grip)
            self.stuck_aside[hold.held] = max(self.stuck_aside[hold.held], wait * hold.bystanders)

    def uniform_wait(self, lane):
        """Hours for each vehicle, at the mean flow."""
        return self.lanes[lane]["uniform_delay"] / (self.passing[lane] * self.flow[lane])

    def locks(self, ring, p):
        def holds(hold, more):
            flow = self.flow[hold.full] * self.scale[hold.full][p]
            queue = flow * (self.uniform_wait(hold.full) + more / 3600) + self.standing(hold.full, p)
            return poisson_tail(queue, hold.storage) * self.from_held(hold, queue) * hold.grip

        chance = sum(math.prod(holds(h, 0 if h is first else self.period) for h in ring) for first in ring)
        sticking = 0.175 / (1 + sum(hold.storage for hold in ring) / 25) ** 2
        return sticking * chance * self.hours[p] * 3600 / self.period

    def riders_cost(self, pair, path, flow):
        """What a path adds by its passengers, and by its own time of arrival."""
        cost, leaving, cycle = 0.0, np.full(self.period, 1 / self.period), self.period
        for before, link in pairwise([None, *path.links]):
            lane, own = max(self.lanes_of(link), key=self.lanes_of(link).get), self.links[link]
            lag = self.lag(own.free_flow_time + (self.links[before].turn_times.get(link, 0) if before else 0))
            f, shift = (
                1 / (1 + self.settings.profiles.platoon_dispersion * lag),
                lag + round(dict(path.dwell_times).get(link, 0)),
            )
            arriving = sum(f * (1 - f) ** n * np.roll(leaving, shift + n) for n in range(20 * cycle))
            cyclic, waiting, queue = self.cyclic[lane], 0.0, np.zeros(cycle)
            for i in [*range(cycle)] * 2:
                chance = min(1, cyclic["go"][i] / (cyclic["queue"][i] + cyclic["out"][i] + 1e-20))
                leaving[i] = (waiting + arriving[i]) * chance
                queue[i] = waiting = waiting + arriving[i] - leaving[i]
            uniform, random = (
                self.lanes[lane][name] / self.flow[lane] for name in ("uniform_delay", "random_delay")
            )
            hours = (
                (queue.sum() / 3600 + random) * self.settings.costs.occupancy[pair.vehicle_class]
                - uniform
                - random
            )
            cost += flow * hours * self.settings.costs.delay * self.mean(lane, lambda a: a.delay_weight)
        return cost

    def congest(self, ring=()):
        """Replaces the results of `solve`. `ring` is a ring's (full lane, held lane) pairs."""
        self.describe_lanes()
        self.find_holds()
        self.rate_stop_lines()
        ring = [hold for hold in self.holds if (hold.full, hold.held) in ring]
        self.left_over, self.mean_queue = defaultdict(float), {}
        self.surplus = {lane: min(self.passing[lane] - 1, 0) for lane in self.members}
        sums, locks = {lane: np.zeros(3) for lane in self.members}, 0.0
        for p, share in enumerate(self.hours / self.hours.sum()):
            self.run_period(p)
            self.spread_queues(p)
            locks += self.locks(ring, p)
            for lane in self.members:
                flow, capacity = self.flow[lane] * self.scale[lane][p], self.lanes[lane]["capacity"]
                green = min(self.cyclic[lane]["green"], 0.95) * self.signalled(lane)
                busier = (1 - green * min(self.flow[lane] / capacity, 1)) / (
                    1 - green * min(flow / capacity, 1)
                )
                blocking = (
                    self.stuck_aside[lane] * flow / 3600 + max(self.missed[lane], 0) * self.scale[lane][p]
                )
                random = self.mean_queue[lane] + self.gap_wait[lane] * flow
                sums[lane] += share * np.array([self.uniform_wait(lane) * flow * busier, random, blocking])
        self.lock_chance, self.pi, costs = 1 - math.exp(-locks), 0.0, self.settings.costs
        for lane, (uniform, random, blocking) in sums.items():
            blocking += (
                any(h.held == lane for h in ring) * self.lock_chance * self.flow[lane] * self.hours.sum() / 6
            )
            junction = self.junctions.get(self.junction.get(next(iter(self.members[lane]))))
            runs = 2 if junction and junction.double_cycle else 1
            stops = self.cyclic[lane]["stops"] * self.flow[lane] / self.cyclic[lane]["reaching"]
            stops += (random + blocking) * 3600 * runs / self.period
            self.pi += costs.delay * self.mean(lane, lambda a: a.delay_weight) * (uniform + random + blocking)
            self.pi += costs.stops * self.mean(lane, lambda a: a.stop_weight) * stops / 100
            self.lanes[lane] = {"capacity": self.capacity[lane], "stops": stops}
            self.lanes[lane] |= {"uniform_delay": uniform, "random_delay": random + blocking}
        paths = [(pair, path) for pair in self.pairs for path in pair.paths]
        for (pair, path), flow in zip(paths, self.path_flows, strict=True):
            self.pi += self.riders_cost(pair, path, flow) if pair.vehicle_class in costs.occupancy else 0
        return self
