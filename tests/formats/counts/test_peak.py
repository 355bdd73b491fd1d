import numpy as np
import pytest

from detranspfe.errors import InputError
from detranspfe.formats.checks.plausibility import implausible_inputs
from detranspfe.formats.config.problem_files import load_inputs, load_problem
from detranspfe.formats.config.problem_writing import write_problem
from detranspfe.formats.counts.reading import read_counts
from detranspfe.formats.text.source import Faults, Node, Source
from detranspfe.network.elements import Junction, Link, Network, Stage

TIMES = ("07:00", "07:15", "07:30", "07:45", "08:00", "08:15")
FIRST, SECOND = (90, 100, 100, 100, 10, 10), (10, 100, 200, 300, 200, 10)


def rows(junction, counts, times=TIMES, day="2025-10-14"):
    return "".join(f"{day},{time},{junction},{count}\n" for time, count in zip(times, counts, strict=True))


HEADING = "date,time,junction,EBT\n"
MORNING = HEADING + rows(1, FIRST) + rows(2, SECOND)


def test_all_junctions_share_one_peak_hour(read):
    counts = read(MORNING)
    assert counts.flows == {"1.EBT": 310, "2.EBT": 800}
    assert counts.peak_hour_factor == pytest.approx(1110 / (4 * 400))
    assert [(period.name, period.minutes) for period in counts.periods] == [(time, 15) for time in TIMES[1:5]]
    assert "Peak hour 07:15-08:15 on Tue 2025-10-14, peak hour factor 0.69" in counts.summary


def test_each_stop_line_carries_its_count_in_each_period(study, tmp_path):
    problem = study(MORNING).config.problem
    for own in (problem, load_problem(write_problem(problem, tmp_path / "copy"))):
        for link, counts in (("1.EBT", FIRST), ("2.EBT", SECOND)):
            pairs = [pair for pair in own.path_sets if link in pair.paths[0].links]
            flows = sum(pair.flow * np.array(pair.period_scales) for pair in pairs)
            assert flows == pytest.approx(4 * np.array(counts[1:5]), abs=0.01)


def test_a_config_with_its_own_period_gets_steady_flows(study):
    problem = study(MORNING, None, "profiles: {period_hours: 0.25}").config.problem
    assert not problem.settings.periods
    assert sum(pair.flow for pair in problem.path_sets if "2.EBT" in pair.paths[0].links) == pytest.approx(
        800
    )


def test_a_stated_period(read):
    assert read(MORNING, "{files: counts.csv, period: 07:00-07:30}").flows == {"1.EBT": 380, "2.EBT": 220}
    with pytest.raises(InputError, match="do not cover this period; they are of 07:00-08:30"):
        read(MORNING, "{files: counts.csv, period: 08:00-09:00}")


@pytest.mark.parametrize("gap", ["*", "", "n/a"])
def test_a_missing_interval_is_not_zero(read, gap):
    counts = read(HEADING + rows(1, (50, gap, 50, 50), TIMES[:4]) + rows(2, (100, 200, 100, 100), TIMES[:4]))
    assert counts.flows == pytest.approx({"1.EBT": 250, "2.EBT": 500}, abs=0.01)


def test_a_break_in_the_survey_is_no_interval_and_an_unmarked_afternoon_is_found(read):
    text = HEADING + rows(1, (9, 9, 9, 9, 20, 20, 20, 20), (*TIMES[:4], "4:00", "4:15", "4:30", "4:45"))
    assert read(text).summary[1].startswith("Peak hour 16:00-17:00")
    assert read(text, "{files: counts.csv, period: AM}").flows == {"1.EBT": 36}


@pytest.mark.parametrize(
    ("day", "flow"), [("null", 120), ("weekdays", 60), ("2025-10-13", 40), ("[Tue, Saturday]", 100)]
)
def test_days_are_chosen_or_averaged_and_never_added(read, day, flow):
    days = {"13/10/2025": 10, "14/10/2025": 20, "18/10/2025": 30}
    text = HEADING + "".join(rows(1, [count] * 6, day=name) for name, count in days.items())
    assert read(text, f"{{files: counts.csv, day: {day}}}").flows == {"1.EBT": flow}


def test_junctions_counted_on_other_days_and_by_other_intervals_meet_by_time_of_day(read):
    other = HEADING + rows(2, (100, 300, 500), ("07:00", "07:30", "08:00"), "2024-03-05")
    assert read({"a.csv": HEADING + rows(1, FIRST), "b.csv": other}).flows == {"1.EBT": 220, "2.EBT": 800}


def test_named_peaks_without_times(read):
    text = "link,AM,PM\n1.EBT,100,300"
    assert read(text).flows == {"1.EBT": 300}
    assert read(text, "{files: counts.csv, period: AM}").flows == {"1.EBT": 100}


def test_check_lists_imbalances_and_missing_counts(study):
    text = "junction,EBL,EBT,EBR,NBR,SBL\n1,0,500,0,50,50\n2,50,800,50,0,0"
    warnings = "\n".join(map(str, implausible_inputs(study(text))))
    assert "send 600 veh/h, but 2.EBL, 2.EBT and 2.EBR carry 900: 300 join" in warnings
    assert "no count for 1." in warnings


def test_a_plain_network_takes_turn_counts_and_its_buses_are_among_them(tmp_path):
    link = "free_flow_time: 10, saturation_flow: 1800"
    (tmp_path / "network.yaml").write_text(
        f"junctions: {{J: {{stages: [[a], [b]]}}}}\ncounts: turns.xml\n"
        f"links: {{a: {{{link}, next: [c, d]}}, b: {{{link}, next: [c, d]}}, c: {{{link}}}, d: {{{link}}}}}\n"
        "routes: [{origin: x, destination: y, links: [a], flow: 10, keep: true, class: bus}]"
    )
    turns = {"ac": 300, "ad": 10, "bc": 10, "bd": 100}
    relations = "".join(f'<edgeRelation from="{a}" to="{b}" ratio="{n}"/>' for (a, b), n in turns.items())
    (tmp_path / "turns.xml").write_text(f'<data><interval begin="0" end="3600">{relations}</interval></data>')
    (tmp_path / "config.yaml").write_text("network: network.yaml")
    routes = load_inputs(tmp_path / "config.yaml").config.problem.network.routes
    assert sum(route.flow for route in routes if "a" in route.links) == pytest.approx(310)
    assert [route.flow for route in routes if route.links == ("b", "d")] == pytest.approx([100], abs=3)


def test_a_sumo_edge_counts_at_the_end_that_has_a_signal(tmp_path):
    links = {name: Link(name, 10, 1800) for name in ("a>b", "a>c", "d>c")}
    network = Network("", {"J": Junction("J", (Stage(tuple(links)),))}, links)
    edges = (
        '<edge id="a" entered="1" left="30"/><edge id="c" entered="25" left="2"/><edge id="z" entered="9"/>'
    )
    (tmp_path / "edges.xml").write_text(
        f'<meandata><interval begin="0" end="7200">{edges}</interval></meandata>'
    )
    counts = read_counts(Node(str(tmp_path / "edges.xml"), Source("", "", Faults())), network)
    assert {count.steps: count.flow for count in counts.counts} == {
        (("a>b", "a>c"),): 15,
        (("a>c", "d>c"),): 12.5,
    }
    assert counts.summary[-1].startswith("1 count of edges")
