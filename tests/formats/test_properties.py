"""What is written reads back equal, and a damaged file is either usable or refused in our own words."""

import math
import re
import shutil
import unicodedata
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from detranspfe.errors import InputError
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.config.problem_writing import write_problem
from detranspfe.formats.network.plan_file import plan_text, read_plan
from detranspfe.formats.network.reading import read_network
from detranspfe.formats.network.writing import network_text
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.elements import Clearance, Demand, GiveWay, Junction, Link, Network, Route, Stage
from detranspfe.network.plan import Plan

STREETS = Path(__file__).with_name("streets")
FILES = ["config.yaml", "network.yaml", "plan.yaml", "demand.csv"]


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


AWKWARD = [
    "NO",
    "on",
    "010",
    "1.10",
    "07:30",
    "1e3",
    "null",
    "~",
    "<<",
    "=1+1",
    "-2#0",
    "a: b",
    " x ",
    "*",
    "'",
]
TEXT = st.text(st.characters(exclude_categories=["Cc", "Cs", "Cn", "Zl", "Zp"]), min_size=1, max_size=6)
IDS = st.sampled_from([*AWKWARD, "é" * 600, "a,\xa0b"]) | TEXT.map(lambda t: unicodedata.normalize("NFC", t))
TIMES = st.floats(0, 86_400)
FLOWS = st.floats(0, 1e6)
POINTS = st.tuples(st.floats(-1e9, 1e9), st.floats(-1e9, 1e9))


def some(items, least=0):
    return st.lists(st.sampled_from(items), min_size=least, max_size=3, unique=True).map(tuple)


@st.composite
def stages(draw, links):
    green = draw(some(links))
    parts = st.builds(Clearance, st.integers(1, 4), some(links))
    clearance = tuple(draw(st.lists(parts, max_size=2)))
    return Stage(
        green,
        min_green=draw(st.integers(5, 20)),
        max_green=draw(st.none() | st.integers(20, 90)),
        intergreen=sum(part.duration for part in clearance) or draw(st.integers(0, 9)),
        start_lag=draw(st.floats(0, 4)),
        end_lag=draw(st.floats(0, 4)),
        protected=green[: draw(st.integers(0, 1))],
        clearance=clearance,
    )


@st.composite
def networks(draw):
    names = draw(st.lists(IDS, min_size=3, max_size=6, unique=True))
    zones = draw(st.lists(IDS, min_size=1, max_size=3, unique=True))
    links = {}
    for name in names:
        onward, others = draw(some(names)), [other for other in names if other != name]
        links[name] = Link(
            name,
            draw(TIMES),
            draw(st.floats(1, 1e6)),
            onward,
            tuple(zones),
            {to: draw(TIMES) for to in onward[:1]},
            stop_weight=draw(st.floats(0, 9)),
            storage=draw(st.none() | st.floats(1, 99)),
            lanes=draw(
                st.sampled_from([{}, {f"{name} lane": 1.0}, {f"{name} left": 0.3, f"{name} right": 0.7}])
            ),
            gives_way=draw(st.none() | st.builds(GiveWay, some(others, 1), sneakers=st.floats(0, 3))),
            allow=draw(st.none() | some(["car", "bus"])),
            shape=tuple(draw(st.lists(POINTS, max_size=2))),
        )
    junctions = {
        name: Junction(
            name,
            tuple(draw(st.lists(stages(names[number::2]), min_size=1, max_size=3))),
            double_cycle=draw(st.booleans()),
            position=draw(st.none() | POINTS),
        )
        for number, name in enumerate(draw(st.lists(IDS, min_size=1, max_size=2, unique=True)))
    }
    zone, kind = st.sampled_from(zones), st.sampled_from(["car", "bus"])
    route = st.builds(Route, zone, zone, st.sampled_from([(), (names[0],)]), FLOWS, st.booleans(), kind)
    return Network(
        draw(IDS),
        junctions,
        links,
        {name: draw(some(names)) for name in zones},
        tuple(draw(st.lists(st.builds(Demand, zone, zone, FLOWS, kind), max_size=4))),
        tuple(draw(st.lists(route, max_size=2))),
        draw(st.dictionaries(zone, POINTS)),
    )


