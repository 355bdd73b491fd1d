"""`detranspfe compare`."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from detranspfe.cli.options import FOLDER, json_option
from detranspfe.cli.output.tables import print_table
from detranspfe.spelling import printable

if TYPE_CHECKING:
    from detranspfe.analysis.compare import Comparison

_log = logging.getLogger(__name__)


@click.command()
@click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=FOLDER)
@click.option(
    "--target", type=float, metavar="INDEX", help="The index to reach.  [default: 1% above the best run]"
)
@click.option("--out", type=FOLDER, metavar="DIR", help="Where to save the tables.  [default: the first DIR]")
@json_option
def compare(folders: tuple[Path, ...], target: float | None, out: Path | None, as_json: bool) -> None:
    """Rank sweeps of one problem, with significance tests.

    Each DIR holds a run, a sweep or a grid. A grid of several problems is ranked within each problem.
    """
    from detranspfe.analysis.compare import compare_folders
    from detranspfe.analysis.compare_output import comparison_json, save_comparison

    comparisons = compare_folders(folders, target)
    if as_json:
        click.echo(comparison_json(comparisons))
    else:
        _print_comparisons(comparisons)
    for warning in dict.fromkeys(warning for comparison in comparisons for warning in comparison.warnings):
        _log.warning(f"warning: {printable(warning)}")
    saved = save_comparison(comparisons, out or folders[0])
    _log.info(f"Saved {', '.join(path.name for path in saved)} in {saved[0].parent}")


def _print_comparisons(comparisons: Sequence["Comparison"]) -> None:
    from detranspfe.analysis import compare_output as output

    if len(comparisons) > 1:
        click.echo(click.wrap_text(output.SEVERAL_PROBLEMS.format(count=len(comparisons))) + "\n")
    for comparison in comparisons:
        of_problem = f" for {comparison.problem}" if comparison.problem else ""
        title = f"Performance index{of_problem}, lowest mean first"
        print_table(output.SWEEP_HEADER, output.sweep_rows(comparison), title)
        click.echo(output.target_note(comparison) + "\n")
        if len(comparison.pairs):
            print_table(output.PAIR_HEADER, output.pair_rows(comparison), f"Pairs{of_problem}")
            click.echo(click.wrap_text(output.PAIR_NOTE) + "\n")
