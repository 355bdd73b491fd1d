"""A comparison as rounded rows for reading, as JSON, and as saved files."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from detranspfe.analysis.compare import SIGNIFICANCE, Comparison
from detranspfe.formats.text.csv_text import protect
from detranspfe.formats.text.files import write_atomically
from detranspfe.spelling import rounded

SWEEP_HEADER = (
    *("sweep", "runs", "budget", "best", "mean", "median", "worst", "sd"),
    *("reached", "evaluations to target", "seconds a run"),
)
PAIR_HEADER = ("a", "b", "U", "p", "p (Holm)", "A12", "verdict")
PAIR_NOTE = (
    "Two-sided Mann-Whitney tests of the final index, with Holm's correction. A12 is the chance that a run "
    f"of a beats a run of b. The verdict is at the {SIGNIFICANCE:.0%} level."
)
SEVERAL_PROBLEMS = (
    "These sweeps solve {count} different problems. Sweeps are ranked within a problem only: "
    "indices of different problems cannot be compared."
)
# Vargha and Delaney's classes, by the larger of A12 and 1 − A12.
_EFFECTS = ((0.71, "large"), (0.64, "medium"), (0.56, "small"), (0.0, "negligible"))


def sweep_rows(comparison: Comparison) -> list[list[str]]:
    return [
        [
            row["sweep"],
            *(f"{row[key]:,}" for key in ("runs", "budget")),
            *(rounded(row[key]) for key in ("best", "mean", "median", "worst", "sd")),
            f"{row['reached']:,}",
            rounded(row["evaluations_to_target"], ",.0f"),
            rounded(row["seconds"], ",.3f"),
        ]
        for row in comparison.sweeps.to_dict("records")
    ]


def target_note(comparison: Comparison) -> str:
    return (
        f"The target is an index of {comparison.target:,.2f} or lower. "
        "Evaluations to target are the median over the runs that reached it."
    )


def pair_rows(comparison: Comparison) -> list[list[str]]:
    return [
        [
            pair.a,
            pair.b,
            f"{pair.u:,.1f}",
            f"{pair.p:.3g}",
            f"{pair.p_holm:.3g}",
            f"{pair.a12:.3f}",
            _verdict(pair.p_holm, pair.a12),
        ]
        for pair in comparison.pairs.itertuples()
    ]


def _verdict(p_holm: float, a12: float) -> str:
    if p_holm >= SIGNIFICANCE:
        return "no difference shown"
    effect = next(name for least, name in _EFFECTS if max(a12, 1 - a12) >= least)
    return f"{'a' if a12 > 0.5 else 'b'} is better, {effect} effect"


def comparison_json(comparisons: Sequence[Comparison]) -> str:
    """The rows of the two saved tables, and the warnings. A value that does not apply is null."""
    record: dict[str, Any] = {
        name: table.astype(object).where(table.notna(), None).to_dict("records")
        for name, table in _tables(comparisons).items()
    }
    record["warnings"] = [warning for comparison in comparisons for warning in comparison.warnings]
    return json.dumps(record, indent=2, allow_nan=False)


def save_comparison(comparisons: Sequence[Comparison], folder: Path) -> list[Path]:
    tables = _tables(comparisons)
    texts = {
        "comparison.csv": table_csv(tables["sweeps"]),
        "comparison-pairs.csv": table_csv(tables["pairs"]),
        "comparison.json": comparison_json(comparisons) + "\n",
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_atomically(folder / name, text)
    return [folder / name for name in texts]


def table_csv(table: pd.DataFrame) -> str:
    """CSV in which text stays text in a spreadsheet."""
    safe = table.map(lambda cell: protect(cell) if isinstance(cell, str) else cell)
    return safe.to_csv(index=False, lineterminator="\n")


def _tables(comparisons: Sequence[Comparison]) -> dict[str, pd.DataFrame]:
    return {
        "sweeps": _joined([item.sweeps.assign(problem=item.problem) for item in comparisons]),
        "pairs": _joined([item.pairs.assign(problem=item.problem) for item in comparisons]),
    }


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """An empty part would turn the columns of numbers into objects."""
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
