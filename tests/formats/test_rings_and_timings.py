"""Phases, greens, splits and numbers of lanes in network and plan files."""

import pytest

from detranspfe import InputError
from detranspfe.formats.network.plan_file import plan_text, read_plan
from detranspfe.formats.network.reading import read_network
from detranspfe.formats.network.writing import network_text
from detranspfe.network.splits import timing_of
from tests.rings import NETWORK, PLAN, capacities, crossroads


def test_splits_and_an_offset_give_the_starts_and_come_back(tmp_path):
    problem = crossroads(tmp_path)
    junction, plan = problem.network.junctions["X"], problem.existing_plan
    assert junction.numbers == (1, 2, 5, 6, 3, 4, 7, 8)
    # The yellow of 2 and 6 starts 50 - 5.5 s into the cycle, at 20.5 s on the clock.
    assert plan.stage_starts["X"] == (66, 78, 66, 84, 26, 40, 26, 42)
    timing = timing_of(junction, plan)
    assert (timing.offset, timing.splits) == (20.5, (12, 38, 18, 32, 14, 26, 16, 24))
    assert timing.force_offs == (52.8, 0, 58.8, 0, 14.8, 40.8, 16.8, 40.8)


def test_files_come_back_as_they_were_written_and_state_the_format_they_need(tmp_path, inputs):
    plan = "cycle: 90\norders: {X: [2, 6, 4, 3, 7, 8]}\ntwice: [X]\nexisting: true\n"
    problem = crossroads(tmp_path, plan=plan + "splits: {X: [20.5, 20.5, 14.5, 10, 10, 14.5]}\n")
    for name, text in (("n", network_text(problem.network)), ("p", plan_text(problem.existing_plan))):
        assert text.startswith("format: 2\n")
        (tmp_path / name).write_text(text)
    assert read_network(tmp_path / "n") == problem.network
    assert read_plan(tmp_path / "p", problem.network) == problem.existing_plan
    assert problem.existing_plan.stage_starts["X"][::6] == (30, 75)  # 15 s before the yellow, in each run
    assert network_text(inputs.load().network).startswith("format: 1\n")


def test_greens_with_an_offset_are_stage_starts(inputs, tmp_path):
    network = inputs.load().network
    starts = read_plan(inputs.plan, network)
    greens = {name: list(starts.greens(junction)) for name, junction in network.junctions.items()}
    offsets = {name: own[0] for name, own in starts.stage_starts.items()}
    (tmp_path / "greens.yaml").write_text(f"cycle: {starts.cycle}\ngreens: {greens}\noffsets: {offsets}\n")
    assert read_plan(tmp_path / "greens.yaml", network) == starts


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("    yellow: 3.5\n", "", "phase 1 of junction X has no yellow"),
        ("7: [SBL]", "17: [SBL]", "phase 17 of junction X has no group, ring"),
        ("7: [SBL]", "left: [SBL]", "must have a number from 1 to 99"),
        ("7: [SBL]", "7: {links: [SBL], position: 2}", "phases 7 and 8 of junction X have the same group"),
        ("7: [SBL]", "7: {links: [SBL], permitted: [SBL]}", "under both"),
        ("walk: 7,", "walk: 7, max_green: 15,", "below the 19.5 s that it needs"),
        ("min_green: 5", "intergreen: 5", "give `yellow` and `all_red`"),
        ("min_green: 5", "stages: [[EBT]]", "not both"),
        ("[2, 6], instant", "[2, 9], instant", "must refer to some of 1, 2"),
        ("instant: yellow", "instant: amber", "must be first_green, last_green"),
        ("to: [SBT], flow: 300, ", "", "name the links, or state a `flow`"),
        ("lanes: 2, exits: [E]", "lanes: 1.5, exits: [E]", "must be a whole number"),
        ("2: 38", "2: 39", "come to 91 s, not to its cycle of 90 s"),
        ("cycle: 90", "cycle: 180", "list it under `twice`"),
        ("1: 12, ", "", "no time for phase 1"),
        ("1: 12, 2: 38", "1: 30, 2: 20", "14.5 s of green in phase 2, below its minimum of 19.5 s"),
        ("splits:", "stage_starts:", "write `greens: {A: [40, 20]}`"),
        ("splits:", "junctions:", "write `greens: {A: [40, 20]}`"),
        ("offsets: {X: 20.5}", "orders: {X: [1, 2, 5, 6, 3, 4, 8]}", "link SBL has no green without phase 7"),
        (PLAN, "cycle: 90\nstage_starts: {X: [0, 12, 1, 18, 50, 64, 50, 66]}", "cross a barrier together"),
        (PLAN, "cycle: 90\nstage_starts: {X: [0, 12, 0, 60, 50, 64, 50, 66]}", "out of order"),
    ],
)
def test_a_slip_is_named_with_its_line(tmp_path, old, new, cause):
    (tmp_path / "new.yaml").write_text(PLAN.replace(old, new))
    with pytest.raises(InputError) as caught:
        read_plan(tmp_path / "new.yaml", crossroads(tmp_path, NETWORK.replace(old, new)).network)
    assert cause in str(caught.value)
    assert all(finding.line for finding in caught.value.findings)


def test_stages_that_break_their_intergreen_matrix_get_a_warning(inputs, caplog):
    inputs.edit("network.yaml", "[[3, 15], [23]]", "[[3, 15], [23]], intergreens: {3: {23: 7}, 23: {3: 5}}")
    inputs.load()
    assert caplog.text.count("warning:") == 1
    assert "let link 23 start 5 s after link 3 ends" in caplog.text


@pytest.mark.parametrize("mark", ["", "existing: true"])
def test_an_existing_plan_may_break_its_minimums(tmp_path, caplog, mark):
    short = PLAN.replace("1: 12, 2: 38", "1: 30, 2: 20") + mark
    assert capacities(tmp_path, plan=short)["EBT"] == pytest.approx(3600 * (20 - 5.5 + 1) / 90)
    assert ("below its minimum of 19.5 s" in caplog.text) == (not mark)


def test_a_list_of_one_number_is_not_taken_for_a_count_in_silence(tmp_path, caplog):
    two = capacities(tmp_path)["EBT"]
    assert not caplog.text
    one = capacities(tmp_path, network=NETWORK.replace("lanes: 2, exits: [E]", "lanes: [2], exits: [E]"))
    assert one["EBT"] == pytest.approx(two / 2)
    assert "for 2 lanes write `lanes: 2`" in caplog.text
