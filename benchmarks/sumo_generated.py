"""Junctions, corridors and grids from netgenerate, with random arrivals that rise to a peak and fall."""

import itertools
import os
import subprocess
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import sumolib

from detranspfe.sumo.installation import find_program

_PEAK = (0.8, 1.25, 1.1, 0.85)  # of the mean flow, in each quarter of half an hour
_QUARTER = 450


@dataclass(frozen=True)
class Layout:
    columns: int
    rows: int
    block: int  # m
    flow: float  # veh/h in all
    options: str = ""  # for netgenerate


LAYOUTS = {
    "junction": Layout(1, 1, 200, 1300),
    "junction-with-bays": Layout(1, 1, 200, 2600, "-L 2 --turn-lanes 1 --turn-lanes.length 25"),
    "corridor": Layout(4, 1, 220, 2400, "--turn-lanes 1 --turn-lanes.length 30"),
    "short-corridor": Layout(4, 1, 60, 1600),
    "grid": Layout(3, 3, 160, 2800),
    "short-grid": Layout(2, 2, 55, 1400),
}


def find_scenario(name: str, folder: Path) -> Path:
    """A layout, which is written into the folder, or else a folder in $DETRANSPFE_SCENARIOS."""
    if name in LAYOUTS:
        return write_scenario(name, folder)
    [scenario] = Path(os.environ["DETRANSPFE_SCENARIOS"], name).glob("*.sumocfg")
    return scenario


def write_scenario(name: str, folder: Path) -> Path:
    layout = LAYOUTS[name]
    signals = ",".join(f"{chr(65 + x)}{y}" for x in range(layout.columns) for y in range(layout.rows))
    options = (
        f"--grid.x-number {layout.columns} --grid.y-number {layout.rows} --grid.length {layout.block} "
        f"--tls.set {signals} --no-turnarounds {layout.options}"
    )
    scenario, end = folder / f"{name}.sumocfg", len(_PEAK) * _QUARTER
    return write_grid(scenario, options, lambda net: _flows(net, layout.flow), end)


def write_grid(
    scenario: Path, options: str, traffic: Callable[[sumolib.net.Net], Iterable[str]], end: int
) -> Path:
    """Unless it exists. `options` are for netgenerate, and `traffic` gives the elements of the route file."""
    if scenario.exists():
        return scenario
    folder = scenario.parent
    folder.mkdir(parents=True, exist_ok=True)
    arguments = f"--grid --grid.attach-length 200 -o net.xml {options}".split()
    subprocess.run([find_program("netgenerate"), *arguments], cwd=folder, check=True, capture_output=True)
    elements = traffic(sumolib.net.readNet(str(folder / "net.xml")))
    (folder / "routes.xml").write_text("\n".join(["<routes>", *elements, "</routes>"]))
    scenario.write_text(f'<configuration><n v="net.xml"/><r v="routes.xml"/><e v="{end}"/></configuration>')
    return scenario


def _flows(net: sumolib.net.Net, total: float) -> list[str]:
    """Most traffic goes straight across, and most of that from side to side."""
    entries = [edge for edge in net.getEdges() if not edge.getIncoming()]
    exits = [edge for edge in net.getEdges() if not edge.getOutgoing()]
    rng, weights = np.random.default_rng(0), {}
    for entry, exit_ in itertools.product(entries, exits):
        east, north = np.subtract(exit_.getToNode().getCoord(), entry.getFromNode().getCoord())
        if east or north:
            straight = len(exits) * (1.5 * (abs(north) < 1) + 0.7 * (abs(east) < 1))
            weights[entry.getID(), exit_.getID()] = (1 + straight) * rng.uniform(0.5, 1.5)
    rate = total / 3600 / sum(weights.values())
    return [
        f'<flow id="{source}-{target}-{n}" from="{source}" to="{target}" begin="{n * _QUARTER}" '
        f'end="{(n + 1) * _QUARTER}" period="exp({weight * rate * scale:.6f})" '
        'departLane="best" departSpeed="max"/>'
        for n, scale in enumerate(_PEAK)
        for (source, target), weight in weights.items()
    ]
