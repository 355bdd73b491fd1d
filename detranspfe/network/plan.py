"""Signal plans, and what makes one feasible."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from detranspfe.errors import InputError
from detranspfe.network.elements import Junction, Network
from detranspfe.network.orders.restaging import restage
from detranspfe.network.phases import DIGITS

_IF_EXISTING = "; if it runs so today, mark the plan `existing: true`"


@dataclass(frozen=True)
class Plan:
    """A common cycle and, for each junction, the second at which each stage's green starts.

    A search gives whole seconds. Timings that run today may have fractions.
    """

    cycle: int
    stage_starts: Mapping[str, tuple[float, ...]]  # in running order
    cycles: Mapping[str, float] = field(default_factory=dict)  # junctions that run a cycle of their own
    # Stage or phase numbers in running order, where that is not the network's. The others are left out.
    orders: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    twice: tuple[str, ...] = ()  # junctions that run twice in their cycle, with starts for both runs
    existing: bool = False  # it runs today, so it stands even where it breaks a minimum or a maximum

    def cycle_of(self, junction: str) -> float:
        return self.cycles.get(junction, self.cycle)

    def splits(self, junction: Junction) -> tuple[float, ...]:
        """Seconds of green and intergreen for each stage of `junction.sequence`."""
        return stage_splits(junction, self.cycle_of(junction.id), self._starts(junction))

    def greens(self, junction: Junction) -> tuple[float, ...]:
        """Seconds of displayed green for each stage of `junction.sequence`."""
        return stage_greens(junction, self.cycle_of(junction.id), self._starts(junction))

    def _starts(self, junction: Junction) -> tuple[float, ...]:
        reordered = tuple(self.orders.get(junction.id, junction.numbers)) != junction.numbers
        if reordered or (junction.id in self.twice and not junction.double_cycle):
            raise ValueError(
                f"the plan restages junction {junction.id}; use detranspfe.network.plan.as_run(network, plan)"
            )
        return self.stage_starts[junction.id]


def as_run(network: Network, plan: Plan) -> Network:
    """The network with each junction's stages as the plan runs them. Doing this twice changes nothing.

    Raises InputError if an order is not safe.
    """
    if not plan.orders and not plan.twice:
        return network
    return replace(
        network, junctions={name: junction_as_run(network, plan, name) for name in network.junctions}
    )


def junction_as_run(network: Network, plan: Plan, name: str) -> Junction:
    junction = network.junctions[name]
    if name in plan.orders:
        junction = restage(junction, plan.orders[name], network.links)
    return replace(junction, double_cycle=True) if name in plan.twice else junction


def tidy(seconds: float) -> float:
    """Without the noise of adding tenths, and an integer if it is whole."""
    rounded = round(seconds, DIGITS)
    return int(rounded) if rounded == int(rounded) else rounded


def in_cycle(seconds: float, cycle: float) -> float:
    """From 0 up to but not including the cycle."""
    return tidy(tidy(seconds % cycle) % cycle)


def whole_timing(cycle: float, starts: Sequence[float]) -> tuple[int, tuple[int, ...]]:
    """The nearest whole cycle, and the starts, stretched to fit it, less their fractions."""
    period = round(cycle)
    if period == cycle and all(start == int(start) for start in starts):
        return period, tuple(map(int, starts))
    first = math.floor(starts[0] * period / cycle)
    since_first = (math.floor(in_cycle(start - starts[0], cycle) * period / cycle) for start in starts)
    return period, tuple((first + time) % period for time in since_first)


def stage_splits(junction: Junction, cycle: float, starts: Sequence[float]) -> tuple[float, ...]:
    """Seconds from each start to that of its successor. A lone stage spans the whole cycle."""
    pairs = zip(starts, junction.successors, strict=True)
    return tuple(in_cycle(starts[following] - start, cycle) or cycle for start, following in pairs)


def stage_greens(junction: Junction, cycle: float, starts: Sequence[float]) -> tuple[float, ...]:
    pairs = zip(stage_splits(junction, cycle, starts), junction.intergreen_times, strict=True)
    return tuple(tidy(split - intergreen) for split, intergreen in pairs)


def timing_faults(
    junction: Junction, cycle: float, starts: Sequence[float], existing: bool = False
) -> Iterator[str]:
    """Why one junction cannot run these timings. `existing` ones need not keep its limits on greens."""
    if fault := _sequence_fault(junction, cycle, starts):
        yield fault
        return
    noun = "phase" if junction.phases else "stage"
    for index, green in enumerate(stage_greens(junction, cycle, starts)):
        own = index % len(junction.stages)
        least, most = _green_limits(junction, own)
        shows = f"shows {green:g} s of green in {noun} {junction.numbers[own]}"
        if existing:
            if green < 0 or not (green or junction.phases):
                yield f"{shows}; every {noun} needs some"
        elif not junction.order and green == _program_green(junction, own + 1):
            continue
        elif green < least:
            yield f"{shows}, below its minimum of {least:g} s{_IF_EXISTING}"
        elif green > most:
            yield f"{shows}, above its maximum of {most:g} s"


def _sequence_fault(junction: Junction, cycle: float, starts: Sequence[float]) -> str | None:
    if len(starts) != len(junction.sequence):
        return f"needs {len(junction.sequence)} stage starts, not {len(starts)}"
    if outside := [start for start in starts if not 0 <= start < cycle]:
        last = f"to {cycle - 1:g}" if cycle == int(cycle) else f"up to {cycle:g}"
        return f"has a stage start of {outside[0]:g}; starts run from 0 {last} in a {cycle:g} s cycle"
    numbers, splits = junction.numbers * 2, stage_splits(junction, cycle, starts)
    for first, *others in junction.groups:
        for ring in others:
            if starts[ring[0]] != starts[first[0]]:
                return (
                    f"starts phase {numbers[first[0]]} at {starts[first[0]]:g} and phase {numbers[ring[0]]} "
                    f"at {starts[ring[0]]:g}, but rings cross a barrier together"
                )
    longest = [max(sum(splits[index] for index in ring) for ring in rings) for rings in junction.groups]
    if tidy(sum(longest)) != cycle:
        return "has stage starts that are equal or out of order, so they do not fill the cycle exactly once"
    return None


def _green_limits(junction: Junction, index: int) -> tuple[float, float]:
    stage = junction.stages[index]
    if not junction.phases:
        return stage.min_green, stage.max_green or math.inf
    phase = junction.phases[index]
    # Limits that enclose no whole split admit the next one up.
    most = max(phase.most_split or math.inf, stage.min_green + stage.intergreen)
    return max(tidy(phase.least_split - phase.clearance), 0.1), round(most - phase.clearance, DIGITS)


def _program_green(junction: Junction, stage: int) -> int | None:
    """The green of the controller's own program. It runs today, even if it breaks the stage's limits."""
    durations = [phase.duration for phase in junction.program if phase.stage == stage]
    return max(1, round(sum(durations))) if durations else None


def plan_faults(network: Network, plan: Plan) -> Iterator[tuple[str, str]]:
    """(junction id, message) for each reason why the network cannot run the plan."""
    for name in dict.fromkeys([*plan.stage_starts, *plan.cycles, *plan.orders, *plan.twice]):
        if name not in network.junctions:
            yield name, f"junction {name} is not in the network"
    for name in network.junctions:
        if name not in plan.stage_starts:
            yield name, f"junction {name} has no stage starts"
            continue
        try:
            junction = junction_as_run(network, plan, name)
        except InputError as refusal:
            yield name, str(refusal)
            continue
        cycle, starts = plan.cycle_of(name), tuple(plan.stage_starts[name])
        held = junction.held
        if held and (cycle, starts) != (held.cycle, held.stage_starts):
            yield name, f"junction {name} is held at cycle {held.cycle}, starts {list(held.stage_starts)}"
        exact = plan.existing or held or junction.phases or junction.program or name in plan.twice
        if not exact and (fraction := next((time for time in (cycle, *starts) if time % 1), None)):
            yield name, f"the times of junction {name} must be whole seconds, not {fraction:g}{_IF_EXISTING}"
            continue
        for fault in timing_faults(junction, cycle, starts, plan.existing or bool(held)):
            yield name, f"junction {name} {fault}"


def shifted(plan: Plan, seconds: Mapping[str, int]) -> Plan:
    """With these junctions each starting so much later."""
    starts = {
        name: later_by(own, plan.stage_starts[name], plan.cycle_of(name)) for name, own in seconds.items()
    }
    return replace(plan, stage_starts={**plan.stage_starts, **starts})


def later_by(seconds: int, starts: Sequence[float], cycle: float) -> tuple[float, ...]:
    return tuple(in_cycle(start + seconds, cycle) for start in starts)
