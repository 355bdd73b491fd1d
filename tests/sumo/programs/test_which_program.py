"""The program that runs in the window is the one retimed, and the export really takes its place."""

import itertools
from xml.etree import ElementTree

import pytest

from detranspfe.errors import InputError
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.report.study import Study
from detranspfe.report.warnings import plan_warnings
from detranspfe.sumo.programs.exporting import programs_text
from tests.generated import random_rows
from tests.sumo.programs.support import (
    BEGIN,
    CROSS_TRAFFIC,
    MAIN,
    MAIN_YELLOW,
    PLAIN,
    RED,
    SIDE,
    SIDE_YELLOW,
    states_shown,
    with_programs,
)
from tests.sumo.support import FLOW, command, imported, phases_in, program, scenario, sumo_tool

NIGHT = program("mill", [(10, MAIN), (3, MAIN_YELLOW), (10, SIDE), (3, SIDE_YELLOW)], "night")
PEAK = program("mill", PLAIN, "peak")


def waut(switches, more="", procedure=""):
    listed = "".join(f'<wautSwitch time="{time}" to="{name}"/>' for time, name in switches)
    junction = f'<wautJunction wautID="w" junctionID="mill" {procedure}/>'
    return f'<WAUT id="w" startProg="night" {more}>{listed}</WAUT>{junction}'


def recorded(path, problem, *options):
    """A random plan, and the program and state that the mill runs in each second beside it."""
    folder, plan = path.parent, problem.space.plan(random_rows(problem.space, 1, 0, cycle=70)[0])
    (folder / "plan.add.xml").write_text(programs_text(problem.network, plan))
    (folder / "watch.xml").write_text(
        '<a><timedEvent type="SaveTLSStates" source="mill" dest="states.xml"/></a>'
    )
    sumo_tool("sumo", folder, "-c", path, "-a", "more.add.xml,plan.add.xml,watch.xml", "--scale=0", *options)
    records = ElementTree.parse(folder / "states.xml").getroot()
    return plan, {round(float(r.get("time"))): (r.get("programID"), r.get("state")) for r in records}


def changes(shown):
    return [(next(run), name) for name, run in itertools.groupby(shown, lambda time: shown[time][0])]


def assert_in_step(plan, shown, since, until):
    starts = [t for t in range(since, until) if shown[t][1] == MAIN != shown[t - 1][1]]
    assert {time % 70 for time in starts} == {plan.stage_starts["mill"][0]}


DAY = [(300, "peak"), (900, "night"), (1200, "peak")]


@pytest.mark.parametrize(
    ("schedule", "begin", "expected"),
    [
        (waut(DAY), 0, [(0, "night"), (300, "detranspfe"), (900, "night"), (1200, "peak")]),
        (waut(DAY), 300, [(300, "detranspfe"), (900, "night"), (1200, "peak")]),
        (waut(DAY[:1]), 350, [(350, "detranspfe")]),
        (
            waut([(100, "peak"), (700, "night")], 'refTime="200"'),
            0,
            [(0, "night"), (300, "detranspfe"), (900, "night")],
        ),
        (waut([(50, "peak"), (150, "night")], 'period="200"'), 0, None),
    ],
)
def test_the_export_runs_in_the_windows_period_and_in_no_other(tmp_path, schedule, begin, expected):
    path = scenario(tmp_path, FLOW + CROSS_TRAFFIC, NIGHT + PEAK + schedule, begin=begin, end=1400)
    problem, said = imported(path, begin=440, end=800 if expected else 560)
    assert problem.existing_plan.cycle_of("mill") == 56
    plan, shown = recorded(path, problem)
    if expected:
        assert changes(shown) == expected
        assert "within the window" not in said
    else:
        assert changes(shown)[3:8] == [
            (250, "peak"),
            (350, "night"),
            (450, "detranspfe"),
            (550, "night"),
            (650, "peak"),
        ]
        assert "a WAUT switches programs within the window at mill" in said
    assert_in_step(plan, shown, 451, 550)


def test_the_export_also_runs_if_the_simulation_begins_at_another_time(tmp_path):
    path = scenario(tmp_path, FLOW + CROSS_TRAFFIC, NIGHT + PEAK + waut(DAY), begin=400, end=800)
    _, shown = recorded(path, imported(path)[0], "--begin=0", "--end=1000")
    assert changes(shown) == [(0, "night"), (300, "detranspfe"), (900, "night")]


def test_a_switch_that_waits_for_its_point_in_the_cycle_still_does(tmp_path):
    schedule = waut(DAY[:2], procedure='procedure="GSP"')
    path = scenario(tmp_path, FLOW + CROSS_TRAFFIC, NIGHT + PEAK + schedule, end=1100)
    plan, shown = recorded(path, imported(path, begin=400, end=800)[0])
    assert [name for _, name in changes(shown)] == ["night", "detranspfe", "night"]
    assert {shown[time][1] for time, _ in changes(shown)} == {MAIN}
    assert_in_step(plan, shown, 500, 800)


