"""Offsets counted from a master controller, whose own is 0."""

from dataclasses import replace

from detranspfe.network.elements import Network
from detranspfe.network.plan import Plan, in_cycle, junction_as_run
from detranspfe.network.splits import timing_of


def counted_from_master(network: Network, plan: Plan, existing: Plan | None) -> Plan:
    """The same plan, with every junction on a master's cycle shifted alike.

    A cycle stays as it is if a junction on it keeps the timings of today, since that one must not move.
    """
    starts, settled = dict(plan.stage_starts), set()
    for name, junction in network.junctions.items():
        if not junction.reference or not junction.reference.master or plan.cycle_of(name) in settled:
            continue
        settled.add(cycle := plan.cycle_of(name))
        group = [other for other in network.junctions if plan.cycle_of(other) == cycle]
        if not any(network.junctions[other].held or _is_as_today(other, plan, existing) for other in group):
            shift = timing_of(junction_as_run(network, plan, name), plan).offset
            starts |= {
                other: tuple(in_cycle(start - shift, cycle) for start in starts[other]) for other in group
            }
    return replace(plan, stage_starts=starts)


def _is_as_today(name: str, plan: Plan, existing: Plan | None) -> bool:
    timings = [(p.cycle_of(name), p.stage_starts[name], p.orders.get(name)) for p in (plan, existing) if p]
    return plan.existing or timings[:1] == timings[1:]
