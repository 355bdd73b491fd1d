"""A timing sheet and a stage diagram for every junction."""

import math

from detranspfe.analysis import timing_sheet as sheet
from detranspfe.network.elements import Junction
from detranspfe.network.splits import timing_of
from detranspfe.report.figures.stages import junction_figure, overview_figure
from detranspfe.report.gallery import Gallery, Picture
from detranspfe.report.page import Jump, Section, Table
from detranspfe.report.sections.links import saturation_cell
from detranspfe.report.sections.sheets import timing_table
from detranspfe.report.study import Study
from detranspfe.spelling import rounded

JUNCTIONS_A_SHEET = 30
# Each takes a quarter of a second to draw. The others still have their row of the stage diagram.
MOST_IN_DETAIL = 40

_REFERENCE = (
    "Times are in seconds. All junctions share one clock, which reads zero at the start of every cycle. A "
    "junction's offset is the time on that clock at which the green of its first stage starts, unless its "
    "sheet names another instant. An intergreen is the clearance from the end of one stage's green to the "
    "start of the next."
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
    if with_rings := [junction for junction in junctions if junction.phases]:
        explanation += f" {sheet.FORCE_OFFS} A link in brackets gives way."
        explanation += f" {sheet.ACTUATED}" * any(junction.control == "actuated" for junction in with_rings)
    details = []
    for junction in junctions:
        pictures = [_detail(study, gallery, junction)] if junction.id in detailed else []
        title, anchor = f"Junction {study.junctions.label(junction.id, 70)}", study.junctions.key(junction.id)
        title += f": {junction.name}" if junction.name else ""
        details.append(Section(title, anchor, [*pictures, timing_table(study, junction)]))
    overviews, table = _overviews(study, gallery, junctions), _junction_table(study, delays)
    return Section("Timings", "timings", [_REFERENCE, *overviews, table, explanation, *details])


def _overviews(study: Study, gallery: Gallery, junctions: list[Junction]) -> list[Picture]:
    size = math.ceil(len(junctions) / math.ceil(len(junctions) / JUNCTIONS_A_SHEET))  # so sheets are even
    sheets = [junctions[first : first + size] for first in range(0, len(junctions), size)]
    caption = (
        "The stages of each junction on the common clock, with their greens, or for phases their splits."
    )
    return [
        gallery.add(
            f"timings-{number}" if len(sheets) > 1 else "timings", overview_figure(study, own), caption
        )
        for number, own in enumerate(sheets, start=1)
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
        timing = timing_of(junction, plan)
        rows.append(
            [
                Jump(first, names.key(name)),
                *rest,
                sheet.seconds(timing.cycle),
                sheet.seconds(timing.offset),
                ", ".join(map(sheet.seconds, timing.greens)),
                rounded(delays[name]),
                saturation_cell(max(saturations[name], default=math.nan)),
            ]
        )
    header = ["cycle (s)", "offset (s)", "greens (s)", "delay (veh-h/h)", "highest saturation (%)"]
    return Table("junction-table", [*names.header("junction"), *header], f"{names.kinds}nnnnn", rows)
