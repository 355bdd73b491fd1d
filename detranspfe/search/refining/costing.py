"""What the steps of a refinement are told of each trial."""

from collections.abc import Sequence

import numpy as np

from detranspfe.microsim.lights import Actuation
from detranspfe.microsim.simulator import Simulator
from detranspfe.network.plan import Plan
from detranspfe.search.plans.limits import Reals

OF_JAMS, OF_STANDOFFS = 1, 2  # among the kinds of cost

_LOST_CAUSE = 2.5  # times the vehicle-steps of a usual plan, at which a run is cut short
# A lock is cleared and charged for sooner than in SUMO, so that it does not drown all else in the run.
_LEAST_PATIENCE, _CYCLES_OF_PATIENCE = 100.0, 1.3
_JAM_SECONDS = 4_000.0  # more for any teleport, since a plan that starves a lane is near to worse
# A lock costs some 50,000 s, and one comes of about every 200 s of standoffs. They show where SUMO may lock
# though this model does not.
_STANDOFF_SECONDS = 200.0


def most_steps(simulator: Simulator, usual: Plan) -> float:
    [run] = simulator.run([(usual, 0)], patience=_LEAST_PATIENCE)
    return _LOST_CAUSE * run.vehicle_steps + 1e4


def patience(plans: Sequence[Plan]) -> float:
    longest = max(max([plan.cycle, *plan.cycles.values()]) for plan in plans)
    return max(_LEAST_PATIENCE, _CYCLES_OF_PATIENCE * longest)


def costs_of(
    simulator: Simulator,
    trials: Sequence[tuple[Plan | Actuation, int]],
    steps: float,
    seconds: float,
    lock_price: float = 0.0,
) -> list[Reals]:
    """For each trial [(steady, of jams, of standoffs), territory], given the `most_steps` and `patience`.

    `lock_price` is more for each vehicle taken out of a lock. In fixed time, locks are too rare to show
    a slope, and a descent that pays such a price follows luck.
    """
    return [
        np.stack(
            [own.costs, lock_price * own.locks + _JAM_SECONDS * own.jams, _STANDOFF_SECONDS * own.standoffs]
        )
        for own in simulator.run(trials, steps, seconds)
    ]
