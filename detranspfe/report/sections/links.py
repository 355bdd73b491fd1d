"""The link table."""

import numpy as np

from detranspfe.report.page import Cell, Jump, Marked, Section, Table
from detranspfe.report.study import LEAST_SHOWN_FLOW, PRACTICAL_CAPACITY, Study, index_unit
from detranspfe.spelling import rounded

_NOTE = (
    "Select a heading to sort. The queue is the mean over cycles of its furthest reach; where a link has "
    f"several lanes, it and the storage are those of the fullest. Marked: saturation above "
    f"{PRACTICAL_CAPACITY:.0%}, and queues beyond storage. A dash is a value that does not apply."
)


def links_section(study: Study) -> Section:
    names, results = study.links, study.evaluation.links
    vehicles = np.where(results.flow >= LEAST_SHOWN_FLOW, results.flow, np.nan)
    is_free = np.isnan(results.capacity)

    def cells(values: np.ndarray, style: str) -> list[Cell]:
        return [rounded(value, style) for value in values]

    columns = {"flow (veh/h)": cells(results.flow, ",.0f")}
    if study.existing:
        columns["change (veh/h)"] = cells(results.flow - study.existing.links.flow, "+z,.0f")
    columns |= {
        "capacity (veh/h)": cells(results.capacity, ",.0f"),
        "saturation (%)": list(map(saturation_cell, np.where(is_free, np.nan, results.saturation))),
        "delay (s/veh)": cells(3600 * (results.uniform_delay + results.random_delay) / vehicles, ",.1f"),
        "stops (per hour)": cells(results.stops, ",.0f"),
        "queue (veh)": cells(np.where(is_free, np.nan, results.max_queue), ",.1f"),
        "storage (veh)": cells(results.storage, ",.1f"),
        "storage used (%)": [_percent(value, 1.0) for value in results.max_queue / results.storage],
        f"index ({index_unit(study.problem)})": cells(results.pi, ",.2f"),
    }
    note = _NOTE
    if study.existing:
        note += " The change of flow is from the existing plan."
    if np.isnan(results.storage).all():
        del columns["storage (veh)"], columns["storage used (%)"]
        note += " The network file gives no storage, so no queue is checked against it."
    rows = [
        [*names.cells(link), _junction(study, link), *figures]
        for link, *figures in zip(results.ids, *columns.values(), strict=True)
    ]
    table = Table(
        "link-table",
        [*names.header("link"), "junction", *columns],
        f"{names.kinds}k{'n' * len(columns)}",
        rows,
        note,
        anchors=list(map(names.key, results.ids)),
    )
    return Section("Links", "links", [table])


def saturation_cell(saturation: float) -> Cell:
    return _percent(saturation, PRACTICAL_CAPACITY)


def _percent(share: float, limit: float) -> Cell:
    text = rounded(100 * share, ",.0f")
    return Marked(text) if share > limit else text


def _junction(study: Study, link: str) -> Cell:
    junction = study.junction_of.get(link)
    return "-" if junction is None else Jump(study.junctions.tag(junction), study.junctions.key(junction))
