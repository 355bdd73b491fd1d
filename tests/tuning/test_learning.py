"""The parts that learn from simulations, with known truths in the simulator's place."""

from dataclasses import replace

import numpy as np
import pytest

from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import plan_faults
from detranspfe.network.street_settings import SECONDS_LOST_IN_A_STOP
from detranspfe.sumo.simulation.trials import LaneUse
from detranspfe.tuning.designs.options import nearby_settings
from detranspfe.tuning.designs.retiming import on_cycle
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import plan_of
from detranspfe.tuning.learning.adviser import ProfileAdviser
from detranspfe.tuning.learning.calibration import calibrated
from detranspfe.tuning.learning.metamodel import Observation
from detranspfe.tuning.learning.proposing import Proposer
from tests.rings import crossroads
from tests.sumo.support import TOWN, imported


@pytest.fixture(scope="module")
def town():
    return imported(TOWN / "town.sumocfg")[0]


def test_calibration_finds_the_stop_line_that_discharges_more_slowly(tmp_path):
    typed = crossroads(tmp_path)
    links = {name: replace(link, lanes={name: 1.0}) for name, link in typed.network.links.items()}

    def with_links(**changed):
        return replace(typed, network=replace(typed.network, links=links | changed))

    plan, model = typed.existing_plan, with_links()
    truth = Evaluator(with_links(WBT=replace(links["WBT"], saturation_flow=1500))).evaluate(plan)
    lanes = truth.lanes
    lost = 3600 * (lanes.uniform_delay + lanes.random_delay) + SECONDS_LOST_IN_A_STOP * lanes.stops
    measured = {name: LaneUse(lanes.flow[n], lost[n], 0, 0) for n, name in enumerate(lanes.ids)}

    fitted = calibrated(model, [(plan, measured)], hours=1).network.links
    assert 1500 <= fitted["WBT"].saturation_flow < 1620  # most of the way, as one run is not trusted in full
    assert fitted["NBT"].saturation_flow == pytest.approx(1800, rel=0.01)


def test_noisy_runs_that_change_every_junction_at_once_find_each_ones_best_controller(town):
    scope, rng = Scope(town, town.existing_plan, actuated=True), np.random.default_rng(0)
    best = dict(zip(scope.free, ["gap", "fixed", "delay_based", "coordinated"], strict=True))
    start, observations = scope.adopted(town.existing_plan), []
    for seed in range(24):
        design = {name: own.in_mode(str(rng.choice(scope.modes(name)))) for name, own in start.items()}
        lost = {
            name: (8 if own.mode == best[name] else 10) * rng.lognormal(0, 0.05)
            for name, own in design.items()
        }
        observations.append(Observation(design, seed // 6, lost))
    alone, no_orders = {name: {} for name in start}, dict.fromkeys(start, ())
    proposer = Proposer(scope, ProfileAdviser(scope, town, start), alone, no_orders, observations, rng)
    ideal = {name: own.in_mode(best[name]) for name, own in start.items()}
    rivals = [
        {**ideal, n: own.in_mode(mode)}
        for n, own in start.items()
        for mode in scope.modes(n)
        if mode != best[n]
    ]
    assert proposer.ranked([*rivals, ideal])[0] == ideal


def test_every_change_to_rings_leaves_a_plan_that_can_run(tmp_path):
    problem, rng = crossroads(tmp_path), np.random.default_rng(0)
    scope = Scope(problem, problem.existing_plan, actuated=False)
    setting, cycles = scope.today["X"], set()
    assert on_cycle(scope, "X", setting, 110).cycle == 110
    for _ in range(30):
        options = nearby_settings(scope, "X", setting, [], True, 5, rng)
        setting = options[rng.integers(len(options))]
        cycles.add(setting.cycle)
        assert not list(
            plan_faults(problem.network, replace(plan_of({"X": setting}, problem.network), existing=False))
        )
    assert len(cycles) > 3
    assert max(cycles) <= 120
