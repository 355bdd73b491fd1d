"""How much work a problem gets, and in what portions."""

from detranspfe.network.problem import Problem
from detranspfe.network.simulated import vehicle_steps, why_not_simulated

PAPERS_BUDGET, PAPERS_JUNCTIONS = 4400, 6
FEW_JUNCTIONS = 50  # with more, a thorough search of layouts takes longer than it is worth
_MOST_SMALL_JUNCTIONS = 10
_SCARCE_FOR_EACH_JUNCTION, _MOST_SMALL_JUNCTIONS_IF_SCARCE = 800, 25
_FOR_EACH_FURTHER_JUNCTION = 15_000
_MOST_FOR_TIMING = 300_000  # by then, one junction's luck hardly shows in the index
_MORE_FOR_LAYOUTS, _MOST_FOR_LAYOUTS = 5, 400_000
_BEFORE_REFINING, _BEFORE_EACH_SIMULATION = 80_000, 200  # the more of the two; time is short in a busy city
_VEHICLE_STEPS = 4e8  # in one refinement, which is about a minute of one core
_MORE_STEPS_FOR_LAYOUTS = 4  # orders and cycles are judged well only once they are timed
_MOST_JUNCTIONS_REFINED = 100
_USUAL_SIMULATIONS, _FEWEST_SIMULATIONS = (300, 1500), 100
_EVALUATIONS_FOR_A_SIMULATION = 25  # so a small stated budget stays quick
_LINK_SECONDS_IN_A_TURN = 4_000_000  # links × cycle × blocks that score in a fraction of a second
_MOST_IN_STEP, _MOST_IN_STEP_WITH_LAYOUTS = 256, 16


def is_large(junctions: int, evaluations: int) -> bool:
    """Whether `hybrid` should spend many cheap estimates, rather than make the most of each evaluation."""
    scarce = evaluations <= _SCARCE_FOR_EACH_JUNCTION * junctions
    return junctions > (_MOST_SMALL_JUNCTIONS_IF_SCARCE if scarce else _MOST_SMALL_JUNCTIONS)


def timing_budget(junctions: int) -> int:
    """The evaluations that one layout of so many junctions needs."""
    further = max(0, junctions - PAPERS_JUNCTIONS) * _FOR_EACH_FURTHER_JUNCTION
    return min(PAPERS_BUDGET + further, _MOST_FOR_TIMING)


def budget(problem: Problem) -> int:
    """The plans that one run may have scored. The default is the same for every optimiser."""
    junctions = len(problem.retimed)
    default = timing_budget(junctions)
    if varies_layout(problem) and junctions <= FEW_JUNCTIONS:
        default = min(_MORE_FOR_LAYOUTS * default, _MOST_FOR_LAYOUTS)
    if runs := _affordable_simulations(problem):
        default = min(default, max(_BEFORE_REFINING, _BEFORE_EACH_SIMULATION * runs))
    return problem.settings.optimizer.evaluations or default


def simulations(problem: Problem) -> int:
    """The runs of the vehicle model that refine one run's plan. By default only `hybrid`'s is refined."""
    if not problem.settings.microsim or why_not_simulated(problem) or not problem.retimed:
        return 0
    if (stated := problem.settings.microsim.runs) is not None:
        return stated
    runs = min(_affordable_simulations(problem), budget(problem) // _EVALUATIONS_FOR_A_SIMULATION)
    return runs if runs >= _FEWEST_SIMULATIONS else 0


def _affordable_simulations(problem: Problem) -> int:
    microsim = problem.settings.microsim
    if (
        not microsim
        or microsim.runs == 0
        or problem.settings.optimizer.name != "hybrid"
        or why_not_simulated(problem)
    ):
        return 0
    if len(problem.retimed) > _MOST_JUNCTIONS_REFINED:
        return 0
    runs = int(_VEHICLE_STEPS / max(vehicle_steps(problem), 1))
    if runs < _FEWEST_SIMULATIONS:
        return 0
    runs *= _MORE_STEPS_FOR_LAYOUTS if varies_layout(problem) else 1
    return min(max(runs, _USUAL_SIMULATIONS[0]), _USUAL_SIMULATIONS[1])


def varies_layout(problem: Problem) -> bool:
    vary = problem.settings.vary
    return vary.cycles or vary.order or vary.skip or bool(vary.groups)


def blocks_in_a_turn(problem: Problem) -> int:
    """How many blocks one run may have scored before its caller gets a chance to stop."""
    return max(2, _LINK_SECONDS_IN_A_TURN // (max(1, len(problem.network.links)) * problem.space.max_cycle))


def runs_in_step(problem: Problem) -> int:
    """How many runs should advance together, so that their plans fill the kernels' blocks."""
    is_hybrid = problem.settings.optimizer.name == "hybrid"
    if simulations(problem) or (is_hybrid and is_large(len(problem.retimed), budget(problem))):
        return 1  # it fills them alone
    most = _MOST_IN_STEP_WITH_LAYOUTS if is_hybrid and varies_layout(problem) else _MOST_IN_STEP
    return max(1, min(most, blocks_in_a_turn(problem) // 5))
