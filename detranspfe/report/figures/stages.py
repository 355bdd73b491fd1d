"""Stage diagrams: many junctions on one clock, or one junction with its movements and signal groups."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from detranspfe.network.elements import Junction
from detranspfe.network.plan import Plan
from detranspfe.report.figures import style
from detranspfe.report.figures.movements import draw_stage_sketches, sketch_height
from detranspfe.report.greens import Span, Spans, green_spans, priority_spans, repeated
from detranspfe.report.study import Study
from detranspfe.spelling import listed

_STAGE: style.Look = {"facecolor": "#00785a", "edgecolor": "white", "linewidth": 0.6}
_GREEN: style.Look = {"facecolor": style.GREEN, "linewidth": 0}
_GIVE_WAY: style.Look = {"facecolor": style.PALE_GREEN, "edgecolor": style.GREEN, "linewidth": 0.5}
_INTERGREEN: style.Look = {"facecolor": style.AMBER, "edgecolor": "white", "linewidth": 0.6}
_RED: style.Look = {"color": style.VERMILION, "linewidth": 1.0}
_OFFSET: style.Look = {"marker": "v", "color": style.INK, "markersize": 4.5, "linestyle": "none"}
_OFFSET_NAME = "offset: stage 1 starts"

# In inches.
_ROW, _BELOW, _RIGHT, _LETTER = 0.25, 0.72, 0.2, 0.064
_GROUP_LETTERS = 24


class _Greens(NamedTuple):
    whole: Spans
    priority: Spans  # the parts in which the link gives way to nobody


def overview_figure(study: Study, junctions: Sequence[Junction]) -> Figure:
    names = study.junctions
    labels = [names.label(j.id, 16) if names.are_keyed else f"junction {names.tag(j.id)}" for j in junctions]
    figure, axes = _timeline(labels, max(study.plan.cycle_of(junction.id) for junction in junctions), 0.08)
    _draw_stages(axes, study.plan, junctions)
    legend = {
        "green of stage S1, S2...": Patch(**_STAGE),
        "intergreen": Patch(**_INTERGREEN),
        _OFFSET_NAME: Line2D([], [], **_OFFSET),
    }
    style.add_legend(figure, legend)
    return figure


def junction_figure(study: Study, junction: Junction) -> Figure:
    plan, cycle = study.plan, study.plan.cycle_of(junction.id)
    groups = _signal_groups(study, junction)
    labels = ["stages", *(_group_label(study, links) for links in groups.values())]
    sketches = sketch_height(junction)
    figure, axes = _timeline(labels, cycle, sketches + 0.35)
    height = figure.get_figheight()
    name, offset = study.junctions.label(junction.id, 48), plan.stage_starts[junction.id][0]
    figure.text(0.5, 1 - 0.2 / height, f"Junction {name}: cycle {cycle} s, offset {offset} s", ha="center")
    draw_stage_sketches(
        figure.add_axes((0, 1 - (sketches + 0.3) / height, 1, sketches / height)), study, junction
    )

    _draw_stages(axes, plan, [junction])
    pauses = repeated(_intergreens(plan, junction), cycle, 0, cycle)
    shading = [_box(span, len(labels) / 2, len(labels) - 0.6) for span in pauses]
    axes.add_collection(PolyCollection(shading, facecolor=style.AMBER, alpha=0.3, linewidth=0, zorder=0))
    axes.hlines(range(1, len(labels)), 0, cycle, zorder=0.5, **_RED)
    # Green with priority is painted over the whole green.
    for column, look in (([g.whole for g in groups], _GIVE_WAY), ([g.priority for g in groups], _GREEN)):
        rows = enumerate(column, start=1)
        boxes = [_box(span, row, 0.42) for row, spans in rows for span in repeated(spans, cycle, 0, cycle)]
        axes.add_collection(PolyCollection(boxes, **look))
    gives_way = any(greens.whole != greens.priority for greens in groups)
    legend = {
        "green": Patch(**_GREEN),
        **({"green, giving way": Patch(**_GIVE_WAY)} if gives_way else {}),
        "red or amber": Line2D([], [], **_RED),
        "intergreen": Patch(**_INTERGREEN),
        _OFFSET_NAME: Line2D([], [], **_OFFSET),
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


def _draw_stages(axes: Axes, plan: Plan, junctions: Sequence[Junction]) -> None:
    greens, pauses = [], []
    for row, junction in enumerate(junctions):
        cycle, starts = plan.cycle_of(junction.id), plan.stage_starts[junction.id]
        for index, green in enumerate(map(Span, starts, plan.greens(junction))):
            number, pieces = index % len(junction.stages) + 1, _wrapped(green, cycle)
            greens += [_box(piece, row) for piece in pieces]
            for piece in pieces:
                long_name = [f"S{number}: {green.length} s"] if piece == _longest(pieces) else []
                _write_inside(axes, piece, row, [*long_name, f"S{number}"], "white")
        for part in _intergreens(plan, junction):
            pieces = _wrapped(part, cycle)
            pauses += [_box(piece, row) for piece in pieces]
            lengths = [f"{part.length} s", f"{part.length}"]
            _write_inside(axes, _longest(pieces), row, lengths, style.INK)
    axes.add_collection(PolyCollection(greens, **_STAGE))
    axes.add_collection(PolyCollection(pauses, **_INTERGREEN))
    offsets = [plan.stage_starts[junction.id][0] for junction in junctions]
    axes.plot(offsets, [row - 0.43 for row in range(len(junctions))], clip_on=False, **_OFFSET)


def _intergreens(plan: Plan, junction: Junction) -> Iterator[Span]:
    """The clearance phases that follow each stage's green."""
    timings = zip(junction.sequence, plan.stage_starts[junction.id], plan.greens(junction), strict=True)
    for stage, start, green in timings:
        time = start + green
        for length in [part.duration for part in stage.clearance] or [stage.intergreen]:
            if length:
                yield Span(time % plan.cycle_of(junction.id), length)
            time += length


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
