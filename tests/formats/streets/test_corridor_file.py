import random
import re
from pathlib import Path

import pytest

import detranspfe
from detranspfe.errors import InputError
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.config.problem_writing import write_problem
from detranspfe.formats.streets.keys import streets_schema
from detranspfe.network.splits import timing_of
from tests.formats.test_schemas import keys_of
from tests.streets.support import CROSSROADS, TOWN, junctions, loaded, refusal, study

TWO_PHASES = f"{CROSSROADS}, phases: [EW, NS]"
DOCS = (Path(__file__).parents[3] / "docs/corridor.md").read_text("utf-8")


def greens(problem, junction="A"):
    """By phase: the movements with right of way, and those that give way."""
    return {
        phase.number: tuple(
            " ".join(sorted(k.partition(".")[2] for k in own)) for own in (phase.links, phase.permitted)
        )
        for phase in problem.network.junctions[junction].phases
    }


@pytest.mark.parametrize(
    "names",
    [
        "[EW left, EW, NS]",
        "[EBL+WBL, east-west, N/S]",
        "[eastbound and westbound left turns, EB WB, NB & SB]",
    ],
)
def test_a_turn_with_a_phase_of_its_own_runs_only_in_it(tmp_path, names):
    assert greens(loaded(tmp_path, f"{CROSSROADS}, phases: {names}")) == {
        1: ("EBL WBL", ""),
        2: ("EBR EBT WBR WBT", ""),
        3: ("NBR NBT SBR SBT", "NBL SBL"),
    }


def test_permitted_turns_overlaps_and_approaches_that_run_alone(tmp_path):
    lanes = CROSSROADS.replace("NB: LTR", "NB: LT R")
    found = greens(loaded(tmp_path, f"{lanes}, phases: [EW left + NBR, EW, NB, SB], permitted: EBL"))
    assert [found[n] for n in (1, 2, 3)] == [
        ("EBL NBR WBL", ""),
        ("EBR EBT WBR WBT", "EBL"),
        ("NBL NBR NBT", ""),
    ]


def test_nema_numbers_take_their_rings_and_the_times_typed_beside_them(tmp_path):
    timings = "phases: [2, 1, 4, 5, 6, 8], splits: [45, 15, 30, 20, 40, 30], offset: 10"
    problem = loaded(tmp_path, f"{CROSSROADS}, {timings}", top="cycle: 90")
    found = greens(problem)
    assert [found[n][0] for n in (1, 2, 4, 5, 6, 8)] == [
        "WBL",
        "EBR EBT",
        "SBR SBT",
        "EBL",
        "WBR WBT",
        "NBR NBT",
    ]
    timing = timing_of(problem.network.junctions["A"], problem.existing_plan)
    # Phase 1 lags, and the offset is the first start of phase 2 or 6.
    assert dict(zip(timing.numbers, timing.starts, strict=True)) == {2: 10, 1: 55, 5: 10, 6: 30, 4: 70, 8: 70}


def test_phase_2_follows_the_street_and_the_odd_phases_the_driving_side(tmp_path):
    keys = "EB: LTR, WB: LTR, NB: LT R, SB: LT R, phases: [1, 2, 4, 5, 6, 8]"
    found = greens(loaded(tmp_path, keys, f"distance: 200, direction: north, {keys}", top="drive_on: left"))
    assert (found[1][0], found[2][0], found[4][0]) == ("SBR", "NBL NBT", "EBL EBT")


def test_one_controller_runs_two_junctions(tmp_path):
    problem = loaded(tmp_path, TWO_PHASES, f"distance: 60, controller: A, {TWO_PHASES}")
    [controller] = problem.network.junctions.values()
    assert {"A.EBT", "B.EBT"} <= set(controller.phases[0].links)


