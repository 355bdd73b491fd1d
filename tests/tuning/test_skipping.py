"""Stages on call: passed by when nobody waits, run when someone does, and safe either way."""

import itertools
from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from detranspfe.network.actuation.controllers import Controller
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.reading.scenario import read_scenario
from detranspfe.tuning.designs.programs import ProgramWriter
from tests.sumo.programs.generated import CROSSINGS, Shown, programs
from tests.sumo.programs.support import BEGIN, MAIN, MAIN_YELLOW, RED, SIDE, SIDE_YELLOW
from tests.sumo.programs.test_export_safety import assert_as_safe
from tests.sumo.support import ALONG, phases_in, program, scenario, sumo_tool
from tests.tuning.test_actuation import SECONDS, at_the_mill, recorded, scope_of

AHEAD, AHEAD_YELLOW = MAIN.replace("g", "r"), "rrryyyrrrryyyr"
LEFTS, LEFTS_YELLOW = "rrrrrrGrrrrrrG", "rrrrrryrrrrrry"
# The left turns have no other green.
PROTECTED = [
    *((30, AHEAD), (4, AHEAD_YELLOW), (1, RED)),
    *((8, LEFTS), (3, LEFTS_YELLOW), (1, RED)),
    *((20, SIDE), (3, SIDE_YELLOW), (2, RED)),
]
PERMITTED = [(30, MAIN), (3, "rrryyygrrryyyg"), *PROTECTED[3:]]
SKIP = "vary.skip=true"
ANY_CYCLE = "cycle.min=20", "cycle.max=240"


def on_call(scope, path, controller, signal="mill"):
    setting = scope.admitted(signal, replace(scope.today[signal], controller=controller))
    return ProgramWriter(scope, read_streets(read_scenario(path)), 1.0, "tried").on_call(signal, setting)


