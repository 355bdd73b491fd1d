"""Each kind of bad input is refused with its file, line and cause."""

import pytest

from detranspfe.errors import InputError
from detranspfe.formats.config.problem_files import load_config
from detranspfe.formats.text import limits
from tests.formats.inputs import PLAN, one_junction

LINK_1 = "free_flow_time: 1, saturation_flow: 2000"
DISPERSION = "dispersion: 0.000277778"

# The file, the text to replace, its replacement, and what the error must say on that line.
FAULTS = [
    ("config", "dispersion", "dispersoin", "unknown key dispersoin in assignment; did you mean dispersion?"),
    ("config", "assignment:", "max_paths: 3\nassignment:", "did you mean max_paths, under assignment?"),
    ("config", DISPERSION, "dispersion: -1", "must be at least 0, not -1"),
    ("config", DISPERSION, "dispersion: .nan", "not .nan, which is not finite"),
    ("config", DISPERSION, "dispersion: 1e999", "must be a number"),
    ("config", DISPERSION, "dispersion: 0,1", "write numbers with a decimal point"),
    ("config", DISPERSION, "dispersion: true", "must be a number"),
    ("config", DISPERSION, "max_paths: 2.5", "must be a whole number"),
    ("config", DISPERSION, "max_paths: 1001", "must be at most 1000"),
    ("config", DISPERSION, "solver: newtn", "did you mean newton?"),
    ("config", "  dispersion", "\tdispersion", "YAML does not allow a tab here"),
    ("config", "network.yaml", "netwrok.yaml", "no such file; did you mean network.yaml?"),
    ("config", "network.yaml", ".", "cannot be read"),
    ("config", "network:", "```yaml\nnetwork:", "Markdown"),
    ("config", "assignment:", "cycle: {min: 30}\nassignment:", "cannot hold the stages of junction 4"),
    ("config", "assignment:", "cycle: {min: 90, max: 60}\nassignment:", "is above cycle.max"),
    ("config", "assignment:", "cycle: {max: 601}\nassignment:", "must be at most 600"),
    ("config", "assignment:", "optimizer: {name: de, mutaton: 1}\nassignment:", "mutation"),
    ("config", "assignment:", "format: 2\nassignment:", "format 2 is newer"),
    ("network", "format: 1", "format: 3\nroundabouts: {}", "format 3 is newer"),
    ("network", "next: [3]", "next: [33]", "unknown link 33 in next of link 1; did you mean"),
    ("network", "next: [3]", "nxet: [3]", "did you mean next?"),
    ("network", "next: [3]", "next: 3", "must be a list in [brackets]"),
    ("network", LINK_1, "free_flow_time: -1, saturation_flow: 2000", "must be zero or more"),
    ("network", LINK_1, "free_flow_time: 1, saturation_flow: .inf", "not finite"),
    ("network", LINK_1, "free_flow_time: 1, saturation_flow: 0", "must be at least 1"),
    ("network", LINK_1, "free_flow_time: 1, saturation_flow: 2,000", "a comma ends a value"),
    ("network", LINK_1, "free_flow_time: 1:30, saturation_flow: 2000", "must be a number, not 1:30"),
    ("network", LINK_1, "free_flow_time: 1", "link 1 needs a saturation_flow"),
    ("network", LINK_1, "saturation_flow: 2000", "link 1 has no free_flow_time"),
    ("network", LINK_1, f"{LINK_1}, gives_way: [1]", "cannot give way to itself"),
    ("network", LINK_1, f"{LINK_1}, lanes: {{a: 0.5, b: 0.2}}", "sum to 0.7"),
    ("network", LINK_1, f"{LINK_1}, turn_times: {{3: -11}}", "travel time on link 3 negative"),
    ("network", LINK_1, "free_flow_time: !!python/name:len ''", "is not supported"),
    ("network", "[[3, 15], [23]]", "[[3, 15], [23, 1]]", "link 1 is in two junctions: 1 (line"),
    ("network", "[[3, 15], [23]]", "[[3, 15], [23], []]", "stage 3 of junction 2 has no links"),
    ("network", "[[3, 15], [23]]", "[[3, 15], [23]], start_lag: 20", "no effective green"),
    ("network", "[[3, 15], [23]]", "[[3, 15], [23]], max_green: 6", "below its min_green"),
    ("network", "[[3, 15], [23]]", "[[3, 15], [23]], held: {cycle: 60, stage_starts: [0, 5]}", "as held"),
    ("network", "A: {B: 250,", "A: {Bb: 250,", "unknown destination zone Bb in the demand; did you mean B?"),
    ("network", "A: {B: 250,", "B: {B: 250,", "zone B has demand here, but no entry links"),
    ("network", "A: {B: 250,", "A: {B: 1,250,", "a comma ends a value"),
    ("network", "A: {B: 250,", "A: {B: -250,", "must be zero or more"),
    ("network", "A: {B: 250,", "A: {A: 5, B: 250,", "no path leads from A to A"),
    ("plan", "cycle: 71", "cycle: 71.5", "must be a whole number"),
    ("plan", "1: [0, 28]", "1: [0, 8]", "shows 3 s of green in stage 1, below its minimum of 7 s"),
    ("plan", "1: [0, 28]", "1: [0, 71]", "starts run from 0 to 70"),
    ("plan", "1: [0, 28]", "1: [0, 28, 50]", "needs 2 stage starts"),
    ("plan", "1: [0, 28]", "11: [0, 28]", "unknown junction 11"),
]


