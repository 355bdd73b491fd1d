"""Whatever the detectors see, SUMO's recorded states keep every minimum, crossing time and clearance."""

import itertools
from dataclasses import replace

import pytest

from detranspfe.formats.config.problem_files import load_problem
from detranspfe.network.actuation.controllers import Controller, Leaning
from detranspfe.sumo.demand.departures import Window
from detranspfe.sumo.importing import ImportOptions, import_scenario
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.reading.scenario import read_scenario
from detranspfe.sumo.simulation.simulator import run_once
from detranspfe.sumo.simulation.testbed import scenario_testbed
from detranspfe.sumo.simulation.trials import Trial
from detranspfe.tuning.designs.programs import ProgramWriter
from detranspfe.tuning.designs.scope import Scope
from tests.sumo.programs.support import (
    AWKWARD,
    BEGIN,
    CROSS_TRAFFIC,
    MAIN,
    MAIN_YELLOW,
    RED,
    SIDE,
    SIDE_YELLOW,
)
from tests.sumo.programs.test_nema import STATES, nema
from tests.sumo.support import ALONG, FLOW, program, scenario, sumo_tool

MODES = ["gap", "delay_based", "coordinated"]
SECONDS = 900
# Empty streets, then a flood on the high street, then one on the side street too.
EXTREMES = "".join(
    f'<flow id="{name}" {way} begin="{BEGIN + begin}" end="{BEGIN + SECONDS}" period="3" departLane="best"/>'
    for name, way, begin in (("main", ALONG, 300), ("side", 'from="hill-mill" to="forge-ford"', 600))
)


def scope_of(path, *overrides):
    import_scenario(path, path.parent / "study", ImportOptions())
    problem = load_problem(path.parent / "study" / "config.yaml", overrides)
    return Scope(problem, problem.existing_plan, actuated=True)


def recorded(scope, path, signal, controller):
    """(start, seconds, state) of each whole phase that SUMO showed."""
    source = read_scenario(path)
    setting = scope.admitted(signal, replace(scope.today[signal], controller=controller))
    text = ProgramWriter(scope, read_streets(source), 1.0, "tried").text({signal: setting})
    begin = source.number("begin", 0)
    outcome = run_once(scenario_testbed(source, Window(begin, begin + SECONDS)), Trial(0, text, states=True))
    changes = outcome.states[signal]
    assert {change.program for change in changes} == {"tried"}
    return [(a.time, b.time - a.time, a.state) for a, b in itertools.pairwise(changes[1:])]


def at_the_mill(folder, programs, *overrides):
    scope = scope_of(scenario(folder, FLOW + CROSS_TRAFFIC, programs, begin=BEGIN), *overrides)
    return scope, scenario(folder, EXTREMES, programs, begin=BEGIN)


def spells(shown, index, letters):
    """(whether the signal shows one of the letters, for how long), less the cut ends."""
    runs = itertools.groupby(shown, lambda phase: phase[2][index] in letters)
    return [(lit, sum(phase[1] for phase in run)) for lit, run in runs][1:-1]


@pytest.mark.parametrize("mode", MODES)
def test_clearances_and_order_hold_and_greens_follow_the_traffic_within_their_limits(tmp_path, mode):
    shown = recorded(*at_the_mill(tmp_path, program("mill", AWKWARD)), "mill", Controller(mode, gap=1.1))
    loop = [state for state, _ in itertools.groupby(phase[1] for phase in AWKWARD[:-1])]
    assert {(a[2], b[2]) for a, b in itertools.pairwise(shown)} == set(itertools.pairwise([*loop, loop[0]]))
    lengths = {state: {seconds for _, seconds, own in shown if own == state} for state in loop}
    for seconds, state, *stated in AWKWARD:
        assert stated or lengths[state] == {seconds} or state == "r" * 14
    assert lengths["r" * 14] == {2}
    # The minimum of a stage is the sum of its phases' minDur.
    assert min(lengths[MAIN]) >= 13
    assert min(lengths["rrrrrrGrrrrrrG"]) == 6
    assert min(lengths[SIDE]) == 11
    assert max(lengths[SIDE]) >= 18


