"""The vehicle model runs actuated programs as SUMO does, and a rehearsal in it keeps every limit."""

import shutil
import statistics
from dataclasses import replace

import numpy as np
import pytest

import detranspfe
from detranspfe.microsim.lights import Actuation
from detranspfe.microsim.simulator import Simulator
from detranspfe.network.actuation.controllers import Controller, Leaning
from detranspfe.search.refining.trials import Bench
from detranspfe.search.runner.run import best_plan
from detranspfe.search.runner.sharing import first_task
from detranspfe.sumo.demand.departures import Window
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.reading.scenario import read_scenario
from detranspfe.sumo.simulation import simulator
from detranspfe.sumo.simulation.testbed import scenario_testbed
from detranspfe.sumo.simulation.trials import Trial
from detranspfe.tuning import workers
from detranspfe.tuning.designs.programs import ProgramWriter
from detranspfe.tuning.designs.settings import plan_of
from detranspfe.tuning.rehearsal.agenda import actuate
from tests.microsim.test_against_sumo import GRID, flows
from tests.sumo.support import TOWN, scenario, sumo_tool
from tests.tuning.test_actuation import scope_of
from tests.tuning.test_tuning import QUICK, RUNS, results, study

REHEARSED = QUICK | {"microsim.runs": 60}


@pytest.mark.parametrize(
    "controller",
    [
        Controller("gap"),
        Controller("gap", leanings=(Leaning(0.4, 0.1, 0.0, 1.0), Leaning(2.0, 5.0, 0.7, 50.0))),
        Controller("coordinated"),
    ],
    ids=["gap", "leaning", "coordinated"],
)
def test_lost_time_under_actuation_is_sumos(tmp_path, controller):
    sumo_tool("netgenerate", tmp_path, *GRID.split(), "--grid.x-number=1", "--tls.set=A0", "-o", "net.xml")
    traffic = flows(("left0A0", "A0right0", 530), ("top0A0", "A0bottom0", 170), ("right0A0", "A0left0", 410))
    path = scenario(tmp_path, traffic, net=tmp_path / "net.xml", end=1200)
    scope, source = scope_of(path), read_scenario(path)
    design = {"A0": scope.admitted("A0", replace(scope.today["A0"], controller=controller))}
    writer, testbed = (
        ProgramWriter(scope, read_streets(source), 1.0, "tried"),
        scenario_testbed(source, Window(0, 1200)),
    )
    in_sumo = statistics.fmean(
        simulator.run_once(testbed, Trial(seed, writer.text(design))).lost_time for seed in range(3)
    )
    plan = plan_of(design, scope.network)
    actuated, fixed = (
        statistics.fmean(
            run.lost_time for run in Simulator(scope.problem).run([(own, seed) for seed in range(12)])
        )
        for own in (Actuation(plan, {"A0": writer.actuated("A0", design["A0"])}), plan)
    )
    assert actuated == pytest.approx(in_sumo, rel=0.15 if controller.leanings else 0.08)
    assert abs(actuated - in_sumo) < abs(fixed - in_sumo)


def gap_error(setting):
    """Against a first stage with twice the usual gap."""
    return np.log(setting.controller.leaning(setting.order[0]).gap / 2)


def rehearsed(folder, cost, *limits):
    """The town's free junctions, after a rehearsal in which each costs as stated, with a little noise."""
    path = scenario(folder, **{"route-files": TOWN / "town.rou.xml", "begin": 25200})
    scope, rng = scope_of(path, "optimizer.evaluations=500", *limits), np.random.default_rng(0)
    names, start = list(scope.network.junctions), scope.adopted(best_plan(scope.problem, 1))
    steps = actuate(Bench(first_task(scope.problem).arrangement.ground, names, 900, 0), scope, start)
    trials = next(steps)
    with pytest.raises(StopIteration) as end:
        while True:
            for design, _ in trials[::4]:
                assert all(scope.admitted(name, design[name]) == design[name] for name in scope.free)
                assert all(design[name] == start[name] for name in names if name not in scope.free)
            steady = np.array([[*(cost(name, design) for name in names), 0] for design, _ in trials])
            trials = steps.send(np.stack([steady * rng.normal(1, 0.01, steady.shape), 0 * steady], axis=1))
    return {name: end.value.value[0][name] for name in scope.free}


@pytest.mark.parametrize(
    "limits",
    [
        ["longest_red.vehicles=55", "cycle.max=80"],
        ["vary.junctions=[mill, park]", "vary.half_cycle=[park]"],
        ["vary.skip=true", "vary.order=true", "vary.cycles=true"],
    ],
    ids=" ".join,
)
def test_every_design_is_admitted_and_each_junction_gets_what_suits_it(tmp_path, limits):
    def wanted(name):
        return "gap" if name == "mill" else "coordinated"

    def cost(name, design):
        return 10 + 5 * gap_error(design[name]) ** 2 if design[name].mode == wanted(name) else 20

    for name, setting in rehearsed(tmp_path, cost, *limits).items():
        assert setting.mode == wanted(name)
        assert abs(gap_error(setting)) < 0.22


def test_a_change_that_eases_a_jam_is_followed_though_it_pays_only_after_retiming(tmp_path):
    def cost(name, design):
        is_eased = design["mill"].mode == "gap"
        if name == "mill":
            return 240 if is_eased else 300
        return 50 + is_eased * 70 * gap_error(design["mill"]) ** 2

    assert rehearsed(tmp_path, cost)["mill"].mode == "gap"


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return study(tmp_path_factory.mktemp("scenario"))


@pytest.fixture(scope="module")
def tuned(config):
    return detranspfe.tune_sumo(
        config, config.parent / "tuned", RUNS, actuated=True, overrides=REHEARSED, jobs=1
    )


def test_the_first_rehearsed_design_beats_the_fixed_plan_in_sumo(tuned):
    _, plan, rehearsed = tuned.trials["score"][:3]
    assert rehearsed < 0.9 * plan
    assert not (tuned.folder / "pieces" / "plan-calibrated.yaml").exists()


def test_a_rehearsal_resumes_on_more_jobs_to_the_same_result(config, tuned, out):
    shutil.copytree(tuned.folder, out)
    damaged, lost, *kept = out.glob("pieces/rehearsal-*")
    damaged.write_bytes(damaged.read_bytes()[:50])
    lost.unlink()
    written = [file.stat().st_mtime_ns for file in kept]
    detranspfe.tune_sumo(config, out, RUNS, actuated=True, overrides=REHEARSED, jobs=2)
    assert results(out) == results(tuned.folder)
    assert [file.stat().st_mtime_ns for file in kept] == written


def test_where_sumo_disagrees_the_profile_model_is_fitted_to_it_instead(config, out, monkeypatch):
    def slower(testbed, trial, *rest):
        outcome = simulator.run_once(testbed, trial, *rest)
        return replace(outcome, lost_time=2 * outcome.lost_time)

    monkeypatch.setattr(workers, "run_once", slower)
    detranspfe.tune_sumo(config, out, RUNS, overrides=REHEARSED)
    assert (out / "pieces" / "plan-calibrated.yaml").exists()


@pytest.mark.parametrize("actuated", [False, True])
def test_the_fewest_runs_of_either_kind_give_a_result(config, out, actuated):
    tuning = detranspfe.tune_sumo(config, out, 6, actuated=actuated, overrides=QUICK | {"microsim.runs": 1})
    assert tuning.summary["simulations"] <= 6 and tuning.programs.is_file()
