"""The signals that can be modelled, and what each of them shows to a movement."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

from detranspfe.network.elements import ProgramPhase
from detranspfe.network.settings import LONGEST_CYCLE
from detranspfe.sumo.conversion.movements import Movement
from detranspfe.sumo.programs.stages import mark_stages
from detranspfe.sumo.reading.programs import GREEN, UNOPPOSED, Program
from detranspfe.sumo.reading.streets import Connection, Streets

NOT_MODELLED = f"is off, NEMA, longer than {LONGEST_CYCLE} s, or never green for vehicles"


@dataclass(frozen=True)
class Signal:
    """A program with its stages marked, and the connections that it controls for vehicles."""

    program: Program
    connections: tuple[Connection, ...]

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


def find_signals(programs: Mapping[str, Program], streets: Streets) -> dict[str, Signal]:
    """The signals that can be modelled: those whose phases are known and give some vehicle green."""
    controlled = defaultdict(list)
    for connection in streets.connections():
        if connection.classes - {"pedestrian"}:
            controlled[connection.signal].append(connection)
    signals = {}
    for name, program in programs.items():
        indices = {connection.signal_index for connection in controlled[name]}
        greens = [phase for phase in program.phases if any(phase.state[i] in GREEN for i in indices)]
        cycle = sum(phase.duration for phase in program.phases)
        # Rounding to whole seconds may lengthen each green by one.
        if not greens or not 2 <= cycle <= LONGEST_CYCLE - len(greens):
            continue
        program = replace(program, phases=mark_stages(program, indices))
        if not any(phase.stage for phase in program.phases):  # even a held junction needs one stage
            longest = program.phases.index(max(greens, key=lambda phase: phase.duration))
            phases = [replace(p, stage=1) if n == longest else p for n, p in enumerate(program.phases)]
            program = replace(program, phases=tuple(phases), obstacle="all its phases are of fixed length")
        signals[name] = Signal(program, tuple(controlled[name]))
    return signals
