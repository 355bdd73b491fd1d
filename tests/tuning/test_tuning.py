"""`tune sumo` from end to end, on a few minutes of traffic at one signal."""

import contextlib
import json
import shutil
import signal
import sys
from dataclasses import replace

import pytest
import yaml

import detranspfe
from detranspfe.sumo.simulation import simulator
from detranspfe.sumo.simulation.trials import SimulationError
from detranspfe.tuning import workers
from tests.sumo.programs.support import MAIN, MAIN_YELLOW, SIDE, SIDE_YELLOW
from tests.sumo.support import command, program, scenario, sumo_tool

RUNS = 20
RESULTS = ("plan.add.xml", "best-plan.yaml", "trials.csv", "summary.json")
TRAFFIC = (
    '<flow id="main" from="west-mill" to="mill-market" end="240" period="exp(0.15)" departLane="best"/>'
    '<flow id="side" from="hill-mill" to="forge-ford" end="240" period="exp(0.02)"/>'
)
STARVED = [(10, MAIN), (3, MAIN_YELLOW), (60, SIDE), (3, SIDE_YELLOW)]
QUICK = {"optimizer.evaluations": 300, "vary.junctions": ["mill"]}


def study(folder, phases=STARVED):
    detranspfe.import_sumo(scenario(folder, TRAFFIC, program("mill", phases)), folder / "study")
    return folder / "study" / "config.yaml"


def results(folder):
    return {name: (folder / name).read_text() for name in RESULTS}


def arguments(config, out, *more):
    quick = [word for key, value in QUICK.items() for word in ("--set", f"{key}={json.dumps(value)}")]
    return ["tune", "sumo", config, "--out", out, "--runs", RUNS, "--actuated", *quick, *more]


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return study(tmp_path_factory.mktemp("scenario"))


@pytest.fixture(scope="module")
def tuned(config):
    return detranspfe.tune_sumo(config, config.parent / "tuned", RUNS, actuated=True, overrides=QUICK, jobs=1)


def test_the_programs_run_in_plain_sumo_and_gain_what_fresh_seeds_showed(config, tuned):
    summary, trials = tuned.summary, tuned.trials
    assert summary["chosen"] != "existing"
    assert len(trials) == summary["simulations"] <= RUNS
    final = trials["step"] == "final"
    assert set(trials["seed"][final]).isdisjoint(trials["seed"][~final])
    assert tuned.programs.read_text().count("<tlLogic") == 1

    run, folder = summary[summary["chosen"]]["runs"][0], config.parents[1]
    options = ["-c", "test.sumocfg", "-a", f"more.add.xml,{tuned.programs}", "--seed", run["seed"], "-t"]
    printed = sumo_tool("sumo", folder, *options).splitlines()
    lost = sum(float(line.split()[1]) for line in printed if line.startswith((" TimeLoss:", " DepartDelay:")))
    assert lost == pytest.approx(run["lost_time"], abs=0.02)
    assert lost < 0.5 * summary["existing"]["lost_time"]
    assert summary["junctions"]["mill"]["after"] < 0.5 * summary["junctions"]["mill"]["before"]


def test_a_killed_tuning_resumes_on_more_jobs_to_the_same_result(config, tuned, out, start):
    process = start([sys.executable, "-m", "detranspfe", *arguments(config, out, "--jobs", 1)])
    process.wait_until(lambda: len(list(out.glob("pieces/simulation-*"))) >= 4)
    process.popen.send_signal(signal.SIGKILL)
    process.wait()
    damaged, *kept = out.glob("pieces/simulation-*")
    damaged.write_bytes(damaged.read_bytes()[:50])
    written = [file.stat().st_mtime_ns for file in kept]
    assert command(*arguments(config, out, "--jobs", 3)).exit_code == 0
    assert results(out) == results(tuned.folder)
    assert [file.stat().st_mtime_ns for file in kept] == written


