"""Nets of many kinds, and what the import makes of their lanes."""

import itertools
import random
from collections import Counter
from xml.etree import ElementTree

import pytest
import sumolib

from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.network.plan_file import read_plan
from detranspfe.model.evaluator import Evaluator
from detranspfe.report.driving_side import LEFT, RIGHT, driving_side
from detranspfe.report.geometry import Geometry
from tests.sumo.support import ALONG, TOWN, command, imported, scenario, sumo_tool, vehicles

SIGNALLED_GRID = "--grid --grid.number 3 --grid.attach-length 80 --tls.set A0,B1,C1,B2"
NETS = {
    "pockets": f"{SIGNALLED_GRID} -L 2 --turn-lanes 1 --tls.group-signals",
    "left-hand with crossings": f"{SIGNALLED_GRID} --lefthand --sidewalks.guess --crossings.guess",
    "cycle lanes": f"{SIGNALLED_GRID} --bikelanes.guess --tls.layout incoming --tls.allred.time 2",
    "no internal lanes": f"{SIGNALLED_GRID} --no-internal-links",
    "joined and short": "--grid --grid.number 3 --grid.x-length 15 -j traffic_light --tls.join",
    "actuated spider": "--spider --spider.arm-number 3 --spider.circle-number 2 -j traffic_light "
    "--tls.default-type actuated",
    "right on red": "--grid --grid.number 3 -j traffic_light_right_on_red --tls.default-type delay_based",
}


def random_flows(net_file, count):
    net, rng = sumolib.net.readNet(str(net_file)), random.Random(0)
    edges = [edge for edge in net.getEdges() if edge.allows("passenger")]
    pairs = ((rng.choice(edges), rng.choice(edges)) for _ in itertools.count())
    joined = (pair for pair in pairs if net.getShortestPath(*pair, vClass="passenger")[0])
    return "".join(
        f'<flow id="{n}" from="{a.getID()}" to="{b.getID()}" end="300" number="2"/>'
        for n, (a, b) in enumerate(itertools.islice(joined, count))
    )


def built(folder, nodes, edges, *options):
    (folder / "n.xml").write_text(f"<nodes>{nodes}</nodes>")
    (folder / "e.xml").write_text(f"<edges>{edges}</edges>")
    sumo_tool(
        "netconvert", folder, "-n", "n.xml", "-e", "e.xml", "-o", "net.xml", "--no-turnarounds", *options
    )
    return folder / "net.xml"


def nodes(**places):
    kinds = {"s": ' type="traffic_light"', "x": ' type="rail_crossing"'}
    return "".join(f'<node id="{n}" x="{x}" y="{y}"{kinds.get(n[0], "")}/>' for n, (x, y) in places.items())


def edges(*names, more=""):
    return "".join('<edge id="{}" from="{}" to="{}" {}/>'.format(n, *n.split("-"), more) for n in names)


def flows(**rates):
    """Each is (from, to, veh/h)."""
    return "".join(
        f'<flow id="{name}" from="{a}" to="{b}" end="1800" period="exp({rate / 3600})"/>'
        for name, (a, b, rate) in rates.items()
    )


@pytest.mark.parametrize("options", NETS.values(), ids=NETS)
def test_generated_nets_go_the_whole_way_without_new_warnings(tmp_path, options):
    sumo_tool("netgenerate", tmp_path, *options.split(), "-o", "net.xml")
    path = scenario(tmp_path, random_flows(tmp_path / "net.xml", 40), net="net.xml")
    config, plan = tmp_path / "out" / "config.yaml", tmp_path / "run" / "best-plan.yaml"
    assert vehicles(imported(path)[0]) == pytest.approx(80, abs=0.01)
    for arguments in (
        ["import", "sumo", path, "--out", config.parent],
        ["run", config, "--out", plan.parent, "--set", "optimizer.evaluations=300", "--jobs", 1],
        ["export", "sumo", config, plan, "--out", tmp_path / "plan.add.xml"],
    ):
        result = command(*arguments)
        assert result.exit_code == 0, result.stderr

    def warnings(*more):
        lines = sumo_tool("sumo", tmp_path, "-c", path, "--end", 1, *more).splitlines()
        return {line.replace("'detranspfe'", "'0'") for line in lines if "Warning" in line}

    assert warnings("-a", "plan.add.xml") <= warnings()


