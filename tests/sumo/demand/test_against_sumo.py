"""Generated demand, counted by import and by the real SUMO."""

import random
from collections import Counter
from xml.etree import ElementTree

import pytest

from detranspfe.sumo.demand.traffic import read_traffic
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.reading.scenario import read_scenario
from tests.sumo.support import ALONG, FLOW, HIGH_STREET, imported, scenario, sumo_tool, vehicles

DEFINITIONS = (
    '<vType id="van" vClass="delivery"/><vType id="copy" refId="van"/><vType id="more" scale="1.5"/>'
    '<vTypeDistribution id="mix" vTypes="van copy" probabilities="2 1"/>'
    f'<route id="r" edges="{HIGH_STREET}"/><routeDistribution id="d" routes="r" probabilities="1"/>'
    '<taz id="w" edges="west-mill"/><taz id="e" edges="park-east"/>'
)
WAYS = [ALONG, 'from="hill-mill" to="forge-ford "', 'fromTaz="w" toTaz="e"', f'{ALONG} via="forge-chapel"']
TYPES = ["", "", 'type="van"', 'type="copy"', 'type="mix"', 'type="more"', 'line="7"']


def generated_element(chance, name, time):
    kind, end = chance.choice(TYPES), time + chance.randint(1, 700)
    way = chance.choice([*WAYS, 'route="r"', 'route="d" departEdge="1"'])
    rate = chance.choice(
        [
            f'end="{end}" number="{chance.randint(0, 60)}"',
            f'end="{end}" period="{chance.uniform(3, 90):.1f}"',
            f'end="{end}" vehsPerHour="{chance.randint(5, 900)}"',
            f'number="{chance.randint(1, 40)}" perHour="{chance.randint(50, 900)}"',
            f'period="0:0:{chance.randint(5, 59)}"',
            f'number="{chance.randint(1, 60)}"',
        ]
    )
    return chance.choice(
        [
            *[f'<flow id="{name}" {kind} {way} begin="{time}" {rate}/>'] * 4,
            f'<interval begin="{time}" end="{end}"><flow id="{name}" {kind} {way} number="9"/></interval>',
            f'<trip id="{name}" {kind} {chance.choice(WAYS)} depart="{time}"/>',
            f'<vehicle id="{name}" {kind} route="r" depart="{time}"/>',
        ]
    )


def generated_scenario(folder, seed):
    """Three files of demand, of which any may be out of order."""
    chance = random.Random(seed)

    def demand(prefix):
        times = [chance.randint(0, 650) for _ in range(chance.randint(4, 12))]
        times = sorted(times) if chance.random() < 0.6 else times
        return "\n".join(generated_element(chance, f"{prefix}{n}", time) for n, time in enumerate(times))

    (folder / "second.rou.xml").write_text(f"<routes>{demand('s')}</routes>")
    options = {
        "route-files": "demand.rou.xml,second.rou.xml",
        "begin": chance.choice([0, 0, 130]),
        "end": chance.choice([700, 1200]),
        "scale": chance.choice([1, 1, 0.4, 1.7]),
        "route-steps": chance.choice([200, 200, 0]),
    }
    return (
        scenario(folder, demand("r"), DEFINITIONS + demand("a"), **options),
        options["begin"],
        options["end"],
    )


def due_in_sumo(path, *more):
    """The trips of all who are due before the end. Closing the streets to them makes the run instant."""
    options = ["--tripinfo-output=trips.xml", "--tripinfo-output.write-undeparted", "--no-step-log"]
    sumo_tool("sumo", path.parent, "-c", path, *options, *more)
    return ElementTree.parse(path.parent / "trips.xml").findall("tripinfo")


@pytest.mark.parametrize("seed", range(15))
def test_import_counts_what_sumo_inserts(tmp_path, seed):
    path, begin, end = generated_scenario(tmp_path, seed)
    due = due_in_sumo(path, "--max-num-vehicles=0", "--device.rerouting.pre-period=0")
    loaded = read_scenario(path)
    traffic = read_traffic(loaded, read_streets(loaded), begin, end, frozenset())
    counted = sum(flow for fleet in traffic.flows.values() for flow in fleet.values()) * traffic.window.hours
    assert len(due) > 50
    assert counted == pytest.approx(len(due), rel=0.02)


def test_flows_out_of_order_are_dropped_as_sumo_drops_them_with_a_warning(tmp_path):
    flows = [
        f'<flow id="f{n}" {ALONG} begin="{t}" end="{t + 600}" number="50"/>'
        for n, t in enumerate([0, 600, 0])
    ]
    problem, said = imported(scenario(tmp_path, "".join(flows)))
    assert vehicles(problem) == pytest.approx(100)
    assert "unsorted routes in demand.rou.xml (50 vehicles at stake)" in said


