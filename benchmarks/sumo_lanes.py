"""Sets the model's flows, delays and queues beside SUMO's, link by link and lane by lane.

    python benchmarks/sumo_lanes.py CONFIG [PLAN] [--seed N] [--rows N] [--set KEY=VALUE]...

A link's delay in SUMO is the time from the previous stop line of the model to its own, less the model's
free-flow time. So it includes waits further up the street, and for a first link the wait to be inserted.
"""

import argparse
import itertools
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from detranspfe.cli.output.tables import print_table
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.network.plan_file import read_plan
from detranspfe.formats.text.xml_stream import read_elements
from detranspfe.model.evaluation import Evaluation
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.sumo.programs.exporting import programs_text
from detranspfe.sumo.reading.net_file import read_streets
from detranspfe.sumo.reading.streets import Streets
from detranspfe.sumo.simulation.arguments import TRIPS
from detranspfe.sumo.simulation.simulator import run_once
from detranspfe.sumo.simulation.testbed import study_testbed
from detranspfe.sumo.simulation.trials import Trial
from detranspfe.sumo.simulation.validation import predicted_lost_time

OUTPUTS = {
    "vehroute-output": "routes.xml",
    "vehroute-output.exit-times": "true",
    "lanedata-output": "lanes.xml",
}


@dataclass
class Observed:
    """Totals over one run: vehicles, and vehicle-seconds."""

    lost_time: float
    link_vehicles: Counter[str] = field(default_factory=Counter)
    link_delay: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    lane_vehicles: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    lane_halted: dict[str, float] = field(default_factory=lambda: defaultdict(float))


def turn_of(link: str) -> str:
    """Links of one turn that differ only in vehicle class are counted together."""
    return link.partition(" ")[0]


def observe(problem: Problem, plan: Plan, seed: int) -> Observed:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        testbed, programs = study_testbed(problem, folder), programs_text(problem.network, plan)
        options = {**OUTPUTS, "vehroute-output.last-route": "true"}
        outcome = run_once(testbed, Trial(seed, programs, options=options, keep_outputs_in=folder))
        observed = Observed(outcome.lost_time)
        add_links(observed, problem, read_streets(testbed.scenario), folder)
        for lane in (lane for edge in read_elements(folder / "lanes.xml") for lane in edge.all("lane")):
            observed.lane_vehicles[lane.get("id")] += lane.number("left", 0)
            observed.lane_halted[lane.get("id")] += lane.number("waitingTime", 0)
    return observed


def add_links(observed: Observed, problem: Problem, streets: Streets, folder: Path) -> None:
    links = problem.network.links
    trips = {trip.get("id"): trip for trip in read_elements(folder / TRIPS)}
    for vehicle in read_elements(folder / "routes.xml"):
        for route in vehicle.all("route") if vehicle.tag == "vehicle" else ():
            trip = trips[vehicle.get("id")]
            before, since, free = None, trip.number("depart") - trip.number("departDelay"), 0.0
            turns = itertools.pairwise(route.get("edges").split())
            exit_times = map(float, route.get("exitTimes").split())
            for (source, target), time in zip(turns, exit_times, strict=False):
                free += streets.edges[source].length / streets.edges[source].speed
                if link := links.get(f"{source}>{target}"):
                    if before and link.id in before.next:
                        free = link.free_flow_time + before.turn_times.get(link.id, 0.0)
                    observed.link_vehicles[link.id] += 1
                    observed.link_delay[link.id] += 0 if trip.number("stopTime") else time - since - free
                    before, since, free = link, time, 0.0


def compare_links(evaluation: Evaluation, observed: Observed, hours: float, rows: int) -> None:
    results = evaluation.links
    flow: dict[str, float] = defaultdict(float)
    delay: dict[str, float] = defaultdict(float)
    for n, link in enumerate(results.ids):
        flow[turn_of(link)] += results.flow[n]
        delay[turn_of(link)] += results.uniform_delay[n] + results.random_delay[n]
    saturation = dict(zip(results.ids, results.saturation, strict=True))
    sumo_flow = {turn: observed.link_vehicles[turn] / hours for turn in flow}
    sumo_delay = {turn: observed.link_delay[turn] / 3600 / hours for turn in flow}
    worst = sorted(flow, key=lambda turn: -abs(delay[turn] - sumo_delay[turn]))[:rows]
    print_table(
        ["link", "flow", "in SUMO", "delay, s", "in SUMO", "saturation"],
        [
            [
                turn,
                round(flow[turn]),
                round(sumo_flow[turn]),
                round(3600 * delay[turn] / max(flow[turn], 1)),
                round(3600 * sumo_delay[turn] / max(sumo_flow[turn], 1)),
                f"{saturation[turn]:.2f}",
            ]
            for turn in worst
        ],
        "Links whose total delay differs most",
    )
    print_flow_error([flow[turn] - sumo_flow[turn] for turn in flow])
    correlation = np.corrcoef(list(delay.values()), list(sumo_delay.values()))[0, 1]
    print(
        f"delay: {sum(delay.values()):.1f} veh-h/h, in SUMO {sum(sumo_delay.values()):.1f}; "
        f"correlation over links {correlation:.2f}\n"
    )


def compare_lanes(evaluation: Evaluation, observed: Observed, hours: float, rows: int) -> None:
    """SUMO counts only vehicles halted on the lane itself, so its queue is cut off at the lane's length."""
    lanes = evaluation.lanes
    counted = {n: observed.lane_vehicles[lane] / hours for n, lane in enumerate(lanes.ids) if ">" not in lane}
    errors = {n: lanes.flow[n] - flow for n, flow in counted.items()}
    print_table(
        ["lane", "flow", "in SUMO", "mean queue", "halted in SUMO", "longest queue", "storage"],
        [
            [
                lanes.ids[n],
                round(lanes.flow[n]),
                round(counted[n]),
                f"{lanes.uniform_delay[n] + lanes.random_delay[n]:.1f}",
                f"{observed.lane_halted[lanes.ids[n]] / 3600 / hours:.1f}",
                f"{lanes.max_queue[n]:.1f}",
                "-" if np.isnan(lanes.storage[n]) else f"{lanes.storage[n]:.1f}",
            ]
            for n in sorted(errors, key=lambda n: -abs(errors[n]))[:rows]
        ],
        "Lanes whose flow differs most",
    )
    print_flow_error(list(errors.values()))
    print()


def print_flow_error(errors: list[float]) -> None:
    print(f"flows: RMS difference {np.sqrt(np.mean(np.square(errors))):.0f} veh/h")


def compare(problem: Problem, plan: Plan, seed: int, rows: int) -> None:
    source = problem.settings.sumo
    assert source and source.end
    evaluator, hours = Evaluator(problem), (source.end - source.begin) / 3600
    evaluation, observed = evaluator.evaluate(plan), observe(problem, plan, seed)
    compare_links(evaluation, observed, hours, rows)
    compare_lanes(evaluation, observed, hours, rows)
    print(
        f"lost time: {predicted_lost_time(evaluator, plan):.1f} s a vehicle, in SUMO {observed.lost_time:.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("config", type=Path)
    parser.add_argument("plan", type=Path, nargs="?", help="the default is the existing plan")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rows", type=int, default=15)
    parser.add_argument("--set", action="append", default=[], dest="overrides")
    arguments = parser.parse_args()
    problem = load_problem(arguments.config, arguments.overrides)
    plan = read_plan(arguments.plan, problem.network) if arguments.plan else problem.existing_plan
    assert plan
    compare(problem, plan, arguments.seed, arguments.rows)


if __name__ == "__main__":
    main()
