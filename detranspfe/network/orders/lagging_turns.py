"""Where a turn lags in a ring, the splits decide whether a permitted turn meets a yellow trap."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from detranspfe.network.elements import Junction, Network
from detranspfe.network.orders.rings import concurrent, yellow_traps
from detranspfe.network.plan import Plan, in_cycle, junction_as_run

# Whole-second splits cannot align the ends of greens whose clearances differ by a fraction.
_LEAST_TRAP = 1  # s


class Pairing(NamedTuple):
    """A permitted turn, its phase, and a phase of another ring with traffic that it gives way to."""

    turn: str
    phase: int  # an index of `junction.stages`, as is `opposing`
    opposing: int


def pairings(junction: Junction, network: Network) -> Iterator[Pairing]:
    for number, turn, foe in yellow_traps(junction, network.links):
        index = junction.numbers.index(number)
        others = concurrent(junction, index)[1:]
        yield from (Pairing(turn, index, k) for k in others if foe in junction.stages[k].links)


def trapped_turns(junction: Junction, network: Network, plan: Plan) -> list[str]:
    """Those that end under the plan while opposing traffic of another ring runs on."""
    trapped = (
        pairing.turn
        for pairing in pairings(junction, network)
        if _LEAST_TRAP <= _overrun(junction, plan, pairing) < plan.greens(junction)[pairing.opposing]
    )
    return list(dict.fromkeys(trapped))


def _overrun(junction: Junction, plan: Plan, pairing: Pairing) -> float:
    """By how long the opposing green ends after the turn's."""
    starts, greens = plan.stage_starts[junction.id], plan.greens(junction)
    turn, opposing = (
        in_cycle(starts[k] - starts[0], plan.cycle_of(junction.id)) + greens[k]
        for k in (pairing.phase, pairing.opposing)
    )
    return round(opposing - turn, 3)


def trap_limits(junction: Junction, network: Network, existing: Plan | None) -> list[tuple[int, int, int]]:
    """(first, second, most): the start of `second` may follow that of `first` by at most so many seconds.

    They keep out each trap that today's splits avoid by ending the opposing green in time. With no existing
    plan, they keep out each that splits can.
    """
    limits = []
    for pairing in pairings(junction, network):
        first, second = (junction.successors[k] for k in (pairing.phase, pairing.opposing))
        if {first, second} - {k for rings in junction.groups for ring in rings for k in ring[1:]}:
            continue  # one of them ends at the barrier
        if existing and _overruns_today(junction, network, existing, pairing):
            continue
        sooner = junction.intergreen_times[pairing.opposing] - junction.intergreen_times[pairing.phase]
        limits.append((first, second, math.ceil(round(sooner + _LEAST_TRAP, 3)) - 1))
    return list(dict.fromkeys(limits))


def _overruns_today(junction: Junction, network: Network, existing: Plan, pairing: Pairing) -> bool:
    today = junction_as_run(network, existing, junction.id)
    numbers = [junction.numbers[k] for k in (pairing.phase, pairing.opposing)]
    if not set(numbers) <= set(today.numbers):
        return False
    return _overrun(today, existing, Pairing(pairing.turn, *map(today.numbers.index, numbers))) >= _LEAST_TRAP