def test_a_block_closes_on_itself_and_a_street_may_be_one_way(tmp_path):
    roads = loaded(
        tmp_path,
        "EB: LT, SB: LT, NB: TR, phases: [EB, NS]",
        "distance: 300, EB: LTR, NB: TR, SB: LT, phases: [EB, NS]",
        f"distance: 200, direction: north, {TWO_PHASES}",
        f"position: [0, 200], from: [C, A], {TWO_PHASES}",
    ).streets.roads
    assert {name: (roads[name].origin, roads[name].length) for name in ("A.SB", "D.NB", "D.WB", "B.EB")} == {
        "A.SB": ("D", 200),
        "D.NB": ("A", 200),
        "D.WB": ("C", 300),
        "B.EB": ("A", 300),
    }
    assert not any((road.origin, road.node) == ("B", "A") for road in roads.values())


def test_a_number_of_lanes_gets_the_turns_that_there_are(tmp_path):
    roads = loaded(tmp_path, "EB: 2, WB: 3, NB: 2, phases: [EW, NB]").streets.roads
    turns = [["".join(lane.turns) for lane in roads[f"A.{heading}"].lanes] for heading in ("EB", "WB", "NB")]
    assert turns == [["T", "TR"], ["LT", "T", "T"], ["L", "R"]]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (TWO_PHASES, "junction B has no place; add `distance: 300`"),
        (f"distance: 200, {CROSSROADS}", "junction B needs `phases: [EW, NS]`"),
        (f"distance: 200, {CROSSROADS}, phases: [EW]", "no phase of junction B gives NBL, NBT"),
        (f"distance: 200, {CROSSROADS}, phases: [EB+NB, WB, SB]", "cross, but both have green in phase 1"),
        (f"distance: 200, {CROSSROADS}, phases: [EBL+WBT, EW, NS]", "EBL and WBT cross"),
        (f"distance: 200, {CROSSROADS}, phases: {{2: EW, 6: NS}}", "which run together in two rings"),
        (
            f"distance: 200, {CROSSROADS}, phases: [main, side]",
            "main names no movements of junction B; write",
        ),
        (f"distance: 200, {CROSSROADS}, phases: [2, NS]", "phases are numbered from 1 to 8"),
        (
            "distance: 200, EB: T, WB: T, phases: [EW, NS]",
            "junction B has no signalled NS; it has EBT and WBT",
        ),
        ("distance: 200, EB: T L, WB: T, phases: [EW]", "cross each other; list them from the driver's left"),
        ("distance: 200, EB: T X, WB: T, phases: [EW]", "X is not a lane"),
        ("distance: 200, EB: T(50), WB: T, phases: [EW]", "are all bays"),
        ("distance: 200, EB: {lanes: T, L: 50}, WB: T, phases: [EW]", "no lane of EB at B carries L"),
        ("distance: 200, EB: {lanes: T, from: Z}, phases: [EB]", "unknown junction or end Z"),
        ("distance: 200, EB: T, WB: T, phases: [EW], crossings: west", "drives over the west crossing"),
        ("distance: 200, EB: T, WB: T, phases: [EW, ped], crossings: north", "has no such leg"),
        (f"distance: 200, direction: northeast, {TWO_PHASES}", "could reach B as EB or as NB"),
        (f"position: [0.002, 0], {TWO_PHASES}", "have the same position"),
        (f"position: [0.02, 0], {TWO_PHASES}", "not degrees"),
        (f"distance: 200, {TWO_PHASES}, greens: [30, 20]", "need their `cycle` at the top"),
        (f"distance: 200, {CROSSROADS}, stop: NB, offset: 5", "`offset` needs signals"),
    ],
)
def test_a_slip_is_shown_on_its_line_with_what_to_write(tmp_path, second, message):
    shown = refusal(tmp_path, junctions(TWO_PHASES, second))
    assert re.search(rf"corridor\.yaml:4:\d+: .*{re.escape(message)}", shown), shown


def test_a_turn_the_wrong_way_down_a_one_way_street_is_refused(tmp_path):
    shown = refusal(
        tmp_path,
        junctions("EB: T, NB: TR, phases: [EB, NB]", "distance: 90, EB: T, NB: LT, phases: [EB, NB]"),
    )
    assert "NBL at B leads to A, which has no approach from B" in shown


