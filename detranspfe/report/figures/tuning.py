"""How a tuning went in SUMO: every trial, and each junction before and after."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from detranspfe.report.figures import style

_STEPS = {
    "baseline|opening": ("whole plans", style.ORANGE),
    "round": ("changes by junction", style.SKY),
    "race": ("race of the finalists", style.PURPLE),
    "final": ("last comparison", style.BLUE),
}
_HEADROOM = 1.25  # times the worse of the two baselines; jams above it would flatten the rest


def trials_figure(trials: pd.DataFrame, existing: float | None) -> Figure:
    figure = style.new_figure(3.4)
    axes = figure.subplots()
    legend: dict[str, Artist] = {}
    lost, baselines = trials["lost_time"], trials["step"].isin(["baseline", "final"])
    top = min(1.05 * lost.max(), _HEADROOM * lost[baselines].max()) or 1.0
    for pattern, (name, colour) in _STEPS.items():
        own = trials[trials["step"].str.match(pattern) & (lost <= top)]
        if len(own):
            (legend[name],) = axes.plot(
                own["trial"], own["lost_time"], "o", color=colour, markersize=3.5, mew=0
            )
    if len(off := trials[~(lost <= top)]):
        look: style.Look = {"color": style.VERMILION, "markersize": 4, "clip_on": False}
        (legend["worse, or no result"],) = axes.plot(off["trial"], [top] * len(off), "^", **look)
    if existing is not None:
        legend["existing"] = axes.axhline(existing, color=style.INK, linewidth=0.6)
    axes.set(
        xlim=(0, len(trials) + 1), ylim=(0, top), xlabel="Simulation", ylabel="Time lost for each vehicle (s)"
    )
    axes.locator_params(axis="x", integer=True)
    axes.grid(axis="y")
    style.add_legend(figure, legend, columns=3)
    return figure


def junctions_figure(times: Mapping[str, tuple[float, float]]) -> Figure:
    """Seconds before and after, by the junction's label."""
    figure = style.new_figure(1.1 + 0.2 * len(times))
    axes = figure.subplots()
    rows, (before, after) = range(len(times)), zip(*times.values(), strict=True)
    axes.hlines(rows, before, after, color=style.FAINT, linewidth=2)
    (was,) = axes.plot(before, rows, "o", color=style.GREY, markerfacecolor="white", markersize=5)
    (now,) = axes.plot(after, rows, "o", color=style.BLUE, markersize=4)
    axes.set_yticks(rows, list(times))
    axes.set(
        xlim=(0, None), ylim=(len(times) - 0.5, -0.5), xlabel="Time lost for each vehicle that crosses it (s)"
    )
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    style.add_legend(figure, {"existing programs": was, "new programs": now})
    return figure
