"""What SUMO measured in a tuning: the last comparison, each junction, and the trials."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from detranspfe.report.figures.tuning import junctions_figure, trials_figure
from detranspfe.report.gallery import Gallery
from detranspfe.report.page import Card, Cell, Headline, Marked, Section, Table
from detranspfe.report.study import Study
from detranspfe.spelling import counted, rounded
from detranspfe.sumo.simulation.verdicts import CONFIDENCE
from detranspfe.tuning.results import Tuning

_MOST_JUNCTIONS_DRAWN = 45
_MEASURES = {
    "teleports": "teleports",
    "not_inserted": "never inserted",
    "unfinished": "unfinished",
    "pedestrian_time": "pedestrians (s)",
    "bus_time": "buses (s)",
}


def with_tuning(tuning: Tuning, study: Study, gallery: Gallery, modelled: list[Section]) -> list[Section]:
    """Puts what SUMO measured ahead of the model's sections, the first of which is its summary."""
    summary, *rest = modelled
    caveat = "From here on, figures are the model's, for best-plan.yaml in fixed time."
    if any(
        own["controller"]["mode"] not in ("fixed", "existing") for own in tuning.summary["junctions"].values()
    ):
        caveat += " Actuated signals only take their limits from that plan, so its figures are not theirs."
    summary = replace(summary, title="In the model", blocks=[caveat, *summary.blocks])
    return [_verdict(tuning), _junctions(tuning, study, gallery), _trials(tuning, gallery), summary, *rest]


def _verdict(tuning: Tuning) -> Section:
    summary = tuning.summary
    compared = {label: summary[name] for name, label in tuning.labels.items() if summary.get(name)}
    cards = [
        Card(
            f"{label.capitalize()}: time lost",
            f"{own['lost_time']:,.1f}",
            "s a vehicle",
            _change(own, summary["existing"]),
        )
        for label, own in compared.items()
    ]
    blocks: list[Any] = [Headline(cards, summary["warnings"]), tuning.conclusion]
    if compared:
        header = ["programs", "time lost (s)", "sd (s)", "difference (s)", f"{CONFIDENCE:.0%} interval (s)"]
        rows = [
            [
                label,
                *_figures(own, "lost_time", "sd"),
                *_difference(own.get("difference")),
                *_figures(own, *_MEASURES),
            ]
            for label, own in compared.items()
        ]
        seeds = counted(len(summary["existing"]["runs"]), "seed")
        note = f"Means over {seeds} that the search did not use. Differences are from the existing programs."
        header += _MEASURES.values()
        blocks.append(Table("verdict", header, "k" + "n" * (len(header) - 1), rows, note, is_sortable=False))
    return Section("Result in SUMO", "in-sumo", blocks)


def _figures(record: dict[str, Any], *keys: str) -> list[str]:
    return [rounded(record[key], ",.1f") for key in keys]


def _change(own: dict[str, Any], existing: dict[str, Any]) -> str:
    if own is existing or not existing["lost_time"]:
        return ""
    change = own["lost_time"] / existing["lost_time"] - 1
    chance = ", which may be chance" * own["difference"]["includes_zero"]
    return f"{abs(change):.1%} {'more' if change > 0 else 'less'}{chance}"


def _difference(found: dict[str, Any] | None) -> list[str]:
    if found is None:
        return ["-", "-"]
    return [
        f"{found['mean']:+.1f}",
        "-" if found["low"] is None else f"{found['low']:+.1f} to {found['high']:+.1f}",
    ]


def _control(junction: Mapping[str, Any]) -> str:
    mode, stages = junction["controller"]["mode"].replace("_", "-"), junction.get("on_call", ())
    return ", ".join([mode, *(f"stage {number} on call" for number in stages)])


def _junctions(tuning: Tuning, study: Study, gallery: Gallery) -> Section:
    junctions, names = tuning.summary["junctions"], study.junctions
    rows: list[list[Cell]] = []
    for name, own in junctions.items():
        before, after = _figures(own, "before", "after")
        is_worse = (own["after"] or 0) > (own["before"] or 0)
        cells: list[Cell] = [f"{own['vehicles']:,}", before, Marked(after) if is_worse else after]
        rows.append([*names.cells(name), _control(own), *cells])
    header = [*names.header("junction"), "control", "vehicles", "before (s)", "after (s)"]
    note = (
        "The time lost on the way to a junction, for each vehicle that crosses it, on the seeds "
        "of the last comparison. Junctions that lose more are marked."
    )
    blocks: list[Any] = [Table("junctions-in-sumo", header, f"{names.kinds}knnn", rows, note)]
    measured = [name for name, own in junctions.items() if None not in (own["before"], own["after"])]
    measured.sort(key=lambda name: -junctions[name]["before"] * junctions[name]["vehicles"])
    if measured and tuning.summary["chosen"] != "existing":
        drawn = measured[:_MOST_JUNCTIONS_DRAWN]
        figure = junctions_figure(
            {names.label(n): (junctions[n]["before"], junctions[n]["after"]) for n in drawn}
        )
        blocks.insert(
            0, gallery.add("before-and-after", figure, "The junctions that lost most in all come first.")
        )
    return Section("Junctions in SUMO", "junctions-before-and-after", blocks)


def _trials(tuning: Tuning, gallery: Gallery) -> Section:
    trials, existing = tuning.trials, tuning.summary.get("existing")
    columns = ["trial", "step", "design", "seed", "status"]
    rows = [
        [
            *(str(row[column]) for column in columns),
            *_figures(row, "lost_time", "score"),
            rounded(row["teleports"], ".0f"),
        ]
        for row in trials.to_dict("records")
    ]
    header = [*columns, "time lost (s)", "score (s)", "teleports"]
    note = (
        "The score adds pedestrians' time and a price for jams to the time lost. trials.csv has more columns."
    )
    blocks: list[Any] = [Table("trial-list", header, "nknnknnn", rows, note, is_printed_whole=False)]
    if trials["lost_time"].notna().any():
        figure = trials_figure(trials, existing and existing["lost_time"])
        blocks.insert(0, gallery.add("trials", figure, "Each dot is one simulation."))
    return Section("Trials", "trials", blocks)
