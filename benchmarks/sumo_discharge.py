"""Sets the model's capacities beside what SUMO discharges from an endless queue.

    python -m benchmarks.sumo_discharge [--work DIR]

Each case is a crossroads of its own. Traffic from the west never runs out, and makes the case's turn.
SUMO's counts stay in the work folder.
"""

import argparse
import hashlib
import json
import math
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import sumolib

from detranspfe.cli.output.tables import print_table
from detranspfe.formats.text.xml_stream import read_elements
from detranspfe.model.evaluator import Evaluator
from detranspfe.sumo.demand.departures import Window
from detranspfe.sumo.importing import ImportOptions, read_problem
from detranspfe.sumo.installation import find_program
from detranspfe.sumo.reading.scenario import read_scenario
from detranspfe.sumo.simulation.simulator import run_once
from detranspfe.sumo.simulation.testbed import Testbed
from detranspfe.sumo.simulation.trials import Trial

CYCLE, WARM_UP, END = 60, 120, 2520
TYPES = {
    "car": "",
    "compact": 'length="4.3" minGap="1.5"',
    "calm": 'sigma="0" tau="1.4"',
    "bus": 'vClass="bus"',
}
# Long enough for the queue that one green takes, and for a driver to see opposing traffic coming.
ARMS = {"w": (-110, 0), "e": (150, 0), "n": (0, 150), "s": (0, -60)}
TARGETS = {"ahead": "e", "left": "n", "right": "s"}


@dataclass(frozen=True)
class Case:
    turn: str
    green: int | None  # None: a give-way line, against traffic from the north
    opposing: int = 0  # veh/h, from the east at a signal
    kind: str = "car"
    speed: float = 13.9
    with_ahead: bool = False  # three in four vehicles on the lane go straight on
    wide: bool = False  # the other three arms have two lanes
    protected: int = 0  # s of green with right of way, after that without


_OPPOSED = [Case("left", *pair) for pair in ((15, 150), (15, 350), (30, 200), (30, 450), (30, 750))]
CASES = [
    *(Case(turn, green) for turn in TARGETS for green in (5, 10, 25)),
    *(Case("ahead", green, speed=speed) for speed in (8.3, 22.2) for green in (10, 25)),
    *(Case("ahead", 25, kind=kind) for kind in ("compact", "calm", "bus")),
    *_OPPOSED,
    *(replace(case, wide=True) for case in _OPPOSED[1:]),
    *(Case("left", 20, 400, wide=wide, protected=6) for wide in (False, True)),
    *(Case("left", green, 15) for green in (10, 25)),
    *(Case("left", 30, flow, speed=8.3) for flow in (200, 450)),
    *(Case("left", 30, flow, with_ahead=True) for flow in (200, 450, 750)),
    *(Case(turn, None, flow) for turn in ("ahead", "right") for flow in (100, 400, 700, 1000)),
    *(Case(turn, None, flow, wide=True) for turn in ("ahead", "right") for flow in (400, 800)),
    *(Case(turn, None, flow, speed=8.3) for turn in ("ahead", "right") for flow in (400, 800)),
]


def write_xml(folder: Path, root: str, lines: list[str]) -> None:
    (folder / f"{root}.xml").write_text("\n".join([f"<{root}>", *lines, f"</{root}>"]))


def flows(n: int, case: Case) -> Iterator[str]:
    rates = {("w", TARGETS[case.turn]): 350 if case.with_ahead else 1400}
    rates |= {("w", "e"): 1050} if case.with_ahead else {}
    rates |= {("e", "w") if case.green else ("n", "s"): case.opposing} if case.opposing else {}
    for (source, target), flow in rates.items():
        yield (
            f'<flow id="{n}{source}{target}" type="{case.kind}" from="{source}{n}in" to="{target}{n}out" '
            f'end="{END}" period="exp({flow / 3600})" departSpeed="max" departLane="best"/>'
        )


def program(signal: sumolib.net.TLS, case: Case) -> str:
    """The arm from the west, the one opposite, and the two across each have one letter."""
    assert case.green
    arms = {index: lane.getID()[0] for lane, _, index in signal.getConnections()}
    lefts = {index for _, lane, index in signal.getConnections() if lane.getID()[0] in "ns"}
    phases = [(case.green, "g" if case.opposing else "G", "G", "r")]
    phases += [(3, "g", "y", "r"), (case.protected, "G", "r", "r")] if case.protected else []
    phases += [(3, "y", "r" if case.protected else "y", "r"), (3, "r", "r", "r")]
    phases += [(CYCLE - sum(phase[0] for phase in phases) - 3, "r", "r", "g"), (3, "r", "r", "y")]
    listed = ""
    for seconds, west, east, across in phases:
        letters = {"w": west, "e": east, "n": across, "s": across}
        shown = [letters[arms[index]] for index in sorted(arms)]
        shown = [
            "G" if own == "g" and arms[n] == "w" and n not in lefts else own for n, own in enumerate(shown)
        ]
        listed += f'<phase duration="{seconds}" state="{"".join(shown)}"/>'
    return f'<tlLogic id="{signal.getID()}" type="static" programID="own">{listed}</tlLogic>'