@pytest.mark.parametrize(("option", "side"), [("--lefthand=true", LEFT), ("--lefthand=false", RIGHT)])
def test_the_shapes_tell_which_side_traffic_keeps_to(tmp_path, option, side):
    """With a stage for each arm, no streams cross on either side."""
    options = [*SIGNALLED_GRID.split(), "--tls.layout", "incoming", option]
    sumo_tool("netgenerate", tmp_path, *options, "-o", "net.xml")
    network = imported(scenario(tmp_path, random_flows(tmp_path / "net.xml", 40), net="net.xml"))[0].network
    assert driving_side(network, Geometry(network)) == side


def test_a_trip_that_keeps_its_route_takes_the_one_that_sumo_picks(tmp_path):
    """Straight through a signal, though a driver who weighed its delay would go round."""
    places = nodes(w=(-400, 0), a=(-200, 0), s=(0, 0), b=(200, 0), e=(400, 0), c=(0, 200), n=(0, -200))
    net = built(tmp_path, places, edges("w-a", "a-s", "s-b", "b-e", "a-c", "c-b", "n-s"))
    demand = flows(main=("w-a", "b-e", 100), side=("n-s", "b-e", 50))
    path = scenario(tmp_path, demand, net=net)
    sumo_tool("sumo", tmp_path, "-c", path, "--vehroute-output", "driven.xml")
    assert "a-c" not in (tmp_path / "driven.xml").read_text()
    routes = imported(path, keep=frozenset({"passenger"}))[0].network.routes
    assert {route.links for route in routes} == {("a-s>s-b",), ("n-s>s-b",)}


def test_a_busy_roundabout_gives_way_and_a_rail_crossing_is_no_signal(tmp_path):
    places = nodes(a=(0, 0), b=(20, -20), c=(40, 0), d=(20, 20), w=(-200, 0), n=(20, 200), s=(20, -200))
    places += nodes(x=(20, -300), e=(20, -400), k=(200, -200), r1=(-90, -300), r2=(90, -300))
    streets = edges("a-b", "b-c", "c-d", "d-a", "w-a", "n-d", "b-s", "s-x", "x-e", "k-s")
    streets += (
        edges("r1-x", "x-r2", more='allow="rail"') + '<roundabout nodes="a b c d" edges="a-b b-c c-d d-a"/>'
    )
    demand = flows(west=("w-a", "x-e", 400), north=("n-d", "x-e", 300), side=("k-s", "x-e", 50))
    network = imported(scenario(tmp_path, demand, net=built(tmp_path, places, streets)))[0].network
    assert list(network.junctions) == ["s"]
    assert network.links["w-a>a-b"].gives_way.to == ("d-a>a-b",)


def test_a_turning_pocket_holds_only_its_own_length(tmp_path):
    places = nodes(w=(-400, 0), p=(-50, 0), s=(0, 0), e=(300, 0), n=(0, 200))
    streets = edges("w-p", "s-e", "s-n", "e-s", "s-w", "n-s") + edges("p-s", more='numLanes="2"')
    (tmp_path / "c.xml").write_text(
        '<connections><connection from="p-s" to="s-e" fromLane="0" toLane="0"/>'
        '<connection from="p-s" to="s-n" fromLane="1" toLane="0"/></connections>'
    )
    net = built(tmp_path, places, streets, "-x", "c.xml")
    demand = flows(ahead=("w-p", "s-e", 400), left=("w-p", "s-n", 150), oncoming=("e-s", "s-w", 300))
    links = imported(scenario(tmp_path, demand, net=net))[0].network.links
    metres = sumolib.net.readNet(str(net)).getEdge("p-s").getLength()
    assert links["p-s>s-n"].storage == pytest.approx(metres / 7.5, abs=0.06)
    assert links["e-s>s-w"].storage is None


