"""Estimated flows against their counts."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from detranspfe.estimation.multipliers import geh
from detranspfe.estimation.results import GOOD_FIT
from detranspfe.report.figures import style
from detranspfe.spelling import printable, shortened

_MOST_NAMED = 3


def fit_figure(fit: pd.DataFrame) -> Figure:
    """`fit` is that of an `Estimate`."""
    figure = style.new_figure(3.9)
    flows, shares = figure.subplots(1, 2)
    top = 1.06 * max(10.0, fit[["count", "flow", "prior"]].max(axis=None))
    counts = np.linspace(0, top, 200)
    # The roots of 2(flow − count)² = GEH²(flow + count).
    middle, reach = counts + GOOD_FIT**2 / 4, GOOD_FIT * np.sqrt(counts + GOOD_FIT**2 / 16)
    band = flows.fill_between(counts, middle - reach, middle + reach, color=style.FAINT, linewidth=0)
    flows.plot([0, top], [0, top], color=style.GREY, linewidth=0.5)
    (prior,) = flows.plot(
        fit["count"], fit["prior"], "o", mfc="none", mew=0.7, color=style.ORANGE, markersize=4
    )
    (fitted,) = flows.plot(fit["count"], fit["flow"], "o", mew=0, color=style.BLUE, markersize=3.5)
    worst = fit[fit["geh"] >= GOOD_FIT].nlargest(_MOST_NAMED, "geh")
    for name, count, flow in zip(worst["link"], worst["count"], worst["flow"], strict=True):
        label = printable(shortened(name, 24))
        flows.annotate(label, (count, flow), (4, -3), textcoords="offset points", fontsize=style.SMALL)
    flows.set(xlim=(0, top), ylim=(0, top), xlabel="Count (veh/h)", ylabel="Model flow (veh/h)")

    before = geh(fit["prior"], fit["count"])
    widest = 1.05 * max(2 * GOOD_FIT, fit["geh"].max(), np.quantile(before, 0.9))
    shares.axvspan(0, GOOD_FIT, color=style.FAINT, linewidth=0)
    for values, colour in ((before, style.ORANGE), (fit["geh"], style.BLUE)):
        ordered = [0, *np.sort(values), max(widest, values.max())]
        shares.step(ordered, [*np.linspace(0, 100, len(values) + 1), 100], where="post", color=colour)
    shares.set(
        xlim=(-0.01 * widest, widest), ylim=(0, 102), xlabel="GEH", ylabel="Counts that fit within it (%)"
    )
    style.add_legend(figure, {"prior": prior, "estimate": fitted, f"GEH under {GOOD_FIT:g}": band})
    return figure
