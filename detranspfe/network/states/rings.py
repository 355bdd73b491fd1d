"""A ring junction's timings as a list of states.

The junction's `program` has one entry for each phase: its green state, named by the phase's number.
"""

import itertools

from detranspfe.errors import InputError
from detranspfe.network.elements import Junction, ProgramPhase
from detranspfe.network.plan import Plan, in_cycle, tidy

_PRECEDENCE = "GgsyuOor"  # among the letters that two rings show to one signal


def green_states(junction: Junction) -> list[str]:
    """One for each of `junction.phases`."""
    states = {phase.name: phase.state for phase in junction.program}
    if missing := [number for number in junction.numbers if str(number) not in states]:
        raise InputError(f"the `program` of junction {junction.id} has no state named {missing[0]}")
    return [states[str(number)] for number in junction.numbers]


def ring_phases(junction: Junction, plan: Plan) -> tuple[float, list[ProgramPhase]]:
    """The offset and the phases of a static program. An overlap stays green from one phase into the next."""
    cycle, starts = plan.cycle_of(junction.id), plan.stage_starts[junction.id]
    repeats = 1 + junction.double_cycle
    states, spans = green_states(junction) * repeats, []
    timings = zip(junction.phases * repeats, starts, plan.greens(junction), strict=True)
    for index, (phase, start, green) in enumerate(timings):
        following = [states[k] for k in junction.starting_with(junction.successors[index])]
        shown = (states[index], *_clearing(states[index], following))
        lengths = (in_cycle(start - starts[0], cycle), green, phase.yellow, phase.all_red)
        times = itertools.pairwise(map(tidy, itertools.accumulate(lengths)))
        spans += [
            (begin, end, states[index], state) for (begin, end), state in zip(times, shown, strict=True)
        ]
    phases: list[ProgramPhase] = []
    for begin, end in itertools.pairwise(sorted({time for span in spans for time in span[:2]})):
        state = _combined([(green, shown) for first, last, green, shown in spans if first <= begin < last])
        before = phases.pop().duration if phases and phases[-1].state == state else 0
        phases.append(ProgramPhase(state, tidy(before + end - begin)))
    return starts[0], phases


def _clearing(state: str, following: list[str]) -> tuple[str, str]:
    """What a phase shows in its yellow, and in its all-red."""
    yellow = red = ""
    for index, letter in enumerate(state):
        runs_on = any(other[index] in (letter, "G") for other in following) and letter in "Ggs"
        yellow += "y" if letter in "Gg" and not runs_on else letter
        red += letter if runs_on else "r"
    return yellow, red


def _combined(active: list[tuple[str, str]]) -> str:
    """From each running phase's green state and what it shows now. Protected turns clear first."""
    letters = []
    for index in range(len(active[0][0])):
        own = [shown[index] for green, shown in active if green[index] == "G"]
        letters.append(min(own or (shown[index] for _, shown in active), key=_PRECEDENCE.find))
    return "".join(letters)
