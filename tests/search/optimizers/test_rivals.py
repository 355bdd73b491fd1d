"""The published optimisers, against their equations and their defining properties."""

import itertools

import numpy as np
import pytest

from detranspfe.formats.config.problem_files import load_problem
from detranspfe.model.evaluator import Evaluator
from detranspfe.search.optimizers import options
from detranspfe.search.optimizers.de import DifferentialEvolution, breed
from detranspfe.search.optimizers.ga import GeneticAlgorithm
from detranspfe.search.optimizers.hs import HarmonySearch
from tests.search.support import LOWEST_KNOWN, ROOT, Recording, finished, indices, paper, task_of


def bred(population, mutation, crossover, rng):
    trials = np.empty_like(population)
    breed(population, mutation, crossover, rng.random((len(population), population.shape[1] + 4)), trials)
    return trials


def test_de_mutants_follow_equation_9_with_three_other_members_chosen_evenly():
    rng, population = np.random.default_rng(0), 10.0 ** np.arange(5)[:, None]
    mutants = np.hstack([bred(population, 0.8, 1.0, rng) for _ in range(4800)])
    for target, found in enumerate(mutants):
        others = np.delete(population[:, 0], target)
        values, counts = np.unique(found, return_counts=True)
        assert values == pytest.approx(
            sorted(a + 0.8 * (b - c) for a, b, c in itertools.permutations(others, 3))
        )
        assert counts == pytest.approx(200, rel=0.3)


@pytest.mark.parametrize("crossover", [0.0, 0.8])
def test_de_crossover_follows_equation_10(crossover):
    rng = np.random.default_rng(0)
    population = rng.random((2000, 20))
    from_mutant = (bred(population, 0.8, crossover, rng) != population).sum(axis=1)
    assert from_mutant.min() >= 1
    assert from_mutant.mean() == pytest.approx(1 + 19 * crossover, abs=0.15)


@pytest.mark.parametrize(("constraints", "weight"), [("penalty", 10), ("rescale", 0)])
def test_de_selects_on_equation_1a(constraints, weight):
    task = task_of(paper())
    de = DifferentialEvolution(task, options.DeOptions(constraints=constraints))
    first = de.population.copy()
    stages = np.split(np.rint(first[:, 7:]) + 5, [2, 4, 6, 9, 12], axis=1)
    missed = sum(np.abs(spans.sum(axis=1) - np.rint(first[:, 0])) for spans in stages)  # equation 1d
    de.ask()
    de.tell(np.full(40, 500.0))
    assert de.values == pytest.approx(500 + weight * missed)

    de.ask()
    de.tell(np.resize([1e6, -1e6], 40))
    assert (de.population != first).any(axis=1).tolist() == [False, True] * 20
    assert (de.population >= task.encoding.low).all() and (de.population <= task.encoding.high).all()


def test_the_papers_config_runs_110_generations_of_40():
    given = load_problem(ROOT / "configs/paper.yaml")
    printed = {"population": 40, "mutation": 0.8, "crossover": 0.8, "constraints": "penalty", "penalty": 10}
    assert given.settings.optimizer.model_extra == printed
    (run,) = finished(given)
    assert run.history()["evaluations"].tolist() == list(range(40, 4401, 40))
    assert run.best_pi == Evaluator(given).evaluate(run.best_plan).pi  # with no penalty in it


def test_the_ga_keeps_its_elite():
    ga = GeneticAlgorithm(task_of(paper()), options.GaOptions())
    ga.tell(np.arange(40.0))
    elite = ga.population[0].copy()
    ga.tell(np.full(40, 100.0))
    assert ga.scores.min() == 0 and (ga.population[ga.scores.argmin()] == elite).all()


@pytest.mark.parametrize("creep", [0.0, 1.0])
def test_ga_creep_moves_a_variable_one_step(creep):
    ga = GeneticAlgorithm(task_of(paper()), options.GaOptions(crossover=0, mutation=0, creep=creep))
    parents = ga.population.copy()
    for _ in range(2):
        ga.tell(np.ones(40))
    distance = np.abs(ga.population[:, None] - parents).max(axis=2).min(axis=1)
    assert (distance == creep).all()


def test_harmony_search_recalls_from_a_memory_of_the_best():
    hs = HarmonySearch(task_of(paper()), options.HsOptions(population=5, memory_rate=1, pitch_rate=0))
    hs.tell(np.arange(5.0))
    first = hs.memory.copy()
    hs.tell(np.arange(10) + 0.5)
    assert hs.scores.tolist() == [0, 0.5, 1, 1.5, 2]
    assert (hs.memory[:, None] == first).any(axis=1).all()


@pytest.mark.parametrize("name", ["de", "ga", "hs", "cmaes", "hill-climb", "mc"])
def test_each_beats_random_search(name):
    given, task = paper(name=name), task_of(paper())
    blind = Evaluator(given).score(task.decode(task.random_vectors(4400))).min()
    assert LOWEST_KNOWN - 0.01 < indices(given, range(3)).mean() < min(blind, 1.2 * LOWEST_KNOWN)


def one_second_away(task, row):
    parts = np.array([*task.moves.junctions, *task.moves.single_starts]).repeat(2)
    rows = row[None].repeat(len(parts), axis=0)
    task.moves.apply(rows, np.arange(len(rows)), parts, np.resize([1, -1], len(rows)))
    return rows


def test_hill_climb_ends_where_no_step_of_a_second_helps():
    given = paper(name="hill-climb", evaluations=20_000)
    (run,) = finished(given)
    neighbours = one_second_away(task_of(given), given.space.row(run.best_plan))
    assert Evaluator(given).score(neighbours).min() >= run.best_pi


def test_mc_ends_at_timings_that_are_best_for_the_flows_they_cause():
    evaluator = Recording(paper("assignment.dispersion=0.1", name="mc", evaluations=20_000))
    (run,) = finished(evaluator.problem, evaluator=evaluator)
    assigned = [(rows[0], scores[0]) for rows, scores, exact in evaluator.calls if exact][1:]
    row, score = assigned[-1]
    neighbours = one_second_away(task_of(evaluator.problem), row)
    assert len(assigned) > 1 and run.evaluations < 20_000
    assert evaluator.score(neighbours, flows_of=row).min() >= score - 1e-3
    assert evaluator.score(neighbours).min() < score - 0.1  # which is not the best once drivers re-route


def test_polish_gains_inside_the_budget():
    polished = finished(paper(name="de", polish=True), range(5))
    assert all(run.evaluations <= 4400 for run in polished)
    assert (np.array([run.best_pi for run in polished]) < indices(paper(name="de"), range(5))).all()
