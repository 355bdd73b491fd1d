"""Actuated signals, by the seconds that a vehicle or a walker must wait at them."""

import pytest

from detranspfe.microsim.lights import Actuation
from detranspfe.network.actuation.controllers import GreenLimits
from detranspfe.network.actuation.programs import ActuatedProgram, Bypass, Ending, Green
from detranspfe.network.actuation.sites import Zone
from detranspfe.network.elements import ProgramPhase
from tests.microsim.test_simulator import APPROACH, NO_PLAN, simulated, street

LAST_METRES = Zone(("in_0",), APPROACH - 30)
ALL_OF_IT = Zone(("in_0",), 0.0)
YELLOW = [ProgramPhase("y", 4)]


def lost(departures, *greens, cycle=1000):
    program = ActuatedProgram(cycle, 0, greens)
    return simulated(street([(1, "r")], departures), Actuation(NO_PLAN, {"S": program})).lost_on.sum()


def fixed(departures, *phases):
    return simulated(street(phases, departures)).lost_on.sum()


def green_for(seconds):
    return Green([], "G", GreenLimits(seconds, seconds, seconds))


def test_a_red_rests_until_a_vehicle_calls():
    red = Green([], "r", GreenLimits(5, 5, 500), Ending((), calling=(ALL_OF_IT,)))
    assert lost([(100, 100, 1)], red, green_for(60)) == fixed([(100, 100, 1)], (60, "G"))


@pytest.mark.parametrize(
    ("least", "most", "ending"), [(50, 500, Ending((), (ALL_OF_IT,))), (5, 50, Ending((ALL_OF_IT,)))]
)
def test_no_detector_moves_the_end_of_a_phase_beyond_its_limits(least, most, ending):
    red = Green([], "r", GreenLimits(least, least, most), ending)
    assert lost([(0, 0, 1)], red, green_for(60)) == fixed([(0, 0, 1)], (50, "r"), (60, "G"))


def test_a_green_lasts_as_long_as_its_queue():
    queue, red = [(0, 20, 10)], Green(YELLOW, "r", GreenLimits(60, 60, 60))
    green = Green([], "G", GreenLimits(5, 5, 500), Ending((LAST_METRES,)))
    assert lost(queue, red, green) == fixed(queue, (4, "y"), (60, "r"), (500, "G"))
    late = [*queue, (150, 150, 1)]  # it meets a later red, since the green has ended
    assert lost(late, red, green) > fixed(late, (4, "y"), (60, "r"), (500, "G")) + 5


@pytest.mark.parametrize(("calling", "shown"), [((), [(2, "r")]), ((ALL_OF_IT,), [(4, "y"), (60, "r")])])
def test_a_stage_that_nobody_calls_for_is_passed_by(calling, shown):
    flood = [(0, 600, 200)]
    red = Green(YELLOW, "r", GreenLimits(60, 60, 60), bypass=Bypass(2, [ProgramPhase("r", 2)], calling))
    assert lost(flood, green_for(30), red) == fixed(flood, (30, "G"), *shown)


def test_a_coordinated_signal_keeps_to_its_cycle():
    side = Green([], "r", GreenLimits(5, 20, 60), Ending((ALL_OF_IT,)), force_off=20)
    main = Green([], "G", GreenLimits(5, 30, 45), force_off=50)
    flood = [(0, 600, 200)]  # the side stage's detector is never clear
    held = lost(flood, side, main, cycle=50)
    assert held == pytest.approx(fixed(flood, (20, "r"), (30, "G")))
