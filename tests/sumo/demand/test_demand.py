"""Every way of writing demand, counted against the vehicles that SUMO itself inserts."""

import gzip
import re

import pytest

from detranspfe.errors import InputError
from detranspfe.sumo.routing import choices
from tests.sumo.support import ALONG, FLOW, HIGH_STREET, TOWN, imported, scenario, sumo_tool, vehicles

ROUTE = f'<route id="r" edges="{HIGH_STREET}"/>'
TRIPS = "".join(f'<trip id="t{n}" {ALONG} depart="{20 * n}"/>' for n in range(30))
ZONES = '<taz id="w" edges="west-mill"/><taz id="e"><tazSink id="park-east" weight="1"/></taz>'
TYPES = (
    '<vType id="van" vClass="delivery"/>'
    '<vTypeDistribution id="mix"><vType id="a" probability="3"/><vType id="b"/></vTypeDistribution>'
    '<vTypeDistribution id="listed" vTypes="van a" probabilities="1 1"/>'
)
SPELLINGS = {
    "trips": TRIPS,
    "vehicles": ROUTE + "".join(f'<vehicle id="v{n}" route="r" depart="{20 * n}"/>' for n in range(30)),
    "own routes": "".join(
        f'<vehicle id="v{n}" depart="0:{n // 3}:{n % 3 * 20}"><route edges="{HIGH_STREET}"/></vehicle>'
        for n in range(30)
    ),
    "number": f'<flow id="f" {ALONG} begin="0" end="600" number="30"/>',
    "vehsPerHour": f'<flow id="f" {ALONG} end="600" vehsPerHour="180"/>',
    "perHour": f'<flow id="f" {ALONG} end="0:10:00" perHour="180"/>',
    "period": f'<flow id="f" {ALONG} end="600" period="20"/>',
    "period and number": f'<flow id="f" {ALONG} period="20" number="30"/>',
    "interval": f'<interval begin="0" end="600"><flow id="f" {ALONG} number="30"/></interval>',
    "via": f'<flow id="f" {ALONG} via="forge-chapel" end="600" number="30"/>',
    "zones": '<flow id="f" fromTaz="w" toTaz="e" end="600" number="30"/>',
    "type distribution": f'<flow id="f" type="mix" {ALONG} end="600" number="30"/>',
    "listed types": f'<flow id="f" type="listed" {ALONG} end="600" number="30"/>',
    "route distribution": f'{ROUTE}<routeDistribution id="d"><route refId="r" probability="2"/>'
    '<route id="s" edges="west-mill mill-hill"/></routeDistribution>'
    '<flow id="f" route="d" end="600" number="30"/>',
    "one edge": f'<flow id="f" {ALONG} end="600" number="20"/>'
    '<flow id="g" from="ford-forge" to="ford-forge" end="600" number="10"/>',
}


@pytest.mark.parametrize("routes", SPELLINGS.values(), ids=SPELLINGS)
def test_each_spelling_gives_as_many_vehicles_as_sumo_inserts(tmp_path, routes):
    path = scenario(tmp_path, routes, ZONES + TYPES)
    printed = sumo_tool("sumo", tmp_path, "-c", path, "--duration-log.statistics", "--no-step-log")
    problem, _ = imported(path)
    assert int(re.search(r"Inserted: (\d+)", printed)[1]) == 30
    assert vehicles(problem) == pytest.approx(30, abs=0.01)
    assert (problem.settings.sumo.begin, problem.settings.sumo.end) == (0, 600)


@pytest.mark.parametrize("rate", ['probability="0.05"', 'period="exp(0.05)"'])
def test_random_flows_count_at_their_mean(tmp_path, rate):
    problem, _ = imported(scenario(tmp_path, f'<flow id="f" {ALONG} end="600" {rate}/>'))
    assert vehicles(problem) == pytest.approx(30)


def test_the_window_and_scale_of_the_config_apply(tmp_path):
    path = scenario(tmp_path, begin=600, end=1800, scale=2)
    problem, said = imported(path)
    assert vehicles(problem) == pytest.approx(200)
    assert "400 vehicles outside the time window" in said
    assert vehicles(imported(path, begin=0, end=600)[0]) == pytest.approx(100)


def test_a_service_that_runs_all_day_does_not_thin_the_peak(tmp_path):
    service = f'<flow id="bus" {ALONG} period="7200"/>'
    peak = f'<flow id="f" {ALONG} begin="7:00:00" end="8:00:00" vehsPerHour="900"/>'
    problem, _ = imported(scenario(tmp_path, service + peak))
    assert sum(route.flow for route in problem.network.routes) == pytest.approx(900, rel=0.02)


def test_gzipped_and_several_files_give_the_same_network(tmp_path):
    second = '<flow id="g" from="hill-mill" to="forge-ford" end="3600" number="100"/>'
    plain, _ = imported(scenario(tmp_path, FLOW + second))
    (tmp_path / "net.xml.gz").write_bytes(gzip.compress((TOWN / "town.net.xml").read_bytes()))
    (tmp_path / "second.xml.gz").write_bytes(gzip.compress(f"<routes>{second}</routes>".encode()))
    files = {"route-files": "demand.rou.xml, second.xml.gz"}
    packed, _ = imported(scenario(tmp_path, net="net.xml.gz", **files))
    assert packed.network == plain.network


