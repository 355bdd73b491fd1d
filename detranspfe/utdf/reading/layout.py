"""[Network], [Nodes] and [Links]: where the nodes are, and the approaches that join them. Units become SI."""

from collections import defaultdict
from dataclasses import dataclass, replace
from enum import IntEnum

from detranspfe.formats.text.grammar import Number
from detranspfe.formats.text.limits import LONGEST_TIME
from detranspfe.network.elements import Point
from detranspfe.network.streets import FOOT, HEADINGS, KILOMETRE_AN_HOUR, MILE_AN_HOUR
from detranspfe.utdf.reading.records import DATA, FLAG, WHOLE_ROW, Records
from detranspfe.utdf.reading.sections import UtdfFile

LANE_COUNT = Number(0, 12, whole=True)
LENGTH = Number(0, 300_000)

_COORDINATE = Number(-1e9, 1e9)


class NodeType(IntEnum):
    SIGNAL = 0
    EXTERNAL = 1
    BEND = 2
    UNSIGNALISED = 3
    ROUNDABOUT = 4


@dataclass(frozen=True)
class Approach:
    """From one node that is not a bend to the next."""

    node: str
    heading: str
    origin: str
    up: str  # the last node before `node`, which may be a bend
    first: str  # the first node after `origin`, which may be a bend
    length: float
    time: float
    lanes: int
    street: str
    grade: float
    bends: tuple[Point, ...] = ()


@dataclass(frozen=True)
class Layout:
    metric: bool
    types: dict[str, NodeType]
    positions: dict[str, Point]
    approaches: dict[str, dict[str, Approach]]  # by node and heading, for all but bends

    @property
    def metres(self) -> float:
        """In the file's unit of length."""
        return 1.0 if self.metric else FOOT


def read_layout(file: UtdfFile) -> Layout:
    layout = Layout(bool(file.network.required("Metric", DATA, FLAG)), {}, {}, {})
    for name, records in file.nodes.items():
        kind = records.required(WHOLE_ROW, "TYPE", Number(0, max(NodeType), whole=True))
        x, y = (records.required(WHOLE_ROW, axis, _COORDINATE) * layout.metres for axis in "XY")
        layout.types[name], layout.positions[name] = NodeType(int(kind)), (x, y)
    for section in (file.links, file.lanes):
        for name, records in section.items():
            if name not in file.nodes:
                message = f"node {name} has rows in [{records.section}] but none in [Nodes]"
                raise file.dialect.error(records.first_row, message)
    links = {name: _links(records, layout) for name, records in file.links.items()}
    _end_odd_bends(links, layout.types)
    for name, kind in layout.types.items():
        if kind != NodeType.BEND:
            walked = (_through_bends(link, links, layout) for link in links.get(name, ()))
            layout.approaches[name] = {approach.heading: approach for approach in walked if approach}
    return layout


def _links(records: Records, layout: Layout) -> list[Approach]:
    if not records.row("Up ID"):
        raise records.error("Up ID", DATA, "is missing")
    links = []
    for heading in HEADINGS:
        if not (up := records.node_id("Up ID", heading)):
            continue
        if up not in layout.types or up == records.id:
            raise records.error("Up ID", heading, f"is {up}, which is not another node in [Nodes]")
        length = max(1.0, records.required("Distance", heading, LENGTH) * layout.metres)
        if records.text("Time", heading).startswith("*"):
            time = max(0.1, records.required("Time", heading, Number(0, LONGEST_TIME)))
        else:
            speed = records.required("Speed", heading, Number(1, 200))
            time = length / speed / (KILOMETRE_AN_HOUR if layout.metric else MILE_AN_HOUR)
        lanes = int(records.number_or("Lanes", heading, LANE_COUNT, 1))
        street = records.words("Name", heading)
        grade = records.number_or("Grade", heading, Number(-100, 100), 0)
        links.append(Approach(records.id, heading, up, up, records.id, length, time, lanes, street, grade))
    return links


def _end_odd_bends(links: dict[str, list[Approach]], types: dict[str, NodeType]) -> None:
    """A bend joins two links. Any other has no turns to follow, so traffic enters and leaves there."""
    neighbours = defaultdict(set)
    for name, arriving in links.items():
        for link in arriving:
            neighbours[name].add(link.up)
            neighbours[link.up].add(name)
    for name, kind in types.items():
        if kind == NodeType.BEND and len(neighbours[name]) != 2:
            types[name] = NodeType.EXTERNAL


def _through_bends(approach: Approach, links: dict[str, list[Approach]], layout: Layout) -> Approach | None:
    """None if no link leads into a bend on the way, as against a one-way street."""
    bends = []
    while layout.types[bend := approach.origin] == NodeType.BEND:
        before = next((link for link in links.get(bend, ()) if link.up != approach.first), None)
        if before is None:
            return None
        bends.append(layout.positions[bend])
        approach = replace(
            approach,
            origin=before.up,
            first=bend,
            length=approach.length + before.length,
            time=approach.time + before.time,
            street=approach.street or before.street,
        )
    return replace(approach, bends=tuple(reversed(bends)))
