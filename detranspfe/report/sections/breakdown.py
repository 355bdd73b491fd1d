"""Each period, demand and class of passengers, where the config has several."""

from detranspfe.model.breakdown import breakdowns
from detranspfe.report.page import Section, Table
from detranspfe.report.study import Study


def breakdown_section(study: Study) -> Section:
    existing = list(breakdowns(study.problem, study.existing)) if study.existing else []
    tables = []
    for place, own in enumerate(breakdowns(study.problem, study.evaluation)):
        header, rows = own.header, own.rows
        if existing:  # the first two columns do not depend on the plan
            header = header + [f"existing {name}" for name in header[2:]]
            rows = [row + before[2:] for row, before in zip(rows, existing[place].rows, strict=True)]
        tables.append(Table(own.key, header, "k" + "n" * (len(header) - 1), rows, note=f"{own.title}."))
    return Section("Periods and demands", "demands", tables)