def test_a_file_under_the_wrong_key_is_told_the_right_one(tmp_path, inputs):
    config = study(tmp_path, junctions(TWO_PHASES))
    with pytest.raises(InputError, match="name it in the config with `streets:`"):
        load_problem(config, ["streets=null", "network=corridor.yaml"])
    with pytest.raises(InputError, match="name it in the config with `network:`"):
        load_problem(config, [f"streets={inputs.network}"])


@pytest.mark.parametrize("derived", [False, True])
def test_a_written_study_keeps_its_streets_and_settings(tmp_path, derived):
    problem = load_problem(study(tmp_path, TOWN, "profiles: {spillback: false}"))
    copy = load_problem(write_problem(problem, tmp_path / "copy", derived=derived))
    assert (copy.streets, copy.network, copy.existing_plan) == (
        problem.streets,
        problem.network,
        problem.existing_plan,
    )
    assert (copy.settings.profiles, copy.settings.costs) == (
        problem.settings.profiles,
        problem.settings.costs,
    )
    assert (copy.settings.profiles.spillback, copy.settings.profiles.random_delay) == (False, "hcm")


def test_a_damaged_file_is_refused_or_gives_a_network_that_a_file_can_hold(tmp_path):
    chance, words = random.Random(0), re.split(r"([^\s,:{}\[\]]+)", TOWN)
    spare = [
        *words[1::2],
        "",
        "0",
        "-1",
        "1e9",
        "[]",
        "{}",
        "null",
        "[[1]]",
        "ped",
        "U",
        "all",
        "controller",
        "to",
    ]
    accepted = 0
    for _ in range(120):
        damaged = list(words)
        damaged[chance.randrange(1, len(words), 2)] = chance.choice(spare)
        try:
            problem = load_problem(study(tmp_path, "".join(damaged)))
        except InputError:
            continue
        accepted += 1
        if accepted % 4 == 0:
            assert load_problem(write_problem(problem, tmp_path / "copy")).network == problem.network
    assert 0 < accepted < 120


def test_the_starter_is_short_shows_its_derivation_and_runs(cli, tmp_path):
    assert cli("init", "street", "--corridor").exit_code == 0
    lines = [line for file in tmp_path.glob("street/*.yaml") for line in file.read_text().splitlines()]
    assert sum(bool(line.partition("#")[0].strip()) for line in lines) <= 32
    shown = cli("check", "street/config.yaml")
    assert (shown.exit_code, shown.stderr) == (0, "")
    counted = (tmp_path / "street/counts.csv").read_text().splitlines()
    peak = sum(int(row.split(",")[8]) for row in counted if re.match("Oak,(07:[34]|08)", row))
    assert re.search(rf"EB +Elm +320 +23.0 +L\(70\) T TR +L +Oak-north +{peak} +1805 +9.3\n", shown.stdout)
    results = detranspfe.run(
        "street/config.yaml", out="run", overrides={"optimizer.evaluations": 300}, jobs=1
    )
    assert load_problem(results.folder / "inputs/config.yaml").streets.nodes["Oak"].position == (320, 0)


def test_check_warns_of_a_yellow_trap(cli, tmp_path):
    config = study(tmp_path, junctions(f"{CROSSROADS}, phases: [EW, WB, NS]"))
    assert "yellow trap: the green of A.EBL can end while A.WB" in cli("check", config).stderr


def test_the_docs_have_every_key_and_their_example_loads(tmp_path):
    schema = streets_schema()
    schema["properties"] |= {key: {} for key in ("controllers", "counts", "demand", "traffic")}  # other pages
    assert {key for key in keys_of(schema) if f"`{key}`" not in DOCS} == set()
    examples = re.findall(r"(?s)```yaml\n(.*?)```", DOCS)
    assert examples
    for example in examples:
        assert load_problem(study(tmp_path, example)).network.junctions
