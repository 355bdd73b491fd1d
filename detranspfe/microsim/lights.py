"""What every signal shows under a plan, packed for the kernels, and what its walkers lose by that."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detranspfe.microsim.kernels.arrays import Lights
from detranspfe.network.elements import Junction, Network
from detranspfe.network.plan import Plan, junction_as_run
from detranspfe.network.roads import RED, RULE_OF_LETTER, YELLOW, Roads
from detranspfe.network.states.timing import timed_phases

_KEPT_PROGRAMS = 4096
_RULES = np.array([RULE_OF_LETTER.get(chr(code), RED) for code in range(256)], np.int32)


class _Program(NamedTuple):
    first_change: float
    durations: NDArray[np.float64]
    shown: NDArray[np.int32]
    walkers_lost: float  # seconds in the window


class Signals:
    """One that has no `program` in the network runs its own, as it does after an export."""

    def __init__(self, roads: Roads, network: Network) -> None:
        self._roads, self._network = roads, network
        ways = roads["ways"]
        order = np.argsort(ways["signal"], kind="stable")
        self._way_start = np.searchsorted(ways["signal"][order], np.arange(len(roads["signals"]) + 1))
        self._ways, self._indices = len(roads["lanes"]) + order, ways["index"][order]
        self._phase_start, self._crossing_start = roads.starts("phases"), roads.starts("crossings")
        self._as_run: dict[tuple[str, tuple[int, ...] | None, bool], Junction] = {}
        self._timed = functools.lru_cache(_KEPT_PROGRAMS)(self._timed)  # type: ignore[method-assign]
        self._own = functools.cache(self._own)  # type: ignore[method-assign]

    def under(self, plan: Plan | None) -> tuple[Lights, NDArray[np.float64]]:
        """Also the seconds that walkers wait at each signal."""
        programs = []
        for number, name in enumerate(self._roads["signals"]["id"]):
            if plan and name in self._network.junctions and self._network.junctions[name].program:
                order, starts = plan.orders.get(name), tuple(plan.stage_starts[name])
                programs.append(self._timed(number, plan.cycle_of(name), starts, order, name in plan.twice))
            else:
                programs.append(self._own(number))
        lights = Lights(
            way_start=self._way_start,
            way=self._ways,
            phase_start=np.cumsum([0, *(len(own.durations) for own in programs)]),
            duration=np.concatenate([own.durations for own in programs]),
            first_change=[own.first_change for own in programs],
            shown_start=np.cumsum([0, *(own.shown.size for own in programs)]),
            shown=np.concatenate([own.shown.ravel() for own in programs]),
        )
        return lights, np.array([own.walkers_lost for own in programs])

    def _timed(
        self, number: int, cycle: float, starts: tuple[float, ...], order: tuple[int, ...] | None, twice: bool
    ) -> _Program:
        name = self._roads["signals"]["id"][number]
        plan = Plan(
            round(cycle), {name: starts}, {name: cycle}, {name: order} if order else {}, (name,) * twice
        )
        if (name, order, twice) not in self._as_run:
            self._as_run[name, order, twice] = junction_as_run(self._network, plan, name)
        offset, phases = timed_phases(self._as_run[name, order, twice], plan)
        return self._program(number, offset, [p.duration for p in phases], [p.state for p in phases])

    def _own(self, number: int) -> _Program:
        phases = self._roads["phases"][slice(*self._phase_start[number : number + 2])]
        return self._program(
            number,
            self._roads["signals"]["offset"][number],
            phases["duration"].tolist(),
            phases["state"].tolist(),
        )

    def _program(
        self, number: int, offset: float, seconds: Sequence[float], states: Sequence[str]
    ) -> _Program:
        roads, durations, width = self._roads, np.array(seconds, float), min(map(len, states))
        letters = "".join(state[:width] for state in states).encode("ascii", "replace")
        rules = _RULES[np.frombuffer(letters, np.uint8)].reshape(len(states), width)
        crossings = roads["crossings"][slice(*self._crossing_start[number : number + 2])]
        waits = [_mean_wait(durations, rules[:, index] >= YELLOW) for index in crossings["index"]]
        return _Program(
            roads.begin - (roads.begin - offset) % durations.sum(),
            durations,
            rules[:, self._indices[slice(*self._way_start[number : number + 2])]],
            float(crossings["walkers"] @ waits) * (roads.end - roads.begin) / 3600,
        )


def _mean_wait(durations: NDArray[np.float64], is_red: NDArray[np.bool_]) -> float:
    """Of those who come at random: Σ red² / 2C."""
    run = np.cumsum(~is_red)
    reds = np.bincount(run % max(run[-1], 1), durations * is_red)
    return float(reds @ reds / (2 * durations.sum()))
