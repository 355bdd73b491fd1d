"""Statistics over seeded runs. A lower index is always better."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

MOST_BAND_POINTS = 300
BAND_QUANTILES = {"best": 0.0, "p10": 0.1, "p25": 0.25, "median": 0.5, "p75": 0.75, "p90": 0.9, "worst": 1.0}


def mann_whitney(a: ArrayLike, b: ArrayLike) -> tuple[float, float]:
    """U of the first sample and the two-sided p-value: exact for small untied samples, else normal."""
    from scipy.stats import mannwhitneyu  # slow to import, and a lone sweep does not need it

    u, p = mannwhitneyu(a, b, alternative="two-sided")
    return float(u), 1.0 if np.isnan(p) else float(p)  # NaN when every value is the same


def a12(a: ArrayLike, b: ArrayLike) -> float:
    """Vargha and Delaney's chance that a run of `a` beats a run of `b`, with a tie counting half."""
    ordered = np.sort(b)
    losses = (np.searchsorted(ordered, a, "left") + np.searchsorted(ordered, a, "right")) / 2
    return float(1 - losses.mean() / len(ordered))


def holm(p_values: ArrayLike) -> NDArray[np.float64]:
    """Holm's step-down adjusted p-values, in the order given."""
    raw = np.asarray(p_values, float)
    order = np.argsort(raw)
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1)


def evaluations_to_target(convergence: pd.DataFrame, target: float) -> pd.Series:
    """For each seed that got to the target or below, the evaluations it had used by that generation's end."""
    return convergence[convergence["best_pi"] <= target].groupby("seed")["evaluations"].min()


def convergence_band(convergence: pd.DataFrame) -> pd.DataFrame:
    """Quantiles over seeds of the best index so far, by evaluation, from when every seed has one.

    Seeds need not log at the same evaluations: each holds its last value, also after it has ended.
    """
    known = convergence.loc[np.isfinite(convergence["best_pi"]), ["seed", "evaluations", "best_pi"]]
    if known.empty:
        return pd.DataFrame(columns=["evaluations", *BAND_QUANTILES], dtype=float)
    points = np.unique(known["evaluations"])
    points = points[points >= known.groupby("seed")["evaluations"].min().max()]
    if len(points) > MOST_BAND_POINTS:
        points = np.unique(np.linspace(points[0], points[-1], MOST_BAND_POINTS).round().astype(int))
    # Each value is entered at the first point that it counts for, and then carried down its seed's column.
    seeds = pd.factorize(known["seed"])[0]
    first_point = np.searchsorted(points, known["evaluations"])
    best = np.full((len(points), seeds.max() + 1), np.inf)
    np.minimum.at(best, (first_point, seeds), known["best_pi"].to_numpy())
    quantiles = np.quantile(np.minimum.accumulate(best), list(BAND_QUANTILES.values()), axis=1)
    return pd.DataFrame({"evaluations": points, **dict(zip(BAND_QUANTILES, quantiles, strict=True))})
