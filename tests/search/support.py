"""Problems and drivers that the search's tests share."""

import dataclasses
from pathlib import Path

import numpy as np

from detranspfe.formats.config.problem_files import load_problem
from detranspfe.model.evaluator import Evaluator
from detranspfe.search.protocol import SearchTask
from detranspfe.search.runner.run import Run, advance
from tests.generated import problem
from tests.generated_streets import streets

ROOT = Path(__file__).parents[2]
NAMES = ("hybrid", "de", "ga", "hs", "hill-climb", "mc", "cmaes")
LOWEST_KNOWN = 677.81  # on the paper's network


def paper(*overrides, **optimizer):
    keys = [f"optimizer.{key}={value}" for key, value in optimizer.items()]
    return load_problem(ROOT / "configs/allsop-charlesworth.yaml", [*overrides, *keys], run_code=True)


def town(rows, columns, **optimizer):
    """Held and double-cycled junctions, stated clearances, and a maximum green on every first stage."""
    network = streets(rows, columns)
    junctions = {
        name: junction
        if junction.held
        else dataclasses.replace(
            junction, stages=(dataclasses.replace(junction.stages[0], max_green=30), *junction.stages[1:])
        )
        for name, junction in network.junctions.items()
    }
    return problem(dataclasses.replace(network, junctions=junctions), optimizer=optimizer)


def task_of(given, seed=0):
    task = SearchTask.of(given, Evaluator(given).free_flow_path_flows())
    return dataclasses.replace(task, rng=np.random.default_rng(seed))


def finished(given, seeds=(0,), evaluator=None):
    evaluator = evaluator or Evaluator(given)
    runs = [Run(given, seed) for seed in seeds]
    while not all(run.done for run in runs):
        advance(runs, evaluator)
    return runs


def indices(given, seeds):
    runs = finished(given, seeds)
    assert [run.error for run in runs] == [None] * len(runs)
    return np.array([run.best_pi for run in runs])


def outcome(run):
    assert run.error is None
    return run.best_pi, run.best_plan, run.evaluations, {k: v.tolist() for k, v in run.history().items()}


class Recording(Evaluator):
    """Keeps (rows, scores, whether they are exact) for every call of `score`."""

    def __init__(self, given):
        super().__init__(given)
        self.calls = []

    def score(self, rows, near=None, flows_of=None):
        scores = super().score(rows, near, flows_of)
        self.calls.append((rows.copy(), scores.copy(), near is None and flows_of is None))
        return scores
