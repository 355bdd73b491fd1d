"""The signals that can be modelled, and what each of them shows to a movement."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from detranspfe.network.elements import ProgramPhase
from detranspfe.network.plan import Plan
from detranspfe.network.programs import GREEN, is_pinned
from detranspfe.network.settings import LONGEST_CYCLE
from detranspfe.network.states.rings import ring_phases
from detranspfe.sumo.conversion.movements import Movement
from detranspfe.sumo.programs.stages import mark_stages
from detranspfe.sumo.reading.footways import Crossing
from detranspfe.sumo.reading.nema import Rings
from detranspfe.sumo.reading.programs import UNOPPOSED, Program
from detranspfe.sumo.reading.streets import Connection, Streets

_STAND_IN_GREEN = 30.0  # s; about netconvert's default
_NEVER_GREEN = "it never shows green to a vehicle; give it a program that does, or leave it to TraCI"
_TOO_SHORT = "its cycle is under 2 s; give its phases their real durations"
_TOO_LONG = (
    f"its cycle cannot be cut to {LONGEST_CYCLE} s; give its clearances and minDur their real durations"
)
_ALL_FIXED = "all its phases are of fixed length; give its greens a minDur below their maxDur"
_NOTHING_TO_SHARE = (
    "it has nothing to share out, like a ramp meter; if its red serves someone, add them to the scenario"
)


@dataclass(frozen=True)
class Signal:
    """A program with its stages marked, and the connections that it controls for vehicles."""

    program: Program
    connections: tuple[Connection, ...]
    crossings: Mapping[Crossing, float] = field(default_factory=dict)  # walkers an hour on each
    has_stand_ins: bool = False  # its greens were too long to be meant, and have been cut

    @property
    def phases(self) -> tuple[ProgramPhase, ...]:
        return self.program.phases

    def shown_to(self, movement: Movement) -> str:
        """One letter a phase: G for right of way, g for giving way, r for the rest.

        If the lanes of one turn have signals of their own, it shows what most of them show, leaving aside
        any that is never green. A tie goes to the most green.
        """
        patterns = Counter(map(self._pattern, movement.connections))
        return max(patterns, key=lambda shown: (set(shown) != {"r"}, patterns[shown], -shown.count("r")))

    def green_share(self, movement: Movement) -> float:
        """Under the existing program."""
        shown = zip(self.phases, self.shown_to(movement), strict=True)
        green = sum(phase.duration for phase, letter in shown if letter != "r")
        return green / sum(phase.duration for phase in self.phases)

    def _pattern(self, connection: Connection) -> str:
        if connection.signal != self.program.signal:
            return ("g" if connection.minor else "G") * len(self.phases)
        states = (phase.state[connection.signal_index] for phase in self.phases)
        return "".join("G" if state in UNOPPOSED else "g" if state in GREEN else "r" for state in states)


def find_signals(
    programs: Mapping[str, Program], streets: Streets, walkers: Mapping[Crossing, float]
) -> tuple[dict[str, Signal], dict[str, str]]:
    """The signals that can be modelled, and for each of the others the cause and a way on."""
    controlled = defaultdict(list)
    for connection in streets.connections():
        if connection.classes - {"pedestrian"}:
            controlled[connection.signal].append(connection)
    crossings: dict[str, dict[Crossing, float]] = defaultdict(dict)
    for crossing in streets.footways.crossings:
        crossings[crossing.signal][crossing] = walkers.get(crossing, 0.0)
    signals, left_out = {}, {}
    for name, program in programs.items():
        bare = Signal(program, tuple(controlled[name]), crossings[name])
        signal = _in_rings(bare, program.rings) if program.rings else _staged(bare)
        if isinstance(signal, str):
            left_out[name] = signal
        else:
            signals[name] = signal
    return signals, left_out


def _staged(signal: Signal) -> Signal | str:
    program, indices = signal.program, {connection.signal_index for connection in signal.connections}
    greens = [phase for phase in program.phases if any(phase.state[i] in GREEN for i in indices)]
    if not greens:
        return program.obstacle or _NEVER_GREEN
    phases, obstacle = mark_stages(program, indices), program.obstacle
    if not any(phase.stage for phase in phases):  # even a held junction needs one stage
        longest = program.phases.index(max(greens, key=lambda phase: phase.duration))
        phases = tuple(replace(p, stage=1) if n == longest else p for n, p in enumerate(phases))
        obstacle = _ALL_FIXED
    if not _has_rivals(signal, phases):
        obstacle = _NOTHING_TO_SHARE
    has_stand_ins = not _fits(phases) and not obstacle
    if has_stand_ins:
        phases = tuple(map(_with_stand_in, phases))
    if not _fits(phases):
        return obstacle or _TOO_LONG
    if sum(phase.duration for phase in phases) < 2:
        return _TOO_SHORT
    program = replace(program, phases=phases, obstacle=obstacle)
    return replace(signal, program=program, has_stand_ins=has_stand_ins)


def _in_rings(signal: Signal, rings: Rings) -> Signal | str:
    """Its `phases` become the states that the rings show together under the listed timings."""
    junction = rings.junction
    if has_stand_ins := rings.timing.cycle > LONGEST_CYCLE:
        least = {str(phase.number): max(_STAND_IN_GREEN, phase.min_green) for phase in junction.phases}
        cut = (replace(own, duration=min(own.duration, least[own.name or ""])) for own in junction.program)
        junction = replace(junction, program=tuple(cut))
        rings = replace(rings, junction=junction)
    cycle, starts = rings.timing.cycle, rings.timing.stage_starts
    if cycle > LONGEST_CYCLE:
        return _TOO_LONG
    offset, phases = ring_phases(junction, Plan(round(cycle), {junction.id: starts}, {junction.id: cycle}))
    if not any(phase.state[c.signal_index] in GREEN for phase in phases for c in signal.connections):
        return _NEVER_GREEN
    program = replace(signal.program, offset=offset, phases=tuple(phases), rings=rings)
    return replace(signal, program=program, has_stand_ins=has_stand_ins)


def _has_rivals(signal: Signal, phases: tuple[ProgramPhase, ...]) -> bool:
    """Whether someone in the scenario loses by a longer green. If not, its red is there for its own sake."""
    stages = {phase.stage for phase in phases if phase.stage}
    # A meter may release the lanes of one approach in turn.
    turns = {connection.turn for connection in signal.connections}
    return any(signal.crossings.values()) or (len(stages) > 1 and len(turns) > 1)


def _fits(phases: tuple[ProgramPhase, ...]) -> bool:
    # Rounding to whole seconds may lengthen each phase by one.
    return sum(math.ceil(phase.duration) for phase in phases) <= LONGEST_CYCLE


def _with_stand_in(phase: ProgramPhase) -> ProgramPhase:
    if not phase.stage or is_pinned(phase):
        return phase
    return replace(phase, duration=min(phase.duration, max(_STAND_IN_GREEN, phase.min_duration or 0)))