def test_a_random_offset_spreads_the_departures(tmp_path):
    trips = "".join(f'<trip id="t{n}" {ALONG} depart="0"/>' for n in range(100))
    problem, _ = imported(scenario(tmp_path, trips, **{"random-depart-offset": 3600}))
    assert (vehicles(problem), problem.settings.sumo.end) == (pytest.approx(100), 3600)


def test_a_route_is_driven_from_its_depart_edge_to_its_arrival_edge(tmp_path):
    route = f'<route edges="{HIGH_STREET}"/>'
    flow = f'<flow id="f" end="600" number="30" departEdge="2" arrivalEdge="3">{route}</flow>'
    (route,) = imported(scenario(tmp_path, flow))[0].network.routes
    assert (route.origin, route.links) == ("market-station", ("market-station>station-park",))


def test_a_type_starts_as_the_one_that_it_refers_to(tmp_path):
    lorry = 'vClass="truck" length="15" maxSpeed="5"'
    flow = f'<flow id="f" type="t" {ALONG} end="600" number="60"/>'
    stated, _ = imported(scenario(tmp_path, f'<vType id="t" {lorry} tau="2"/>{flow}'))
    copied, _ = imported(
        scenario(tmp_path, f'<vType id="b" {lorry}/><vType id="t" refId="b" tau="2"/>{flow}')
    )
    assert copied.network == stated.network


@pytest.mark.parametrize(
    ("own", "options", "rerouted"),
    [
        ('<param key="has.rerouting.device" value="false"/>', {"device.rerouting.probability": 1}, False),
        ('<param key="device.rerouting.probability" value="1"/>', {}, True),
    ],
)
def test_a_types_rerouting_device_overrides_the_options(tmp_path, own, options, rerouted):
    flow = f'<flow id="f" type="t" end="60" number="3"><route edges="{HIGH_STREET}"/></flow>'
    path = scenario(tmp_path, f'<vType id="t">{own}</vType>{flow}', **options)
    assert {"routing" in trip.get("devices") for trip in due_in_sumo(path)} == {rerouted}
    assert imported(path)[0].settings.assignment.reroute == rerouted


def test_persons_bring_their_cars_and_bicycles_and_release_those_that_wait(tmp_path):
    routes = (
        f'<vehicle id="own" depart="triggered"><route edges="{HIGH_STREET}"/></vehicle>'
        f'<personFlow id="c" end="600" period="20"><personTrip {ALONG} modes="car"/></personFlow>'
        f'<personFlow id="b" end="600" number="7"><personTrip {ALONG} modes="bicycle"/></personFlow>'
        f'<person id="p" depart="30"><ride {ALONG} lines="own"/></person>'
    )
    path = scenario(tmp_path, routes, end=2000)
    assert Counter(trip.get("vType") for trip in due_in_sumo(path)) == {
        "DEFAULT_VEHTYPE": 31,
        "DEFAULT_BIKETYPE": 7,
    }
    assert "38 vehicles from 0 s to 600 s (31 passenger, 7 bicycle)" in imported(path)[1]


def test_a_run_shows_what_calibrators_and_rerouters_do(tmp_path):
    additional = (
        '<route id="side" edges="hill-mill mill-forge forge-ford"/>'
        '<calibrator id="c" edge="hill-mill" pos="5">'
        '<flow begin="0" end="600" vehsPerHour="240" route="side"/></calibrator>'
        '<rerouter id="r" edges="west-mill"><interval begin="0" end="9999">'
        '<destProbReroute id="mill-hill"/></interval></rerouter>'
    )
    path = scenario(tmp_path, FLOW, additional, end=600)
    problem, said = imported(path, simulate=True)
    assert vehicles(problem) == pytest.approx(len(due_in_sumo(path)), abs=0.01)
    assert vehicles(problem) == pytest.approx(50 + 40, abs=2)
    assert {route.destination for route in problem.network.routes} == {"mill-hill", "forge-ford"}
    assert "at stake" not in said


def test_trips_that_cannot_arrive_are_counted_as_sumo_inserts_them_and_named(tmp_path):
    stranded = '<flow id="g" from="park-east" to="west-mill" end="600" number="20"/>'
    path = scenario(tmp_path, FLOW + stranded, end=600, **{"ignore-route-errors": "true"})
    assert len(due_in_sumo(path)) == 70
    _, said = imported(path)
    assert "70 vehicles from 0 s to 600 s" in said
    assert "20 vehicles with no connected route" in said
