"""Stage diagrams: many junctions on one clock, or one junction with its movements and signal groups."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from detranspfe.analysis.timing_sheet import seconds
from detranspfe.network.elements import Junction
from detranspfe.network.plan import Plan
from detranspfe.network.splits import timing_of
from detranspfe.report.figures import style
from detranspfe.report.figures.movements import draw_stage_sketches, sketch_height, stage_tag
from detranspfe.report.greens import Span, Spans, green_spans, priority_spans, repeated
from detranspfe.report.study import Study
from detranspfe.spelling import listed

_STAGE: style.Look = {"facecolor": "#00785a", "edgecolor": "white", "linewidth": 0.6}
_GREEN: style.Look = {"facecolor": style.GREEN, "linewidth": 0}
_GIVE_WAY: style.Look = {"facecolor": style.PALE_GREEN, "edgecolor": style.GREEN, "linewidth": 0.5}
_INTERGREEN: style.Look = {"facecolor": style.AMBER, "edgecolor": "white", "linewidth": 0.6}
_RED: style.Look = {"color": style.VERMILION, "linewidth": 1.0}
_OFFSET: style.Look = {"marker": "v", "color": style.INK, "markersize": 4.5, "linestyle": "none"}
_ALL_RED: style.Look = {"facecolor": style.VERMILION, "edgecolor": "white", "linewidth": 0.6}
_BARRIER: style.Look = {"color": style.INK, "linewidth": 1.4}

# In inches.
_ROW, _BELOW, _RIGHT, _LETTER = 0.25, 0.72, 0.2, 0.064
_GROUP_LETTERS = 24


class _Greens(NamedTuple):
    whole: Spans
    priority: Spans  # the parts in which the link gives way to nobody


def overview_figure(study: Study, junctions: Sequence[Junction]) -> Figure:
    names = study.junctions
    labels = []
    for junction in junctions:
        labels.append(
            names.label(junction.id, 16) if names.are_keyed else f"junction {names.tag(junction.id)}"
        )
        labels += [f"ring {ring}" for ring in _rings(junction)][1:]
    figure, axes = _timeline(labels, max(study.plan.cycle_of(junction.id) for junction in junctions), 0.08)
    _draw_stages(axes, study.plan, junctions)
    green = "green" if any(junction.phases for junction in junctions) else "green of stage S1, S2..."
    style.add_legend(figure, {green: Patch(**_STAGE), **_legend(junctions)})
    return figure


def junction_figure(study: Study, junction: Junction) -> Figure:
    plan, cycle = study.plan, study.plan.cycle_of(junction.id)
    groups = _signal_groups(study, junction)
    rings = [f"ring {ring}" for ring in _rings(junction)] if junction.phases else ["stages"]
    labels = [*rings, *(_group_label(study, links) for links in groups.values())]
    sketches = sketch_height(junction)
    figure, axes = _timeline(labels, cycle, sketches + 0.35)
    height = figure.get_figheight()
    name, timing = study.junctions.label(junction.id, 48), timing_of(junction, plan)
    title = f"Junction {name}: cycle {seconds(timing.cycle)} s, offset {seconds(timing.offset)} s"
    figure.text(0.5, 1 - 0.2 / height, title, ha="center")
    draw_stage_sketches(
        figure.add_axes((0, 1 - (sketches + 0.3) / height, 1, sketches / height)), study, junction
    )

    _draw_stages(axes, plan, [junction])
    ends = (
        []
        if junction.phases
        else map(sum, zip(plan.stage_starts[junction.id], plan.greens(junction), strict=True))
    )
    parts = (part for index, end in enumerate(ends) for part, _ in _intergreen(junction, index, end))
    pauses = repeated((Span(part.start % cycle, part.length) for part in parts), cycle, 0, cycle)
    shading = [_box(span, len(labels) / 2, len(labels) - 0.6) for span in pauses]
    axes.add_collection(PolyCollection(shading, facecolor=style.AMBER, alpha=0.3, linewidth=0, zorder=0))
    axes.hlines(range(len(rings), len(labels)), 0, cycle, zorder=0.5, **_RED)
    # Green with priority is painted over the whole green.
    for column, look in (([g.whole for g in groups], _GIVE_WAY), ([g.priority for g in groups], _GREEN)):
        rows = enumerate(column, start=len(rings))
        boxes = [_box(span, row, 0.42) for row, spans in rows for span in repeated(spans, cycle, 0, cycle)]
        axes.add_collection(PolyCollection(boxes, **look))
    gives_way = any(greens.whole != greens.priority for greens in groups)
    legend = {
        "green": Patch(**_GREEN),
        **({"green, giving way": Patch(**_GIVE_WAY)} if gives_way else {}),
        "red or amber": Line2D([], [], **_RED),
        **_legend([junction]),
    }
    style.add_legend(figure, legend)
    return figure


def _timeline(labels: Sequence[str], cycle: float, room_above: float) -> tuple[Figure, Axes]:
    """Laid out by hand, which is several times quicker than matplotlib's own layout."""
    left = 0.25 + _LETTER * max(len(line) for label in labels for line in label.splitlines() or [""])
    rows = _ROW * (len(labels) + 0.3)
    height = _BELOW + rows + room_above
    figure = Figure(figsize=(style.WIDTH, height))
    axes = figure.add_axes(
        (left / style.WIDTH, _BELOW / height, 1 - (left + _RIGHT) / style.WIDTH, rows / height)
    )
    ticks = MaxNLocator(12, integer=True, steps=[1, 2, 5, 10]).tick_values(0, cycle)
    axes.set_xticks([*(tick for tick in ticks if 0 <= tick < 0.94 * cycle), cycle])
    axes.set_yticks(range(len(labels)), labels, size=style.SMALL, linespacing=0.95)
    axes.set(xlim=(0, cycle), ylim=(len(labels) - 0.4, -0.7), xlabel="Time on the common clock (s)")
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    return figure, axes


