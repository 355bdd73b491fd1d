import dataclasses
import itertools

import numpy as np
import pytest

from detranspfe.model.evaluator import BLOCK, Evaluator
from detranspfe.network.elements import HeldPlan
from detranspfe.search.optimizers.hybrid.timing.annealing import Population
from detranspfe.search.optimizers.hybrid.timing.basins import Basins
from detranspfe.search.optimizers.hybrid.timing.breeding import survivors
from detranspfe.search.optimizers.hybrid.timing.scouts import Ladder, Scan, strangers
from tests.generated import grid, problem
from tests.search.support import LOWEST_KNOWN, ROOT, Recording, finished, indices, paper, task_of


@pytest.mark.parametrize(("dispersion", "lowest"), [(0.000277778, LOWEST_KNOWN), (0.1, 549.42)])
def test_most_seeds_reach_the_lowest_known_index(dispersion, lowest):
    found = indices(paper(f"assignment.dispersion={dispersion}"), range(30))
    assert found.mean() <= 1.001 * lowest
    assert found.max() <= 1.005 * lowest
    assert np.median(found) == pytest.approx(lowest, abs=0.005)


def test_a_scan_picks_the_junction_whose_offset_has_a_second_dip():
    task, scan = task_of(paper()), Scan()
    known = Population(task.drafts.coordinated(np.array([100]), task.rng), np.full(1, 500.0))
    rows = scan.rows(task, known, 100)
    moved = (rows - known.rows)[:, task.limits.junctions["first"]] % 100
    assert ((moved > 0).sum(axis=1) == 1).all() and (moved > 0).any(axis=0).all()
    # The smallest moves cost least, but lead back to the plan.
    scores = 500 + 50 * (1 - np.cos(2 * np.pi * moved.sum(axis=1) / 100)) - 60 * (moved[:, 3] == 50)
    [picked] = scan.members(task, known, Population(rows, scores), 1).rows
    assert picked.tolist() == rows[moved[:, 3] == 50][0].tolist()


def test_a_basin_is_kept_once_and_one_that_still_falls_goes_on():
    task = task_of(paper())
    rows = task.decode(task.random_vectors(2))[[0, 0, 1]]
    rows[1, 1:] = (rows[1, 1:] + 7) % rows[1, 0]  # the first plan, started later
    basins = Basins(task)
    basins.add(Population(rows, np.array([100.5, 100.0, 101.0])), np.array([0.0, 0.1, 4.0]))
    assert basins.best.scores.tolist() == [100, 101]
    assert basins.most_hopeful(1).scores.tolist() == [101]
    basins.add(Population(rows[2:], np.array([100.9])), np.array([0.1]))
    assert basins.most_hopeful(1).scores.tolist() == [100]


def test_a_ladder_gives_each_band_of_cycles_a_place_whatever_the_scores():
    task = task_of(paper())
    known = Population(task.drafts.coordinated(np.array([100]), task.rng), np.ones(1))
    rows = Ladder().rows(task, known, 200)
    assert (rows[0, 0], rows[-1, 0]) == (67, task.space.max_cycle)
    shorter_is_better = Population(rows, rows[:, 0].astype(float))
    cycles = strangers(task, known, shorter_is_better, 4, in_bands=True).rows[:, 0]
    assert (cycles >= rows[::50, 0]).all() and (cycles <= rows[49::50, 0]).all()


def test_it_finds_the_optimum_that_enumeration_gives():
    given = problem(grid(1, 2), cycle={"min": 38, "max": 42}, optimizer={"evaluations": 1000})
    every_plan = [
        (cycle, 0, first, offset, (offset + second) % cycle)
        for cycle in range(38, 43)
        for first, second, offset in itertools.product(*[range(12, cycle - 11)] * 2, range(cycle))
    ]
    assert indices(given, range(5)) == pytest.approx(
        Evaluator(given).score(np.array(every_plan)).min(), rel=5e-4
    )


@pytest.mark.parametrize("shape", [(1, 8), (3, 4)])
def test_on_generated_networks_it_nears_a_long_search_and_beats_de(shape):
    def found(seeds, **optimizer):
        return indices(problem(grid(*shape, seed=3, entering=700), optimizer=optimizer), seeds)

    short = found(range(3), evaluations=4400)
    assert short.max() < 1.01 * found([100], evaluations=40_000).min()
    assert short.max() < found(range(3), name="de", evaluations=4400).min()


def test_it_improves_a_good_start():
    (run,) = finished(paper(start=ROOT / "networks/plans/hs.yaml", evaluations=1000))
    assert run.best_pi < run.history()["best_pi"][0] - 1


def test_on_a_large_network_it_fills_its_blocks_mostly_with_estimates():
    evaluator = Recording(problem(grid(4, 4), optimizer={"evaluations": 20_000}))
    (run,) = finished(evaluator.problem, evaluator=evaluator)
    counts = np.concatenate([np.unique(rows[:, 0], return_counts=True)[1] for rows, _, _ in evaluator.calls])
    assert run.evaluations == 20_000 > 0.9 * BLOCK * np.ceil(counts / BLOCK).sum()
    assert sum(len(rows) for rows, _, exact in evaluator.calls if not exact) > 15_000


def test_with_an_ample_budget_it_is_within_1_percent_by_half_way():
    given = problem(grid(3, 4, seed=5, entering=600), optimizer={"evaluations": 60_000})
    histories = [run.history() for run in finished(given, range(2))]
    lowest = min(history["best_pi"][-1] for history in histories)
    for history in histories:
        assert history["best_pi"][history["evaluations"] <= 30_000][-1] < 1.01 * lowest


def test_200_junctions():
    given = problem(grid(10, 20, destinations=2), optimizer={"evaluations": 8000})
    (run,) = finished(given)
    best_draft = run.history()["best_pi"][0]
    assert run.evaluations == 8000 and run.best_pi < 0.99 * best_draft


def test_selection_prefers_another_plan_to_a_shifted_twin():
    task = task_of(paper())
    best, other = task.decode(task.random_vectors(2))
    twin = np.append(best[0], (best[1:] + 9) % best[0])
    population = Population(np.array([other, twin, best]), np.array([110.0, 101.0, 100.0]))
    assert survivors(task, population, 2).scores.tolist() == [100, 110]


def test_it_coordinates_with_a_held_junction_at_that_junctions_cycle():
    network = grid(1, 2, entering=250)
    held = dataclasses.replace(network.junctions["0_1"], held=HeldPlan(43, (11, 32)))
    given = problem(dataclasses.replace(network, junctions={**network.junctions, "0_1": held}))
    plans = np.array(
        [
            (cycle, offset, (offset + span) % cycle, 11, 32)
            for cycle in range(36, 70)
            for offset, span in itertools.product(range(cycle), range(12, cycle - 11))
        ]
    )
    scores = Evaluator(given).score(plans)
    assert plans[scores.argmin(), 0] == 43
    assert indices(given, range(5)) == pytest.approx(scores.min())
