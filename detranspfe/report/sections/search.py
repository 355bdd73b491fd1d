"""How the searches went, one problem at a time."""

from collections.abc import Sequence
from dataclasses import replace

from detranspfe.analysis import compare_output as output
from detranspfe.analysis.compare import Comparison
from detranspfe.analysis.statistics import convergence_band
from detranspfe.report.figures.search import convergence_figure, spread_figure
from detranspfe.report.figures.style import SERIES
from detranspfe.report.gallery import Gallery, Picture
from detranspfe.report.names import elided
from detranspfe.report.page import Section, Table
from detranspfe.report.study import index_unit

MOST_PROBLEMS_DRAWN = 12
MOST_CURVES = len(SERIES)
MOST_SPREADS = 20
_LONGEST_LABEL = 44


def search_section(comparisons: Sequence[Comparison], gallery: Gallery) -> Section:
    if not comparisons:
        return Section("Search", "search", [])
    if len(comparisons) == 1:
        return Section("Search", "search", _blocks(comparisons[0], gallery, ""))
    words = output.SEVERAL_PROBLEMS.format(count=len(comparisons))
    if len(comparisons) > MOST_PROBLEMS_DRAWN:
        words += f" The first {MOST_PROBLEMS_DRAWN} have figures."
    parts = []
    for number, comparison in enumerate(comparisons, start=1):
        blocks = _blocks(comparison, gallery if number <= MOST_PROBLEMS_DRAWN else None, f"-{number}")
        parts.append(Section(comparison.problem, f"problem-{number}", blocks))
    return Section("Search", "search", [words, *parts])


def _blocks(comparison: Comparison, gallery: Gallery | None, suffix: str) -> list[Picture | Table]:
    comparison = _relabelled(comparison)
    blocks: list[Picture | Table] = [*_pictures(comparison, gallery, suffix)] if gallery else []
    kinds = "t".ljust(len(output.SWEEP_HEADER), "n")
    rows, note = output.sweep_rows(comparison), output.target_note(comparison)
    blocks.append(Table(f"sweep-table{suffix}", output.SWEEP_HEADER, kinds, rows, note))
    if len(comparison.pairs):
        rows, note = output.pair_rows(comparison), output.PAIR_NOTE
        blocks.append(
            Table(f"test-table{suffix}", output.PAIR_HEADER, "ttnnnnk", rows, note, is_printed_whole=False)
        )
    return blocks


def _pictures(comparison: Comparison, gallery: Gallery, suffix: str) -> list[Picture]:
    first = comparison.results[0]
    sweeps = list(zip(comparison.sweeps["sweep"], comparison.results, strict=True))
    unit, existing = index_unit(first.problem), first.summary.get("existing_pi")
    has_spread = any(len(results.runs) > 1 for results in comparison.results)

    def of_best(count: int) -> str:
        return f" These are the {count} sweeps with the lowest mean." if len(sweeps) > count else ""

    bands = {label: convergence_band(results.convergence) for label, results in sweeps[:MOST_CURVES]}
    caption = "The best plan so far, as the search spends its budget."
    if has_spread:
        caption += " Lines are medians over seeds, in a band from the 10th to the 90th percentile."
    caption += f" The first, poor plans may lie above the top.{of_best(MOST_CURVES)}"
    figure = convergence_figure(bands, unit, {} if existing is None else {"existing plan": existing})
    pictures = [gallery.add(f"convergence{suffix}", figure, caption)]
    if has_spread or len(sweeps) > 1:
        figure = spread_figure({label: results.runs["pi"] for label, results in sweeps[:MOST_SPREADS]}, unit)
        caption = f"Where each run ended. Lower is better.{of_best(MOST_SPREADS)}"
        pictures.append(gallery.add(f"spread{suffix}", figure, caption))
    return pictures


def _relabelled(comparison: Comparison) -> Comparison:
    sweeps, pairs = comparison.sweeps, comparison.pairs
    short = dict(zip(sweeps["sweep"], _labels(comparison), strict=True))
    return replace(
        comparison,
        sweeps=sweeps.assign(sweep=sweeps["sweep"].map(short)),
        pairs=pairs.assign(a=pairs["a"].map(short), b=pairs["b"].map(short)),
    )


def _labels(comparison: Comparison) -> list[str]:
    """The optimisers' names, where they tell the sweeps apart; else the shortest labels that do."""
    sweeps = comparison.sweeps
    for names in (sweeps["optimizer"], sweeps["sweep"].str.replace(r"(^|,)optimizer\.", r"\1", regex=True)):
        labels = [elided(name, _LONGEST_LABEL) for name in names]
        if len(set(labels)) == len(labels):
            return labels
    return [f"{rank}. {label}" for rank, label in enumerate(labels, start=1)]
