"""NEMA programs on their way in and out, against the states that the real SUMO records in every second."""

from dataclasses import replace
from xml.etree import ElementTree

import pytest

from detranspfe.errors import InputError
from detranspfe.network.splits import starts_from_splits
from detranspfe.sumo.programs.exporting import additional_text, programs_text, static_logic
from tests.sumo.programs.support import BEGIN, states_shown, with_programs

# At the mill, by NEMA's numbers: left turns are odd, and the high street runs in 2 and 6.
STATES = {
    1: "rrrrrrGrrrrrrr",
    2: "rrrrrrrrrrGGGg",
    3: "rrGrrrrrrrrrrr",
    4: "rrrrrrrGGgrrrr",
    5: "rrrrrrrrrrrrrG",
    6: "rrrGGGgrrrrrrr",
    7: "rrrrrrrrrGrrrr",
    8: "GGgrrrrrrrrrrr",
}
GREENS = {1: 8, 2: 30, 3: 6, 4: 20, 5: 12, 6: 26, 7: 9, 8: 17}
SETTLED = BEGIN + 150  # SUMO's controller takes up to a cycle to fall into step
RINGS = {
    "eight phases": ("1,2,3,4", "5,6,7,8"),
    "lead and lag": ("2,1,3,4", "5,6,8,7"),
    "no turn phases": ("0,2,0,4", "0,6,0,8"),
    "one phase in both rings": ("1,2,0,4", "0,6,0,4"),
    "split side streets": ("1,2,8,4", "5,6,8,4"),
}


def nema(rings=RINGS["eight phases"], greens=GREENS, offset=0, yellow=3, red=2, **more):
    phases = "".join(
        f'<phase duration="99" name="{n}" state="{STATES[n]}" minDur="5" maxDur="{greens[n]}" vehext="2" '
        f'yellow="{yellow}" red="{red}"/>'
        for n in STATES
        if str(n) in "".join(rings)
    )
    last = [",".join(ring[place] for ring in rings) for place in (2, 6)]
    given = {
        "ring1": rings[0],
        "ring2": rings[1],
        "barrier2Phases": last[0],
        "barrierPhases": last[1],
        **more,
    }
    listed = "".join(f'<param key="{key}" value="{value}"/>' for key, value in given.items())
    return f'<tlLogic id="mill" type="NEMA" programID="own" offset="{offset}">{phases}{listed}</tlLogic>'


def shown_under(path, text):
    (path.parent / "plan.add.xml").write_text(text)
    return settled(states_shown(path, "mill", "plan.add.xml")[0])


def settled(shown):
    return {time: state for time, state in shown.items() if time >= SETTLED}


def plan_with(problem, splits, offset):
    """`splits` are by phase. The other signals keep their timings."""
    junction, existing = problem.network.junctions["mill"], problem.existing_plan
    cycle, starts = starts_from_splits(junction, [splits[number] for number in junction.numbers], offset)
    starts = {**existing.stage_starts, "mill": starts}
    return replace(existing, stage_starts=starts, cycles={**existing.cycles, "mill": cycle})


@pytest.mark.parametrize("rings", RINGS.values(), ids=RINGS)
@pytest.mark.parametrize(
    ("splits", "offset"),
    [({1: 15, 2: 31, 3: 10, 4: 24, 5: 10, 6: 36, 7: 17, 8: 17}, 37), (dict.fromkeys(STATES, 10), 3)],
    ids=["uneven", "minimum greens"],
)
def test_sumo_runs_the_plans_splits_and_offset(tmp_path, rings, splits, offset):
    path, (problem, _) = with_programs(tmp_path, nema(rings))
    plan, junction = plan_with(problem, splits, offset), problem.network.junctions["mill"]
    text = programs_text(problem.network, plan)
    assert ElementTree.fromstring(text).find("tlLogic[@id='mill']").get("type") == "NEMA"
    shown = shown_under(path, text)

    cycle = plan.cycle_of("mill")
    for number, start, green in zip(
        junction.numbers, plan.stage_starts["mill"], plan.greens(junction), strict=True
    ):
        head = STATES[number].index("G")
        for time, state in shown.items():
            since = (time - start) % cycle
            wanted = "G" if since < green else "y" if since < green + 3 else "r"
            assert state[head] == wanted or (since >= green + 5 and number % 2 and state[head] != "G")
    assert shown == shown_under(path, additional_text([static_logic(junction, plan, "states")]))


@pytest.mark.parametrize("kind", ["TS2", "Type 170"])
def test_the_existing_plan_shows_what_a_pretimed_program_shows(tmp_path, kind):
    pretimed = {"coordinate-mode": "true", "total-cycle-length": 84, "maxRecall": "1,2,3,4,5,6,7,8"}
    path, (problem, said) = with_programs(tmp_path, nema(offset=21, controllerType=kind, **pretimed))
    assert problem.existing_plan.cycle_of("mill") == 84
    assert "actuated" not in said
    exported = shown_under(path, programs_text(problem.network, problem.existing_plan))
    assert exported == settled(states_shown(path, "mill")[0])


def test_a_free_running_program_imports_as_rings_at_its_longest_greens(tmp_path):
    _, (problem, said) = with_programs(tmp_path, nema(yellow=3.6, red=1.5))
    junction = problem.network.junctions["mill"]
    assert [(phase.group, phase.ring, phase.number) for phase in junction.phases[:4]] == [
        (1, 1, 1),
        (1, 1, 2),
        (1, 2, 5),
        (1, 2, 6),
    ]
    assert {(phase.min_green, phase.yellow, phase.all_red) for phase in junction.phases} == {(5, 3.6, 2.4)}
    assert junction.phases[1].permitted == junction.phases[2].links == ("west-mill>mill-hill",)
    assert problem.existing_plan.cycle_of("mill") == pytest.approx(64 + 4 * 5.1)
    assert "actuated programs at mill" in said


def test_two_unequal_runs_in_a_cycle_are_exported_as_a_list_of_states(tmp_path):
    path, (problem, _) = with_programs(tmp_path, nema(RINGS["no turn phases"]))
    starts = {**problem.existing_plan.stage_starts, "mill": (5, 5, 30, 30, 45, 45, 75, 75)}
    plan = replace(problem.existing_plan, stage_starts=starts, cycles={}, twice=("mill",))
    shown = shown_under(path, programs_text(problem.network, plan))
    assert {time % 90 for time, state in shown.items() if state[3] == "G"} == {*range(5, 25), *range(45, 70)}


def test_a_ring_with_a_missing_phase_is_refused_with_its_place(tmp_path):
    with pytest.raises(InputError, match=r"more.add.xml:2: tlLogic mill: ring1 names phase 9"):
        with_programs(tmp_path, nema(("9,2,3,4", "5,6,7,8")))