@pytest.mark.parametrize("mode", ["gap", "coordinated"])
def test_a_stage_runs_once_for_each_turner_and_every_change_keeps_its_times(tmp_path, mode):
    own = program("mill", PROTECTED)
    scope, _ = at_the_mill(tmp_path, own, SKIP)
    traffic = f'<flow id="main" {ALONG} begin="{BEGIN}" end="{BEGIN + SECONDS}" period="9"/>'
    traffic += (
        f'<flow id="left" from="west-mill" to="mill-hill" begin="{BEGIN + 100}" period="250" number="3"/>'
    )
    shown = recorded(scope, scenario(tmp_path, traffic, own, begin=BEGIN), "mill", Controller(mode))
    shown = [phase for phase in shown if phase[0] > BEGIN + 80]
    turns = [start - BEGIN for start, _, state in shown if state == LEFTS]
    assert [int(start - 100) // 250 for start in turns] == [0, 1, 2]
    assert sum(state == SIDE for *_, state in shown) > 8
    greens = [n for n, (*_, state) in enumerate(shown) if state in (AHEAD, LEFTS, SIDE)]
    changes = {
        (shown[a][2], *(seconds for _, seconds, _ in shown[a + 1 : b]), shown[b][2])
        for a, b in itertools.pairwise(greens)
    }
    assert changes == {(AHEAD, 4, 1, LEFTS), (LEFTS, 3, 1, SIDE), (SIDE, 3, 2, AHEAD), (AHEAD, 4, 1, SIDE)}
    assert min(shown[n][1] for n in greens) >= 5
    if mode == "coordinated":
        assert {(start + seconds) % 72 for start, seconds, state in shown if state == AHEAD} == {30}


def test_a_permitted_turn_gets_its_yellow_when_its_arrow_is_passed_by(tmp_path):
    shown = recorded(*at_the_mill(tmp_path, program("mill", PERMITTED), SKIP), "mill", Controller("gap"))
    changes = {
        (b[1:], c[2] == LEFTS) for a, b, c in zip(shown, shown[1:], shown[2:], strict=False) if a[2] == MAIN
    }
    assert changes == {(PERMITTED[1], True), ((3, MAIN_YELLOW), False)}


@pytest.mark.parametrize(
    ("overrides", "controller", "stages"),
    [
        ([SKIP], Controller("gap"), [2]),
        ([], Controller("gap"), []),
        ([SKIP], Controller("gap", skips=False), []),
        ([SKIP], Controller("delay_based"), []),
        ([SKIP, "longest_red.vehicles=120"], Controller("gap"), []),
    ],
)
def test_stages_are_on_call_only_where_the_settings_allow(tmp_path, overrides, controller, stages):
    assert on_call(*at_the_mill(tmp_path, program("mill", PROTECTED), *overrides), controller) == stages


def test_a_stage_always_runs_if_no_detector_watches_one_of_its_signals(tmp_path):
    unwatched = [(seconds, state + ("G" if state == LEFTS else "r")) for seconds, state in PROTECTED]
    assert 2 not in on_call(*at_the_mill(tmp_path, program("mill", unwatched), SKIP), Controller("gap"))


def test_a_walker_calls_for_a_stage_that_no_vehicle_wants(tmp_path):
    streets = "--grid --grid.number 3 --sidewalks.guess --crossings.guess --tls.set B1 --no-turnarounds"
    sumo_tool("netgenerate", tmp_path, *streets.split(), "-o", "grid.net.xml")
    across, along, walk = "rrrrrrGGgrrrrrrr", "rrrGGgrrrGGgrrrr", "gggrrrrrrrrrGGGG"
    yellow = str.maketrans("Gg", "yy")
    phases = [(20, across), (3, across.translate(yellow)), (20, along), (3, along.translate(yellow))]
    traffic = "".join(
        f'<flow id="{source}" from="{source}" to="{target}" end="{SECONDS}" number="90"/>'
        for source, target in (("A1B1", "B1C1"), ("B0B1", "B1B2"))
    )
    traffic += (
        '<personFlow id="p" begin="200" period="400" number="2"><walk from="A1B1" to="B1C1"/></personFlow>'
    )
    own = program("B1", [*phases, (15, walk, 'minDur="10"'), (3, "yyy" + "r" * 13), (5, "r" * 16)])
    path = scenario(tmp_path, traffic, own, net="grid.net.xml")
    shown = recorded(scope_of(path, SKIP), path, "B1", Controller("gap"))
    assert {int(start - 200) // 400 for start, _, state in shown if state == walk and start > 80} == {0, 1}
    assert sum(state == along for *_, state in shown) > 4 * sum(state == walk for *_, state in shown)


def wandered(phases, random):
    """Six cycles of phases at their shortest: one with every stage, and then by any of each one's `next`."""
    following = [
        list(map(int, own.get("next", str((n + 1) % len(phases))).split())) for n, own in enumerate(phases)
    ]
    first = place = max(range(len(phases)), key=lambda n: len(following[n]))
    for choose in [lambda places: places[-1], *[random.choice] * 5]:
        while True:
            yield phases[place].get("minDur", phases[place]["duration"]), phases[place]["state"]
            if (place := choose(following[place])) == first:
                break


@settings(max_examples=20, deadline=None, derandomize=True)
@given(programs(), st.sampled_from(["gap", "coordinated"]), st.randoms(use_true_random=True))
def test_any_run_of_calls_is_as_safe_as_the_program(tmp_path_factory, generated, mode, random):
    phases, clearing = generated
    scope, path = at_the_mill(tmp_path_factory.mktemp("town"), program("mill", phases), SKIP, *ANY_CYCLE)
    setting = scope.admitted("mill", scope.today["mill"].in_mode(mode))
    assume(setting and scope.bypasses("mill", setting))
    text = ProgramWriter(scope, read_streets(read_scenario(path)), 0.5, "tried").text({"mill": setting})
    written, old = phases_in(text)["mill"], Shown(phases)
    new = Shown(list(wandered(written, random)))
    assert_as_safe(new, old, old.meetings(), clearing)
    for crossing in (own for own in CROSSINGS if old.green(own)):
        assert new.least_gap(new.switches(crossing, "r", "G"), new.switches(crossing, "G", "r")) >= 6
