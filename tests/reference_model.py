"""A slow, plain NumPy statement of docs/model.md, for one plan. It shares no code with the kernels.

Where the kernels use an exact periodic start or a Newton step, this simply iterates until nothing moves.
`Reference` is the cyclic model, and `reference_congestion.py` goes on from it to periods and full lanes.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

TINY = 1e-9


def signal_phases(junction, plan):
    """(begins, ends, what is shown, its stage) through one cycle, from the first stage's start."""
    time, stages = plan.stage_starts[junction.id][0], junction.sequence
    for stage, following, green in zip(stages, [*stages[1:], stages[0]], plan.greens(junction), strict=True):
        parts = [(green, stage.links, stage.protected)]
        parts += [(part.duration, part.links, part.protected) for part in stage.clearance] or [
            (
                stage.intergreen,
                set(stage.links) & set(following.links),
                set(stage.protected) & set(following.protected),
            )
        ]
        for duration, links, protected in parts:
            if duration:
                yield time, time + duration, {"green": links, "protected": protected}, stage
            time += duration


def windows(junction, plan, link, kind):
    """(opens, closes, whether it ends unprotected) for each unbroken run of phases that show `kind`."""
    cycle, phases = plan.cycle_of(junction.id), list(signal_phases(junction, plan))
    shown = [link.id in phase[2][kind] for phase in phases]
    if all(shown):
        return [(0, cycle, False)]
    found = []
    for first in range(len(phases)):
        if shown[first] and not shown[first - 1]:
            last = first
            while shown[(last + 1) % len(phases)]:
                last += 1
            begins, _, _, opening = phases[first]
            _, ends, state, closing = phases[last % len(phases)]
            opens = begins + (opening.start_lag if link.start_lag is None else link.start_lag)
            closes = ends + cycle * (last // len(phases))
            closes += closing.end_lag if link.end_lag is None else link.end_lag
            found.append((opens, closes, link.id not in state["protected"]))
    return found


def cover(spans, cycle):
    """The part of each step that lies in the spans."""
    steps, covered = np.arange(cycle), np.zeros(cycle)
    for opens, closes, *_ in spans:
        for turn in range(-3, 2):
            low, high = opens + turn * cycle, closes + turn * cycle
            covered += np.clip(np.minimum(steps + 1, high) - np.maximum(steps, low), 0, 1)
    return covered


def shared_time(spans, others, cycle):
    return sum(
        max(0, min(closes, other_closes + turn * cycle) - max(opens, other_opens + turn * cycle))
        for opens, closes, _ in spans
        for other_opens, other_closes, _ in others
        for turn in range(-3, 4)
    )


def periodic(step, cycle, state=0.0):
    """Repeats `state = step(i, state)` cycle after cycle until it recurs, and returns the last cycle."""
    for _ in range(5000):
        before, values = state, []
        for i in range(cycle):
            state = step(i, state)
            values.append(state)
        if abs(state - before) < 1e-11:
            return np.array(values)
    raise AssertionError("no periodic solution")


class Reference:
    """Everything is keyed by link or lane id. `solve` fills `lanes`, `link_flow`, `path_flows` and `pi`."""

    def __init__(self, problem, plan):
        self.settings, self.links, self.pairs = problem.settings, problem.network.links, problem.path_sets
        self.paths = [path for pair in self.pairs for path in pair.paths]
        self.junction = problem.network.junction_of_link()
        self.cycle, self.green, self.protected = {}, {}, {}
        self.members = defaultdict(dict)  # lane to link to the share of that link's flow
        for name, link in self.links.items():
            junction = problem.network.junctions.get(self.junction.get(name))
            self.cycle[name] = plan.cycle_of(junction.id) if junction else plan.cycle
            self.green[name] = (
                windows(junction, plan, link, "green") if junction else [(0, plan.cycle, False)]
            )
            self.protected[name] = windows(junction, plan, link, "protected") if junction else []
            for lane, share in self.lanes_of(name).items():
                self.members[lane][name] = share
        self.uses = np.array([[path.links.count(name) for path in self.paths] for name in self.links], float)

    def lanes_of(self, link):
        return self.links[link].lanes or {link: 1.0}

    def cycle_of(self, lane):
        return self.cycle[next(iter(self.members[lane]))]

    def is_free(self, lane):
        return self.links[next(iter(self.members[lane]))].saturation_flow is None

    def green_share(self, link):
        return sum(closes - opens for opens, closes, _ in self.green[link]) / self.cycle[link]

    def set_flows(self, path_flows):
        self.path_flows = path_flows
        self.link_flow = dict(zip(self.links, self.uses @ path_flows, strict=True))
        self.flow, self.fractions = {}, {}
        for lane, members in self.members.items():
            parts = {link: self.link_flow[link] * share + TINY for link, share in members.items()}
            self.flow[lane] = sum(parts.values())
            self.fractions[lane] = {link: part / self.flow[lane] for link, part in parts.items()}

    # Route choice

    def gap_acceptance(self, name, opposing):
        """Siegloch's formula, in vehicles a second."""
        link = self.links[name]
        follow_up = link.gives_way.follow_up or 3600 / link.saturation_flow
        return np.exp(-opposing * max(0, link.gives_way.critical_gap - follow_up / 2)) / follow_up

    def mean_capacity(self, name):
        link, cycle = self.links[name], self.cycle[name]
        if not link.gives_way:
            return link.saturation_flow * self.green_share(name)
        protected = sum(closes - opens for opens, closes, _ in self.protected[name])
        yielding, opposing = max(self.green_share(name) * cycle - protected, 1e-3), 0.0
        for foe in link.gives_way.to:
            rate = self.link_flow[foe] / 3600
            if self.junction.get(foe) == self.junction.get(name):
                met = shared_time(self.green[name], self.green[foe], cycle)
                met -= shared_time(self.protected[name], self.green[foe], cycle)
                rate *= met / yielding / self.green_share(foe)
            opposing += rate
        sneakers = link.gives_way.sneakers * sum(unprotected for *_, unprotected in self.green[name])
        in_gaps = self.gap_acceptance(name, opposing) * yielding + sneakers
        return max((protected * link.saturation_flow + 3600 * in_gaps) / cycle, 0.1)

    def random_queue(self, flow, capacity, burstiness=1):
        hours, factor = self.settings.profiles.period_hours, self.settings.profiles.random_delay_factor
        factor *= np.interp(flow / capacity, [0.3, 0.6, 0.9], [1, burstiness, 2 * burstiness - 1])
        return hours / 4 * (flow - capacity + np.sqrt((flow - capacity) ** 2 + 4 * factor * flow / hours))

    def random_delay(self, flow, capacity):
        flow = max(flow, 1e-3)  # the quotient loses its digits on an empty lane
        return 3600 * self.random_queue(flow, capacity) / flow

    def analytic_delay(self, lane):
        fractions, flow = self.fractions[lane], self.flow[lane]
        capacity = 1 / sum(part / self.mean_capacity(link) for link, part in fractions.items())
        green = sum(part * self.green_share(link) for link, part in fractions.items())
        red = max(1 - green * min(flow / capacity, 1), 1e-12)
        return self.cycle_of(lane) * (1 - green) ** 2 / (2 * red) + self.random_delay(flow, capacity)

    def profile_delay(self, lane):
        flow, capacity = self.flow[lane], self.lanes[lane]["capacity"]
        return 3600 * self.lanes[lane]["uniform_delay"] / min(flow, capacity) + self.random_delay(
            flow, capacity
        )

    def logit_loading(self, delay_of):
        delays = {lane: 0.0 if self.is_free(lane) else delay_of(lane) for lane in self.members}
        by_link = [sum(share * delays[lane] for lane, share in self.lanes_of(a).items()) for a in self.links]
        running = np.array([path.free_flow_time for path in self.paths])
        self.path_times = running + by_link @ self.uses
        perceived = running + self.settings.assignment.perceived_delay * (self.path_times - running)
        flows, first = [], 0
        for pair in self.pairs:
            times = perceived[first : first + len(pair.paths)]
            weights = np.exp(-self.settings.assignment.dispersion * (times - times.min()))
            flows += list(pair.flow * weights / weights.sum())
            first += len(pair.paths)
        return np.array(flows)

    def find_equilibrium(self):
        """Damped loading, with a step that shrinks whenever the miss grows."""
        self.set_flows(self.logit_loading(lambda lane: 0.0))
        step, last_miss = 0.5, np.inf
        for _ in range(20_000):
            change = self.logit_loading(self.analytic_delay) - self.path_flows
            if (miss := np.linalg.norm(change)) < 1e-5:
                return
            step, last_miss = step * 0.5 if miss > last_miss else min(step * 1.05, 1), miss
            self.set_flows(self.path_flows + step * change)
        raise AssertionError("no equilibrium")

    # Profiles

    def departures_of(self, link, flow, cycle, apart_from=()):
        """`flow` veh/h of a link's traffic as it leaves the stop line. Another cycle's counts as flat."""
        shapes = [
            share
            * (self.shape[lane] if self.cycle_of(lane) == cycle else 1 / 3600)
            * (self.passing[lane] if self.settings.profiles.follow_overloads else 1)
            for lane, share in self.lanes_of(link).items()
            if lane not in apart_from
        ]
        return flow * sum(shapes, np.zeros(cycle))

    def arrivals(self, lane):
        settings, cycle = self.settings.profiles, self.cycle_of(lane)
        arrivals, by_lag = np.full(cycle, TINY / 3600), defaultdict(float)
        for (before, link), flow in self.turn_flow.items():
            if (share := self.members[lane].get(link)) and before is None:
                arrivals += share * flow / 3600
            elif share:
                time = self.links[link].free_flow_time + self.links[before].turn_times.get(link, 0)
                lag = int(settings.travel_time_factor * time + 0.5)
                by_lag[lag] = by_lag[lag] + self.departures_of(before, share * flow, cycle)
        for lag, upstream in by_lag.items():
            f = 1 / (1 + settings.platoon_dispersion * lag)
            arrivals += np.roll(periodic(lambda i, a, f=f, u=upstream: f * u[i] + (1 - f) * a, cycle), lag)
        return arrivals

    def own_discharge(self, name, lane):
        """What a link could discharge in each step with the lane to itself."""
        link, cycle = self.links[name], self.cycle[name]
        green = cover(self.green[name], cycle)
        if not link.gives_way:
            return green * link.saturation_flow / 3600
        opposing = np.zeros(cycle)
        for foe in link.gives_way.to:
            for source, share in self.lanes_of(foe).items():
                if source not in self.lanes_of(name):
                    shape = self.shape[source] if self.cycle_of(source) == cycle else 1 / 3600
                    opposing += share * self.link_flow[foe] * self.passing[source] * shape
        if spillback := self.settings.profiles.spillback:
            opposing = np.maximum(opposing, np.roll(opposing, -2))
        protected = np.minimum(cover(self.protected[name], cycle), green)
        rates = protected * link.saturation_flow / 3600 + (green - protected) * self.gap_acceptance(
            name, opposing
        )
        unopposed = green * link.saturation_flow / 3600
        yielding = ((green - protected) * link.saturation_flow / 3600).sum() + TINY
        waiting = np.clip((unopposed - rates).sum() / yielding, 0, 1) if spillback else 1
        for window in self.green[name]:
            share = 1 if window[2] else 0.5 * (spillback and window not in self.protected[name])
            if (sneakers := link.gives_way.sneakers * share - self.places_aside(name, lane)) > 0:
                seconds = max(sneakers, 1)
                rates = (
                    rates + cover([(window[1] - seconds, window[1])], cycle) * waiting * sneakers / seconds
                )
        return rates

    def places_aside(self, name, lane):
        """Where it can wait inside the junction, clear of a shared lane."""
        gives_way, shared = self.links[name].gives_way, len(self.members[lane]) > 1
        return (
            max(gives_way.sneakers - 1, 0) if gives_way and shared and self.settings.profiles.spillback else 0
        )

    def discharge(self, lane):
        parts, cycle = np.array(list(self.fractions[lane].values())), self.cycle_of(lane)
        members = list(self.members[lane])
        rates = np.array([self.own_discharge(link, lane) for link in members])
        if all(not self.links[a].gives_way and self.green[a] == self.green[members[0]] for a in members):
            saturation = 1 / sum(parts / [self.links[link].saturation_flow for link in members])
            return cover(self.green[members[0]], cycle) * saturation / 3600
        at_head, go = parts.copy(), np.zeros(cycle)
        places, free = np.array([self.places_aside(link, lane) for link in members]), np.zeros(len(members))
        unopposed = (
            np.array([cover(self.green[a], cycle) * self.links[a].saturation_flow for a in members]) / 3600
        )
        for i in [*range(cycle)] * 2:
            rate = rates[:, i] + np.maximum(unopposed[:, i] - rates[:, i], 0) * np.minimum(free, 1)
            free = np.where(
                unopposed[:, i] > 0, np.clip(free + rates[:, i] - at_head * rate, 0, places), places
            )
            go[i], gone = at_head @ rate, at_head * np.minimum(rate, 1)
            at_head += parts * gone.sum() - gone
        return go

    def red_left(self, link):
        cycle = self.cycle[link]
        red = [min((opens - i - 1) % cycle for opens, *_ in self.green[link]) for i in range(cycle)]
        return np.where(cover(self.green[link], cycle) > 0, 0, red)

    def queue_lane(self, lane):
        """The lane's results, and its departures for each veh/h that it serves."""
        flow, cycle, demand = self.flow[lane], self.cycle_of(lane), self.arrivals(lane)
        follow = self.settings.profiles.follow_overloads
        flow = min(flow, demand.mean() * 3600) if follow else flow
        self.passing[lane] = flow / self.flow[lane]
        if self.is_free(lane):
            return {"capacity": np.inf, "pi": 0.0}, demand / flow
        go, fractions = self.discharge(lane), self.fractions[lane]
        capacity = max(go.sum() * 3600 / cycle, 0.1)
        self.passing[lane] = min(flow, capacity) / self.flow[lane]
        # Held a hair below capacity, so that rounding cannot make the queue grow for ever.
        arrivals = (
            demand * min(1, capacity / flow) * min(1, go.sum() / demand.sum() / min(1, capacity / flow))
        )
        queue = periodic(lambda i, m: max(0, m + arrivals[i] * (1 - 1e-12) - go[i]), cycle)
        departures = np.roll(queue, 1) + arrivals - queue
        green = sum(part * self.green_share(link) for link, part in fractions.items())
        wait = sum(part * self.red_left(link) for link, part in fractions.items())
        wait = wait + queue * 3600 * green / capacity
        shares = self.settings.profiles.stop_shares
        overflow = self.random_queue(flow, capacity, max(self.links[link].burstiness for link in fractions))
        random = overflow * max(1, flow / capacity) if follow else overflow
        stops = 3600 / cycle * (demand @ np.interp(wait, range(len(shares)), shares) + random)
        clearing = (go > arrivals) & (queue > 1e-4)
        back = periodic(lambda i, b: b + arrivals[i] if clearing[i] else queue[i], cycle) + overflow
        storage = min(self.links[link].storage or np.inf for link in fractions)
        blocking = np.maximum(back - storage * self.settings.profiles.usable_storage, 0).mean()
        self.cyclic[lane] = {"go": go, "queue": queue, "out": np.maximum(departures, 0), "green": green}
        self.cyclic[lane] |= {
            "reaching": flow,
            "longest": back.max() - overflow,
            "stops": stops - 3600 / cycle * random,
        }
        costs, delay = self.settings.costs, queue.mean() + random
        weight = max(self.links[link].blocking_weight for link in fractions)
        pi = costs.blocking * weight * blocking + sum(
            part * (costs.delay * link.delay_weight * delay + costs.stops * link.stop_weight * stops / 100)
            for link, part in ((self.links[name], part) for name, part in fractions.items())
        )
        results = {"flow": self.flow[lane], "capacity": capacity}
        results |= {"uniform_delay": queue.mean(), "random_delay": random}
        results |= {"stops": stops, "max_queue": back.max(), "blocking": blocking, "pi": pi}
        return results, np.maximum(departures, 0) / min(flow, capacity) if flow > 1e-6 else demand / flow

    def find_profiles(self):
        self.turn_flow = defaultdict(float)
        for path, flow in zip(self.paths, self.path_flows, strict=True):
            for turn in pairwise([None, *path.links]):
                self.turn_flow[turn] += flow
        self.shape = {lane: np.full(self.cycle_of(lane), 1 / 3600) for lane in self.members}
        self.cyclic = {}
        self.lanes, self.passing = {}, dict.fromkeys(self.members, 1.0)
        for _ in range(300):
            moved = 0.0
            for lane in self.members:
                passed = self.passing[lane]
                self.lanes[lane], shape = self.queue_lane(lane)
                moved = max(moved, abs(self.passing[lane] - passed) * self.flow[lane])
                moved = max(moved, np.abs(shape - self.shape[lane]).sum() * self.flow[lane])
                self.shape[lane] = shape
            if moved < 1e-6:
                self.pi = sum(lane["pi"] for lane in self.lanes.values())
                return
        raise AssertionError("the profiles did not settle")

    def solve(self, path_flows=None):
        """At the equilibrium, or at the given flows."""
        if path_flows is None:
            self.find_equilibrium()
        else:
            self.set_flows(path_flows)
        self.find_profiles()
        return self
