"""UTDF files as plain dictionaries, read and written with none of the product's code."""

import csv
import io
import math
import os
from decimal import Decimal
from pathlib import Path

import pytest

from detranspfe import Plan

EXAMPLE = Path(__file__).parents[2] / "examples" / "synchro" / "main-street.csv"

TITLES = {
    "Network": "Network Settings",
    "Nodes": "Node Data",
    "Links": "Link Data",
    "Lanes": "Lane Group Data",
    "Timeplans": "Timing Plan Settings",
    "Phases": "Phasing Data",
}
KEYS = {"Network": ["RECORDNAME"], "Nodes": ["INTID"]}


def real_file(name):
    folder = os.environ.get("DETRANSPFE_UTDF")
    if not folder:
        pytest.skip("DETRANSPFE_UTDF is not set")
    return Path(folder) / name


class Utdf:
    """`cells[section][id][record][column]`. [Network] has one id, and [Nodes] one record: ''."""

    def __init__(self, text=""):
        self.cells = {name: {} for name in TITLES}
        self.columns = {name: [] for name in TITLES}
        section = headings = None
        for row in csv.reader(io.StringIO(text)):
            if row and row[0].startswith("["):
                section, headings = row[0].strip("[]"), None
            elif row and row[0] in ("RECORDNAME", "INTID"):
                headings = row
                self.columns[section] = [h for h in row if h and h not in ("RECORDNAME", "INTID")]
            elif headings and any(row):
                values = dict(zip(headings, row, strict=False))
                node, record = values.pop("INTID", ""), values.pop("RECORDNAME", "")
                self.set(section, node, record, **{key: text for key, text in values.items() if key and text})

    @classmethod
    def read(cls, path=EXAMPLE):
        return cls(Path(path).read_text(encoding="latin-1"))

    def set(self, section, node, record, **values):
        """None empties a cell."""
        row = self.cells[section].setdefault(str(node), {}).setdefault(record, {})
        for column, value in values.items():
            if column not in self.columns[section]:
                self.columns[section].append(column)
            row[column] = str(value)
            if value is None:
                del row[column]
        return self

    def lanes(self, node, record, **values):
        return self.set("Lanes", node, record, **values)

    def plan(self, node, record, value):
        return self.set("Timeplans", node, record, DATA=value)

    def row(self, section, node, record):
        return self.cells[section][str(node)].get(record, {})

    def setting(self, node, record):
        return Decimal(self.row("Timeplans", node, record)["DATA"])

    def times(self, node, record):
        cells = self.row("Phases", node, record)
        return {int(column[1:]): Decimal(text.lstrip("*")) for column, text in cells.items()}

    def groups(self, node):
        """{barrier group: {ring: phases in running order}}."""
        places, groups = self.times(node, "BRP"), {}
        for phase in sorted(self.times(node, "MaxGreen"), key=places.get):
            groups.setdefault(places[phase] // 100, {}).setdefault(places[phase] // 10 % 10, []).append(phase)
        return groups

    def clearances(self, node):
        red = self.times(node, "AllRed")
        return {phase: yellow + red[phase] for phase, yellow in self.times(node, "Yellow").items()}

    def splits(self, node):
        cycle, ends = self.setting(node, "Cycle Length"), self.times(node, "End")
        return {n: wrapped(ends[n] - start, cycle) or cycle for n, start in self.times(node, "Start").items()}

    def derived_times(self, node, first_start):
        """The cycle, the offset and each record of [Phases] that MaxGreen and BRP settle."""
        green, clearance = self.times(node, "MaxGreen"), self.clearances(node)
        start, end, barrier = {}, {}, Decimal(str(first_start))
        for rings in self.groups(node).values():
            for ring in rings.values():
                time = barrier
                for phase in ring:
                    start[phase] = time
                    end[phase] = time = time + green[phase] + clearance[phase]
            barrier = max(end[ring[-1]] for ring in rings.values())
            end.update({ring[-1]: barrier for ring in rings.values()})
        cycle = barrier - Decimal(str(first_start))
        dont_walk, recall = self.times(node, "DontWalk"), self.times(node, "Recall")
        references = [n for n in divmod(int(self.setting(node, "Reference Phase")), 100) if n in start]
        yields = {n: end[n] - clearance[n] for n in start}
        flashes = {n: yields[n] - dont_walk.get(n, 0) for n in start}
        pick, times = [(max, start), (min, yields), (min, end), (min, start), (min, flashes)][
            int(self.setting(node, "Referenced To"))
        ]
        offset = pick(times[n] for n in references) if references else min(start.values())
        coordinated = references if self.setting(node, "Control Type") == 3 else []
        early = {n: flashes[n] if recall[n] >= 2 or n in coordinated else yields[n] for n in start}
        records = {"Start": start, "End": end, "Yield": yields, "Yield170": early}
        for name in ("Start", "Yield", "Yield170"):
            records[f"Local{name}"] = {n: time - offset for n, time in records[name].items()}
        records = {name: {n: wrapped(t, cycle) for n, t in row.items()} for name, row in records.items()}
        return cycle, wrapped(offset, cycle), records

    def retime(self, node, first_start=0, **greens):
        """Sets some of MaxGreen, and all that follows from it."""
        self.set("Phases", node, "MaxGreen", **greens)
        cycle, offset, records = self.derived_times(node, first_start)
        self.plan(node, "Cycle Length", f"{cycle:.1f}").plan(node, "Offset", f"{offset:.1f}")
        for name, times in records.items():
            self.cells["Phases"][str(node)][name] = {}
            self.set("Phases", node, name, **{f"D{n}": f"{float(time):g}" for n, time in times.items()})
        return self

    def rows(self):
        for section, title in TITLES.items():
            keys, columns = KEYS.get(section, ["RECORDNAME", "INTID"]), self.columns[section]
            yield from ([f"[{section}]"], [title], keys + columns)
            for node, records in self.cells[section].items():
                for record, cells in records.items():
                    yield [key for key in (record, node) if key] + [cells.get(name, "") for name in columns]
            yield []

    def write(self, path, encoding="utf-8", **dialect):
        with path.open("w", newline="", encoding=encoding) as stream:
            csv.writer(stream, **{"lineterminator": "\n", **dialect}).writerows(self.rows())
        return path


def wrapped(time, cycle):
    return (time % cycle + cycle) % cycle


def random_plan(problem, random, cycle):
    """Whole-second splits at or above the network's minimums, for the junctions that are not held."""
    today = problem.existing_plan
    starts, cycles = dict(today.stage_starts), {}
    for name, junction in problem.network.junctions.items():
        if junction.held:
            cycles[name] = today.cycle_of(name)
            continue
        splits = [math.ceil(phase.least_split) for phase in junction.phases]
        lengths = [max(sum(splits[k] for k in ring) for ring in rings) for rings in junction.groups]
        while sum(lengths) < cycle:
            lengths[random.randrange(len(lengths))] += 1
        for rings, length in zip(junction.groups, lengths, strict=True):
            for ring in rings:
                for _ in range(length - sum(splits[k] for k in ring)):
                    splits[random.choice(ring)] += 1
        time, own = random.randrange(cycle), []
        for rings, length in zip(junction.groups, lengths, strict=True):
            own += [time + sum(splits[k] for k in ring[:n]) for ring in rings for n in range(len(ring))]
            time += length
        starts[name], cycles[name] = tuple(start % sum(lengths) for start in own), sum(lengths)
    return Plan(cycle, starts, {name: own for name, own in cycles.items() if own != cycle})
