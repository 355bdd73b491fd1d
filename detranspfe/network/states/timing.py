"""The phases that a junction shows under a plan, and how long each lasts."""

from collections.abc import Sequence
from dataclasses import replace

from detranspfe.errors import InputError
from detranspfe.network.elements import Junction, ProgramPhase
from detranspfe.network.plan import Plan
from detranspfe.network.programs import is_pinned, shortest_durations, stage_phases
from detranspfe.network.states.rings import ring_phases


def timed_phases(junction: Junction, plan: Plan) -> tuple[float, list[ProgramPhase]]:
    """The phases in the program's own order, and the time in the cycle at which the first one starts."""
    if junction.phases:
        return ring_phases(junction, plan)
    program = junction.program
    _check_program(junction)
    stages = stage_phases(program) * (2 if junction.double_cycle else 1)
    timed: list[tuple[int, float]] = []  # each phase's position and duration, from the green of stage 1 on
    for phases, stage, green in zip(stages, junction.sequence, plan.greens(junction), strict=True):
        clearance = [program[n].duration for n in phases.clearance]
        greens = _share_green([program[n] for n in phases.green], green + stage.intergreen - sum(clearance))
        timed += zip(phases.green + phases.clearance, greens + clearance, strict=True)
    first = [number for number, _ in timed].index(0)
    offset = plan.stage_starts[junction.id][0] + sum(duration for _, duration in timed[:first])
    in_order = [replace(program[n], duration=duration) for n, duration in timed[first:] + timed[:first]]
    return offset % plan.cycle_of(junction.id), in_order


def _check_program(junction: Junction) -> None:
    """Guards the safety timings against a network file that was edited by hand."""
    numbers = [phase.stage for phase in junction.program if phase.stage]
    # The program is a loop, so a run of one stage may wrap round its end, and stage 1 may come anywhere.
    runs = [number for n, number in enumerate(numbers) if number != numbers[n - 1]] or numbers[:1]
    start = runs.index(1) if 1 in runs else 0
    if runs[start:] + runs[:start] != list(range(1, len(junction.stages) + 1)):
        raise InputError(f"the `program` of junction {junction.id} does not run through its stages in order")
    stages = zip(stage_phases(junction.program), junction.stages, strict=True)
    for number, (phases, stage) in enumerate(stages, start=1):
        needed = sum(junction.program[n].duration for n in phases.clearance)
        if stage.intergreen < needed - 1e-3:
            raise InputError(
                f"stage {number} of junction {junction.id} has an intergreen of {stage.intergreen} s, "
                f"but its `program` needs {needed:g} s"
            )


def _share_green(phases: Sequence[ProgramPhase], seconds: float) -> list[float]:
    """Splits a green over phases of one state: pinned ones keep their length, the rest grow in proportion."""
    present = [phase.duration for phase in phases]
    if abs(sum(present) - seconds) < 1e-6:
        return present
    shortest = shortest_durations(phases)
    spare = seconds - sum(shortest)
    if spare < 0:
        return [duration * seconds / sum(present) for duration in present]
    weights = [0.0 if is_pinned(phase) else phase.duration for phase in phases]
    durations = [least + spare * w // (sum(weights) or 1) for least, w in zip(shortest, weights, strict=True)]
    durations[weights.index(max(weights))] += seconds - sum(durations)
    return durations
