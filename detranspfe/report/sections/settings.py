"""What was modelled, so that a printed report stands alone."""

import json

from detranspfe.analysis.compare_problems import model_settings
from detranspfe.report.page import Section, Table
from detranspfe.report.study import Study
from detranspfe.spelling import counted


def settings_section(study: Study) -> Section:
    network, pairs = study.network, study.problem.path_sets
    words = (
        f"{counted(len(network.junctions), 'junction')}, {counted(len(network.links), 'link')}, and "
        f"{study.demand:,.0f} veh/h on {counted(sum(len(pair.paths) for pair in pairs), 'path')}. The "
        "performance index is the cost of an hour's delay, stops and blocking back, at the prices in costs."
    )
    groups: dict[str, list[str]] = {}
    for key, value in model_settings(study.problem).items():
        group, _, name = key.partition(".")
        groups.setdefault(group, []).append(f"{name}: {_as_typed(value)}" if name else _as_typed(value))
    rows = [[group, ", ".join(values)] for group, values in groups.items()]
    table = Table("settings-table", ["config key", "value"], "kt", rows, is_sortable=False)
    return Section("Settings", "settings", [words, table])


def _as_typed(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)
