"""CPU time to read networks and demand tables of growing size. It should grow in step with the file.

Run from the top of a checkout: python -m benchmarks.reading
"""

import itertools
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from detranspfe.cli.output.tables import print_table
from detranspfe.formats.network.reading import read_network
from detranspfe.formats.network.writing import network_text
from detranspfe.network.elements import Route
from tests.generated import grid, problem

GROWTH = (1, 4, 16)


def routed_network(folder: Path, growth: int) -> Path:
    """Like an imported city, it is mostly given routes."""
    town = problem(grid(10, 10))
    routes = [
        Route(pair.origin, pair.destination, path.links, 1) for pair in town.path_sets for path in pair.paths
    ]
    network = replace(town.network, routes=tuple(routes * 2 * growth))
    (folder / "network.yaml").write_text(network_text(network), "utf-8")
    return folder / "network.yaml"


def demand_rows(folder: Path, growth: int) -> Path:
    zones = [f"zone{number}" for number in range(round(80 * growth**0.5))]
    (folder / "network.yaml").write_text(
        "junctions: {J: {stages: [[a]]}}\n"
        f"links: {{a: {{free_flow_time: 1, saturation_flow: 1800, exits: [{', '.join(zones)}]}}}}\n"
        f"origins: {{{', '.join(f'{zone}: [a]' for zone in zones)}}}\n"
        "demand: demand.csv\n"
    )
    rows = (f"{origin};{destination};12,5" for origin, destination in itertools.product(zones, zones))
    (folder / "demand.csv").write_text("\n".join(["origin;destination;flow", *rows]))
    return folder / "demand.csv"


def main() -> None:
    rows = []
    for write, growth in itertools.product((routed_network, demand_rows), GROWTH):
        with tempfile.TemporaryDirectory() as folder:
            megabytes = write(Path(folder), growth).stat().st_size / 1e6
            start = time.process_time()
            read_network(Path(folder) / "network.yaml")
            seconds = time.process_time() - start
        rows.append([write.__name__, *(f"{x:.2f}" for x in (megabytes, seconds, seconds / megabytes))])
    print_table(["file", "MB", "CPU s", "s per MB"], rows)


if __name__ == "__main__":
    main()
