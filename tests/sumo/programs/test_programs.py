"""Signal programs on their way in and out, with the real SUMO as the judge of what is shown when."""

import itertools
import json
from dataclasses import replace

import pytest

from detranspfe.errors import InputError
from detranspfe.sumo.programs.exporting import programs_text
from tests.generated import random_rows
from tests.sumo.programs.support import (
    AWKWARD,
    BEGIN,
    MAIN,
    MAIN_YELLOW,
    PLAIN,
    RED,
    SIDE,
    states_shown,
    switches_to,
    with_programs,
)
from tests.sumo.support import command, phases_in, program


@pytest.mark.parametrize("seed", range(3))
def test_sumo_switches_at_the_plans_times_whatever_the_begin_time(tmp_path, seed):
    path, (problem, _) = with_programs(tmp_path, program("mill", AWKWARD, offset=17))
    plan = problem.space.plan(random_rows(problem.space, 1, seed)[0])
    (tmp_path / "plan.add.xml").write_text(programs_text(problem.network, plan))
    shown, warnings = states_shown(path, "mill", "plan.add.xml")

    assert warnings == states_shown(path, "mill")[1]
    junction = problem.network.junctions["mill"]
    timings = zip(plan.stage_starts["mill"], plan.greens(junction), strict=True)
    for state, (start, green) in zip([MAIN, "rrrrrrGrrrrrrG", SIDE], timings, strict=True):
        times = switches_to(state, shown)
        assert times == [time for time in range(BEGIN + 1, BEGIN + 400) if time % plan.cycle == start]
        assert [shown[times[0] + n] == state for n in range(green + 1)] == [True] * green + [False]


@pytest.mark.parametrize("offset", [0, 17, -30, "begin"])
def test_the_existing_plan_shows_what_the_scenario_shows(tmp_path, offset):
    path, (problem, _) = with_programs(tmp_path, program("mill", AWKWARD, offset=offset))
    (tmp_path / "plan.add.xml").write_text(programs_text(problem.network, problem.existing_plan))
    assert states_shown(path, "mill", "plan.add.xml") == states_shown(path, "mill")


def test_any_plan_keeps_the_order_the_safety_timings_and_the_minimum_durations(tmp_path):
    own = program("mill", AWKWARD) + program("market", [(30, MAIN), (3.5, MAIN_YELLOW), *PLAIN[2:]])
    _, (problem, _) = with_programs(tmp_path, own)
    before = phases_in(f"<a>{own}</a>")
    for row in random_rows(problem.space, 50, 0):
        plan = problem.space.plan(row)
        after = phases_in(programs_text(problem.network, plan))
        for signal in before:
            assert sum(float(phase["duration"]) for phase in after[signal]) == plan.cycle
            for old, new in zip(before[signal], after[signal], strict=True):
                assert [new.get(key) for key in ("state", "minDur", "name")] == [
                    old.get(key) for key in ("state", "minDur", "name")
                ]
                assert float(new.get("minDur", 1)) <= float(new["duration"]) <= float(new.get("maxDur", 999))
                if "G" not in old["state"]:
                    assert new["duration"] == old["duration"]


def test_stages_and_clearances_are_told_apart(tmp_path):
    _, (problem, said) = with_programs(tmp_path, program("mill", AWKWARD))
    stages = problem.network.junctions["mill"].stages
    assert [(stage.min_green, stage.intergreen) for stage in stages] == [(13, 3), (6, 7), (11, 5)]
    left = "west-mill>mill-hill"
    assert stages[0].clearance[0].links == stages[1].protected == (left,)
    assert problem.network.links[left].gives_way.to == ("market-mill>mill-west",)
    assert problem.existing_plan.cycles == {"mill": 71}
    assert "keep their own cycles of 71 to 90 s" in said


