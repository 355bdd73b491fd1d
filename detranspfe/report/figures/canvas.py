"""Draws a network's streets, places and labels. The maps choose the colours, widths and words."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from detranspfe.report.figures import style
from detranspfe.report.figures.shapes import arrowhead, beside, part_way, xy
from detranspfe.report.figures.street_names import StreetName, street_names
from detranspfe.report.geometry import Line
from detranspfe.report.names import elided
from detranspfe.report.study import Study

# Beyond these counts, names would hide the streets.
_MOST_NAMED_LINKS, _MOST_NAMED_JUNCTIONS = 48, 40
_LABELS_IN_A_CROWD = 6
# In inches.
_MARGIN, _LEGEND, _TALLEST = 0.35, 0.5, 7.2
# In points, for a label.
_LETTER, _HEIGHT = 4.6, 9.5
_RING = np.exp(2j * np.pi * (np.arange(12) + 1.5) / 12)  # the directions in which a label may lie


@dataclass(frozen=True)
class Street:
    """Links that are drawn as one."""

    links: tuple[str, ...]
    lines: tuple[Line, ...]


@dataclass(frozen=True)
class Stroke:
    street: Street
    link: str  # the row of the link table that it leads to
    colour: str
    width: float  # as a share of the widest
    label: str


class Canvas:
    """A figure in the network's own coordinates, on which sizes are given in points."""

    def __init__(self, study: Study) -> None:
        self._study, geometry = study, study.geometry
        lines = [line for own in geometry.lines.values() for line in own]
        points = xy(np.concatenate([*lines, [*geometry.junctions.values(), *geometry.zones.values()]]))
        low, size = points.min(0), np.ptp(points, axis=0)
        # The length on the ground that an inch of paper stands for.
        inch = max(size[0] / (style.WIDTH - 2 * _MARGIN), size[1] / (_TALLEST - 2 * _MARGIN)) or 1.0
        width, height = style.WIDTH * inch, size[1] + 2 * _MARGIN * inch
        left, bottom = low[0] - (width - size[0]) / 2, low[1] - _MARGIN * inch
        self.figure = Figure(figsize=(style.WIDTH, height / inch + _LEGEND))
        foot = _LEGEND / self.figure.get_figheight()
        self._axes = self.figure.add_axes((0, foot, 1, 1 - foot))
        self._axes.set(xlim=(left, left + width), ylim=(bottom, bottom + height), xticks=[], yticks=[])
        self._axes.set_axis_off()
        self._point = inch / 72
        typical = np.median([np.abs(np.diff(line)).sum() for line in lines] or [1.0]) / self._point
        self._widest = float(np.clip(typical / 7, 1.5, 6.0))
        self.streets = self._streets()
        self._is_crowded = len(self.streets) > _MOST_NAMED_LINKS or typical < 40
        self._street_names = street_names(study.problem.streets) if study.problem.streets else []
        self._labels: list[tuple[complex, int]] = []  # where each lies, and its count of letters

    def draw(self, strokes: Sequence[Stroke]) -> None:
        """The last strokes matter most: they lie on top, and on a crowded map only they have labels."""
        axes, links = self._axes, self._study.links
        exits = [xy(line) for line in self._study.geometry.exit_lines()]
        axes.add_collection(LineCollection(exits, color=style.FAINT, linewidth=0.8, zorder=0))
        drawn = [(stroke, line) for stroke in strokes for line in stroke.street.lines]
        streets = LineCollection(
            [xy(line) for _, line in drawn],
            colors=[stroke.colour for stroke, _ in drawn],
            linewidths=[self._width(stroke) for stroke, _ in drawn],
            urls=[f"#{links.key(stroke.link)}" for stroke, _ in drawn],
            zorder=1,
        )
        axes.add_collection(streets)
        if self._is_crowded:
            self._draw_dots()
            if len(self._study.network.junctions) <= _MOST_NAMED_JUNCTIONS:
                self._name_dots()
            drawn = [(stroke, line) for stroke, line in drawn if stroke.label][-_LABELS_IN_A_CROWD:]
        else:
            self._draw_places()
        self._annotate(drawn)
        for name in filter(self._fits_along, self._street_names):
            self._name_street(name)
        if self._study.geometry.has_shapes:
            self._draw_scale_bar()

    def _width(self, stroke: Stroke) -> float:
        return self._widest * (0.2 + 0.8 * stroke.width)

    def _streets(self) -> list[Street]:
        """Links whose shapes end at one stop line are one street. Straight links lie side by side."""
        study, flow = self._study, self._study.by_link(self._study.evaluation.links.flow)
        groups = defaultdict(list)
        for name, link in study.network.links.items():
            # The roads of streets all end at the middle of their junction.
            groups[link.shape[-2 if study.problem.streets else -1 :] or name].append(name)
        streets, taken = [], Counter[tuple[complex, complex]]()
        for links in groups.values():
            lines = []
            for line in study.geometry.lines[max(links, key=flow.__getitem__)]:
                lane = taken[line[0], line[-1]]
                taken[line[0], line[-1]] += 1
                lines.append(beside(line, study.side * self._point * self._widest * (0.6 + 1.2 * lane)))
            streets.append(Street(tuple(links), tuple(lines)))
        return streets

    def _annotate(self, drawn: Sequence[tuple[Stroke, Line]]) -> None:
        """An arrowhead on each line, and its label."""
        heads = []
        for stroke, line in drawn:
            heads.append(arrowhead(*part_way(line, 0.74), self._point * (4 + 1.3 * self._width(stroke))))
            if stroke.label:
                self._label(stroke, line)
        colours = [stroke.colour for stroke, _ in drawn]
        self._axes.add_collection(PolyCollection(heads, facecolors=colours, linewidth=0, zorder=1))

    def _label(self, stroke: Stroke, line: Line) -> None:
        """In the first clear spot on the line or beside it. A crowded map has labels only beside lines."""
        text = stroke.label
        along = [part_way(line, share) for share in (0.5, 0.38, 0.27, 0.6)]
        on_line = [point for point, _ in along]
        by_line = [point + self._aside(self._study.side * way, text) for point, way in along]
        further_out = [on_line[0] + self._aside(2 * way, text) for way in _RING]
        spots = by_line + further_out if self._is_crowded else on_line + by_line
        spot = max(spots, key=lambda spot: self._clearance(spot, text))
        if self._is_crowded and self._clearance(spot, text) < 1:
            return
        box = {
            "boxstyle": "round,pad=0.15",
            "facecolor": "white",
            "edgecolor": stroke.colour,
            "linewidth": 0.7,
        }
        self._write(spot, text, size=6.5, bbox=box)

    def _draw_places(self) -> None:
        geometry = self._study.geometry
        for name, point in geometry.junctions.items():
            tag = self._study.junctions.tag(name)
            box = {"boxstyle": "circle,pad=0.6" if len(tag) < 3 else "round,pad=0.5", "linewidth": 0}
            self._write(point, tag, color="white", size=9, bbox=box | {"facecolor": style.INK})
        for name, point in geometry.zones.items():
            box = {"boxstyle": "square,pad=0.5", "facecolor": "#f4f6f8", "edgecolor": style.GREY}
            self._write(point, elided(name, 9), bbox=box | {"linewidth": 0.6})

    def _draw_dots(self) -> None:
        dots = xy(np.array(list(self._study.geometry.junctions.values()), complex)).T
        size = min(1.3 * self._widest, 5)
        self._axes.plot(*dots, "o", color="white", markeredgecolor=style.INK, markersize=size, mew=0.7)

    def _name_dots(self) -> None:
        """A name goes on the side of its junction that is furthest from streets and other names."""
        junctions = self._study.geometry.junctions
        places = np.array(list(junctions.values()))
        lines = [line for street in self.streets for line in street.lines]
        on_streets = [part_way(line, share)[0] for line in lines for share in np.linspace(0, 1, 16)]
        ink, (left, right) = np.array([*on_streets, *places]), self._axes.get_xlim()

        def merit(spot: complex, place: int, tag: str) -> tuple[bool, float, bool, float]:
            half = self._point * _LETTER * len(tag) / 2
            # A long name counts from its letter that is nearest to the junction.
            nearest = complex(np.clip(places[place].real, spot.real - half, spot.real + half), spot.imag)
            is_nearest_its_own = abs(nearest - places).argmin() == place
            beyond_ends = np.maximum(abs(ink.real - spot.real) - half, 0)
            from_ink = np.hypot(beyond_ends, ink.imag - spot.imag).min()
            return (
                left < spot.real - half < right - 2 * half,
                self._clearance(spot, tag),
                is_nearest_its_own,
                from_ink,
            )

        halo = {"boxstyle": "round,pad=0.08", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
        for place, (name, point) in enumerate(junctions.items()):
            short = (
                own.text for own in self._street_names if name in own.nodes and not self._fits_along(own)
            )
            tag = ": ".join([self._study.junctions.tag(name), *itertools.islice(short, 1)])
            spots = [point + self._aside(way, tag) for way in _RING]
            spots += [point + 4 * side * self._point + self._aside(side, tag) for side in (1, -1)]
            self._write(max(spots, key=partial(merit, place=place, tag=tag)), tag, size=7.5, bbox=halo)

    def _fits_along(self, name: StreetName) -> bool:
        return name.extent > self._point * _LETTER * len(name.text)

    def _name_street(self, name: StreetName) -> None:
        """Beside the street and in line with it, at the first place that is clear."""
        half = self._point * _LETTER * len(name.text) / 2
        for side, (point, way) in itertools.product((1j, -1j, 2.3j, -2.3j), name.places):
            spot = point + side * way * self._point * (1.2 * self._widest + _HEIGHT / 2)
            letters = spot + way * np.linspace(-half, half, len(name.text) // 2 + 2)
            if all(self._clearance(letter, "x") >= 1 for letter in letters):
                angle = (np.angle(way, deg=True) + 80) % 180 - 80
                look: dict[str, Any] = {"size": 6.5, "color": style.GREY, "rotation": angle}
                self._axes.text(spot.real, spot.imag, name.text, ha="center", va="center", **look)
                self._labels += [(letter, 1) for letter in letters]
                return

    def _aside(self, way: complex, text: str) -> complex:
        """The step that takes a label clear of a point, in this direction."""
        return self._point * complex(way.real * (6 + _LETTER * len(text) / 2), way.imag * (5 + _HEIGHT / 2))

    def _clearance(self, spot: complex, text: str) -> float:
        """1 if a label here is clear of all others, and less the more that it overlaps one."""
        least = 1.0
        for other, letters in self._labels:
            gap, reach = (spot - other) / self._point, 4 + _LETTER * (letters + len(text)) / 2
            least = min(least, max(abs(gap.real) / reach, abs(gap.imag) / _HEIGHT))
        return least

    def _draw_scale_bar(self) -> None:
        left, bottom = self._axes.get_xlim()[0] + 16 * self._point, self._axes.get_ylim()[0] + 5 * self._point
        streets = self._study.problem.streets
        symbol, unit = streets.length_unit if streets else ("m", 1.0)
        length = MaxNLocator(1, steps=[1, 2, 5, 10]).tick_values(0, 45 * self._point / unit)[-1]
        metres = length * unit
        self._axes.plot([left, left + metres], [bottom, bottom], color=style.INK, linewidth=1, marker="|")
        self._write(
            complex(left + metres / 2, bottom + 7 * self._point), f"{length:,g} {symbol}", size=style.SMALL
        )

    def _write(self, point: complex, text: str, **look: Any) -> None:
        self._labels.append((point, len(text)))
        self._axes.text(point.real, point.imag, text, ha="center", va="center_baseline", **look)