def test_only_traffic_that_sumo_routes_reacts_to_the_plan(tmp_path):
    routed = ROUTE + '<flow id="f" route="r" end="600" number="30"/>'
    assert imported(scenario(tmp_path))[0].settings.assignment.reroute
    assert not imported(scenario(tmp_path, routed))[0].settings.assignment.reroute
    with_device = scenario(tmp_path, routed, **{"device.rerouting.probability": 1})
    assert imported(with_device)[0].settings.assignment.reroute
    released, _ = imported(scenario(tmp_path, routed), reroute=True)
    assert released.settings.assignment.reroute
    assert released.settings.assignment.perceived_delay == 1


def test_buses_routed_vehicles_and_named_types_keep_their_routes(tmp_path):
    detour = "west-mill mill-forge forge-chapel chapel-school school-park park-east"
    routes = (
        '<vType id="bus" vClass="bus"/><vType id="van"/>'
        f'{FLOW}<flow id="b" type="bus" {ALONG} end="3600" number="12"/>'
        f'<flow id="v" type="van" {ALONG} end="3600" number="40"/>'
        f'<flow id="r" end="3600" number="70"><route edges="{detour}"/></flow>'
    )
    problem, _ = imported(scenario(tmp_path, routes), keep=frozenset({"van"}))
    kept = {route.flow: route.links for route in problem.network.routes if route.keep}
    assert set(kept) == {12, 40, 70}
    assert kept[70] == ("west-mill>mill-forge", "school-park>park-east")
    # The given route is on offer to the trips as well.
    assert kept[70] in [route.links for route in problem.network.routes if not route.keep]


def test_demand_in_waves_fills_periods_and_steady_demand_needs_none(tmp_path):
    waves = "".join(
        f'<flow id="w{n}" from="hill-mill" to="forge-ford" begin="{n}" end="{n + 300}" number="75"/>'
        for n in range(0, 3600, 900)
    )
    problem = imported(scenario(tmp_path, FLOW + waves))[0]
    assert [period.minutes for period in problem.settings.periods] == [3] * 20
    scales = {route.origin: route.period_scales for route in problem.network.routes}
    # Each wave lasts a period and two thirds, at three times the mean rate.
    assert scales == {"west-mill": (), "hill-mill": pytest.approx((3, 2, 0, 0, 0) * 4, abs=0.05)}
    assert imported(scenario(tmp_path, FLOW))[0].settings.periods == ()


def test_the_lower_of_a_types_two_top_speeds_holds(tmp_path):
    def network(speeds):
        return imported(scenario(tmp_path, f'<vType id="DEFAULT_VEHTYPE" {speeds}/>{FLOW}'))[0].network

    slow = network('maxSpeed="6"')
    assert slow != network("")
    assert network('maxSpeed="6" desiredMaxSpeed="30"') == slow
    assert network('maxSpeed="30" desiredMaxSpeed="6"') == slow


def test_a_sample_of_the_pairs_carries_all_the_demand(tmp_path, monkeypatch):
    monkeypatch.setattr(choices, "MOST_JOURNEYS", 2)
    flows = [
        ("hill-mill", "forge-ford", 300),
        ("mill-market", "park-east", 300),
        ("west-mill", "park-east", 20),
    ]
    routes = "".join(f'<flow id="{a}" from="{a}" to="{b}" end="3600" number="{n}"/>' for a, b, n in flows)
    problem, said = imported(scenario(tmp_path, routes))
    assert vehicles(problem) == pytest.approx(620)
    assert "no connected route" not in said


def test_what_is_left_out_is_named(tmp_path):
    walker = '<person id="p" depart="0"><walk edges="west-mill"/></person>'
    broken = '<vehicle id="v" depart="0"><route edges="west-mill park-east"/></vehicle>'
    laps = f'<route id="r" edges="{HIGH_STREET}" repeat="3"/>'
    _, said = imported(scenario(tmp_path, walker + broken + laps + FLOW))
    assert "3 further laps" in said
    assert "1 persons" in said
    assert "1 vehicles with no connected route" in said


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ('<trip id="t" depart="0" from="nowhere" to="park-east"/>', ":2: trip t: the edge nowhere is not in"),
        (f'<trip id="t" depart="soon" {ALONG}/>', ":2: trip t: `depart` must be a number"),
        (f'<trip id="t" depart="0" type="x" {ALONG}/>', "the vehicle type x is not defined"),
        ('<vehicle id="v" depart="0" route="x"/>', "the route x is not defined"),
        (f'<flow id="f" {ALONG} end="60"/>', "needs one of number"),
        (f'<flow id="f" {ALONG} begin="90" end="60" number="1"/>', "ends before it begins"),
        (f'<flow id="f" {ALONG} period="0"/>', "`period` must be a time above 0"),
        (f'<flow id="f" {ALONG} vehsPerHour="nan"/>', "`vehsPerHour` must be a number"),
        ('<vType id="t" accel="0"/>', "`accel` must be above 0"),
        ("", "no demand: its route and additional files hold no trips"),
        (
            f'<person id="p" depart="200"><walk {ALONG}/></person><trip id="t" depart="0" {ALONG}/>',
            "It has unsorted routes in demand.rou.xml: SUMO drops these",
        ),
        ('<trip id="t" depart="0" from="park-east" to="west-mill"/>', "none of its vehicles can reach"),
        ('<trip id="t" depart="0" from="ford-forge" to="forge-chapel"/>', "no traffic passes it"),
    ],
)
def test_bad_demand_is_refused_with_its_place(tmp_path, routes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        imported(scenario(tmp_path, routes))
