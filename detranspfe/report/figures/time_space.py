"""Time-space diagrams of one route, a panel for each direction."""

import itertools
import math
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from detranspfe.report.bands import band_width, bands, greens_at, route_cycle
from detranspfe.report.corridors import Corridor, StopLine
from detranspfe.report.figures import style
from detranspfe.report.study import Study

MOST_CYCLES = 6
_THROUGH: style.Look = {"facecolor": style.BLUE, "alpha": 0.75, "linewidth": 0}
_TO_NEXT: style.Look = {"facecolor": "#bcdcf2", "linewidth": 0}
_STOPPED: style.Look = {"facecolor": "#f0f0ee", "linewidth": 0}
_GREEN: style.Look = {"color": style.GREEN, "linewidth": 4}
_RED: style.Look = {"color": style.VERMILION, "linewidth": 1.2}


def time_space_figure(study: Study, corridor: Corridor) -> Figure:
    heights, axis_label = _heights(study, corridor)
    directions = [stops for stops in (corridor.forward, corridor.backward) if stops]
    cycle = route_cycle(study.plan, corridor.forward)
    cycles = 1 + math.ceil(max(stops[-1].time for stops in directions) / cycle)
    horizon = min(max(cycles, 2), MOST_CYCLES) * cycle
    figure = style.new_figure(min(2.2 + 0.3 * len(heights), 8.5))
    panels = figure.subplots(1, len(directions), sharey=True, squeeze=False)[0]
    for axes, stops in zip(panels, directions, strict=True):
        _draw_direction(axes, study, stops, heights, horizon)
    top = max(heights.values()) or 1.0
    panels[0].set(ylabel=axis_label, ylim=(-0.05 * top, 1.05 * top))
    _name_junctions(panels[-1], {study.junctions.tag(name): y for name, y in heights.items()}, top)
    legend = {
        "green": Line2D([], [], solid_capstyle="butt", **_GREEN),
        "red or amber": Line2D([], [], **_RED),
        "through band": Patch(**_THROUGH),
        "meets green at the next": Patch(**_TO_NEXT),
        "meets red": Patch(**_STOPPED),
    }
    style.add_legend(figure, legend)
    return figure


def _heights(study: Study, corridor: Corridor) -> tuple[dict[str, float], str]:
    """Distance where the streets' shapes are known. Positions alone may be those of a schematic."""
    stops, first = _first_stops(corridor.forward), study.junctions.tag(corridor.junctions[0])
    shapes = [study.network.links[stop.link].shape for stop in stops]
    if all(shapes):
        steps = (math.dist(a[-1], b[-1]) for a, b in itertools.pairwise(shapes))
        values, label = list(itertools.accumulate(steps, initial=0.0)), f"Distance from junction {first} (m)"
    else:
        values, label = [stop.time for stop in stops], f"Free-flow time from junction {first} (s)"
    return dict(zip(corridor.junctions, values, strict=True)), label


def _first_stops(stops: Sequence[StopLine]) -> list[StopLine]:
    """One for each junction, which may have several stop lines in a row."""
    return [next(own) for _, own in itertools.groupby(stops, lambda stop: stop.junction)]


def _draw_direction(
    axes: Axes, study: Study, stops: Sequence[StopLine], heights: Mapping[str, float], horizon: float
) -> None:
    network, plan, drawn = study.network, study.plan, _first_stops(stops)

    def outlines(part: Sequence[StopLine], passed: int | None = None) -> list[list[tuple[float, float]]]:
        """Of the traffic that has green at the first `passed` stop lines of this part, or at them all."""
        corners = [(stop.time - part[0].time, heights[stop.junction]) for stop in _first_stops(part)]
        return [
            [(band.start + lag, y) for lag, y in corners] + [(band.end + lag, y) for lag, y in corners[::-1]]
            for band in bands(network, plan, part[:passed], -corners[-1][0], horizon)
        ]

    hops = [stops[stops.index(a) : stops.index(b) + 1] for a, b in itertools.pairwise(drawn)]
    axes.add_collection(PolyCollection([shape for hop in hops for shape in outlines(hop, 1)], **_STOPPED))
    axes.add_collection(PolyCollection([shape for hop in hops for shape in outlines(hop)], **_TO_NEXT))
    axes.add_collection(PolyCollection(outlines(stops), **_THROUGH))
    axes.hlines([heights[stop.junction] for stop in drawn], 0, horizon, **_RED)
    greens = [
        (heights[stop.junction], span.start, span.end)
        for stop in drawn
        for span in greens_at(network, plan, stop, 0, horizon)
    ]
    axes.hlines(*zip(*greens, strict=True), **_GREEN)
    ends = (study.junctions.tag(stop.junction) for stop in (stops[0], stops[-1]))
    axes.set_title(f"{' → '.join(ends)}: {_band_in_words(band_width(network, plan, stops))}")
    cycle = route_cycle(plan, stops)
    ticks = [round(number * cycle) for number in range(round(horizon / cycle) + 1)]
    axes.set(xlim=(0, horizon), xticks=ticks, xlabel="Time (s)")
    axes.grid(axis="x")


def _band_in_words(width: float) -> str:
    if math.isnan(width):
        return "cycles differ, so bands drift"
    return f"through band of {width:.0f} s" if width >= 0.5 else "no through band"


def _name_junctions(axes: Axes, heights: Mapping[str, float], top: float) -> None:
    """On the right. Names of junctions that lie close are pushed apart."""
    inches = axes.figure.bbox.height / axes.figure.dpi - 1.0  # of the panel, less its title and legend
    gap, below = top * 0.13 / inches, -math.inf
    for name, y in heights.items():
        below = max(y, below + gap)
        axes.text(1.02, below, name, transform=axes.get_yaxis_transform(), va="center")
    beyond = (12 + 5.5 * max(map(len, heights)), 0)  # points
    axes.annotate("Junction", (1, 0.5), beyond, "axes fraction", "offset points", rotation=90, va="center")
