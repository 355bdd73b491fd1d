"""A timing sheet and a stage diagram for every junction."""

import math
from collections.abc import Sequence

from detranspfe.network.elements import Junction, Stage
from detranspfe.report.figures.stages import junction_figure, overview_figure
from detranspfe.report.gallery import Gallery, Picture
from detranspfe.report.page import Jump, Section, Table
from detranspfe.report.sections.links import saturation_cell
from detranspfe.report.study import Study
from detranspfe.spelling import rounded

JUNCTIONS_A_SHEET = 30
# Each takes a quarter of a second to draw. The others still have their row of the stage diagram.
MOST_IN_DETAIL = 40

_REFERENCE = (
    "Times are in seconds. All junctions share one clock, which reads zero at the start of every cycle. A "
    "junction's offset is the time on that clock at which the green of its stage 1 starts. An intergreen "
    "is the clearance from the end of one stage's green to the start of the next."
)
_DETAIL = (
    "Each junction has its timing sheet below. Its diagram shows the traffic that moves in each stage, and "
    "then what each group of links is shown. A dashed arrow gives way. An arrow ends at the stop line if the "
    "network file does not tell which way its traffic turns."
)


def timings_section(study: Study, gallery: Gallery) -> Section:
    junctions = list(study.network.junctions.values())
    if not junctions:
        return Section("Timings", "timings", ["The network has no signals."])
    results = study.evaluation.links
    link_delays = study.by_junction(results.uniform_delay + results.random_delay)
    delays = {name: sum(own) for name, own in link_delays.items()}
    detailed = sorted(delays, key=lambda name: -delays[name])[:MOST_IN_DETAIL]
    explanation = _DETAIL
    if len(detailed) < len(junctions):
        explanation += f" Only the {len(detailed)} junctions with the most delay have that second diagram."
    if not study.geometry.is_to_scale:
        explanation += " With no coordinates given, the arms point as on the map, not as on the ground."
    details = []
    for junction in junctions:
        pictures = [_detail(study, gallery, junction)] if junction.id in detailed else []
        title, anchor = f"Junction {study.junctions.label(junction.id, 70)}", study.junctions.key(junction.id)
        details.append(Section(title, anchor, [*pictures, _timing_sheet(study, junction)]))
    overviews, table = _overviews(study, gallery, junctions), _junction_table(study, delays)
    return Section("Timings", "timings", [_REFERENCE, *overviews, table, explanation, *details])


def _overviews(study: Study, gallery: Gallery, junctions: list[Junction]) -> list[Picture]:
    size = math.ceil(len(junctions) / math.ceil(len(junctions) / JUNCTIONS_A_SHEET))  # so sheets are even
    sheets = [junctions[first : first + size] for first in range(0, len(junctions), size)]
    caption = "The stages of each junction on the common clock, with their lengths of green."
    return [
        gallery.add(
            f"timings-{number}" if len(sheets) > 1 else "timings", overview_figure(study, sheet), caption
        )
        for number, sheet in enumerate(sheets, start=1)
    ]


def _detail(study: Study, gallery: Gallery, junction: Junction) -> Picture:
    name = f"junction-{study.junctions.numbers[junction.id]}"
    return gallery.add(name, junction_figure(study, junction), "Stages and signal groups.")


def _junction_table(study: Study, delays: dict[str, float]) -> Table:
    names, plan, results = study.junctions, study.plan, study.evaluation.links
    saturations = study.by_junction(results.saturation)
    rows = []
    for name, junction in study.network.junctions.items():
        first, *rest = names.cells(name)
        rows.append(
            [
                Jump(first, names.key(name)),
                *rest,
                f"{plan.cycle_of(name)}",
                f"{plan.stage_starts[name][0]}",
                ", ".join(map(str, plan.greens(junction))),
                rounded(delays[name]),
                saturation_cell(max(saturations[name], default=math.nan)),
            ]
        )
    header = ["cycle (s)", "offset (s)", "greens (s)", "delay (veh-h/h)", "highest saturation (%)"]
    return Table("junction-table", [*names.header("junction"), *header], f"{names.kinds}nnnnn", rows)


def _timing_sheet(study: Study, junction: Junction) -> Table:
    plan, stages = study.plan, junction.sequence
    cycle, starts, greens = plan.cycle_of(junction.id), plan.stage_starts[junction.id], plan.greens(junction)
    columns: dict[str, Sequence[object]] = {
        "stage": [index % len(junction.stages) + 1 for index in range(len(stages))],
        "green starts (s)": starts,
        "green ends (s)": [(start + green) % cycle for start, green in zip(starts, greens, strict=True)],
        "green (s)": greens,
    }
    if study.existing:
        columns["existing green (s)"] = study.existing.plan.greens(junction)
    columns |= {
        "green allowed (s)": [_limits(stage) for stage in stages],
        "intergreen after (s)": [_intergreen(stage) for stage in stages],
        "links with green": [", ".join(map(study.links.tag, stage.links)) for stage in stages],
    }
    return Table(
        f"sheet-{study.junctions.key(junction.id)}",
        list(columns),
        f"k{'n' * (len(columns) - 2)}t",
        [list(map(str, row)) for row in zip(*columns.values(), strict=True)],
        _sheet_note(study, junction),
        is_sortable=False,
    )


def _sheet_note(study: Study, junction: Junction) -> str:
    plan, name = study.plan, junction.id
    note = f"Cycle {plan.cycle_of(name)} s, offset {plan.stage_starts[name][0]} s."
    if study.existing:
        before = study.existing.plan
        note += f" Existing plan: cycle {before.cycle_of(name)} s, offset {before.stage_starts[name][0]} s."
    if junction.held:
        note += " Held: no search may change these timings."
    if junction.double_cycle:
        note += " The stages run twice in each cycle."
    if study.links.are_keyed and (links := study.links_at[name]):
        note += f" Links: {', '.join(study.links.label(link, 60) for link in links)}."
    return note


def _limits(stage: Stage) -> str:
    return f"≥ {stage.min_green}" if stage.max_green is None else f"{stage.min_green} to {stage.max_green}"


def _intergreen(stage: Stage) -> str:
    parts = [f"{part.duration}" for part in stage.clearance]
    return f"{' + '.join(parts)} = {stage.intergreen}" if len(parts) > 1 else f"{stage.intergreen}"