def test_the_export_runs_after_a_saved_state(tmp_path):
    path = scenario(tmp_path, FLOW + CROSS_TRAFFIC, PEAK)
    sumo_tool(
        "sumo", tmp_path, "-c", path, "--end=101", "--save-state.times=100", "--save-state.files=state.xml"
    )
    path = scenario(tmp_path, FLOW + CROSS_TRAFFIC, PEAK + NIGHT, end=400, **{"load-state": "state.xml"})
    problem, said = imported(path)
    assert (problem.settings.sumo.begin, problem.existing_plan.cycle_of("mill")) == (100, 56)
    assert "the saved state of load-state (" in said
    plan, shown = recorded(path, problem)
    assert changes(shown) == [(100, "detranspfe")]
    assert_in_step(plan, shown, 101, 400)


LEFTS = "rrrrrrGrrrrrrG"
JUMPS = [
    (9, RED, 'next="3"'),
    (20, SIDE),
    (3, SIDE_YELLOW, 'next="3"'),
    (30, MAIN),
    (3, MAIN_YELLOW, 'next="1"'),
    (7, LEFTS),
]
TENTHS = [(24.6, MAIN), (3.6, MAIN_YELLOW), (1.5, RED), (44.7, SIDE), (4.3, SIDE_YELLOW), (1.3, RED)]


@pytest.mark.parametrize(("phases", "offset", "cycle"), [(JUMPS, 0, 56), (JUMPS, 11, 56), (TENTHS, 17.5, 80)])
def test_the_existing_plan_follows_next_and_keeps_fractions(tmp_path, phases, offset, cycle):
    path, (problem, _) = with_programs(tmp_path, program("mill", phases, offset=offset))
    assert problem.existing_plan.cycle_of("mill") == cycle
    (tmp_path / "plan.add.xml").write_text(programs_text(problem.network, problem.existing_plan))
    old, new = states_shown(path, "mill")[0], states_shown(path, "mill", "plan.add.xml")[0]
    assert [new[time] for time in new if time > BEGIN + 30] == [
        old[time] for time in old if time > BEGIN + 30
    ]


@pytest.mark.parametrize(("main", "lefts_run"), [(MAIN, False), (MAIN.replace("g", "r"), True)])
def test_a_phase_on_demand_is_kept_if_some_movement_has_no_other(tmp_path, main, lefts_run):
    phases = [
        (30, main),
        (3, MAIN_YELLOW, 'next="4 2"'),
        (8, LEFTS),
        (3, LEFTS.replace("G", "y")),
        *PLAIN[2:],
    ]
    _, (problem, _) = with_programs(tmp_path, program("mill", phases, kind="actuated"))
    states = [
        phase["state"] for phase in phases_in(programs_text(problem.network, problem.existing_plan))["mill"]
    ]
    assert states == [phase[1] for phase in (phases if lefts_run else phases[:2] + phases[4:])]


def study(folder, additional):
    command("import", "sumo", scenario(folder, FLOW + CROSS_TRAFFIC, additional), "--out", folder)
    return folder / "config.yaml"


@pytest.mark.parametrize(
    ("own", "words"),
    [
        (program("mill", PLAIN, kind="actuated"), "actuated programs run at mill today"),
        (program("mill", [(1000, MAIN), PLAIN[1], (1000, SIDE), PLAIN[3]]), "placeholder durations at mill"),
    ],
)
def test_run_and_the_report_say_when_the_existing_plan_is_not_what_runs(tmp_path, own, words):
    options = ["--out", tmp_path / "run", "--jobs", 1, "--set", "optimizer.evaluations=300"]
    printed = command("run", study(tmp_path, own), *options)
    assert "warning: the comparison is not with what runs" in printed.stderr
    assert words in printed.stderr
    problem = load_problem(tmp_path / "config.yaml")
    assert words in " ".join(plan_warnings(Study(problem, problem.existing_plan)))


def test_an_export_takes_a_name_that_the_scenario_does_not_use(tmp_path):
    config, plan = study(tmp_path, program("mill", PLAIN, "detranspfe")), tmp_path / "existing-plan.yaml"
    command("export", "sumo", config, plan, "--out", tmp_path / "new.xml")
    assert 'programID="detranspfe-2"' in (tmp_path / "new.xml").read_text()
    sumo_tool("sumo", tmp_path, "-c", "test.sumocfg", "-a", "more.add.xml,new.xml", "--end=1")
    refused = command("export", "sumo", config, plan, "--out", tmp_path / "new.xml", "--program-id", "0")
    assert "already has a program 0; detranspfe-2 is free" in refused.stderr


def test_a_scenario_with_nothing_to_retime_names_each_signal_and_its_cause(tmp_path):
    off = "".join(f'<tlLogic id="{name}" programID="off"/>' for name in ("market", "station", "park"))
    with pytest.raises(
        InputError, match=r"mill: it has nothing to share out.*\n  market, park, station: its program is off"
    ):
        with_programs(tmp_path, program("mill", [(2, MAIN), (4, RED)]) + off)
