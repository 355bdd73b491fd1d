"""`detranspfe reproduce`."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from detranspfe.cli.options import FOLDER, jobs_option
from detranspfe.cli.output.progress import showing_progress
from detranspfe.cli.output.resuming import resumable
from detranspfe.cli.output.tables import print_table
from detranspfe.spelling import rounded

if TYPE_CHECKING:
    import pandas as pd

CAUTION = (
    "The scale of our index and the drivers' α were fitted to the paper. Compare plans under our model only: "
    "an index of ours below a printed one is no win."
)

_log = logging.getLogger(__name__)


@click.command()
@click.option(
    "--out",
    type=FOLDER,
    metavar="DIR",
    default="runs/reproduction",
    show_default=True,
    help="The result folder.",
)
@click.option("--seeds", default="100", show_default=True, metavar="N", help="Runs of each optimiser.")
@jobs_option
def reproduce(out: Path, seeds: str, jobs: int | None) -> None:
    """Regenerate the paper's Tables 3 to 5 and Figure 4."""
    from detranspfe.analysis import reproduce as reproduction
    from detranspfe.experiment.seeds import parse_seeds
    from detranspfe.report.build import write_convergence_figure

    with resumable():
        tables = reproduction.reproduce(out, parse_seeds(seeds), jobs, showing_progress)
    bands = dict(list(tables["figure4"].groupby("optimizer", sort=False)))
    write_convergence_figure(bands, "£/h", out / "figure4")
    _print_indices(tables["table3"])
    _print_timings(tables["table4"])
    _print_links(tables["table5"], reproduction.misfits(tables["table5"]))
    _print_fit(tables["dispersion"])
    click.echo(click.wrap_text(CAUTION))
    _log.info(f"Wrote {', '.join(f'{name}.csv' for name in tables)}, figure4.svg and figure4.pdf in {out}")


def _print(header: list[str], rows: Iterable[Sequence[object]], title: str) -> None:

    print_table(header, rows, title)
    click.echo()


def _print_indices(table: "pd.DataFrame") -> None:
    def print_part(part: "pd.DataFrame", columns: dict[str, str], title: str) -> None:
        rows = [
            [row["optimizer"], *(rounded(row[name], "d" if name == "runs" else ".1f") for name in columns)]
            for row in part.to_dict("records")
        ]
        _print(["optimizer", *columns.values()], rows, title)

    ours = {name: name for name in ("runs", "best", "mean", "median", "worst", "sd")}
    print_part(table, ours, "Table 3, our runs: performance index (£/h)")
    printed = {f"printed_{name}": name for name in ("best", "mean", "worst")} | {
        "printed_plan_pi": "its plan in our model",
        "printed_flows_pi": "at the printed flows",
    }
    print_part(table.dropna(subset="printed_best"), printed, "Table 3, as printed: performance index (£/h)")


def _print_fit(table: "pd.DataFrame") -> None:
    rows = [[f"{alpha:g}", *(f"{miss:.1f}" for miss in misses)] for alpha, *misses in table.to_numpy()]
    _print(["α (per s)", *table.columns[1:]], rows, "RMS difference from the printed flows, by α (veh/h)")


def _print_timings(table: "pd.DataFrame") -> None:
    rows = []
    by_plan = table.groupby(["optimizer", "plan", "pi", "cycle"], sort=False)
    for (optimizer, plan, pi, cycle), stages in by_plan:
        starts = stages.groupby("junction", sort=False)["start"].agg(lambda own: ", ".join(map(str, own)))
        rows.append([optimizer, plan, f"{pi:.1f}", cycle, *starts])
    junctions = [f"junction {name}" for name in table["junction"].unique()]
    _print(["optimizer", "plan", "our index", "cycle", *junctions], rows, "Table 4: starts of green (s)")


def _print_links(table: "pd.DataFrame", misfits: "pd.DataFrame") -> None:
    printed = table[table["plan"] == "printed"]
    header = ["link", *(f"{name} {side}" for name in misfits.index for side in ("printed", "ours"))]
    parts = {
        "Table 5a: flows under the printed plans (veh/h)": (printed["printed_flow"], printed["flow"]),
        "Table 5b: degrees of saturation under the printed plans (%)": (
            printed["printed_saturation_percent"],
            100 * printed["saturation"],
        ),
    }
    for title, sides in parts.items():
        rows = [
            [link, *(f"{side[row]:.0f}" for row in own.index for side in sides)]
            for link, own in printed.groupby("link", sort=False)
        ]
        _print(header, rows, title)
    rows = [[name, *(f"{miss:.1f}" for miss in misses)] for name, misses in misfits.iterrows()]
    header = ["plan", "flow, RMS (veh/h)", "flow, largest (veh/h)", "saturation, largest (points)"]
    _print(header, rows, "Differences from Table 5")
