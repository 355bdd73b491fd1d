"""What all the runs on one evaluator have in common."""

import math
import weakref

from detranspfe.microsim.simulator import Simulator
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.problem import Problem, kept_for_last_problem
from detranspfe.search.budget import blocks_in_a_turn
from detranspfe.search.layouts.arrangement import Arrangement
from detranspfe.search.protocol import SearchTask


@kept_for_last_problem
def first_task(problem: Problem) -> SearchTask:
    return SearchTask.of(problem, Evaluator(problem).free_flow_path_flows())


class Shared:
    def __init__(self, evaluator: Evaluator) -> None:
        problem, plan = evaluator.problem, evaluator.problem.start_plan
        self.task = first_task(problem)
        # A start plan that breaks what the settings state is only a hint, and cannot be the result.
        self.start_plan = plan if plan and self.task.arrangement.ground.freedom.admits(plan) else None
        self.start_pi = evaluator.evaluate(self.start_plan).pi if self.start_plan else math.inf
        self.most_blocks = blocks_in_a_turn(problem)
        self._simulator: Simulator | None = None
        self._restaged: weakref.WeakKeyDictionary[Arrangement, Evaluator] = weakref.WeakKeyDictionary()

    def simulator(self, evaluator: Evaluator) -> Simulator:
        self._simulator = self._simulator or Simulator(evaluator.problem, evaluator.threads)
        return self._simulator

    def scorer(self, arrangement: Arrangement, evaluator: Evaluator) -> Evaluator:
        """The evaluator for an arrangement's rows. It is kept for as long as the arrangement is."""
        if arrangement.is_as_listed:
            return evaluator
        if arrangement not in self._restaged:
            self._restaged[arrangement] = evaluator.restaged(arrangement.problem, arrangement.own_cycles)
        return self._restaged[arrangement]


_shared: weakref.WeakKeyDictionary[Evaluator, Shared] = weakref.WeakKeyDictionary()


def shared_by(evaluator: Evaluator) -> Shared:
    if evaluator not in _shared:
        _shared[evaluator] = Shared(evaluator)
    return _shared[evaluator]


def shared_parts(evaluator: Evaluator) -> dict[str, object]:
    """The objects that every run on this evaluator refers to, and none changes."""
    task = shared_by(evaluator).task
    parts = {name: getattr(task, name) for name in ("arrangement", "space", "limits", "encoding")}
    ground, settings = task.arrangement.ground, evaluator.problem.settings.optimizer
    return parts | {"ground": ground, "freedom": ground.freedom, "settings": settings}
