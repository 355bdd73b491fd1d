"""Which of a signal's programs runs when, under WAUTs or after a saved state."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field

from detranspfe.formats.text.xml_stream import Element
from detranspfe.network.elements import ProgramSwitch

# SUMO orders the events of one step by their milliseconds. A switch this much later has the last word.
_JUST_AFTER = 0.001
_MOST_SWITCHES = 10_000


@dataclass
class Timetable:
    """One signal's switches, in simulation time. Those before `begin` only decide how a run starts."""

    begin: float
    running: str = ""  # the program at `begin`
    first: str = ""  # the program before any switch
    switches: list[tuple[float, str]] = field(default_factory=list)
    waits: bool = False  # a switch waits for the running program's switching point
    restored: bool = False  # a saved state sets the program, after all files are loaded

    def follow(self, waut: Element, junction: Element, until: float) -> None:
        period, reference = waut.number("period", 0, signed=True), waut.number("refTime", 0, signed=True)
        listed = [(reference + s.number("time"), s.require("to")) for s in waut.all("wautSwitch")]
        if period > 0:
            listed = [(time % period, name) for time, name in listed]
            # SUMO does not repeat a WAUT whose first round is over when the simulation begins.
            if any(time > self.begin for time, _ in listed):
                rounds = range(math.floor(until / period) + 1)
                if len(rounds) * len(listed) > _MOST_SWITCHES:
                    raise waut.error(f"switches more than {_MOST_SWITCHES:,} times; is `period` in seconds?")
                listed = [(time + n * period, name) for n in rounds for time, name in listed]
        self.first = waut.get("startProg")
        self.running = next((name for time, name in reversed(listed) if time <= self.begin), self.first)
        self.switches = sorted(self.switches + listed, key=lambda switch: switch[0])
        self.waits |= junction.get("procedure") in ("GSP", "Stretch")

    def seconds_run(self, begin: float, end: float) -> dict[str, float]:
        """How long each program runs between these times."""
        seconds: dict[str, float] = defaultdict(float)
        for start, stop, name in self._periods():
            if (overlap := min(stop, end) - max(start, begin)) > 0:
                seconds[name] += overlap
        return seconds or {self.running: end - begin}

    def takeover(self, program: str, begin: float, end: float, state: str) -> tuple[ProgramSwitch, ...]:
        """The switches that put a new program in the place of this one, where it runs between these times.

        The scenario's own switches cannot be taken back, so each of these comes just after one of them.
        `state` is what the program shows at its switching point.
        """
        replaced = {
            start for start, stop, name in self._periods() if name == program and start < end and stop > begin
        }
        at_begin = None if self.begin in replaced else self.running
        if not any(time > self.begin for time, _ in self.switches) and not self.restored:
            return ()  # the program loaded last runs on
        if self.waits or self.restored:
            # To repeat the other switches would run their procedures twice.
            times = sorted(time for time in replaced if time > self.begin or self.restored)
            own = (ProgramSwitch(_after(time), state=state if self.waits else None) for time in times)
            return (ProgramSwitch(program=at_begin, state=state if self.waits else None), *own)
        # With every switch repeated, a run may also begin at another time.
        past = [(time, name) for time, name in self.switches if time <= self.begin]
        switches = [ProgramSwitch(program=self.first), *(ProgramSwitch(t, name) for t, name in past)]
        switches[-1] = ProgramSwitch(switches[-1].time, at_begin)
        later = self.switches[len(past) :]
        return (*switches, *(ProgramSwitch(_after(t), None if t in replaced else name) for t, name in later))

    def _periods(self) -> list[tuple[float, float, str]]:
        changes = [(self.begin, self.running), *(s for s in self.switches if s[0] > self.begin)]
        pairs = itertools.pairwise([*changes, (math.inf, "")])
        return [(start, stop, name) for (start, name), (stop, _) in pairs]


def _after(time: float) -> float:
    return round(time + _JUST_AFTER, 3)
