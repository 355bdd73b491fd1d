"""Each mechanism on a street that it dominates. SUMO's own seeds differ by a few percent there."""

import itertools
import statistics
from xml.etree import ElementTree

import pytest

from detranspfe.microsim.simulator import Simulator
from detranspfe.sumo.demand.departures import Window
from detranspfe.sumo.reading.scenario import read_scenario
from detranspfe.sumo.simulation.simulator import run_once
from detranspfe.sumo.simulation.testbed import scenario_testbed
from detranspfe.sumo.simulation.trials import Trial
from tests.sumo.support import TOWN, imported, scenario, sumo_tool

GRID = "--grid --grid.y-number=1 --grid.attach-length=200 --no-turnarounds"


def flows(*rows, kind=""):
    typed = 'type="own"' * bool(kind)
    return kind + "".join(
        f'<flow id="{n}" from="{source}" to="{target}" end="1200" vehsPerHour="{flow}" {typed}/>'
        for n, (source, target, flow) in enumerate(rows)
    )


def walkers(flow, *edges):
    """Half go each way, from the middle of one edge to that of the other."""
    return "".join(
        f'<personFlow id="{a}" end="1200" period="exp({flow / 7200})" departPos="100">'
        f'<walk from="{a}" to="{b}" arrivalPos="100"/></personFlow>'
        for a, b in itertools.permutations(edges)
    )


CROSSINGS = "--grid.x-number=1 --tls.set=A0 --sidewalks.guess --crossings.guess --tls.left-green.time=0"
STEADY = '<vType id="own" sigma="0" speedDev="0"/>'
CASES = {
    "discharge": (
        "--grid.x-number=1 --tls.set=A0",
        flows(("left0A0", "A0right0", 1100), ("top0A0", "A0bottom0", 300), kind=STEADY),
        0.03,
    ),
    "opposed turns": (
        "--grid.x-number=1 --tls.set=A0",
        flows(("left0A0", "A0top0", 130), ("left0A0", "A0right0", 250), ("right0A0", "A0left0", 470)),
        0.12,
    ),
    "opposed turns that hold up both streams": (
        "--grid.x-number=1 --tls.set=A0 --tls.cycle.time=50",
        flows(
            ("left0A0", "A0right0", 290),
            ("left0A0", "A0top0", 170),
            ("right0A0", "A0left0", 310),
            ("right0A0", "A0bottom0", 150),
        ),
        0.12,
    ),
    "a minor road across four lanes": (
        "--grid.x-number=2 --grid.length=150 -L 2 --default.junctions.radius=8 --tls.set=A0",
        flows(("left0A0", "B0right0", 300), ("top1B0", "B0bottom1", 330), ("bottom1B0", "B0top1", 170)),
        0.12,
    ),
    "a bay that overflows": (
        "--grid.x-number=1 --tls.set=A0 --turn-lanes=1 --turn-lanes.length=20",
        flows(("left0A0", "A0top0", 260), ("left0A0", "A0right0", 420), ("right0A0", "A0left0", 420)),
        0.15,
    ),
    "a short link that fills": (
        "--grid.x-number=2 --grid.length=40 --tls.set=A0,B0",
        flows(("left0A0", "B0right0", 500), ("top0A0", "B0right0", 260), ("top1B0", "B0bottom1", 200)),
        0.1,
    ),
    "a minor road": (
        "--grid.x-number=2 --grid.length=150 --tls.set=B0",
        flows(("left0A0", "B0right0", 300), ("top0A0", "A0bottom0", 450), ("right0B0", "A0left0", 300)),
        0.15,
    ),
    "turns over an empty crossing": (CROSSINGS, flows(("left0A0", "A0bottom0", 900)), 0.06),
    "right turns that wait for walkers": (
        CROSSINGS,
        flows(("left0A0", "A0bottom0", 900)) + walkers(200, "left0A0", "A0right0"),
        0.12,
    ),
    "left turns that wait for walkers": (
        f"{CROSSINGS} -L 2",
        flows(("left0A0", "A0top0", 900)) + walkers(400, "A0left0", "right0A0"),
        0.12,
    ),
    "changing lanes": (
        "--grid.x-number=2 --grid.length=120 -L 3 --tls.set=A0,B0",
        flows(("left0A0", "B0top1", 250), ("left0A0", "B0bottom1", 500), ("left0A0", "B0right0", 900)),
        0.1,
    ),
}