@pytest.mark.parametrize(("kind", "old", "new", "cause"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_a_fault_is_shown_on_its_line(inputs, kind, old, new, cause):
    line = inputs.edit(f"{kind}.yaml", old, new)
    error = inputs.refusal()
    places = [(found.file, found.line) for found in error.findings if cause in found.message]
    assert (str(inputs.folder / f"{kind}.yaml"), line) in places, str(error)


def test_an_error_has_place_cause_and_source_line(inputs):
    inputs.write("config.yaml", "network: network.yaml\ncosts: {dely: 5}\n")
    assert str(inputs.refusal()) == (
        f"{inputs.config}:2:9: unknown key dely in costs; did you mean delay?\n    costs: {{dely: 5}}"
    )


def test_faults_come_all_at_once(inputs):
    lines = [
        inputs.edit("config.yaml", "dispersion", "dispersal"),
        inputs.edit("network.yaml", "[[20], [4, 14]]", "[[20], [4, 41]]"),
        inputs.edit("network.yaml", LINK_1, "free_flow_time: -1, saturation_flow: 2000"),
        inputs.edit("network.yaml", "F: 900", "Z: 900"),
    ]
    assert [finding.line for finding in inputs.refusal().findings] == lines


def test_a_duplicate_key_gives_both_lines(inputs):
    inputs.write("config.yaml", "demand_scale: 1\nnetwork: network.yaml\ndemand_scale: 2\n")
    assert "duplicate key demand_scale: given on line 1 and on line 3" in str(inputs.refusal())


def test_a_pair_with_no_path_is_shown_at_its_demand(inputs):
    inputs.edit("network.yaml", "D: [11, 12, DE]", "D: [11, 12]")
    (finding,) = inputs.refusal().findings
    assert finding.message.startswith("no path leads from D to E")
    assert finding.source_line.startswith("D: {A: 400")


def test_a_plan_for_another_network_gets_one_message(inputs):
    inputs.write("plan.yaml", "cycle: 60\nstage_starts: {mill: [0, 30], bridge: [0, 30]}")
    (finding,) = inputs.refusal().findings
    assert "made for another network" in finding.message


def test_files_in_the_wrong_order_are_recognised(inputs):
    inputs.write("config.yaml", PLAN)
    assert "expected a config file, but this looks like a plan file" in str(inputs.refusal())


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("demand_scale", "expected KEY=VALUE"),
        ("demand_scale=", "has no value"),
        ("demand_scale=1,2", "decimal point"),
        ("demand_scale=nan", "not finite"),
        ("demand_scale.x=1", "not a mapping"),
        ("assignment=60", "must be a mapping"),
        ("cycle={min: 40", "invalid YAML"),
        ("assignment.dispersoin=1", "did you mean dispersion?"),
        ("dispersion=1", "did you mean dispersion, under assignment?"),
    ],
)
def test_a_bad_override_is_named(inputs, override, cause):
    (finding,) = inputs.refusal(override).findings
    assert finding.file == f"--set {override}"
    assert cause in finding.message