def write_scenario(folder: Path) -> Path:
    nodes, edges = [], []
    for n, case in enumerate(CASES):
        control = "traffic_light" if case.green else "priority"
        nodes.append(f'<node id="{n}" x="{1000 * n}" y="0" type="{control}" radius="8"/>')
        for arm, (x, y) in ARMS.items():
            nodes.append(f'<node id="{arm}{n}" x="{1000 * n + x}" y="{y}"/>')
            road = f'speed="{case.speed}" priority="{1 + (x == 0 if case.green is None else y == 0)}"'
            lanes, entering = 1 + case.wide, 1 + (case.wide and arm != "w")
            edges.append(f'<edge id="{arm}{n}in" from="{arm}{n}" to="{n}" numLanes="{entering}" {road}/>')
            edges.append(f'<edge id="{arm}{n}out" from="{n}" to="{arm}{n}" numLanes="{lanes}" {road}/>')
    write_xml(folder, "nodes", nodes)
    write_xml(folder, "edges", edges)
    options = ["-n", "nodes.xml", "-e", "edges.xml", "-o", "net.xml", "--no-turnarounds"]
    subprocess.run([find_program("netconvert"), *options], cwd=folder, check=True, capture_output=True)
    signals = sumolib.net.readNet(str(folder / "net.xml")).getTrafficLights()
    write_xml(folder, "additional", [program(signal, CASES[int(signal.getID())]) for signal in signals])
    types = [f'<vType id="{name}" {values}/>' for name, values in TYPES.items()]
    write_xml(folder, "routes", types + [flow for n, case in enumerate(CASES) for flow in flows(n, case)])
    (folder / "cases.sumocfg").write_text(
        '<configuration><n v="net.xml"/><r v="routes.xml"/><a v="additional.xml"/>'
        '<max-depart-delay v="6"/><device.rerouting.adaptation-interval v="0"/></configuration>'
    )
    return folder / "cases.sumocfg"


def discharged(scenario: Path, work: Path) -> dict[str, float]:
    """Veh/h over the stop line of each approach."""
    inputs = b"".join(
        (scenario.parent / f"{name}.xml").read_bytes() for name in ("edges", "additional", "routes")
    )
    kept = work / f"{hashlib.sha256(inputs).hexdigest()[:12]}.json"
    if not kept.exists():
        options = {"vehroute-output": "driven.xml", "vehroute-output.exit-times": "true"}
        testbed = Testbed(read_scenario(scenario), Window(0, END), END + 60)
        run_once(testbed, Trial(0, options=options, keep_outputs_in=scenario.parent))
        vehicles = read_elements(scenario.parent / "driven.xml")
        counts = Counter(
            route.get("edges").split()[0]
            for vehicle in vehicles
            for route in vehicle.all("route")
            if WARM_UP <= float(route.get("exitTimes").split()[0]) < END
        )
        work.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps({edge: count * 3600 / (END - WARM_UP) for edge, count in counts.items()}))
    return json.loads(kept.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--work", type=Path, default=Path("runs/sumo/discharge"))
    work = parser.parse_args().work
    with tempfile.TemporaryDirectory() as scratch:
        scenario = write_scenario(Path(scratch))
        problem, _ = read_problem(scenario, Path(scratch), ImportOptions())
        observed = discharged(scenario, work)
    assert problem.existing_plan
    lanes = Evaluator(problem).evaluate(problem.existing_plan).lanes
    rows, errors = [], {False: [], True: []}
    for n, case in enumerate(CASES):
        model, simulated = lanes.capacity[lanes.ids.index(f"w{n}in_0")], observed[f"w{n}in"]
        errors[case.opposing > 0].append(error := model / simulated - 1)
        turn = case.turn + " and ahead" * case.with_ahead + ", wide" * case.wide
        green = f"{case.green} + {case.protected}" if case.protected else case.green or "-"
        what = [turn, green, case.opposing or "-", case.kind, case.speed]
        rows.append([*what, round(model), round(simulated), f"{error:+.0%}"])
    header = ["turn", "green", "opposing", "type", "m/s", "model", "SUMO", "error"]
    print_table(header, rows, f"Capacity of one lane in veh/h, on a cycle of {CYCLE} s")
    for opposed, own in errors.items():
        rms = math.sqrt(sum(error**2 for error in own) / len(own))
        print(f"RMS error {'giving way' if opposed else 'with right of way'}: {rms:.1%}, in {len(own)} cases")


if __name__ == "__main__":
    main()