def both(path, seeds=4):
    problem, _ = imported(path)
    testbed = scenario_testbed(read_scenario(path), Window(problem.roads.begin, problem.roads.end))
    in_sumo = statistics.fmean(run_once(testbed, Trial(seed)).lost_time for seed in range(seeds))
    runs = Simulator(problem).run([(problem.existing_plan, seed) for seed in range(4 * seeds)])
    return statistics.fmean(run.lost_time for run in runs), in_sumo


@pytest.mark.parametrize("case", CASES)
def test_lost_time_is_sumos(case, tmp_path):
    layout, routes, tolerance = CASES[case]
    sumo_tool("netgenerate", tmp_path, *GRID.split(), *layout.split(), "-o", "net.xml")
    ours, in_sumo = both(scenario(tmp_path, routes, net=tmp_path / "net.xml", end=1200))
    assert ours == pytest.approx(in_sumo, rel=tolerance)


@pytest.mark.parametrize(("metres", "speed"), [(2, "avg"), (2, "0"), (10, "avg"), (10, "max")])
def test_as_many_enter_just_before_a_stop_line(metres, speed, tmp_path):
    layout = f"--grid.x-number=1 --tls.set=A0 -L 2 --grid.attach-length={metres + 10.4}"
    sumo_tool(
        "netgenerate", tmp_path, *GRID.replace("--grid.attach-length=200", layout).split(), "-o", "net.xml"
    )
    routes = flows(("left0A0", "A0right0", 2600)).replace("/>", f'departLane="best" departSpeed="{speed}"/>')
    ours, in_sumo = both(scenario(tmp_path, routes, net=tmp_path / "net.xml", end=600), seeds=2)
    assert ours == pytest.approx(in_sumo, rel=0.12)


def test_the_town_with_its_buses():
    ours, in_sumo = both(TOWN / "town.sumocfg", seeds=20)  # its random flows move a run by 17%
    assert ours == pytest.approx(in_sumo, rel=0.08)


@pytest.mark.parametrize("signal", ["A0", "B0"])
def test_a_turn_costs_a_router_what_it_costs_sumos(signal, tmp_path):
    grid = f"--grid --grid.x-number=2 --grid.y-number=1 --grid.attach-length=100 --tls.set={signal}"
    sumo_tool("netgenerate", tmp_path, *grid.split(), "-o", "net.xml")
    exits = ("A0top0", "A0B0", "A0bottom0", "A0left0")
    ends = [*itertools.product(("left0A0", "top0A0"), exits), ("A0B0", "B0top1")]
    trips = "".join(f'<trip id="{a}{b}" depart="0" from="{a}" to="{b}"/>' for a, b in ends)
    roads = imported(scenario(tmp_path, trips, net=tmp_path / "net.xml"))[0].roads
    (tmp_path / "trips.xml").write_text(f"<routes>{trips}</routes>")
    sumo_tool("duarouter", tmp_path, "-n", "net.xml", "-r", "trips.xml", "-o", "routed.xml", "--write-costs")
    costs = {
        own.get("edges"): float(own.get("cost"))
        for own in ElementTree.parse(tmp_path / "routed.xml").iter("route")
    }
    edges, ours = roads["edges"][roads["lanes"]["edge"]], {}
    seconds = edges["length"] / roads["lanes"]["speed"]
    for way in roads["ways"]:
        lanes = [way["source"], way["target"]]
        ours[" ".join(edges["id"][lanes])] = (
            seconds[lanes].sum() + way["length"] / way["speed"] + way["penalty"]
        )
    assert len(costs) == 9
    assert {route: ours[route] for route in costs} == pytest.approx(costs, abs=0.02)
