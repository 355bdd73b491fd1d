"""Sets the model's capacities beside what SUMO discharges from an endless queue.

    python benchmarks/sumo_discharge.py

Each case is a crossroads of its own. Traffic from the west never runs out, and makes the case's turn.
"""

import math
import subprocess
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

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

CYCLE, WARM_UP, END = 60, 300, 2100
TYPES = {
    "car": "",
    "compact": 'length="4.3" minGap="1.5"',
    "calm": 'sigma="0" tau="1.4"',
    "bus": 'vClass="bus"',
}
ARMS = {"w": (-1, 0), "e": (1, 0), "n": (0, 1), "s": (0, -1)}
TARGETS = {"ahead": "e", "left": "n", "right": "s"}


@dataclass(frozen=True)
class Case:
    turn: str
    green: int | None  # None: a give-way line, against traffic from the north
    opposing: int = 0  # veh/h, from the east at a signal
    kind: str = "car"
    speed: float = 13.9
    with_ahead: bool = False  # three in four vehicles on the lane go straight on


CASES = [
    *(Case(turn, green) for turn in TARGETS for green in (5, 10, 40)),
    *(Case("ahead", green, speed=speed) for speed in (8.3, 22.2) for green in (10, 40)),
    *(Case("ahead", green, kind=kind) for kind in ("compact", "calm", "bus") for green in (10, 40)),
    *(Case("left", green, flow) for green, flow in ((15, 150), (15, 350), (30, 200), (30, 450), (30, 750))),
    *(Case("left", green, 15) for green in (10, 40)),
    *(Case("left", 30, flow, speed=8.3) for flow in (200, 450)),
    *(Case("left", 30, flow, with_ahead=True) for flow in (200, 450, 750)),
    *(Case(turn, None, flow) for turn in ("ahead", "right") for flow in (100, 400, 700, 1000)),
    *(Case(turn, None, flow, speed=8.3) for turn in ("ahead", "right") for flow in (400, 800)),
]


def write_scenario(folder: Path) -> Path:
    nodes, edges, programs, flows = [], [], [], []
    for n, case in enumerate(CASES):
        control = "traffic_light" if case.green else "priority"
        nodes.append(f'<node id="{n}" x="{1000 * n}" y="0" type="{control}" radius="8"/>')
        for arm, (x, y) in ARMS.items():
            nodes.append(f'<node id="{arm}{n}" x="{1000 * n + 300 * x}" y="{300 * y}"/>')
            road = f'speed="{case.speed}" priority="{1 + abs(y)}"'
            edges.append(f'<edge id="{arm}{n}in" from="{arm}{n}" to="{n}" {road}/>')
            edges.append(f'<edge id="{arm}{n}out" from="{n}" to="{arm}{n}" {road}/>')
        streams = {("w", TARGETS[case.turn]): 600 if case.with_ahead else 2400}
        streams |= {("w", "e"): 1800} if case.with_ahead else {}
        streams |= {("e", "w") if case.green else ("n", "s"): case.opposing} if case.opposing else {}
        for (source, target), flow in streams.items():
            flows.append(
                f'<flow id="{n}{source}{target}" type="{case.kind}" from="{source}{n}in" to="{target}{n}out" '
                f'end="{END}" period="exp({flow / 3600})" departSpeed="last"/>'
            )
        if case.green:
            # netconvert numbers the signals clockwise from the north, and from right to left.
            state = "rrrGGgrrrGG" + ("g" if case.opposing else "G")
            phases = [(case.green, state), (3, "rrryyyrrryyy"), (CYCLE - case.green - 3, "r" * 12)]
            listed = "".join(f'<phase duration="{time}" state="{shown}"/>' for time, shown in phases)
            programs.append(f'<tlLogic id="{n}" type="static" programID="own">{listed}</tlLogic>')
    types = [f'<vType id="{name}" {values}/>' for name, values in TYPES.items()]
    files = {"nodes": nodes, "edges": edges, "additional": programs, "routes": types + flows}
    for root, lines in files.items():
        (folder / f"{root}.xml").write_text("\n".join([f"<{root}>", *lines, f"</{root}>"]))
    options = ["-n", "nodes.xml", "-e", "edges.xml", "-o", "net.xml", "--no-turnarounds"]
    subprocess.run([find_program("netconvert"), *options], cwd=folder, check=True, capture_output=True)
    (folder / "cases.sumocfg").write_text(
        '<configuration><n v="net.xml"/><r v="routes.xml"/><a v="additional.xml"/>'
        '<max-depart-delay v="20"/></configuration>'
    )
    return folder / "cases.sumocfg"


def discharged(scenario: Path, folder: Path) -> Counter[str]:
    """Veh/h over the stop line of each approach."""
    options = {
        "vehroute-output": "driven.xml",
        "vehroute-output.exit-times": "true",
        "vehroute-output.write-unfinished": "true",
    }
    run_once(
        Testbed(read_scenario(scenario), Window(0, END), END),
        Trial(0, options=options, keep_outputs_in=folder),
    )
    counts: Counter[str] = Counter()
    routes = (route for vehicle in read_elements(folder / "driven.xml") for route in vehicle.all("route"))
    for route in routes:
        if WARM_UP <= float(route.get("exitTimes").split()[0]) < END:
            counts[route.get("edges").split()[0]] += round(3600 / (END - WARM_UP))
    return counts


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        scenario = write_scenario(folder)
        observed = discharged(scenario, folder)
        problem, _ = read_problem(scenario, folder, ImportOptions())
    assert problem.existing_plan
    lanes = Evaluator(problem).evaluate(problem.existing_plan).lanes
    rows, errors = [], []
    for n, case in enumerate(CASES):
        model, simulated = lanes.capacity[lanes.ids.index(f"w{n}in_0")], observed[f"w{n}in"]
        errors.append(model / simulated - 1)
        turn = f"{case.turn} and ahead" if case.with_ahead else case.turn
        what = [turn, case.green or "-", case.opposing or "-", case.kind, case.speed]
        rows.append([*what, round(model), simulated, f"{errors[-1]:+.0%}"])
    header = ["turn", "green", "opposing", "type", "m/s", "model", "SUMO", "error"]
    print_table(header, rows, f"Capacity of one lane in veh/h, on a cycle of {CYCLE} s")
    print(f"RMS error {math.sqrt(sum(error**2 for error in errors) / len(errors)):.1%}")


if __name__ == "__main__":
    main()