def test_coordination_ends_the_main_green_at_one_time_in_every_cycle_and_forces_the_others_off(tmp_path):
    scope, path = at_the_mill(tmp_path, program("mill", AWKWARD, offset=17))
    shown = recorded(scope, path, "mill", Controller("coordinated"))
    cycle = sum(phase[0] for phase in AWKWARD)
    ends = [
        ((start + seconds - 17) % cycle, state) for start, seconds, state in shown if start > BEGIN + cycle
    ]
    assert {end for end, state in ends if state == MAIN} == {10}
    assert max(end for end, state in ends if state == SIDE) == sum(phase[0] for phase in AWKWARD[:8])


@pytest.mark.parametrize("mode", ["gap", "delay_based"])
def test_the_longest_red_holds_at_maximum_greens(tmp_path, mode):
    scope, path = at_the_mill(tmp_path, program("mill", AWKWARD), "longest_red.vehicles=60")
    shown = recorded(scope, path, "mill", Controller(mode, stretch=3.0))
    assert 45 < max(seconds for lit, seconds in spells(shown, 0, "Gg") if not lit) <= 60


@pytest.mark.parametrize(
    "controller",
    [*map(Controller, MODES), Controller("gap", leanings=(Leaning(0.2, 0.05, 0.0, 1.0),) * 2)],
    ids=[*MODES, "at the first call"],
)
def test_a_fractional_clearance_is_never_cut_to_the_simulations_step(tmp_path, controller):
    phases = [(30, MAIN), (3.5, MAIN_YELLOW), (1.5, RED), (20, SIDE), (3.2, SIDE_YELLOW), (1.8, RED)]
    shown = recorded(*at_the_mill(tmp_path, program("mill", phases)), "mill", controller)
    for state, least in {MAIN: 5, MAIN_YELLOW: 3.5, RED: 1.8, SIDE: 5, SIDE_YELLOW: 3.2}.items():
        assert min(seconds for _, seconds, own in shown if own == state) >= least


@pytest.mark.parametrize("mode", ["gap", "coordinated"])
def test_rings_keep_their_minimums_and_yellows(tmp_path, mode):
    shown = recorded(*at_the_mill(tmp_path, nema()), "mill", Controller(mode))
    for index in (state.index("G") for state in STATES.values()):
        assert min(seconds for lit, seconds in spells(shown, index, "G") if lit) >= 5
        assert min(seconds for lit, seconds in spells(shown, index, "y") if lit) >= 3
    assert len({seconds for lit, seconds in spells(shown, STATES[8].index("G"), "G") if lit}) > 1


@pytest.mark.parametrize("mode", MODES)
def test_walkers_get_the_time_to_start_and_to_cross(tmp_path, mode):
    streets = (
        "--grid --grid.number 3 -L 3 --sidewalks.guess --crossings.guess --tls.set B1 --tls.green.time 35"
    )
    sumo_tool("netgenerate", tmp_path, *streets.split(), "--no-turnarounds", "-o", "grid.net.xml")
    traffic = f'<personFlow id="p" end="{SECONDS}" number="30"><walk from="A1B1" to="B1C1"/></personFlow>'
    for source, target in (("A1B1", "B1C1"), ("B0B1", "B1B2")):
        traffic += f'<flow id="{source}" from="{source}" to="{target}" end="{SECONDS}" number="90"/>'
    path = scenario(tmp_path, traffic, net="grid.net.xml")
    shown = recorded(scope_of(path), path, "B1", Controller(mode, gap=0.8))
    crossings = read_streets(read_scenario(path)).footways.crossings
    first = min(crossing.signal_index for crossing in crossings)
    spare = []
    for crossing in crossings:
        index, allowed = crossing.signal_index, []
        for n in range(1, len(shown)):
            if shown[n][2][index] == "G" != shown[n - 1][2][index]:
                moving = {k for k in range(first) if shown[n][2][k] in "Gg"}
                starts = (
                    t
                    for t, _, state in shown[n:]
                    if any(state[k] in "Gg" for k in set(range(first)) - moving)
                )
                allowed.append(next(starts, 10 * SECONDS) - shown[n][0])
        needed = 7 + crossing.length / 1.2
        assert min(allowed) >= needed
        spare.append(min(allowed) - needed)
    assert min(spare) < 12  # so the minimum was put to the test
