"""Random programs for the town's signal at the mill, and an independent reading of any program."""

import functools
import itertools
from collections import defaultdict

from hypothesis import strategies as st

# The signals of each arm's traffic ahead and right, and of its left turn. Opposite arms are two apart.
AHEAD = [(0, 1), (3, 4, 5), (7, 8), (10, 11, 12)]
LEFT = [2, 6, 9, 13]
CROSSINGS = (14, 15)  # beside the even arms, and beside the odd ones
OPPOSED = {(LEFT[arm], signal) for arm in range(4) for signal in AHEAD[(arm + 2) % 4]}
TICK = 0.5  # s
GREEN = "Gg"


def _state(ahead=(), permitted=(), arrows=(), crossings=()):
    letters = {signal: "G" for arm in ahead for signal in AHEAD[arm]} | dict.fromkeys(crossings, "G")
    letters |= {LEFT[arm]: "g" for arm in permitted} | {LEFT[arm]: "G" for arm in arrows}
    return "".join(letters.get(signal, "r") for signal in range(16))


@st.composite
def _stages_of_street(draw, arm):
    both, own = (arm, arm + 2), draw(st.sampled_from([arm, arm + 2]))
    permitted = draw(st.sampled_from([both, both, (own,), ()]))
    main = _state(both, permitted, crossings=CROSSINGS[arm : arm + draw(st.integers(0, 1))])
    turns = [_state(arrows=both), _state((own,), arrows=(own,))]
    return [main, *draw(st.lists(st.sampled_from(turns), max_size=2, unique=True))]


@st.composite
def programs(draw):
    """Phases as (duration, state), and each signal's least time from its green's end to the next stage."""
    stages = draw(st.permutations(draw(_stages_of_street(0)) + draw(_stages_of_street(1))))
    phases, clearing = [], defaultdict(list)
    for before, after in zip(stages, stages[1:] + stages[:1], strict=True):
        yellow, red = draw(st.sampled_from([3, 3.5, 5])), draw(st.sampled_from([0, 1, 2.5]))
        amber, walk_off = draw(st.sampled_from([0, 0, 1])), draw(st.sampled_from([2, 6]))
        ending = [k for k in range(16) if before[k] != "r" and after[k] not in (before[k], "G")]

        def shown(stopping, starting="r", before=before, after=after, ending=ending):
            letters = [starting if old == "r" != new else old for old, new in zip(before, after, strict=True)]
            letters = [stopping or old if k in ending else old for k, old in enumerate(letters)]
            return "".join("r" if k in CROSSINGS else letter for k, letter in enumerate(letters))

        walk_off *= "G" in before[14:]
        change = [(walk_off, shown("")), (yellow, shown("y")), (red, shown("r")), (amber, shown("r", "u"))]
        phases += [(draw(st.integers(8, 30)), before, 'minDur="6"'), *(own for own in change if own[0])]
        for signal in ending:
            clearing[signal].append(yellow + red + amber + walk_off * (signal in CROSSINGS))
    return phases, {signal: min(times) for signal, times in clearing.items()}


class Shown:
    """What one cycle of (duration, state) shows."""

    def __init__(self, phases):
        self.states = [state for seconds, state, *_ in phases for _ in range(round(float(seconds) / TICK))]
        self.cycle = len(self.states) * TICK
        self.signals = range(len(self.states[0]))
        changes = [(t * TICK, self.states[t - 1], new) for t, new in enumerate(self.states)]
        self._changes = [change for change in changes if change[1] != change[2]]

        self.switches = functools.cache(self._switches)

    def _switches(self, signal, old, new):
        return [time for time, a, b in self._changes if a[signal] in old and b[signal] in new]

    def meetings(self):
        """Pairs of (signal, letter). Right of way counts as a green that gives way too."""
        lit = [
            [(k, own) for k, letter in enumerate(state) if letter in GREEN for own in {letter, "g"}]
            for state in set(self.states)
        ]
        return {pair for own in lit for pair in itertools.product(own, own)}

    def least_gap(self, ends, starts):
        return min(((start - end) % self.cycle for end in ends for start in starts), default=None)

    def yellow(self, signal):
        """The shortest, which is 0 if a green ever turns straight to red."""
        return self.least_gap(
            self.switches(signal, GREEN, "yru"),
            self.switches(signal, "Ggy", "ru") + self.switches(signal, "y", GREEN),
        )

    def clearance(self, signal, other):
        return self.least_gap(self.switches(signal, GREEN, "yru"), self.switches(other, "yru", GREEN))

    def traps(self):
        return {
            (turn, foe)
            for _, old, new in self._changes
            for turn, foe in OPPOSED
            if old[turn] == "g" and new[turn] not in GREEN and old[foe] in GREEN and new[foe] in GREEN
        }

    def green(self, signal):
        return TICK * sum(state[signal] in GREEN for state in self.states)