def test_a_dask_cluster_gives_the_same_result(config, tuned, out, tmp_path):
    from tests.experiment.workers.test_dask import Cluster

    shutil.copytree(tuned.folder, out)
    for file in list(out.glob("pieces/simulation-*"))[:3]:
        file.unlink()
    with contextlib.closing(Cluster(tmp_path)) as cluster:
        cluster.add_workers(1)
        assert command(*arguments(config, out, "--scheduler", cluster.address)).exit_code == 0
    assert results(out) == results(tuned.folder)


def test_with_vary_it_also_tries_a_plan_that_varies_nothing(config, tuned, out):
    varied = detranspfe.tune_sumo(config, out, RUNS, overrides=QUICK | {"vary.cycles": True})
    assert varied.summary["chosen"] != "existing"
    assert "mill" not in yaml.safe_load((out / "pieces" / "plan-unvaried.yaml").read_text())["cycles"]
    assert not (tuned.folder / "pieces" / "plan-unvaried.yaml").exists()


def test_a_crash_costs_that_trial_only(config, out, monkeypatch):
    def unreliable(testbed, trial, *rest):
        if "delay_based" in trial.programs:
            raise SimulationError("it fell over")
        return simulator.run_once(testbed, trial, *rest)

    monkeypatch.setattr(workers, "run_once", unreliable)
    tuning = detranspfe.tune_sumo(config, out, RUNS, actuated=True, overrides=QUICK)
    assert set(tuning.trials["status"]) >= {"finished", "failed"}
    assert tuning.summary["chosen"] != "existing"
    assert "it fell over" in tuning.summary["warnings"][0]


@pytest.mark.parametrize("fault", ["lost_time", "teleports", "not_inserted"])
def test_it_stands_aside_for_no_gain_or_one_bought_with_jams(config, out, monkeypatch, fault):
    def worse(testbed, trial, *rest):
        outcome = simulator.run_once(testbed, trial, *rest)
        return (
            replace(outcome, **{fault: 999 if fault == "lost_time" else 1})
            if "<tlLogic" in trial.programs
            else outcome
        )

    monkeypatch.setattr(workers, "run_once", worse)
    result = command(*arguments(config, out), "--runs", 6)
    assert "Nothing beat the existing programs" in result.stdout
    assert "<tlLogic" not in (out / "plan.add.xml").read_text()
    assert (out / "best-plan.yaml").read_text() == (config.parent / "existing-plan.yaml").read_text()


def test_a_start_plan_takes_the_place_of_the_models_and_an_earlier_tuning_is_archived(config, tuned, out):
    shutil.copytree(tuned.folder, out)
    result = command(*arguments(config, out, "--start", tuned.folder, "--archive"), "--runs", 6)
    assert "plan.add.xml holds the" in result.stdout
    assert "The start plan loses" in result.stdout
    assert not list(out.glob("pieces/plan-*"))
    assert results(out / "earlier" / "1") == results(tuned.folder)


def test_a_folder_of_other_options_or_files_is_refused(config, tuned, tmp_path):
    refused = command(*arguments(config, tuned.folder), "--runs", 30)
    assert refused.exit_code == 2
    assert "tune.runs: 20 in the folder, 30 now" in refused.stderr
    (tmp_path / "plan.add.xml").write_text("mine")
    assert "would overwrite it" in command(*arguments(config, tmp_path)).stderr
    assert "at least 6" in command(*arguments(config, tmp_path), "--runs", 2).stderr
    assert "holds a tuning" in command("compare", tuned.folder).stderr


def test_the_report_shows_the_trials_and_each_junction(tuned, tmp_path):
    page = detranspfe.write_report(tuned.folder, out=tmp_path).read_text()
    mill = tuned.summary["junctions"]["mill"]
    assert f"<td>{mill['before']:.1f}</td><td>{mill['after']:.1f}</td>" in page
    assert page.count(">final<") == (tuned.trials["step"] == "final").sum()
    assert (tmp_path / "figures" / "trials.svg").is_file()
