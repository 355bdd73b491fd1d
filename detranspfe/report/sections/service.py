"""The tables of a traffic study: delay, level of service, v/c and queues, before and after."""

from typing import Any

import pandas as pd

from detranspfe.analysis.level_of_service import APPROACH, JUNCTION, MOVEMENT
from detranspfe.report.page import Cell, Jump, Marked, Section, Table
from detranspfe.report.study import Study
from detranspfe.spelling import rounded

SERVICE_FILE = "level-of-service.csv"

_LONGEST_KEY = 20  # letters; a longer name may wrap
_NOTES = {
    JUNCTION: "Delay is the mean over all vehicles. v/c and the queue are those of the worst movement.",
    APPROACH: "",
    MOVEMENT: "A movement over capacity is at F, whatever its delay. Marked: levels E and F, v/c over 1, "
    "and queues beyond storage.",
}


def service_section(study: Study, table: pd.DataFrame) -> Section:
    if table.empty:
        return Section("Level of service", "service", [])
    text = (
        "Control delay is the model's, in seconds a vehicle. At signals, levels A to E end at 10, 20, 35, "
        "55 and 80 s, and elsewhere at 10, 15, 25, 35 and 50 s. The queue is the 95th percentile of its "
        "back, in the longest lane."
    )
    if study.evaluation.periods:
        text += " Flow and delay are of the whole time, and v/c and queues are of the busiest period."
    if study.existing:
        text += " Before is the existing plan, and after is this one."
    blocks: list[Any] = [f"{text} These figures are also in {SERVICE_FILE}."]
    for kind, title in ((JUNCTION, "By junction"), (APPROACH, "By approach"), (MOVEMENT, "By movement")):
        if rows := table[table["level"] == kind].to_dict("records"):
            blocks.append(Section(title, f"service-by-{kind}", [_table(study, kind, rows)]))
    return Section("Level of service", "service", blocks)


def _table(study: Study, kind: str, rows: list[Any]) -> Table:
    unit = rows[0]["unit"]
    plans = {" before": "_before", " after": ""} if study.existing else {"": ""}
    columns: dict[str, list[Cell]] = {"junction": [_junction(study, row["junction"]) for row in rows]}
    streets = study.problem.streets
    if streets and kind != MOVEMENT:
        places: Any = streets.nodes if kind == JUNCTION else streets.roads
        found = [places.get(".".join(filter(None, (row["junction"], row["approach"])))) for row in rows]
        names = [getattr(place, "name" if kind == JUNCTION else "street", "") for place in found]
    else:
        names = []
    if kind == APPROACH:
        columns["approach"] = [row["approach"] for row in rows]
    elif kind == MOVEMENT:
        columns["movement"] = [_movement(study, row) for row in rows]
    if any(names):
        columns["name" if kind == JUNCTION else "street"] = list(names)
    kinds = "".join("t" if any(map(_may_wrap, own)) else "k" for own in columns.values())
    columns["flow (veh/h)"] = [rounded(row["flow"], ",.0f") for row in rows]
    for measure, heading in (
        ("delay", "delay{} (s)"),
        ("los", "LOS{}"),
        ("v_c", "v/c{}"),
        ("queue_95", f"queue{{}} ({unit})"),
    ):
        for words, suffix in plans.items():
            columns[heading.format(words)] = [
                _cell(measure, row[measure + suffix], row["storage"]) for row in rows
            ]
    if any(pd.notna(row["storage"]) for row in rows):
        columns[f"storage ({unit})"] = [rounded(row["storage"], ",.0f") for row in rows]
    cells = list(zip(*columns.values(), strict=True))
    return Table(f"{kind}-service", list(columns), kinds.ljust(len(columns), "n"), cells, _NOTES[kind])


def _may_wrap(cell: Cell) -> bool:
    return len(cell if isinstance(cell, str) else cell.text) > _LONGEST_KEY


def _junction(study: Study, name: str) -> Cell:
    if name in study.network.junctions:
        return Jump(study.junctions.tag(name), study.junctions.key(name))
    return name or "-"


def _movement(study: Study, row: Any) -> Cell:
    link = row["link"]
    return Jump(study.links.label(link) if ">" in link else row["movement"], study.links.key(link))


def _cell(measure: str, value: Any, storage: float) -> Cell:
    if measure == "los":
        return Marked(value) if value in ("E", "F") else value or "-"
    text = rounded(value, {"delay": ",.1f", "v_c": ".2f", "queue_95": ",.0f"}[measure])
    is_over = (measure == "v_c" and value > 1) or (measure == "queue_95" and value > storage)
    return Marked(text) if is_over else text