def test_a_pocket_whose_lanes_begin_apart_holds_their_mean_length(tmp_path):
    places = nodes(w=(-400, 0), o=(-150, 0), p=(-50, 0), s=(0, 0), e=(300, 0), n=(0, 200))
    streets = edges("w-o", "s-e", "e-s", "s-w", "n-s") + edges("o-p", "s-n", more='numLanes="2"')
    ways = [("o-p", 0, "p-s", 0), ("o-p", 0, "p-s", 1), ("o-p", 1, "p-s", 2)]
    ways += [("p-s", 0, "s-e", 0), ("p-s", 1, "s-n", 0), ("p-s", 2, "s-n", 1)]
    way = '<connection from="{}" fromLane="{}" to="{}" toLane="{}"/>'
    (tmp_path / "c.xml").write_text(f"<connections>{''.join(way.format(*own) for own in ways)}</connections>")
    net = built(tmp_path, places, streets + edges("p-s", more='numLanes="3"'), "-x", "c.xml")
    demand = flows(ahead=("w-o", "s-e", 400), left=("w-o", "s-n", 150), oncoming=("e-s", "s-w", 300))
    pocket = imported(scenario(tmp_path, demand, net=net))[0].network.links["p-s>s-n"]
    short = sumolib.net.readNet(str(net)).getEdge("p-s").getLength()
    assert pocket.bay_of == "p-s>s-e"
    assert pocket.storage == pytest.approx((short + short + 100) / 2 / 7.5, abs=0.3)


def test_paths_keep_off_lanes_that_their_class_may_not_use(tmp_path):
    places = nodes(w=(-200, 0), s=(0, 0), m=(100, 150), k=(200, 0), e=(400, 0), n=(0, 200))
    streets = edges("w-s", "s-m", "m-k", "k-e", "n-s") + edges("s-k", more='allow="bus"')
    bus = '<vType id="bus" vClass="bus"/><flow id="b" type="bus" from="w-s" to="k-e" end="1800" number="9"/>'
    path = scenario(tmp_path, bus + flows(cars=("w-s", "k-e", 300)), net=built(tmp_path, places, streets))
    routes = {(route.vehicle_class, route.links) for route in imported(path)[0].network.routes}
    assert routes == {("bus", ("w-s>s-k",)), ("passenger", ("w-s>s-m",))}


def test_a_net_without_signals_is_an_error(tmp_path):
    net = built(tmp_path, nodes(a=(0, 0), b=(99, 0)), edges("a-b"))
    path = scenario(tmp_path, flows(cars=("a-b", "a-b", 99)), net=net)
    assert "no signals" in command("import", "sumo", path, "--out", tmp_path / "out").stderr


@pytest.mark.parametrize("kind", ["", 'length="4" minGap="1.5"', 'vClass="bus"', 'tau="1.6"'])
def test_capacity_follows_the_vehicle_type_as_in_sumo(tmp_path, kind):
    queue = '<flow id="f" type="t" from="hill-mill" to="forge-ford" end="1200" period="2"/>'
    path = scenario(tmp_path, f'<vType id="t" {kind}/>{queue}')
    sumo_tool("sumo", tmp_path, "-c", path, "--end", 1200, "--tripinfo-output", "trips.xml")
    arrivals = [float(trip.get("arrival")) for trip in ElementTree.parse(tmp_path / "trips.xml").getroot()]
    problem, _ = imported(path)
    links = Evaluator(problem).evaluate(problem.existing_plan).links
    capacity = links.capacity[links.ids.index("hill-mill>mill-forge")]
    assert capacity == pytest.approx(4 * sum(time >= 300 for time in arrivals), rel=0.08)


def test_flows_follow_the_routes_that_sumo_picks(town, tmp_path):
    plan = town / "run" / "best-plan.yaml"
    command("export", "sumo", town / "config.yaml", plan, "--out", tmp_path / "plan.add.xml")
    options = ["-a", "plan.add.xml", "--vehroute-output", "routes.xml", "--vehroute-output.last-route"]
    sumo_tool("sumo", tmp_path, "-c", TOWN / "town.sumocfg", *options)
    routes = (
        route.get("edges").split() for route in ElementTree.parse(tmp_path / "routes.xml").iter("route")
    )
    counted = Counter(f"{a}>{b}" for route in routes for a, b in itertools.pairwise(route))
    problem = load_problem(town / "config.yaml")
    links = Evaluator(problem).evaluate(read_plan(plan, problem.network)).links
    errors = [abs(flow - 2 * counted[name]) for name, flow in zip(links.ids, links.flow, strict=True)]
    assert sum(errors) < 0.2 * links.flow.sum()


def test_through_traffic_leaves_the_lane_to_the_turners(tmp_path):
    demand = f'<flow id="f" {ALONG} end="1800" number="300"/>' + flows(right=("west-mill", "forge-ford", 300))
    lanes = imported(scenario(tmp_path, demand))[0].network.links["west-mill>mill-market"].lanes
    assert lanes["west-mill_1"] > 0.7
