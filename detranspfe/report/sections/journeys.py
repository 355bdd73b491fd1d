"""Journey times for each origin-destination pair, and the flow on each path."""

import pandas as pd

from detranspfe.experiment.store.tables import Text, path_table
from detranspfe.report.page import Section, Table
from detranspfe.report.study import Study
from detranspfe.spelling import rounded

# The page stays quick to open, and the result table has the rest.
MOST_ROWS = 5000
_PAIR = ["origin", "destination"]


def path_frame(study: Study) -> pd.DataFrame:
    """The columns of a result folder's paths table, less the seed."""
    columns = path_table(0, study.evaluation, study.problem)
    del columns["seed"]
    return pd.DataFrame(
        {
            name: [column.values[code] for code in column.codes] if isinstance(column, Text) else column
            for name, column in columns.items()
        }
    )


def journeys_section(study: Study, table_name: str) -> Section:
    """`table_name` is the file that holds every path."""
    paths = path_frame(study)
    if paths.empty:
        return Section("Journeys", "journeys", ["There is no demand."])
    paths["links"] = [path.links for pair in study.problem.path_sets for path in pair.paths]
    paths["total_time"] = paths["flow"] * paths["time"]
    paths["total_free_flow_time"] = paths["flow"] * paths["free_flow_time"]
    if study.existing:
        paths["existing_flow"] = study.existing.path_flows
        paths["total_existing_time"] = study.existing.path_flows * study.existing.path_times
    words = "A journey time is the free-flow time plus the delay at each stop line"
    if study.problem.settings.assignment.delay == "analytic":
        words += (
            ". As in route choice, that is the delay of evenly spread arrivals, which offsets do not change"
        )
    each_path = Section("Paths", "paths", [_path_table(study, paths, table_name)])
    return Section("Journeys", "journeys", [f"{words}.", _pair_table(paths), each_path])


def _pair_table(paths: pd.DataFrame) -> Table:
    groups = paths.groupby(_PAIR, sort=False)
    pairs = groups[["flow", *paths.filter(like="total_")]].sum().assign(paths=groups.size()).reset_index()
    columns = {
        "demand (veh/h)": (pairs["flow"], ",.1f"),
        "paths": (pairs["paths"], ",.0f"),
        "free-flow time (s)": (pairs["total_free_flow_time"] / pairs["flow"], ",.1f"),
        "journey time (s)": (pairs["total_time"] / pairs["flow"], ",.1f"),
    }
    if "total_existing_time" in pairs:
        before = pairs["total_existing_time"] / pairs["flow"]
        columns["under the existing plan (s)"] = (before, ",.1f")
        columns["change (s)"] = (pairs["total_time"] / pairs["flow"] - before, "+z,.1f")
    cells = pairs[_PAIR].assign(**_rounded(columns))
    note = "Times are means over the pair's traffic."
    return _table("pair-table", cells, f"tt{'n' * len(columns)}", pairs["flow"], note)


def _path_table(study: Study, paths: pd.DataFrame, table_name: str) -> Table:
    columns = {
        "path": (paths["path"], "d"),
        "flow (veh/h)": (paths["flow"], ",.1f"),
        "share (%)": (100 * paths["flow"] / paths.groupby(_PAIR)["flow"].transform("sum"), ".0f"),
        "journey time (s)": (paths["time"], ",.1f"),
    }
    if "existing_flow" in paths:
        columns["existing flow (veh/h)"] = (paths["existing_flow"], ",.1f")
    named = paths[[*_PAIR, "vehicle_class"] if paths["vehicle_class"].nunique() > 1 else _PAIR]
    cells = named.rename(columns={"vehicle_class": "class"}).assign(
        **_rounded(columns),
        links=[" › ".join(map(study.links.tag, links)) or "-" for links in paths["links"]],
    )
    kinds = f"{'t' * named.shape[1]}{'n' * len(columns)}t"
    return _table("path-table", cells, kinds, paths["flow"], f"Every path is in {table_name}.")


def _rounded(columns: dict[str, tuple[pd.Series, str]]) -> dict[str, list[str]]:
    return {name: [rounded(value, style) for value in values] for name, (values, style) in columns.items()}


def _table(name: str, cells: pd.DataFrame, kinds: str, flows: pd.Series, note: str) -> Table:
    if len(cells) > MOST_ROWS:
        note = f"These are the {MOST_ROWS:,} busiest of {len(cells):,}. {note}"
        cells = cells.loc[flows.nlargest(MOST_ROWS).index.sort_values()]
    return Table(name, list(cells.columns), kinds, cells.to_numpy().tolist(), note, is_printed_whole=False)
