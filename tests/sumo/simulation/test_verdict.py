"""Who is scored, and what a verdict says of itself."""

import re
from dataclasses import replace

import pytest
from scipy import stats

from detranspfe.errors import DetranspfeError, InputError
from detranspfe.sumo.demand.departures import Window
from detranspfe.sumo.reading.scenario import read_scenario
from detranspfe.sumo.simulation.doubts import passed_on
from detranspfe.sumo.simulation.simulator import run_once
from detranspfe.sumo.simulation.testbed import scenario_testbed
from detranspfe.sumo.simulation.trials import GivenUpError, Outcome, SimulationError, Trial
from detranspfe.sumo.simulation.validation import validate
from detranspfe.sumo.simulation.verdicts import Verdict, difference
from tests.sumo.programs.support import PLAIN
from tests.sumo.support import ALONG, imported, program, scenario, sumo_tool

CARS = f'<flow id="f" {ALONG} begin="0" end="300" number="30"/>'


def outcome(path, window=(0, 300), **asked):
    return run_once(scenario_testbed(read_scenario(path), Window(*window)), Trial(0, **asked))


def validated(path, programs=None):
    problem, _ = imported(path)
    source = problem.settings.sumo.model_copy(update={"scenario": str(path)})
    problem = replace(problem, settings=problem.settings.model_copy(update={"sumo": source}))
    return validate(problem, programs or problem.existing_plan, [0], jobs=1)


def test_only_vehicles_due_in_the_window_are_scored_however_late_they_enter(tmp_path):
    routes = f'<flow id="f" {ALONG} begin="0" end="600" period="2"/>'
    path = scenario(tmp_path, routes)
    found = outcome(path, (100, 300))
    sumo_tool("sumo", tmp_path, "-c", path, "--seed", 0, "--tripinfo-output", "trips.xml")
    trips = re.findall(
        r'id="f\.(\d+)".*departDelay="(\S+)".*timeLoss="(\S+)"', (tmp_path / "trips.xml").read_text()
    )
    lost = [float(delay) + float(loss) for number, delay, loss in trips if 50 <= int(number) < 150]
    assert found.vehicles == 100
    assert found.lost_time == pytest.approx(sum(lost) / 100, abs=0.01)


def test_stopping_early_changes_no_figure(tmp_path):
    path = scenario(tmp_path, f'<flow id="f" {ALONG} begin="0" end="900" period="exp(0.2)"/>')
    asked = {"lanes": True, "states": True}
    early = outcome(path, **asked)
    assert early == outcome(path, **asked, keep_outputs_in=tmp_path)
    assert early.lanes["west-mill_0"].vehicles + early.lanes["west-mill_1"].vehicles > 30


@pytest.mark.parametrize("amount", ['number="30"', 'period="10"'])
def test_a_flow_with_no_end_ends_with_the_scenario(tmp_path, amount):
    stated = outcome(scenario(tmp_path, CARS, end=300))
    assert outcome(scenario(tmp_path, f'<flow id="f" {ALONG} begin="0" {amount}/>', end=300)) == stated


@pytest.mark.parametrize(
    "longer",
    [
        f'<flow id="f" {ALONG} begin="0" end="900" number="90"/>',
        f'<flow id="f" {ALONG} begin="0" end="900" period="10"/>',
        f'<flow id="f" {ALONG} begin="0" number="90" vehsPerHour="360"/>',
        f'{CARS}<trip id="t" {ALONG} depart="300"/><flow id="g" {ALONG} begin="0:05:01" period="1"/>',
    ],
)
def test_no_traffic_leaves_after_the_scenarios_end(tmp_path, longer):
    stated = outcome(scenario(tmp_path, CARS, end=300), lanes=True)
    assert outcome(scenario(tmp_path, longer, end=300), lanes=True) == stated


def test_bicycles_and_buses_count_and_buses_are_shown_apart(tmp_path):
    bicycles = outcome(scenario(tmp_path, CARS.replace("<flow", '<flow type="DEFAULT_BIKETYPE"')))
    assert (bicycles.vehicles, bicycles.bus_time, bicycles.pedestrian_time) == (30, None, None)
    assert bicycles.lost_time > 20
    buses = outcome(
        scenario(tmp_path, '<vType id="b" vClass="bus"/>' + CARS.replace("<flow", '<flow type="b"'))
    )
    assert buses.bus_time == buses.lost_time > 20


def test_pedestrians_lost_time_is_sumos_own(tmp_path):
    streets = "--grid --grid.number 3 --sidewalks.guess --crossings.guess --tls.set B1 -o grid.net.xml"
    sumo_tool("netgenerate", tmp_path, *streets.split())
    walkers = '<personFlow id="p" begin="0" end="300" number="20"><walk from="A1B1" to="B1C1"/></personFlow>'
    path = scenario(tmp_path, walkers, net="grid.net.xml")
    printed = sumo_tool("sumo", tmp_path, "-c", path, "--seed", 0, "--duration-log.statistics")
    expected = float(re.search(r"(?s)Pedestrian Statistics.*?TimeLoss: ([\d.]+)", printed)[1])
    found = outcome(path, lanes=True)
    assert found.pedestrian_time == pytest.approx(expected, abs=0.02)
    assert sum(use.lost for use in found.lanes.values()) == pytest.approx(20 * expected, rel=0.6)


