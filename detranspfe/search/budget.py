"""How much work a problem gets, and in what portions."""

from detranspfe.network.problem import Problem
from detranspfe.network.space import PlanSpace

PAPERS_BUDGET, PAPERS_JUNCTIONS = 4400, 6
_MOST_SMALL_JUNCTIONS = 10
_SCARCE_FOR_EACH_JUNCTION, _MOST_SMALL_JUNCTIONS_IF_SCARCE = 800, 25
_FOR_EACH_FURTHER_JUNCTION = 15_000
_MANY_JUNCTIONS, _FOR_EACH_BEYOND_MANY = 50, 5_000  # there, one junction's luck hardly shows in the index
_LINK_SECONDS_IN_A_TURN = 4_000_000  # links × cycle × blocks that score in a fraction of a second
_MOST_IN_STEP = 256


def is_large(space: PlanSpace, evaluations: int) -> bool:
    """Whether `hybrid` should spend many cheap estimates, rather than make the most of each evaluation."""
    junctions = _free_junctions(space)
    scarce = evaluations <= _SCARCE_FOR_EACH_JUNCTION * junctions
    return junctions > (_MOST_SMALL_JUNCTIONS_IF_SCARCE if scarce else _MOST_SMALL_JUNCTIONS)


def budget(problem: Problem) -> int:
    """The plans that one run may have scored. The default is the same for every optimiser."""
    junctions = _free_junctions(problem.space)
    further = max(0, min(junctions, _MANY_JUNCTIONS) - PAPERS_JUNCTIONS) * _FOR_EACH_FURTHER_JUNCTION
    beyond = max(0, junctions - _MANY_JUNCTIONS) * _FOR_EACH_BEYOND_MANY
    return problem.settings.optimizer.evaluations or PAPERS_BUDGET + further + beyond


def blocks_in_a_turn(problem: Problem) -> int:
    """How many blocks one run may have scored before its caller gets a chance to stop."""
    return max(2, _LINK_SECONDS_IN_A_TURN // (max(1, len(problem.network.links)) * problem.space.max_cycle))


def runs_in_step(problem: Problem) -> int:
    """How many runs should advance together, so that their plans fill the kernels' blocks."""
    if problem.settings.optimizer.name == "hybrid" and is_large(problem.space, budget(problem)):
        return 1  # it fills them alone
    return max(1, min(_MOST_IN_STEP, blocks_in_a_turn(problem) // 5))


def _free_junctions(space: PlanSpace) -> int:
    return int((space.held_cycle == 0).sum())
