"""A plan's figures in the vehicle model, wherever that describes the problem."""

from typing import NamedTuple

import numpy as np

from detranspfe.microsim.simulator import Simulator
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.simulated import vehicle_steps, why_not_simulated

SEEDS = range(6)  # no refinement uses these
_MOST_VEHICLE_STEPS = 1e7  # in one simulation; a larger scenario would keep its user waiting


class Judgement(NamedTuple):
    """Means over the seeds, in seconds for each vehicle."""

    lost_time: float
    score: float  # what a refinement lowers: that with passengers, walkers and jams


def judge(simulator: Simulator, plan: Plan) -> Judgement:
    runs = simulator.run([(plan, seed) for seed in SEEDS])
    return Judgement(*np.mean([(run.lost_time, run.costs.sum()) for run in runs], axis=0).tolist())


def simulated_lost_time(problem: Problem, plan: Plan, threads: int = 1) -> float | None:
    if why_not_simulated(problem) or vehicle_steps(problem) > _MOST_VEHICLE_STEPS:
        return None
    return judge(Simulator(problem, threads), plan).lost_time
