"""How near queues in an exported scenario come to their stated saturation flows, and to their capacities.

Each case is one overloaded approach. As in a field study, the saturation flow is taken from the fifth
vehicle of each green to the last. The constants of sumo/scenario/drivers.py were fitted to the cases of
seeds 1, 2 and 7 and to a grid, so other seeds test them.
"""

import argparse
import itertools
import random
import statistics
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import detranspfe
from detranspfe.sumo.installation import find_program

CYCLE, CYCLES = 90, 6
_OVERLOAD = 1.6  # so that random arrivals never let a queue run out


class Case(NamedTuple):
    lanes: str
    shares: dict[str, float]  # of its traffic, by turn
    speed: int = 50  # km/h
    stated: int = 1800  # veh/h for each lane
    green: int = 35
    lost_time: float = 5.0  # of a split with a yellow of 4 s and an all-red of 1 s

    opposed: bool = False  # by an oncoming lane with no traffic

    @property
    def capacity(self) -> float:
        return len(self.lanes.split()) * self.stated * (self.green + 5 - self.lost_time) / CYCLE


class Found(NamedTuple):
    """Each as a share of what the case states."""

    saturation_flow: float
    capacity: float


def measure(cases: Sequence[Case], folder: Path, drive_on: str = "right") -> list[Found]:
    lines = [f"drive_on: {drive_on}", f"cycle: {CYCLE}", "signals: {yellow: 4, all_red: 1}", "junctions:"]
    for n, case in enumerate(cases):
        volumes = ", ".join(
            f"{turn}: {_OVERLOAD * share * case.capacity}" for turn, share in case.shares.items()
        )
        lines.append(
            f"  J{n}: {{position: [{n}000, 0], from: [], speed: {case.speed}, lost_time: {case.lost_time}, "
            f"EB: {{lanes: {case.lanes}, length: 300, saturation_flow: {case.stated}, {volumes}}}, "
            f"{'WB: {lanes: T, T: 0}, phases: [EW, ped]' if case.opposed else 'phases: [EB, ped]'}, "
            f"crossings: [], splits: [{case.green + 5}, {CYCLE - case.green - 5}]}}"
        )
    (folder / "corridor.yaml").write_text("\n".join(lines))
    (folder / "config.yaml").write_text("streets: corridor.yaml\nprofiles: {period_hours: 0.4}")
    scenario = detranspfe.export_scenario(folder / "config.yaml", out=folder / "scenario")
    loops = (
        f'<instantInductionLoop id="{n}/{lane}" lane="J{n}.EB_{lane}" pos="-0.1" file="passing.xml"/>'
        for n, case in enumerate(cases)
        for lane in range(len(case.lanes.split()))
    )
    (scenario.parent / "loops.xml").write_text(f"<additional>{''.join(loops)}</additional>")
    command = ["-c", scenario.name, "-a", "drivers.add.xml,loops.xml", "--end", str((CYCLES + 3) * CYCLE)]
    subprocess.run([find_program("sumo"), *command, "--no-step-log"], cwd=scenario.parent, check=True)

    passing = defaultdict(list)
    for event in ElementTree.parse(scenario.parent / "passing.xml").getroot():
        cycle, time = divmod(float(event.attrib["time"]), CYCLE)
        if event.get("state") == "enter" and cycle >= 3:
            n, lane = event.attrib["id"].split("/")
            passing[int(n), lane, cycle].append(time)
    found = []
    for n, case in enumerate(cases):
        greens = [times for key, times in passing.items() if key[0] == n]
        headways = [b - a for times in greens for a, b in itertools.pairwise(times[3:]) if b <= case.green]
        flow = sum(map(len, greens)) * 3600 / (CYCLES * CYCLE)
        found.append(Found(3600 / statistics.mean(headways) / case.stated, flow / case.capacity))
    return found


def random_cases(seed: int, count: int = 30) -> list[Case]:
    chance, cases = random.Random(seed), []
    for _ in range(count):
        lanes = chance.choice(["T", "T T", "T TR", "T T TR", "L", "L L", "R", "LT", "LTR", "LR"])
        turns = {turn: 1.0 if turn == "T" else chance.uniform(0.05, 0.3) for turn in "LTR" if turn in lanes}
        shares = {turn: round(weight / sum(turns.values()), 2) for turn, weight in turns.items()}
        speed, stated = chance.randrange(30, 90, 5), chance.randrange(1300, 2050, 50)
        cases.append(
            Case(lanes, shares, speed, stated, chance.randrange(18, 56), chance.choice([3.0, 4.0, 5.0]))
        )
    return cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=3)
    cases = random_cases(parser.parse_args().seed)
    with tempfile.TemporaryDirectory() as folder:
        found = measure(cases, Path(folder))
    print("lanes    km/h  stated  green  lost  saturation flow  capacity")
    for case, own in zip(cases, found, strict=True):
        print(
            f"{case.lanes:8} {case.speed:4} {case.stated:7} {case.green:6} {case.lost_time:5.0f} "
            f"{own.saturation_flow - 1:+16.1%} {own.capacity - 1:+9.1%}"
        )
    for name, shares in zip(Found._fields, zip(*found, strict=True), strict=True):
        errors = [abs(share - 1) for share in shares]
        print(f"{name}: {statistics.mean(errors):.1%} off on average, {max(errors):.1%} at most")


if __name__ == "__main__":
    main()