@pytest.mark.parametrize(
    ("phase", "stages"),
    [
        ((3, "GGgrrrrrrrrrrr"), 2),  # the opposite side clears
        ((12, "GGgrrrrrrrrrrr"), 3),
        ((12, "GGgrrrrrrrrrrr", 'minDur="12" maxDur="12"'), 2),
        ((12, "GGGrrrrrrrrrrr", 'minDur="12" maxDur="12"'), 3),
        ((4, "GGGrrrrrrrrrrr", 'minDur="4" maxDur="4"'), 2),
    ],
)
def test_a_trailing_green_is_a_stage_only_if_it_is_no_clearance(tmp_path, phase, stages):
    phases = [*PLAIN[:3], (3, "GGgrrrryyyrrrr"), phase, (3, "yyyrrrrrrrrrrr")]
    _, (problem, _) = with_programs(tmp_path, program("mill", phases))
    assert len(problem.network.junctions["mill"].stages) == stages


@pytest.mark.parametrize("letter", "sgoO")
def test_every_kind_of_green_lets_traffic_go(tmp_path, letter):
    phases = [(seconds, state[:4] + letter * 2 + state[6:]) for seconds, state in PLAIN]
    _, (problem, _) = with_programs(tmp_path, program("mill", phases))
    for stage in problem.network.junctions["mill"].stages:
        assert "market-mill>mill-west" in stage.links


def test_the_program_loaded_last_is_the_one_imported(tmp_path):
    own = program("mill", AWKWARD, "first") + program("mill", PLAIN, "second", "actuated")
    _, (problem, said) = with_programs(tmp_path, own)
    assert problem.existing_plan.cycle_of("mill") == 56
    assert "actuated programs at mill" in said


@pytest.mark.parametrize(
    ("additional", "reason"),
    [
        (
            program("mill", [(2, MAIN), (4, RED)]),
            "mill: held and not exported, because it has nothing to share",
        ),
        (program("mill", [(9, RED)]), "mill: not modelled or exported, because it never shows green"),
        (program("mill", [(30, MAIN), (900, MAIN_YELLOW), *PLAIN[2:]]), "its cycle cannot be cut to 600 s"),
        ('<tlLogic id="mill" type="static" programID="off"/>', "because its program is off; load one"),
    ],
)
def test_a_program_that_cannot_be_retimed_goes_on_running(tmp_path, additional, reason):
    _, (problem, said) = with_programs(tmp_path, additional)
    plan = problem.space.plan(random_rows(problem.space, 1, 0)[0])
    assert reason in said
    assert set(phases_in(programs_text(problem.network, plan))) == {"market", "station", "park"}


def test_a_double_cycle_runs_the_program_twice(tmp_path):
    path, (problem, _) = with_programs(tmp_path, program("mill", PLAIN))
    junctions = dict(problem.network.junctions)
    junctions["mill"] = replace(junctions["mill"], double_cycle=True)
    starts = {**problem.existing_plan.stage_starts, "mill": (80, 15, 30, 60)}
    plan = replace(problem.existing_plan, stage_starts=starts, cycles={})
    (tmp_path / "plan.add.xml").write_text(programs_text(replace(problem.network, junctions=junctions), plan))
    shown, _ = states_shown(path, "mill", "plan.add.xml")
    assert {time % 90 for time in switches_to(MAIN, shown)} == {80, 30}
    assert {b - a for a, b in itertools.pairwise(switches_to(SIDE, shown))} == {45}


@pytest.mark.parametrize(
    ("phases", "message"),
    [([(30, "GGr")], "state is shorter than the 14 signals of mill"), ([(0, MAIN)], "must be above 0")],
)
def test_bad_programs_are_refused_with_their_place(tmp_path, phases, message):
    with pytest.raises(InputError, match=f"more.add.xml:2: .*{message}"):
        with_programs(tmp_path, program("mill", phases))


def test_a_green_shorter_than_the_start_lag_still_lets_a_vehicle_go(tmp_path):
    path, _ = with_programs(tmp_path, program("mill", [(1, MAIN), *PLAIN[1:]]))
    command("import", "sumo", path, "--out", tmp_path / "out")
    result = command(
        "evaluate", tmp_path / "out" / "config.yaml", tmp_path / "out" / "existing-plan.yaml", "--json"
    )
    through = next(
        row for row in json.loads(result.stdout)["links"] if row["link"] == "west-mill>mill-market"
    )
    assert through["capacity"] > 0.5 * 3600 / 27
