"""What every signal shows under a plan, and what its detectors watch, packed for the kernels."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detranspfe.microsim.kernels.arrays import NEVER, NONE, Lights
from detranspfe.network.actuation.programs import ActuatedProgram, Ending
from detranspfe.network.elements import Junction, Network, ProgramPhase
from detranspfe.network.plan import Plan, junction_as_run
from detranspfe.network.roads import RED, RULE_OF_LETTER, Roads
from detranspfe.network.states.timing import timed_phases

_KEPT_PROGRAMS = 4096
_RULES = np.array([RULE_OF_LETTER.get(chr(code), RED) for code in range(256)], np.int32)


class Actuation(NamedTuple):
    """A plan, with gap-actuated or coordinated programs in its place at some junctions."""

    plan: Plan
    programs: Mapping[str, ActuatedProgram]


class _Phase(NamedTuple):
    state: str
    least: float
    most: float
    force_off: float = NEVER
    threshold: float = NEVER
    following: int = NONE  # for the next in the list
    if_uncalled: int = NONE
    zones: Sequence[tuple[int, float, float, bool]] = ()  # as in `Lights`


class _Program(NamedTuple):
    first_change: float
    cycle: float
    phases: NDArray[np.float64]  # the numbers of each `_Phase`, and last that of its zones
    zones: NDArray[np.float64]
    shown: NDArray[np.int32]


def _fixed(phases: Sequence[ProgramPhase]) -> list[_Phase]:
    return [_Phase(own.state, own.duration, own.duration) for own in phases]


class Signals:
    """One that has no `program` in the network runs its own, as it does after an export."""

    def __init__(self, roads: Roads, network: Network) -> None:
        self._roads, self._network, lanes = roads, network, len(roads["lanes"])
        signals, indices = (
            np.concatenate([roads[t][key] for t in ("ways", "crossings")]) for key in ("signal", "index")
        )
        order = np.argsort(signals, kind="stable")
        self._way_start = np.searchsorted(signals[order], np.arange(len(roads["signals"]) + 1))
        self._ways, self._indices, self._phase_start = lanes + order, indices[order], roads.starts("phases")
        crossings = roads["crossings"][["signal", "index"]].tolist()
        self._crossings = {own: number for number, own in enumerate(crossings, lanes + len(roads["ways"]))}
        self._as_run: dict[tuple[str, tuple[int, ...] | None, bool], Junction] = {}
        self._timed = functools.lru_cache(_KEPT_PROGRAMS)(self._timed)  # type: ignore[method-assign]
        self._own = functools.cache(self._own)  # type: ignore[method-assign]
        self._segments = functools.cache(self._segments)  # type: ignore[method-assign]

    def under(self, control: Plan | Actuation | None) -> Lights:
        plan, actuated = control if isinstance(control, Actuation) else (control, {})
        programs = []
        for number, name in enumerate(self._roads["signals"]["id"]):
            if name in actuated:
                programs.append(self._actuated(number, actuated[name]))
            elif plan and name in self._network.junctions and self._network.junctions[name].program:
                order, starts = plan.orders.get(name), tuple(plan.stage_starts[name])
                programs.append(self._timed(number, plan.cycle_of(name), starts, order, name in plan.twice))
            else:
                programs.append(self._own(number))
        *times, counts = np.concatenate([own.phases for own in programs]).T
        zones = np.concatenate([own.zones for own in programs]).T
        return Lights(
            way_start=self._way_start,
            way=self._ways,
            first_change=[own.first_change for own in programs],
            cycle=[own.cycle for own in programs],
            shown_start=np.cumsum([0, *(own.shown.size for own in programs)]),
            shown=np.concatenate([own.shown.ravel() for own in programs]),
            phase_start=np.cumsum([0, *(len(own.phases) for own in programs)]),
            zone_start=np.concatenate([[0], counts.cumsum()]),
            **dict(zip(_Phase._fields[1:-1], times, strict=True)),
            **dict(zip(("zone", "zone_begin", "zone_weight", "zone_is_last"), zones, strict=True)),
        )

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
        return self._program(number, offset, _fixed(phases))

    def _own(self, number: int) -> _Program:
        rows = self._roads["phases"][slice(*self._phase_start[number : number + 2])]
        phases = [_Phase(state, seconds, seconds) for _, seconds, state in rows.tolist()]
        return self._program(number, self._roads["signals"]["offset"][number], phases)

    def _actuated(self, number: int, program: ActuatedProgram) -> _Program:
        """A phase of no length asks whether a stage is called. The bypasses follow the loop of phases."""
        phases: list[_Phase] = []
        asking, greens = [], []
        for clearance, state, limits, ending, force_off, bypass in program.greens:
            asking.append(len(phases))
            if bypass:
                calls = self._zones(number, Ending((), bypass.calling, bypass.crossings))
                phases.append(_Phase(state, 0.0, 0.0, zones=list(calls)))
            phases += _fixed(clearance)
            greens.append(len(phases))
            threshold = NEVER if ending is None else 0.0 if ending.calling else -0.5
            zones = list(self._zones(number, ending)) if ending else []
            phases.append(
                _Phase(state, limits.least, limits.most, force_off or NEVER, threshold, zones=zones)
            )
        phases[-1] = phases[-1]._replace(following=0)
        for stage, place, following in zip(program.greens, asking, greens[1:] + greens[:1], strict=True):
            if stage.bypass:
                phases[place] = phases[place]._replace(if_uncalled=len(phases))
                *change, last = _fixed(stage.bypass.clearance)
                phases += [*change, last._replace(following=following)]
        return self._program(number, program.offset, phases, program.cycle)

    def _zones(self, number: int, ending: Ending) -> Iterator[tuple[int, float, float, bool]]:
        for zones, weight in (
            (ending.near, -ending.hold),
            (ending.calling, 1.0),
            (ending.coming, -ending.platoon),
        ):
            for lanes, begin in zones:
                segments = self._segments(lanes)
                yield from (
                    (own, begin * (own == segments[0]), weight, own == segments[-1]) for own in segments
                )
        for index in (index for index in ending.crossings if (number, index) in self._crossings):
            yield self._crossings[number, index], 0.0, 1.0, False

    def _segments(self, lane_ids: Sequence[str]) -> list[int]:
        """Those of the lanes that the roads have, and the ways between them."""
        roads, ways = self._roads, self._roads["ways"]
        firsts = roads.starts("lanes")
        lanes: list[int] = []
        for edge_id, _, place in (own.rpartition("_") for own in lane_ids):
            for edge in np.flatnonzero(roads["edges"]["id"] == edge_id):
                lanes += range(firsts[edge], firsts[edge + 1])[int(place) :][:1]
        segments = lanes[:1]
        for source, target in itertools.pairwise(lanes):
            between = np.flatnonzero((ways["source"] == source) & (ways["target"] == target))
            segments += [*(len(roads["lanes"]) + between).tolist(), target]
        return segments

    def _program(self, number: int, offset: float, phases: Sequence[_Phase], cycle: float = 0.0) -> _Program:
        begin, width = self._roads.begin, min(len(own.state) for own in phases)
        letters = "".join(own.state[:width] for own in phases).encode("ascii", "replace")
        rules = _RULES[np.frombuffer(letters, np.uint8)].reshape(len(phases), width)
        cycle = cycle or sum(own.least for own in phases)
        phases = [
            own._replace(following=(place + 1) % len(phases)) if own.following == NONE else own
            for place, own in enumerate(phases)
        ]
        return _Program(
            begin - (begin - offset) % cycle,
            cycle,
            np.array([(*own[1:-1], len(own.zones)) for own in phases]),
            np.array([zone for own in phases for zone in own.zones]).reshape(-1, 4),
            rules[:, self._indices[slice(*self._way_start[number : number + 2])]],
        )