def _rings(junction: Junction) -> dict[int, list[int]]:
    """The stages of `junction.sequence` in each ring, which has a row to itself."""
    rings: dict[int, list[int]] = defaultdict(list)
    for index in range(len(junction.sequence)):
        rings[junction.phases[index % len(junction.phases)].ring if junction.phases else 1].append(index)
    return dict(sorted(rings.items()))


def _draw_stages(axes: Axes, plan: Plan, junctions: Sequence[Junction]) -> None:
    pauses: list[list[tuple[float, float]]] = []
    all_reds: list[list[tuple[float, float]]] = []
    greens, barriers, offsets, row = [], [], [], 0
    for junction in junctions:
        cycle, starts, rings = plan.cycle_of(junction.id), plan.stage_starts[junction.id], _rings(junction)
        offsets.append((timing_of(junction, plan).offset, row - 0.43))
        if len(rings) > 1:
            barriers += [(starts[own[0][0]], row - 0.45, row + len(rings) - 0.55) for own in junction.groups]
        lengths, splits = plan.greens(junction), plan.splits(junction)
        for ring in rings.values():
            for index in ring:
                tag, pieces = stage_tag(junction, index), _wrapped(Span(starts[index], lengths[index]), cycle)
                greens += [_box(piece, row) for piece in pieces]
                label = f"{tag}: {seconds((splits if junction.phases else lengths)[index])} s"
                for piece in pieces:
                    _write_inside(
                        axes, piece, row, [label, tag] if piece == _longest(pieces) else [tag], "white"
                    )
                for part, is_red in _intergreen(junction, index, starts[index] + lengths[index]):
                    pieces = _wrapped(Span(part.start % cycle, part.length), cycle)
                    (all_reds if is_red else pauses).extend(_box(piece, row) for piece in pieces)
                    texts = [f"{seconds(part.length)} s", seconds(part.length)]
                    _write_inside(axes, _longest(pieces), row, texts, "white" if is_red else style.INK)
            row += 1
    for boxes, look in ((greens, _STAGE), (pauses, _INTERGREEN), (all_reds, _ALL_RED)):
        axes.add_collection(PolyCollection(boxes, **look))
    if barriers:
        axes.vlines(*zip(*barriers, strict=True), clip_on=False, **_BARRIER)
    axes.plot(*zip(*offsets, strict=True), clip_on=False, **_OFFSET)


def _intergreen(junction: Junction, index: int, time: float) -> Iterator[tuple[Span, bool]]:
    """The parts of the clearance after a green that ends at `time`, and whether each is a phase's all-red."""
    stage = junction.sequence[index]
    parts: list[tuple[float, bool]] = [(part.duration, False) for part in stage.clearance]
    if junction.phases:
        phase = junction.phases[index % len(junction.phases)]
        parts = [(phase.yellow, False), (phase.all_red, True)]
    for length, is_red in parts or [(stage.intergreen, False)]:
        if length:
            yield Span(time, length), is_red
        time += length


def _legend(junctions: Sequence[Junction]) -> dict[str, Artist]:
    """For the rows of stages and rings."""
    if not any(junction.phases for junction in junctions):
        return {"intergreen": Patch(**_INTERGREEN), "offset": Line2D([], [], **_OFFSET)}
    return {
        "yellow" if all(junction.phases for junction in junctions) else "yellow or intergreen": Patch(
            **_INTERGREEN
        ),
        "all-red": Patch(**_ALL_RED),
        "barrier": Line2D([], [], marker="|", linestyle="none", markersize=9, **_BARRIER),
        "offset": Line2D([], [], **_OFFSET),
    }


def _longest(spans: Sequence[Span]) -> Span:
    return max(spans, key=lambda span: span.length)


def _wrapped(span: Span, cycle: float) -> list[Span]:
    return repeated([span], cycle, 0, cycle)


def _box(span: Span, row: float, height: float = 0.62) -> list[tuple[float, float]]:
    top, bottom = row - height / 2, row + height / 2
    return [(span.start, top), (span.end, top), (span.end, bottom), (span.start, bottom)]


def _write_inside(axes: Axes, span: Span, row: int, texts: Sequence[str], colour: str) -> None:
    """The first text that fits the span, if any does."""
    room = span.length / axes.get_xlim()[1] * axes.get_position().width * style.WIDTH
    if text := next((text for text in texts if _LETTER * len(text) + 0.01 < room), None):
        middle = span.start + span.length / 2
        axes.text(middle, row, text, color=colour, size=style.SMALL, ha="center", va="center_baseline")


def _signal_groups(study: Study, junction: Junction) -> dict[_Greens, list[str]]:
    """Links that are always shown the same."""
    groups = defaultdict(list)
    for link in (study.network.links[name] for name in study.links_at[junction.id]):
        greens = _Greens(green_spans(junction, link, study.plan), priority_spans(junction, link, study.plan))
        groups[greens].append(link.id)
    return groups


def _group_label(study: Study, links: Sequence[str]) -> str:
    """As many of the links as fit on two lines."""
    tags = [study.links.tag(link) for link in links]
    for most in range(len(tags), 1, -1):
        text = f"links {', '.join(tags) if most == len(tags) else listed(tags, most)}"
        if len(lines := textwrap.wrap(text, _GROUP_LETTERS)) <= 2:
            return "\n".join(lines)
    return f"link {tags[0]}"
