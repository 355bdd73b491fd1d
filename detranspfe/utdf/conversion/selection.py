"""Which nodes of a file a study takes in, and which controller runs each."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from detranspfe.errors import Finding, InputError
from detranspfe.spelling import listed, printable, shortened
from detranspfe.utdf.reading.controllers import controlled_nodes
from detranspfe.utdf.reading.layout import Layout, NodeType
from detranspfe.utdf.reading.records import DATA
from detranspfe.utdf.reading.sections import UtdfFile


@dataclass(frozen=True)
class Selection:
    controllers: dict[str, tuple[str, ...]]  # their nodes
    junctions: list[str]  # every node with movements, signalised or not
    left_out: list[str]  # signals
    parts: list[list[str]]  # the signals, in sets that no street of the study joins


def select(file: UtdfFile, layout: Layout, signals: Sequence[str] | None) -> Selection:
    """With `signals`, just their controllers and the unsignalised junctions on the way between them."""
    everywhere = _controllers(file, layout)
    owners = {node: name for name, nodes in everywhere.items() for node in nodes}
    junctions = [node for node, kind in layout.types.items() if _is_junction(file, layout, node, kind)]
    if signals is None:
        return Selection(everywhere, junctions, [], [])
    if not signals:
        raise InputError("the list of signals is empty; give their ids, such as 1,2,3")
    if unknown := [printable(shortened(name)) for name in signals if name not in owners]:
        message = f"no signal with phases has the id {listed(unknown)}; its signals are {listed(owners, 30)}"
        raise InputError(Finding(message, str(file.path)))
    wanted = {owners[name] for name in signals}
    controllers = {name: nodes for name, nodes in everywhere.items() if name in wanted}
    chosen = [node for node, owner in owners.items() if owner in wanted]
    neighbours = _neighbours(layout)
    passable = set(junctions) - owners.keys()
    kept = {node for start in chosen for node in _ways_from(start, set(chosen), passable, neighbours)}
    return Selection(
        controllers,
        [node for node in junctions if node in kept],
        [node for node in owners if node not in kept],
        _parts(chosen, kept, neighbours),
    )


def _is_junction(file: UtdfFile, layout: Layout, node: str, kind: NodeType) -> bool:
    return (
        kind not in (NodeType.EXTERNAL, NodeType.BEND)
        and node in file.lanes
        and bool(layout.approaches[node])
    )


def _controllers(file: UtdfFile, layout: Layout) -> dict[str, tuple[str, ...]]:
    """A node that another's controller names follows that one, even if it has a plan of its own."""
    named = controlled_nodes(file)
    owners: dict[str, str] = {}
    for name, (_, *further) in sorted(named.items(), key=lambda item: -len(item[1])):
        if owners.setdefault(name, name) != name:
            cause = f"node {name} has a plan of its own, but controller {owners[name]} runs it"
            file.timeplans[name].node("Cycle Length", DATA).warn(f"{cause}; its own is not read or changed")
        else:
            owners |= {node: name for node in further if node not in owners}
    controllers: dict[str, list[str]] = {name: [] for name in named}
    for node, name in owners.items():
        if node not in layout.types:
            raise file.dialect.error(file.timeplans[name].first_row, f"node {node} is not in [Nodes]")
        if layout.types[node] != NodeType.SIGNAL:
            continue
        if node not in file.links or node not in file.lanes:
            missing = "Lanes" if node in file.links else "Links"
            raise file.dialect.error(file.nodes[node].first_row, f"signal {node} has no rows in [{missing}]")
        if layout.approaches[node]:
            controllers[name].append(node)
    return {name: tuple(nodes) for name, nodes in controllers.items() if nodes}


def _neighbours(layout: Layout) -> dict[str, list[str]]:
    neighbours: dict[str, list[str]] = {node: [] for node in layout.approaches}
    for node, approaches in layout.approaches.items():
        for approach in approaches.values():
            neighbours[node].append(approach.origin)
            neighbours[approach.origin].append(node)
    return neighbours


def _reached(start: str, passable: set[str], neighbours: Mapping[str, list[str]]) -> dict[str, str]:
    """Each node that can be reached through `passable` ones, and the node before it on the shortest way."""
    before, waiting = {start: start}, deque([start])
    while waiting:
        node = waiting.popleft()
        for other in neighbours[node]:
            if other not in before:
                before[other] = node
                if other in passable:
                    waiting.append(other)
    return before


def _ways_from(
    start: str, chosen: set[str], passable: set[str], neighbours: Mapping[str, list[str]]
) -> Iterable[str]:
    before = _reached(start, passable, neighbours)
    yield start
    for node in chosen.intersection(before):
        while node != start:
            yield node
            node = before[node]


def _parts(chosen: list[str], kept: set[str], neighbours: Mapping[str, list[str]]) -> list[list[str]]:
    parts: list[list[str]] = []
    while chosen:
        reached = _reached(chosen[0], kept, neighbours)
        parts.append([node for node in chosen if node in reached])
        chosen = [node for node in chosen if node not in reached]
    return parts