def test_a_bad_value_of_a_grid_is_named_as_such(inputs):
    with pytest.raises(InputError) as caught:
        load_config(inputs.config, ["costs.delay=-1"], grid_cell={"demand_scale": "-1"})
    places = {finding.file for finding in caught.value.findings}
    assert places == {"--set costs.delay=-1", "--grid demand_scale=-1"}


def test_the_bound_of_the_cycle_that_is_at_fault_is_named(inputs):
    (finding,) = inputs.refusal("cycle.min=40", "cycle.max=20").findings
    assert finding.file == "--set cycle.max=20"


def test_an_optimiser_section_that_is_cleared_can_be_filled_again(inputs):
    inputs.edit("config.yaml", "assignment:", "optimizer: {name: de, population: 8}\nassignment:")
    optimizer = inputs.load("optimizer=null", "optimizer.name=ga").settings.optimizer
    assert (optimizer.name, optimizer.model_extra) == ("ga", {})


def test_a_misspelt_links_section_is_one_error(inputs):
    inputs.edit("network.yaml", "\nlinks:", "\nlink:")
    (finding,) = inputs.refusal().findings
    assert "did you mean links?" in finding.message


def test_a_stage_without_its_brackets_is_told_of_them(inputs):
    inputs.edit("network.yaml", "[[3, 15], [23]]", "[[3, 15], 23]")
    assert "must be a list in [brackets], or a mapping" in str(inputs.refusal())


def test_no_message_can_steer_a_terminal(inputs):
    inputs.edit("network.yaml", "next: [3]", 'next: ["\\e[2J"]')
    assert "unknown link \\x1b[2J" in str(inputs.refusal())


LAUGHS = "a0: &a0 [x, x, x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(20))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#" * (limits.LARGEST_CONFIG_BYTES + 1), "larger than the limit of 1 MB"),
        ("network: " + "[" * 100_000, "nesting is deeper than the limit of 32"),
        (LAUGHS, "aliases expand to over"),
        ("network: &self [*self]", "no complete anchor &self"),
        ("".join(f"key{i}: 1\n" for i in range(5000)), "too many errors"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=["size", "nesting", "aliases", "recursion", "errors", "binary"],
)
def test_limits(inputs, text, cause):
    inputs.write("config.yaml", text)
    assert cause in str(inputs.refusal())


def test_too_many_paths_are_refused_before_any_is_sought(inputs):
    zones = [f"z{number}" for number in range(71)]
    inputs.write("network.yaml", one_junction(zones, zones, "od.csv"))
    inputs.write("od.csv", "\n".join([",".join(["", *zones]), *(zone + ",1" * 71 for zone in zones)]))
    assert "5,041 pairs is over the limit of 5,000,000" in str(inputs.refusal("assignment.max_paths=1000"))


def test_a_network_cut_off_at_its_demand_is_refused(inputs):
    inputs.write("network.yaml", one_junction("A", "B", ""))
    assert "network.yaml:7:1: the network has neither demand nor routes" in str(inputs.refusal())


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("population=3.5", "population should be a valid integer, not 3.5"),
        ("mutation=high", "mutation should be a valid number, not 'high'"),
    ],
)
def test_an_optimisers_option_of_the_wrong_type_is_refused_in_plain_words(inputs, option, message):
    (finding,) = inputs.refusal("optimizer.name=de", f"optimizer.{option}").findings
    assert finding.message == message
