"""`estimate` as a Python function."""

import os
from collections.abc import Iterable
from pathlib import Path

from detranspfe.api.arguments import AnyPath, Overrides, as_settings, as_typed
from detranspfe.estimation import estimating
from detranspfe.estimation.results import Estimate
from detranspfe.formats.config.overrides import with_overrides
from detranspfe.formats.config.problem_files import load_inputs
from detranspfe.formats.counts.options import COUNTS
from detranspfe.formats.text.source import Faults, Node, Source
from detranspfe.report.figures.fit import fit_figure
from detranspfe.report.figures.style import drawing
from detranspfe.report.gallery import save_figure


def estimate(
    config: AnyPath,
    counts: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    *,
    period: str | None = None,
    day: str | Iterable[str] = (),
    fixed: bool = False,
    overrides: Overrides = None,
) -> Estimate:
    """Writes into `out` a study whose demand fits the counts, with fit.csv, matrix.csv and a plot of the fit.

    Overrides such as `counts.links` set the other keys of `counts`.
    """
    files = [counts] if isinstance(counts, str | os.PathLike) else list(counts)
    days = [day] if isinstance(day, str) else list(map(str, day))
    return estimate_as_typed(Path(config), files, Path(out), period, days, fixed, as_settings(overrides))


def estimate_as_typed(
    config: Path,
    files: Iterable[AnyPath],
    out: Path,
    period: str | None,
    days: Iterable[str],
    fixed: bool,
    overrides: Iterable[str],
) -> Estimate:
    faults = Faults()

    def option(name: str, value: str | list[Node]) -> Node:
        return Node(value, Source(f"--{name}", "", faults))

    keys = {"files": option("counts", [option("counts", as_typed(file)) for file in files])}
    keys |= {"period": option("period", period)} if period else {}
    keys |= {"day": option("day", named)} if (named := [option("day", day) for day in days]) else {}
    overrides = list(overrides)
    own = [text for text in overrides if text.lstrip().startswith("counts.")]
    source = keys["files"].source
    node = with_overrides(Node({"counts": Node(keys, source)}, source), own, {}).at("counts")
    COUNTS.read(node, "counts", {})
    faults.raise_any()
    inputs = load_inputs(config, [text for text in overrides if text not in own], needs_traffic=False)
    result = estimating.estimate(inputs, node, out, fixed)
    with drawing():
        save_figure(fit_figure(result.fit), out / "fit")
    return result
