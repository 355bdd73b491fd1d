"""The vehicle model against its equations, closed forms, and its own promises."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detranspfe.formats.config.problem_files import load_problem
from detranspfe.microsim.departures import draw_vehicles
from detranspfe.microsim.kernels.arrays import Limits
from detranspfe.microsim.kernels.simulation import simulate
from detranspfe.microsim.lights import Signals
from detranspfe.microsim.packing import new_state, pack_roads, room_for
from detranspfe.microsim.simulator import Simulator
from detranspfe.network import roads
from detranspfe.network.elements import Network
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.settings import Settings
from tests.reference_vehicles import Driver, mean_lost_time

NO_PLAN = Plan(60, {})
APPROACH, ACROSS, BEYOND = 300.0, 10.0, 150.0


def street(phases, departures, /, driver=None, limit=13.9, is_random=False, **more):
    """One lane through one signal, which runs its own program."""
    driver = driver or Driver()
    kind = (
        driver.length,
        driver.min_gap,
        driver.accel,
        driver.decel,
        60,
        1,
        0,
        0,
        driver.tau,
        0,
        roads.AT_REST,
    )
    rows = {
        "classes": [("passenger",)],
        "signals": [("S", 0)],
        "phases": [(0, seconds, state) for seconds, state in phases],
        "edges": [("in", APPROACH, 0), ("out", BEYOND, 0)],
        "lanes": [(0, limit, 1), (1, limit, 1)],
        "ways": [(0, 1, ACROSS, limit, 1, 0, 0, roads.PRIORITY, 0, 4.5, 0, 0, 0, 0)],
        "types": [kind],
        "streams": [(0, is_random, 0)],
        "routes": [(0, 0), (0, 1)],
        "fleets": [(0, 0, 1)],
        "departures": [(0, *row) for row in departures],
    } | more
    tables = {name: roads.table(name, rows.get(name, ())) for name in roads.TABLES}
    return Problem(Network("street", {}, {}), Settings(), roads=roads.Roads("", 0.0, 600.0, 1.0, tables))


def simulated(problem, plan=NO_PLAN, seed=0, **limits):
    [result] = Simulator(problem).run([(plan, seed)], **limits)
    return result


def state_after(problem, steps):
    packed = pack_roads(problem.roads, reroute=False)
    cars = draw_vehicles(problem.roads, 1.0, np.ones(1), 0)
    state, lights = new_state(packed, cars.count), Signals(problem.roads, problem.network).under(None)
    state.approaches.room[0], state.legs.room[0] = room_for(packed, cars.count)
    simulate(packed, cars, lights, state, Limits(0, 600, steps, 1e9, 1e9))
    return state


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    driver=st.builds(
        Driver, st.floats(3, 12), st.floats(1, 3), st.floats(1, 3), st.floats(3.5, 6), st.floats(1, 2)
    ),
    limit=st.floats(8, 17),
    green=st.integers(10, 40),
    red=st.integers(10, 50),
    times=st.lists(st.integers(0, 120), min_size=5, max_size=30),
)
def test_a_lane_follows_the_stated_equations(driver, limit, green, red, times):
    phases = [(green, "G"), (4, "y"), (red, "r")]
    shown = "".join(state * seconds for seconds, state in phases)
    end = APPROACH + ACROSS + BEYOND
    expected = mean_lost_time(driver, sorted(times), limit, APPROACH, end, lambda t: shown[t % len(shown)])
    result = simulated(street(phases, [(time, time, 1) for time in times], driver, limit))
    assert result.lost_time == pytest.approx(expected, rel=0.002)


def test_a_lone_vehicle_loses_only_its_speeding_up():
    result = simulated(street([(60, "G")], [(0, 0, 1)], Driver(accel=2), limit=10))
    assert result.lost_time == pytest.approx(0.8 + 0.6 + 0.4 + 0.2)


def test_a_longer_red_costs_a_waiting_vehicle_just_that_much():
    short, long = (simulated(street([(red, "r"), (60, "G")], [(0, 0, 1)])).lost_time for red in (60, 85))
    assert long - short == pytest.approx(25)


def test_a_dwell_is_no_lost_time_but_holds_up_those_behind():
    def lost(seconds, is_aside):
        stream = {
            "streams": [(0, 0, 0)] * 2,
            "routes": [(0, 0), (0, 1), (1, 0), (1, 1)],
            "fleets": [(0, 0, 1), (1, 0, 1)],
            "stops": [(0, 0, 100, 120, seconds, is_aside)],
        }
        problem = street([(60, "G")], [], **stream)
        departures = roads.table("departures", [(0, 0, 0, 1), (1, 10, 10, 1)])
        tables = {**problem.roads.tables, "departures": departures}
        return simulated(replace(problem, roads=replace(problem.roads, tables=tables))).lost_on.sum()

    assert lost(50, False) - lost(30, False) == pytest.approx(20, abs=0.1)
    assert lost(50, True) == pytest.approx(lost(30, True))


def test_a_vehicle_that_never_gets_green_is_teleported_and_charged_for():
    result = simulated(street([(60, "r")], [(0, 0, 1)]))
    assert (result.teleports, result.unfinished) == (1, 0)
    assert 300 < result.lost_time < 310
    assert result.costs.sum() == pytest.approx(result.lost_time + 1000)


def test_a_run_that_is_cut_short_costs_more_than_a_whole_one():
    problem = street([(30, "G"), (30, "r")], [(0, 600, 100)])
    whole = simulated(problem)
    short = simulated(problem, most_steps=whole.vehicle_steps / 2)
    assert (whole.unfinished, whole.vehicles) == (0, 100)
    assert short.unfinished > 30 and short.costs.sum() > whole.costs.sum()


def test_walkers_wait_half_the_square_of_their_red():
    phases = [(20, "Gr"), (10, "rG"), (30, "Gr")]  # one red of 50 s, across the cycle's end
    with_walkers, without = (
        simulated(street(phases, [(0, 0, 1)], crossings=rows)).costs.sum() for rows in ([(0, 1, 60)], [])
    )
    assert with_walkers - without == pytest.approx(
        (20**2 + 9 * 50**2 + 30**2) / 2 / 60
    )  # the window cuts two


@pytest.mark.parametrize("scale", [0, 0.4, 1, 1.7])
def test_scaled_demand_keeps_its_sum(scale):
    problem = street([(60, "G")], [(time, time, 1) for time in range(200)])
    assert draw_vehicles(problem.roads, scale, np.ones(1), seed=3).count == round(200 * scale)


def test_random_flows_are_poisson_and_others_even():
    even, random = (street([(60, "G")], [(0, 600, 100)], is_random=flag).roads for flag in (False, True))
    assert np.diff(draw_vehicles(even, 1, np.ones(1), 0).due) == pytest.approx(6)
    counts = [draw_vehicles(random, 1, np.ones(1), seed).count for seed in range(300)]
    assert np.mean(counts) == pytest.approx(100, abs=2) and np.var(counts) == pytest.approx(100, rel=0.25)


def test_a_result_depends_on_neither_threads_nor_earlier_runs(town):
    problem = load_problem(town / "config.yaml")
    trials = [(problem.existing_plan, seed) for seed in (4, 5, 4, 6, 4)]
    alone, together = simulated(problem, *trials[0]), Simulator(problem, threads=2).run(trials)
    assert all((together[place].costs == alone.costs).all() for place in (0, 2, 4))
    assert together[1].lost_time != alone.lost_time
    assert alone.costs.sum() == pytest.approx(alone.lost_time)


def test_passengers_weigh_on_the_cost_and_not_on_the_lost_time(town):
    plain, weighted = (load_problem(town / "config.yaml", own) for own in ([], ["costs.occupancy={bus: 40}"]))
    before, after = (simulated(problem, problem.existing_plan) for problem in (plain, weighted))
    assert after.lost_time == before.lost_time and after.costs.sum() > 1.1 * before.costs.sum()