def test_vehicles_that_gave_up_were_never_inserted_but_those_scaled_away_were_never_due(tmp_path):
    options = {"scale": 0.5, "max-depart-delay": 20}
    calm = outcome(scenario(tmp_path, CARS, **options))
    assert (calm.vehicles, calm.not_inserted) == (15, 0)
    trips = "".join(f'<trip id="t{n}" {ALONG} depart="0"/>' for n in range(200))
    path = scenario(tmp_path, trips, **options)
    inserted = re.search(r"Inserted: (\d+)", sumo_tool("sumo", tmp_path, "-c", path, "--seed", 0, "-t"))[1]
    rush = outcome(path)
    assert (rush.vehicles, rush.not_inserted) == (100, 100 - int(inserted))


def test_a_comma_in_the_folders_name_and_short_options_change_nothing(tmp_path):
    folder = tmp_path / "Main St, east"
    folder.mkdir()
    assert outcome(scenario(folder, CARS, e=300, H="true", W="true")) == outcome(scenario(tmp_path, CARS))


def test_a_jam_is_given_up_and_a_refusal_is_passed_on(tmp_path):
    path = scenario(tmp_path, CARS)
    with pytest.raises(GivenUpError):
        outcome(path, most_halted=outcome(path).halted - 1)
    with pytest.raises(SimulationError, match="nowhere"):
        outcome(path, programs='<additional><tlLogic id="nowhere" programID="x"/></additional>')


def test_signals_that_have_no_effect_are_named(tmp_path):
    with pytest.raises(InputError, match="meso-junction-control"):
        outcome(scenario(tmp_path, CARS, mesosim="true"))
    assert (
        outcome(scenario(tmp_path, CARS, mesosim="true", **{"meso-junction-control": "true"})).lost_time > 20
    )


def test_a_plan_runs_after_a_saved_state_but_programs_that_it_displaces_give_no_verdict(tmp_path):
    saving = ["--save-state.times", 20, "--save-state.files", "state.xml"]
    sumo_tool("sumo", tmp_path, "-c", scenario(tmp_path, CARS), *saving)
    path = scenario(tmp_path, CARS, begin=20, **{"load-state": "state.xml"})
    assert not any("programs" in warning for warning in validated(path).warnings)
    (tmp_path / "plain.xml").write_text(f"<additional>{program('mill', PLAIN)}</additional>")
    with pytest.raises(DetranspfeError, match=r"never ran.*load-state"):
        validated(path, tmp_path / "plain.xml")


def test_traffic_that_import_did_not_count_and_sumos_warnings_are_told(tmp_path):
    assert validated(scenario(tmp_path, CARS)).warnings == ()
    flow = '<flow begin="0" end="300" vehsPerHour="1200" route="r" speed="10"/>'
    added = (
        f'<route id="r" edges="park-east"/><calibrator id="c" edge="park-east" pos="9">{flow}</calibrator>'
    )
    said = "\n".join(validated(scenario(tmp_path, CARS, added, **{"time-to-teleport": 5})).warnings)
    assert re.search(r"SUMO loaded \d+ vehicles in the window, but the network has", said)
    assert re.search(r"SUMO, under the plan: Teleporting vehicle.*like it", said)


def test_a_warning_that_the_scenario_has_anyway_is_not_blamed_on_new_programs(tmp_path):
    run = outcome(scenario(tmp_path, CARS))
    old, new = (
        Verdict((0,), (replace(run, warnings={"No detector": 2, "Teleporting": count}),)) for count in (1, 3)
    )
    assert list(passed_on("it", new, old)) == ["SUMO, under it: Teleporting (and 2 like it in one run)"]


def test_the_interval_is_students_on_paired_runs():
    before, after = [40.0, 44.0, 39.0, 47.0], [39.0, 45.0, 35.0, 44.0]
    verdicts = [Verdict((0, 1, 2, 3), tuple(Outcome(t, 0, 0) for t in times)) for times in (before, after)]
    found = difference(*verdicts)
    assert (found.low, found.high) == pytest.approx(stats.ttest_rel(after, before).confidence_interval())
    assert found.includes_zero


@pytest.mark.parametrize(
    ("script", "said"), [("exec sleep 600", "no progress"), ("kill -SEGV $$", "status -11")]
)
def test_a_simulator_that_hangs_or_crashes_is_an_error(tmp_path, monkeypatch, script, said):
    fake = tmp_path / "sumo"
    fake.write_text(f"#!/bin/sh\n{script}\n")
    fake.chmod(0o755)
    monkeypatch.setenv("SUMO_BINARY", str(fake))
    testbed = scenario_testbed(read_scenario(scenario(tmp_path, CARS)), Window(0, 300))
    with pytest.raises(SimulationError, match=said):
        run_once(testbed, Trial(0), patience=0.2 if "sleep" in script else 600)
