"""A sketch for each stage of a junction: arrows for the traffic that moves in it."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from detranspfe.network.elements import Junction, Stage
from detranspfe.report.figures import style
from detranspfe.report.figures.shapes import arrowhead, xy
from detranspfe.report.geometry import Line
from detranspfe.report.study import Study

_IN_A_ROW = 5
# In inches: the side of a sketch, and from its centre the end of an arm, the stop line and a lane.
_SIDE, _ARM, _STOP, _LANE = style.WIDTH / _IN_A_ROW, 0.42, 0.2, 0.045
_WIDEST_TAG = 4  # letters that fit between an arm and the frame; longer names are turned
_SAME_ARM = math.radians(20)


def sketch_height(junction: Junction) -> float:
    return _SIDE * (1 + max(row for row, _ in _places(junction)))


def stage_tag(junction: Junction, index: int) -> str:
    """Of a stage of `junction.sequence`."""
    return f"{'P' if junction.phases else 'S'}{junction.numbers[index % len(junction.stages)]}"


def _places(junction: Junction) -> list[tuple[int, int]]:
    """The row and column of each sketch. Each ring has a row, if they fit the page so."""
    rows, places, barrier = sorted({phase.ring for phase in junction.phases}), [], 0
    for rings in (rings for rings in junction.groups if rings[0][0] < len(junction.phases)):
        for ring in rings:
            places += [(rows.index(junction.phases[k].ring), barrier + n) for n, k in enumerate(ring)]
        barrier += max(map(len, rings))
    return places if 0 < barrier <= _IN_A_ROW else [divmod(k, _IN_A_ROW) for k in range(len(junction.stages))]


def draw_stage_sketches(axes: Axes, study: Study, junction: Junction) -> None:
    """`axes` spans the figure's width and `sketch_height`, and is drawn on in inches."""
    axes.set(xlim=(0, style.WIDTH), ylim=(-sketch_height(junction), 0), xticks=[], yticks=[])
    axes.set_axis_off()
    geometry = study.geometry
    links = study.links_at[junction.id]
    ways_in = [-geometry.heading(link) for link in links]
    arms = _distinct(ways_in + [way for link in links for way in geometry.turns(link)])
    places = _places(junction)
    margin = (style.WIDTH - _SIDE * (1 + max(column for _, column in places))) / 2
    roads, frames = [], []
    for index, stage in enumerate(junction.stages):
        row, column = places[index]
        centre = complex(margin + _SIDE * (column + 0.5), -_SIDE * (row + 0.5))
        roads += [xy(centre + np.array([0, _ARM * arm])) for arm in arms]
        frames.append(xy(centre + 0.48 * _SIDE * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])))
        corner = centre + 0.44 * _SIDE * (-1 + 1j)
        axes.text(corner.real, corner.imag, stage_tag(junction, index), size=8.5, va="top")
        _draw_stage(axes, study, stage, centre)
    axes.add_collection(PolyCollection(frames, facecolor="none", edgecolor=style.FAINT, linewidth=0.6))
    axes.add_collection(LineCollection(roads, color="#e9ecef", linewidth=13, zorder=0.5))


def _draw_stage(axes: Axes, study: Study, stage: Stage, centre: complex) -> None:
    geometry, arrows, dashes = study.geometry, [], []
    tags: dict[complex, list[str]] = defaultdict(list)
    for link in (link for link in stage.links if geometry.heading(link)):
        heading = geometry.heading(link)
        heading = next((other for other in tags if _are_alike(other, heading)), heading)
        tags[heading].append(study.links.tag(link))
        own = study.network.links[link].gives_way
        gives_way = own and not own.on_red and link not in stage.protected
        for arrow in _arrows(heading, _distinct(geometry.turns(link)), _LANE * study.side):
            arrows.append(centre + arrow)
            dashes.append((0, (2, 1.2)) if gives_way else "solid")
    if not arrows:
        return
    axes.add_collection(
        LineCollection(list(map(xy, arrows)), color=style.INK, linewidth=1, linestyles=dashes)
    )
    heads = [arrowhead(arrow[-1], arrow[-1] - arrow[-2], 0.075) for arrow in arrows]
    axes.add_collection(PolyCollection(heads, facecolor=style.INK, linewidth=0))
    for heading, names in tags.items():
        _name_arm(axes, centre + heading * (_LANE * study.side - _ARM), heading, names)


def _name_arm(axes: Axes, tail: complex, heading: complex, names: list[str]) -> None:
    """Behind the tail of its arrows. Beside a level arm there is little room, so names stack or turn."""
    shown = names if len(names) <= 3 else [*names[:2], "…"]
    text, gap, turn = " ".join(shown), 0.1, 0
    is_level = abs(heading.real) > 0.6
    if is_level and max(map(len, shown)) <= _WIDEST_TAG:
        text, gap = "\n".join(shown), 0.13
    elif is_level:
        turn = 90
    spot = tail - heading * gap
    axes.text(spot.real, spot.imag, text, size=6, ha="center", va="center", linespacing=1, rotation=turn)


def _arrows(heading: complex, turns: list[complex], lane: complex) -> Iterator[Line]:
    """Where the way on is not known, the arrow ends at the stop line."""
    tail, stop_line = (heading * (lane - reach) for reach in (_ARM, _STOP))
    if not turns:
        yield np.array([tail, stop_line])
    share = np.linspace(0, 1, 9)
    for way in turns:
        leaves, tip = (way * (lane + reach) for reach in (_STOP, _STOP + 0.1))
        # A Bézier curve, about the point where the lanes in and out would meet.
        bend = lane * (heading + way) / max(abs(heading + way) ** 2 / 2, 0.7)
        curve = (1 - share) ** 2 * stop_line + 2 * share * (1 - share) * bend + share**2 * leaves
        yield np.array([tail, *curve, tip])


def _are_alike(a: complex, b: complex) -> bool:
    return abs(a - b) < _SAME_ARM


def _distinct(ways: list[complex]) -> list[complex]:
    kept: list[complex] = []
    for way in ways:
        if way and not any(_are_alike(way, other) for other in kept):
            kept.append(way)
    return kept