@seeded(100)
@given(networks(), st.integers(0, 599))
def test_a_written_network_and_plan_read_back_equal(tmp_path, network, offset):
    (tmp_path / "network.yaml").write_text(network_text(network), "utf-8")
    assert read_network(tmp_path / "network.yaml") == network

    cycles = {name: 30 * len(junction.sequence) for name, junction in network.junctions.items()}
    plan = Plan(
        max(cycles.values()),
        {name: tuple((offset + t) % cycle for t in range(0, cycle, 30)) for name, cycle in cycles.items()},
        {name: cycle for name, cycle in cycles.items() if cycle < max(cycles.values())},
    )
    unlimited = {
        name: replace(junction, stages=tuple(replace(stage, max_green=None) for stage in junction.stages))
        for name, junction in network.junctions.items()
    }
    (tmp_path / "plan.yaml").write_text(plan_text(plan), "utf-8")
    assert read_plan(tmp_path / "plan.yaml", replace(network, junctions=unlimited)) == plan


@pytest.mark.parametrize("resolved", [False, True])
def test_a_written_problem_reads_back_equal(tmp_path, resolved):
    problem = load_problem(STREETS / "config.yaml")
    copy = load_problem(write_problem(problem, tmp_path, resolved))
    assert replace(copy, settings=None) == replace(problem, settings=None)
    file_names = {"existing_plan": True, "optimizer": {"start"}}
    assert copy.settings.model_dump(exclude=file_names) == problem.settings.model_dump(exclude=file_names)


def is_usable(folder):
    """False if it is refused. Whatever is accepted must give finite results."""
    try:
        problem = load_problem(folder / "config.yaml")
    except InputError as error:
        assert all(finding.file for finding in error.findings if "too many" not in finding.message)
        return False
    if problem.existing_plan:
        result = Evaluator(problem).evaluate(problem.existing_plan)
        links = result.links
        assert all(
            map(math.isfinite, [result.pi, *links.flow, *links.saturation, *links.pi, *result.path_times])
        )
        assert result.pi >= 0
    return True


TOKEN = re.compile(rb"[\w.]+|\s+|.", re.DOTALL)
SCRAPS = [
    *b"[ ] { } : , ; - \" ' # &a *a <<: ! | ? null [] {} -1 0 nan 1e999 x \xff \0 \t".split(b" "),
    b"\n",
    b"",
]


@seeded(400)
@given(st.sampled_from(FILES), st.randoms(use_true_random=True))
def test_a_mutated_file_loads_or_raises_our_own_error(tmp_path, name, random):
    shutil.copytree(STREETS, tmp_path, dirs_exist_ok=True)
    tokens = TOKEN.findall((STREETS / name).read_bytes())
    for _ in range(random.randint(1, 3)):
        place = random.randrange(len(tokens))
        tokens[place : place + random.choice([0, 1, 1, 1, 5])] = [
            random.choice(random.choice([SCRAPS, tokens]))
        ]
    (tmp_path / name).write_bytes(b"".join(tokens))
    is_usable(tmp_path)


EXTREMES = ["0", "1e-300", "1e-9", "0.1", "1", "-60", "60", "600", "1000", "86400", "1e6", "1e9", "1e300"]


@pytest.mark.parametrize("name", ["config.yaml", "network.yaml"])
def test_every_number_at_its_extremes_is_refused_or_gives_finite_results(tmp_path, name):
    shutil.copytree(STREETS, tmp_path, dirs_exist_ok=True)
    text, outcomes = (STREETS / name).read_text(), set()
    for number in re.finditer(r"(?<=: )[0-9.]+", text):
        for extreme in EXTREMES:
            (tmp_path / name).write_text(text[: number.start()] + extreme + text[number.end() :])
            try:
                outcomes.add(is_usable(tmp_path))
            except AssertionError as error:
                error.add_note(f"with {text[number.start() - 25 : number.start()]}{extreme}")
                raise
    assert outcomes == {True, False}
